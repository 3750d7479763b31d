/* What a time step's tolerance promises: in each cell, for small values, and round the ends of
 * calls. */
#include "problem.h"

static int chain_branching(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    out[0][0] = 1e-12 + 30 * cells->state[0][0] * (1 - cells->state[0][0]);
    return THETA_CONTINUE;
}

/* The seed is 1e-12 / 30, and then grows logistically. */
START_TEST(a_typical_magnitude_does_not_suppress_an_ignition)
{
    Problem problem = problem_of_one_cell(1, (double[]){0}, chain_branching, NULL);
    SUCCEEDS(theta_state_describe(problem.state, 0, NULL, 1, _i & 1 ? THETA_POSITIVE : 0));
    SUCCEEDS(theta_state_set_tolerance(problem.state, 0, _i & 2 ? 1e-19 : 0));
    problem_use(&problem, THETA_AUTO, "");
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, log(30e12) / 30));
    WITHIN_SHARE(*problem_at(&problem, 0, 0), 0.5, 0.01);
    problem_destroy(&problem);
}
END_TEST

/* q' = -q^2 in the first cell, and nothing in the others. */
static int recombination(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = cells->index[0][k] ? 0 : -cells->state[0][k] * cells->state[0][k];
    return THETA_CONTINUE;
}

START_TEST(a_small_value_in_a_small_cell_is_followed_and_stays_positive)
{
    const double end = _i & 1 ? 1e30 : 1e9;
    Problem problem = problem_create(
        (Shape){.dimensions = 1, .cells = {_i & 2 ? 300 : 1}, .geometry = THETA_SPHERICAL}, 1,
        NULL);
    for (int cell = 0; cell < problem.cells; cell++)
        *problem_at(&problem, 0, cell) = 1;
    SUCCEEDS(theta_operator_set_source(problem.op, recombination));
    problem_use(&problem, THETA_AUTO, "");
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, end));
    ck_assert_double_ge(*problem_at(&problem, 0, 0), 0);
    ck_assert_double_eq_tol(*problem_at(&problem, 0, 0), 1 / (1 + end), 3e-11);
    problem_destroy(&problem);
}
END_TEST

static int weak_diffusion(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++)
        out[0][k] = -1e-12 * faces->normal_gradient[0][k];
    return THETA_CONTINUE;
}

static int breathing(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = 60 * pow(cells->position[0][k], 4) * cos(60 * cells->time) * cells->state[0][k];
    return THETA_CONTINUE;
}

/* Only the thinnest cells change. */
START_TEST(a_field_over_fifteen_decades_is_accurate_in_each)
{
    Problem problem = problem_create((Shape){.dimensions = 1, .cells = {60}}, 1, NULL);
    SUCCEEDS(theta_operator_set_flux(problem.op, weak_diffusion));
    SUCCEEDS(theta_operator_set_source(problem.op, breathing));
    for (int cell = 0; cell < 60; cell++)
        *problem_at(&problem, 0, cell) = pow(10, -cell / 4.0);
    problem_use(&problem, _i ? THETA_NEWTON_KRYLOV : THETA_AUTO, "");
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 2));
    for (int cell = 0; cell < 60; cell++)
        WITHIN_SHARE(*problem_at(&problem, 0, cell),
                     pow(10, -cell / 4.0) * exp(pow((cell + 0.5) / 60, 4) * sin(120)), 0.02);
    problem_destroy(&problem);
}
END_TEST

static int blow_up(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    out[0][0] = exp(cells->state[0][0] - 20);
    return THETA_CONTINUE;
}

static double error_with_outputs(const char *options, int calls)
{
    Problem problem = problem_of_one_cell(1, (double[]){20}, blow_up, NULL);
    problem_use(&problem, THETA_AUTO, options);
    for (int call = 1; call <= calls; call++)
        SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 0.95 * call / calls));
    const double error = fabs(*problem_at(&problem, 0, 0) - 20 + log(0.05));
    problem_destroy(&problem);
    return error;
}

START_TEST(more_calls_are_no_worse_than_one)
{
    static const char *const options[] = {"", "integrator=esdirk4", "integrator=rosenbrock",
                                          "integrator=tr-bdf2"};
    /* In one call of tr-bdf2 the iteration's error happens to cancel 96% of the method's own. */
    const double once = error_with_outputs(
        _i == 3 ? "integrator=tr-bdf2 iteration_tolerance=1e-13" : options[_i], 1);
    ck_assert_double_le(error_with_outputs(options[_i], 100), once);
    ck_assert_double_le(error_with_outputs(options[_i], 1000), once);
}
END_TEST

