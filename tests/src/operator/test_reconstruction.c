/* Face states: the limiter, and the fall back to first order. */
#include "problem_euler.h"

enum { CELLS = 200 };

/* Advection to the right at unit speed, of a variable that must be positive. */
typedef struct {
    bool refuses; /* a negative state; else its flux is NaN */
    double left[CELLS + 1];
} Carrier;

static int carry(const theta_faces *faces, double *const *out, void *context)
{
    Carrier *carrier = context;
    for (int k = 0; k < faces->count; k++) {
        const double w = faces->left[0][k];
        if (w < 0 && carrier->refuses)
            return THETA_RETRY;
        out[0][k] = w < 0 ? NAN : w;
        carrier->left[faces->index[0][k]] = w;
    }
    return THETA_CONTINUE;
}

static Problem carrier_create(Carrier *carrier, theta_reconstruction reconstruction)
{
    Problem problem =
        problem_create((Shape){.dimensions = 1, .cells = {CELLS}, .periodic = 1}, 1, carrier);
    SUCCEEDS(theta_operator_set_flux(problem.op, carry));
    SUCCEEDS(theta_operator_set_reconstruction(problem.op, reconstruction));
    problem_use(&problem, THETA_AUTO, "");
    return problem;
}

START_TEST(only_the_inadmissible_faces_fall_back_to_first_order)
{
    Carrier carrier = {.refuses = _i};
    Problem problem = carrier_create(&carrier, THETA_THIRD_ORDER);
    double *w = problem_at(&problem, 0, 0), flux[CELLS + 1];
    int fallen = 0;
    for (int i = 0; i < CELLS; i++)
        w[i] = (i % 37 < 9 ? 100 : 1) + 0.5 * sin(i);
    for (int i = 0; i <= CELLS; i++) {
        const double cell = w[(i + CELLS - 1) % CELLS];
        const double parabola = (2 * w[i % CELLS] + 5 * cell - w[(i + CELLS - 2) % CELLS]) / 6;
        flux[i] = parabola < 0 ? cell : parabola;
        fallen += parabola < 0;
    }
    ck_assert_int_eq(fallen, 6);
    Problem residual = problem_residual(&problem);
    for (int i = 0; i < CELLS; i++)
        ck_assert_double_eq_tol(*problem_at(&residual, 0, i), (flux[i] - flux[i + 1]) * CELLS,
                                1e-8);
    theta_state_destroy(residual.state);
    problem_destroy(&problem);
}
END_TEST

START_TEST(a_state_that_is_inadmissible_in_a_cell_is_still_refused)
{
    Carrier carrier = {.refuses = _i};
    Problem problem = carrier_create(&carrier, THETA_THIRD_ORDER);
    for (int i = 0; i < CELLS; i++)
        *problem_at(&problem, 0, i) = i == 120 ? -1 : 1;
    ENDS_AS(theta_solver_steady(problem.solver, problem.state),
            _i ? THETA_CALLBACK_FAILED : THETA_NOT_FINITE);
    CONTAINS(theta_message(), _i ? "121" : "120");
    problem_destroy(&problem);
}
END_TEST

/* The limited state to the right of the middle one of three cells. */
static double limited(Problem *problem, const Carrier *carrier, const double w[3])
{
    for (int i = 0; i < CELLS; i++)
        *problem_at(problem, 0, i) = w[i < 2 ? i : 2];
    problem_largest_residual(problem);
    return carrier->left[2];
}

START_TEST(the_limiter_has_no_corner_and_keeps_the_sign)
{
    Carrier carrier = {0};
    Problem problem = carrier_create(&carrier, THETA_LIMITED);
    const double step = 1e-5;
    double state[3];
    for (int k = 0; k < 3; k++)
        state[k] = limited(&problem, &carrier, (double[]){1, 1.2, 1.2 + (k - 1) * step});
    ck_assert_double_eq_tol((state[2] - state[1]) / step, (state[1] - state[0]) / step, 1e-3);
    for (int decades = -8; decades <= 8; decades++)
        WITHIN_SHARE(limited(&problem, &carrier, (double[]){1 + pow(10, decades), 1, 1}), 1,
                     1.0 / 7);
    problem_destroy(&problem);
}
END_TEST

