/* Interpolated output and events, on the oscillator q = (cos t, -sin t). */
#include "problem.h"

static const char *const METHODS[] = {"",
                                      "integrator=esdirk4",
                                      "integrator=tr-bdf2",
                                      "integrator=rosenbrock",
                                      "scheme=explicit",
                                      "theta=0.5",
                                      "dt=0.005"};

typedef struct {
    Problem problem, sample;
    int calls, stop_at;
    double error;
} Watch;

static int oscillator(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    out[0][0] = cells->state[1][0];
    out[1][0] = -cells->state[0][0];
    return THETA_CONTINUE;
}

static void start(Watch *watch, const char *options)
{
    *watch = (Watch){.problem = problem_of_one_cell(2, (double[]){1, 0}, oscillator, NULL)};
    watch->sample = watch->problem;
    SUCCEEDS(theta_state_create(&watch->sample.state, watch->problem.mesh, 2));
    problem_use(&watch->problem, THETA_AUTO, "time_tolerance=1e-7 %s", options);
}

static void finish(Watch *watch)
{
    theta_state_destroy(watch->sample.state);
    problem_destroy(&watch->problem);
}

static int compare(double time, void *context)
{
    Watch *watch = context;
    watch->error = worst_of(watch->error, fabs(*problem_at(&watch->sample, 0, 0) - cos(time)));
    return ++watch->calls == watch->stop_at;
}

static void ask_for_outputs(Watch *watch)
{
    double times[1001];
    for (int k = 0; k < LENGTH(times); k++)
        times[k] = k * 0.003;
    SUCCEEDS(theta_solver_set_output(watch->problem.solver, watch->sample.state, LENGTH(times),
                                     times, compare, watch));
}

START_TEST(outputs_are_accurate_and_change_nothing)
{
    Watch watched, plain;
    start(&watched, METHODS[_i]);
    start(&plain, METHODS[_i]);
    ask_for_outputs(&watched);
    for (int call = 1; call <= 2; call++) {
        SUCCEEDS(theta_solver_advance(watched.problem.solver, watched.problem.state, 1.5 * call));
        SUCCEEDS(theta_solver_advance(plain.problem.solver, plain.problem.state, 1.5 * call));
        ck_assert_int_eq(watched.calls, 1 + 500 * call);
    }
    ck_assert_double_eq(problem_distance(&watched.problem, &plain.problem), 0);
    ck_assert_int_eq(watched.problem.stats->residual_evaluations,
                     plain.problem.stats->residual_evaluations);
    const double at_end = hypot(*problem_at(&plain.problem, 0, 0) - cos(3),
                                *problem_at(&plain.problem, 1, 0) + sin(3));
    ck_assert_double_lt(watched.error, at_end + 1e-6);
    finish(&watched);
    finish(&plain);
}
END_TEST

START_TEST(an_output_may_stop_the_call_at_its_time)
{
    Watch watch;
    start(&watch, METHODS[_i]);
    watch.stop_at = 334;
    ask_for_outputs(&watch);
    ENDS_AS(theta_solver_advance(watch.problem.solver, watch.problem.state, 3), THETA_STOPPED);
    ck_assert_double_eq(watch.problem.stats->time, 333 * 0.003);
    WITHIN_SHARE(*problem_at(&watch.problem, 0, 0), cos(0.999), 1e-4);
    SUCCEEDS(theta_solver_advance(watch.problem.solver, watch.problem.state, 3));
    ck_assert_int_eq(watch.calls, 1001);
    finish(&watch);
}
END_TEST

static int position(double time, double *value, void *context)
{
    (void)time;
    *value = *problem_at(&((const Watch *)context)->sample, 0, 0);
    return THETA_CONTINUE;
}

/* Whether it swings through zero or the host bounces it off, the events are half a turn apart. */
START_TEST(each_event_stops_the_call_once)
{
    Watch watch;
    start(&watch, METHODS[_i / 2]);
    Problem *problem = &watch.problem;
    SUCCEEDS(theta_solver_set_event(problem->solver, watch.sample.state, position, &watch));
    for (int event = 0; event < 3; event++) {
        ENDS_AS(theta_solver_advance(problem->solver, problem->state, 9), THETA_STOPPED);
        CONTAINS(theta_message(), "event");
        ck_assert_double_eq_tol(problem->stats->time, TURN * (0.25 + 0.5 * event), 2e-4);
        ck_assert_double_eq_tol(*problem_at(problem, 0, 0), 0, 1e-11);
        *problem_at(problem, 1, 0) *= _i % 2 ? -1 : 1;
    }
    SUCCEEDS(theta_solver_advance(problem->solver, problem->state, 9));
    finish(&watch);
}
END_TEST

static int meddle(double time, double *value, void *context)
{
    Watch *watch = context;
    ENDS_AS(theta_solver_advance(watch->problem.solver, watch->problem.state, 5),
            THETA_BAD_ARGUMENT);
    ENDS_AS(theta_solver_set_options(watch->problem.solver, "dt=1"), THETA_BAD_ARGUMENT);
    ENDS_AS(theta_solver_set_event(watch->problem.solver, NULL, NULL, NULL), THETA_BAD_ARGUMENT);
    *value = 1;
    return time > 0.5 ? THETA_STOP : THETA_CONTINUE;
}

START_TEST(mistakes_are_named_and_leave_the_last_good_state)
{
    Watch watch;
    start(&watch, "");
    theta_solver *solver = watch.problem.solver;
    ENDS_AS(theta_solver_set_output(solver, watch.sample.state, 2, (double[]){2, 1}, compare, NULL),
            THETA_BAD_ARGUMENT);
    CONTAINS(theta_message(), "times[1]");
    ENDS_AS(theta_solver_set_event(solver, NULL, position, NULL), THETA_BAD_ARGUMENT);
    CONTAINS(theta_message(), "sample is NULL");
    SUCCEEDS(theta_solver_set_event(solver, watch.sample.state, meddle, &watch));
    ENDS_AS(theta_solver_advance(solver, watch.problem.state, 1), THETA_CALLBACK_FAILED);
    CONTAINS(theta_message(), "event callback returned -1");
    WITHIN_SHARE(*problem_at(&watch.problem, 0, 0), cos(watch.problem.stats->time), 1e-6);
    finish(&watch);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("observe");
    TCase *tests = tcase_create("observe");
    tcase_add_loop_test(tests, outputs_are_accurate_and_change_nothing, 0, LENGTH(METHODS));
    tcase_add_loop_test(tests, an_output_may_stop_the_call_at_its_time, 0, LENGTH(METHODS));
    tcase_add_loop_test(tests, each_event_stops_the_call_once, 0, 2 * LENGTH(METHODS));
    tcase_add_test(tests, mistakes_are_named_and_leave_the_last_good_state);
    suite_add_tcase(suite, tests);
    return suite;
}