typedef struct {
    double from, to;
    bool inclusive;
} Window;

static int heater(const theta_cells *cells, double *const *out, void *context)
{
    const Window *on = context;
    const double t = cells->time;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = on->inclusive ? t >= on->from && t <= on->to : t > on->from && t < on->to;
    return THETA_CONTINUE;
}

START_TEST(a_pulse_of_a_twentieth_of_the_run_is_never_missed)
{
    for (int k = 0; k < 40; k++) {
        Window on = {1000.1 + 0.23 * k, 1000.6 + 0.23 * k, false};
        Problem problem = problem_of_one_cell(1, (double[]){_i & 1}, heater, &on);
        problem_use(&problem, _i & 2 ? THETA_NEWTON_KRYLOV : THETA_AUTO, "time=1000");
        SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 1010));
        WITHIN_SHARE(*problem_at(&problem, 0, 0) - (_i & 1), 0.5, 0.02);
        problem_destroy(&problem);
    }
}
END_TEST

/* On coupled cells implicit steps pass the limit of 4%, as far as they see no change of forcing. */
START_TEST(long_steps_look_ahead_for_a_pulse)
{
    for (int k = 0; k <= 40; k++) {
        Window on = {0.1 + 0.23 * k, 0.6 + 0.23 * k, false};
        const bool quiet = k == 40;
        if (quiet)
            on = (Window){20, 21, false};
        Problem problem = problem_create((Shape){.dimensions = 1, .cells = {4}}, 1, &on);
        for (int cell = 0; cell < problem.cells; cell++)
            *problem_at(&problem, 0, cell) = 1;
        SUCCEEDS(theta_operator_set_flux(problem.op, weak_diffusion));
        SUCCEEDS(theta_operator_set_source(problem.op, heater));
        problem_use(&problem, THETA_AUTO, _i ? "integrator=esdirk4" : "integrator=rosenbrock");
        SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 10));
        ck_assert_double_eq_tol(*problem_at(&problem, 0, 0), quiet ? 1 : 1.5, 0.01);
        ck_assert(!quiet || problem.stats->steps < 10);
        problem_destroy(&problem);
    }
}
END_TEST

START_TEST(a_forcing_that_jumps_between_calls_is_exact)
{
    static const char *const options[] = {"", "dt=0.05", "dt=0.05 theta=1",
                                          "scheme=explicit dt=0.05", "integrator=rosenbrock"};
    Window on = {0.3, 0.7, _i & 1};
    Problem problem = problem_of_one_cell(1, (double[]){1}, heater, &on);
    problem_use(&problem, THETA_AUTO, options[_i / 2]);
    for (int call = 1; call <= 10; call++) {
        SUCCEEDS(theta_solver_advance(problem.solver, problem.state, call * 0.1));
        WITHIN_SHARE(*problem_at(&problem, 0, 0), 1 + fmin(fmax(call * 0.1 - 0.3, 0), 0.4), 1e-9);
    }
    ck_assert_int_eq(problem.stats->rejected_steps, 0);
    problem_destroy(&problem);
}
END_TEST

START_TEST(an_end_within_the_rounding_of_the_clock_is_reached)
{
    Problem problem = problem_of_one_cell(1, (double[]){1}, recombination, NULL);
    problem_use(&problem, THETA_AUTO, "");
    for (int k = 1; k <= 300; k++) {
        SUCCEEDS(theta_solver_step(problem.solver, problem.state, 0.01));
        if (k % 30 == 0)
            SUCCEEDS(theta_solver_advance(problem.solver, problem.state, k / 100.0));
    }
    ck_assert_int_eq(problem.stats->steps, 300);
    ck_assert_double_eq(problem.stats->time, 3);
    ENDS_AS(theta_solver_advance(problem.solver, problem.state, 3 - 1e-9), THETA_BAD_ARGUMENT);
    problem_destroy(&problem);
}
END_TEST