START_TEST(a_limited_square_wave_hardly_overshoots)
{
    static const double floors[] = {1e-6, 1, 100};
    Carrier carrier = {0};
    Problem problem = carrier_create(&carrier, THETA_LIMITED);
    double *w = problem_at(&problem, 0, 0), beyond = 0;
    for (int i = 0; i < CELLS; i++)
        w[i] = floors[_i] + (i < CELLS / 2);
    problem_use(&problem, THETA_EXPLICIT, "step_control=courant courant=0.2");
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 0.3));
    for (int i = 0; i < CELLS; i++)
        beyond = worst_of(beyond, fabs(w[i] - floors[_i] - 0.5) - 0.5);
    REPORT("Square wave on %g: overshoot %.4f\n", floors[_i], beyond);
    ck_assert_double_lt(beyond, 0.005);
    problem_destroy(&problem);
}
END_TEST

static Gas cold_stream(const double x[3], const void *context)
{
    (void)x, (void)context;
    return (Gas){.density = 1, .velocity = {-1}, .pressure = 1e-6};
}

/* Noh's problem: behind the shock the pressure is (gamma + 1) / 2. */
START_TEST(cold_gas_keeps_a_positive_pressure_ahead_of_a_strong_shock)
{
    Euler model = {.start = cold_stream};
    Problem problem = euler_create((Shape){.dimensions = 1, .cells = {100}}, &model);
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_X_LOW, 1, THETA_REFLECT, 0));
    SUCCEEDS(theta_operator_set_reconstruction(problem.op, THETA_LIMITED));
    problem_use(&problem, THETA_EXPLICIT, "");
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 1));
    WITHIN_SHARE(euler_gas(&problem, 10).pressure, (GAS_GAMMA + 1) / 2, 0.02);
    problem_destroy(&problem);
}
END_TEST

static int carry_three(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int c = 0; c < 3; c++)
        for (int k = 0; k < faces->count; k++)
            out[c][k] = faces->left[c][k] + faces->right[c][k] / 3;
    return THETA_CONTINUE;
}

START_TEST(each_variable_keeps_its_own_reconstruction)
{
    Problem problem = problem_create((Shape){.dimensions = 2, .cells = {11, 10}}, 3, NULL);
    SUCCEEDS(theta_operator_set_flux(problem.op, carry_three));
    for (int c = 0; c < 3; c++) {
        SUCCEEDS(theta_operator_set_variable_reconstruction(problem.op, c, (c + _i) % 3));
        for (int cell = 0; cell < problem.cells; cell++)
            *problem_at(&problem, c, cell) = sin(cell * cell);
    }
    ENDS_AS(theta_operator_set_variable_reconstruction(problem.op, 3, 0), THETA_BAD_ARGUMENT);
    problem_use(&problem, THETA_AUTO, "");
    Problem mixed = problem_residual(&problem);
    for (int c = 0; c < 3; c++) {
        SUCCEEDS(theta_operator_set_reconstruction(problem.op, (c + _i) % 3));
        Problem alike = problem_residual(&problem);
        for (int cell = 0; cell < problem.cells; cell++)
            ck_assert_double_eq(*problem_at(&mixed, c, cell), *problem_at(&alike, c, cell));
        theta_state_destroy(alike.state);
    }
    theta_state_destroy(mixed.state);
    problem_destroy(&problem);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("reconstruction");
    TCase *tests = tcase_create("reconstruction");
    tcase_add_loop_test(tests, only_the_inadmissible_faces_fall_back_to_first_order, 0, 2);
    tcase_add_loop_test(tests, a_state_that_is_inadmissible_in_a_cell_is_still_refused, 0, 2);
    tcase_add_test(tests, the_limiter_has_no_corner_and_keeps_the_sign);
    tcase_add_loop_test(tests, a_limited_square_wave_hardly_overshoots, 0, 3);
    tcase_add_loop_test(tests, each_variable_keeps_its_own_reconstruction, 0, 3);
    tcase_add_test(tests, cold_gas_keeps_a_positive_pressure_ahead_of_a_strong_shock);
    suite_add_tcase(suite, tests);
    return suite;
}
