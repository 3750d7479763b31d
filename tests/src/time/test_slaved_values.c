/* Rosenbrock steps where a stiff value follows a slow one: u' = -u^2, and z = exp(SENSITIVITY u).
 */
#include "problem.h"

enum { OUTPUTS = 200 };
static const double SENSITIVITY = 10, END = 30;

typedef struct {
    double stiffness, worst;
    Problem sample;
} Pair;

static int chemistry(const theta_cells *cells, double *const *out, void *context)
{
    const Pair *pair = context;
    for (int k = 0; k < cells->count; k++) {
        const double u = cells->state[0][k], z = exp(SENSITIVITY * u);
        out[0][k] = -u * u;
        out[1][k] = -SENSITIVITY * u * u * z - pair->stiffness * (cells->state[1][k] - z);
    }
    return THETA_CONTINUE;
}

static int mixing(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int c = 0; c < 2; c++)
        for (int k = 0; k < faces->count; k++)
            out[c][k] = -1e-3 * faces->normal_gradient[c][k];
    return THETA_CONTINUE;
}

static double error_at(const Problem *problem, double time)
{
    const double u = 1 / (1 + time);
    return worst_of(fabs(*problem_at(problem, 0, 0) / u - 1),
                    fabs(*problem_at(problem, 1, 0) / exp(SENSITIVITY * u) - 1));
}

static Problem create(Pair *pair, int cells, double tolerance)
{
    Problem problem = problem_create((Shape){.dimensions = 1, .cells = {cells}}, 2, pair);
    for (int cell = 0; cell < cells; cell++) {
        *problem_at(&problem, 0, cell) = 1;
        *problem_at(&problem, 1, cell) = exp(SENSITIVITY);
    }
    SUCCEEDS(theta_operator_set_source(problem.op, chemistry));
    SUCCEEDS(theta_operator_set_flux(problem.op, cells > 1 ? mixing : NULL));
    problem_use(&problem, THETA_AUTO, "time_tolerance=%g", tolerance);
    return problem;
}

START_TEST(the_work_of_uncoupled_cells_grows_as_that_of_a_fifth_order)
{
    int64_t steps[2];
    for (int k = 0; k < 2; k++) {
        const double tolerance = k ? 1e-9 : 1e-6;
        Problem problem = create(&(Pair){.stiffness = 1}, 1, tolerance);
        SUCCEEDS(theta_solver_advance(problem.solver, problem.state, END));
        ck_assert_double_lt(error_at(&problem, END), 10 * tolerance);
        steps[k] = problem.stats->diagonal_steps;
        ck_assert_int_gt(2 * steps[k], problem.stats->steps);
        problem_destroy(&problem);
    }
    ck_assert_double_lt((double)steps[1] / (double)steps[0], pow(1e3, 1 / 4.5));
}
END_TEST

/* At the larger rates, a step times the rounding of the residual exceeds the tolerance. */
START_TEST(the_rounding_of_a_stiff_rate_does_not_shorten_the_steps)
{
    Problem problem = create(&(Pair){.stiffness = pow(1e3, 2 + _i)}, 1, 1e-4);
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, END));
    ck_assert_double_lt(error_at(&problem, END), 1e-3);
    ck_assert_int_lt(problem.stats->residual_evaluations, 800);
    problem_destroy(&problem);
}
END_TEST

static int compare(double time, void *context)
{
    Pair *pair = context;
    pair->worst = worst_of(pair->worst, error_at(&pair->sample, time));
    return 0;
}

/* The sensitivity magnifies the errors of u in z. */
START_TEST(stiff_values_are_accurate_within_steps_too)
{
    Pair pair = {.stiffness = 1e7};
    Problem problem = create(&pair, _i ? 5 : 1, 1e-4);
    double times[OUTPUTS];
    pair.sample = problem;
    SUCCEEDS(theta_state_create(&pair.sample.state, problem.mesh, 2));
    for (int k = 0; k < OUTPUTS; k++)
        times[k] = END * pow((k + 1.0) / OUTPUTS, 3);
    SUCCEEDS(
        theta_solver_set_output(problem.solver, pair.sample.state, OUTPUTS, times, compare, &pair));
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, END));
    problem_report(&problem, "Outputs of a stiff value", pair.worst);
    ck_assert_double_lt(pair.worst, 20 * 1e-4);
    theta_state_destroy(pair.sample.state);
    problem_destroy(&problem);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("slaved values");
    TCase *tests = tcase_create("slaved values");
    tcase_add_test(tests, the_work_of_uncoupled_cells_grows_as_that_of_a_fifth_order);
    tcase_add_loop_test(tests, the_rounding_of_a_stiff_rate_does_not_shorten_the_steps, 0, 3);
    tcase_add_loop_test(tests, stiff_values_are_accurate_within_steps_too, 0, 2);
    suite_add_tcase(suite, tests);
    return suite;
}