START_TEST(a_tolerance_of_one_or_more_is_warned_of)
{
    Problem problem = problem_of_one_cell(1, (double[]){1}, recombination, NULL);
    problem_use(&problem, THETA_AUTO, _i ? "tolerance=1e8" : "time_tolerance=1e4");
    SUCCEEDS(_i ? theta_solver_steady(problem.solver, problem.state)
                : theta_solver_advance(problem.solver, problem.state, 1));
    CONTAINS(problem.stats->warning, "minus sign");
    problem_destroy(&problem);
}
END_TEST

START_TEST(a_wrong_absolute_tolerance_is_refused)
{
    Problem problem = problem_of_one_cell(1, (double[]){1}, recombination, NULL);
    ENDS_AS(theta_state_set_tolerance(NULL, 0, 1), THETA_BAD_ARGUMENT);
    ENDS_AS(theta_state_set_tolerance(problem.state, 1, 1), THETA_BAD_ARGUMENT);
    CONTAINS(theta_message(), "component is 1");
    ENDS_AS(theta_state_set_tolerance(problem.state, 0, -1), THETA_BAD_ARGUMENT);
    ENDS_AS(theta_state_set_tolerance(problem.state, THETA_ALL, NAN), THETA_BAD_ARGUMENT);
    CONTAINS(theta_message(), "absolute is nan");
    problem_destroy(&problem);
}
END_TEST

/* A slow decay beside a fast oscillator. */
static int decay_and_sound(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    out[0][0] = -cells->state[0][0];
    out[1][0] = 1e4 * cells->state[2][0];
    out[2][0] = -1e4 * cells->state[1][0];
    return THETA_CONTINUE;
}

START_TEST(components_that_are_left_out_do_not_limit_the_step)
{
    Problem problem = problem_of_one_cell(3, (double[]){1, 1, 0}, decay_and_sound, NULL);
    SUCCEEDS(theta_state_set_tolerance(problem.state, THETA_ALL, INFINITY));
    SUCCEEDS(theta_state_set_tolerance(problem.state, 0, 0));
    problem_use(&problem, THETA_AUTO, "");
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 2));
    WITHIN_SHARE(*problem_at(&problem, 0, 0), exp(-2), 1e-4);
    ck_assert_double_lt(fabs(*problem_at(&problem, 1, 0)), 1.01);
    ck_assert_int_lt(problem.stats->steps, 100);
    problem_destroy(&problem);
}
END_TEST

static int no_late_jacobian(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    out[0][0] = -cells->state[0][0];
    return cells->linearising && cells->time > 0.1 ? THETA_RETRY : THETA_CONTINUE;
}

START_TEST(a_refused_jacobian_leaves_the_old_one_in_place)
{
    Problem problem = problem_of_one_cell(1, (double[]){1}, no_late_jacobian, NULL);
    problem_use(&problem, THETA_NEWTON_KRYLOV, "lag=1");
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 1));
    WITHIN_SHARE(*problem_at(&problem, 0, 0), exp(-1), 1e-4);
    problem_destroy(&problem);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("accuracy");
    TCase *tests = tcase_create("accuracy");
    tcase_add_loop_test(tests, a_typical_magnitude_does_not_suppress_an_ignition, 0, 4);
    tcase_add_loop_test(tests, a_small_value_in_a_small_cell_is_followed_and_stays_positive, 0, 4);
    tcase_add_loop_test(tests, a_field_over_fifteen_decades_is_accurate_in_each, 0, 2);
    tcase_add_loop_test(tests, more_calls_are_no_worse_than_one, 0, 4);
    tcase_add_loop_test(tests, a_pulse_of_a_twentieth_of_the_run_is_never_missed, 0, 4);
    tcase_add_loop_test(tests, long_steps_look_ahead_for_a_pulse, 0, 2);
    tcase_add_loop_test(tests, a_forcing_that_jumps_between_calls_is_exact, 0, 10);
    tcase_add_test(tests, an_end_within_the_rounding_of_the_clock_is_reached);
    tcase_add_loop_test(tests, a_tolerance_of_one_or_more_is_warned_of, 0, 2);
    tcase_add_test(tests, a_wrong_absolute_tolerance_is_refused);
    tcase_add_test(tests, components_that_are_left_out_do_not_limit_the_step);
    tcase_add_test(tests, a_refused_jacobian_leaves_the_old_one_in_place);
    suite_add_tcase(suite, tests);
    return suite;
}
