/* Faults that users of other solvers have met in the choice of steps. */
#include "problem_transport.h"

static const Shape BOX = {.dimensions = 2, .cells = {12, 10}};

/* The transport problem, whose source spoils every new state after step 3, until one is rejected.
 */
typedef struct {
    Transport model;
    const Problem *problem;
    bool by_nan, armed;
    int64_t rejected;          /* steps before that */
    double good;               /* the first value of the state after step 3 */
    double before, most_after; /* Courant numbers */
} Saboteur;

static int sabotaged_source(const theta_cells *cells, double *const *out, void *context)
{
    Saboteur *saboteur = context;
    transport_source(cells, out, &saboteur->model);
    const bool first = cells->index[0][0] == 0 && cells->index[1][0] == 0;
    if (!saboteur->armed || !first || fabs(cells->state[0][0] - saboteur->good) < 1e-6)
        return THETA_CONTINUE;
    if (saboteur->problem->stats->rejected_steps > saboteur->rejected)
        return THETA_CONTINUE;
    out[0][0] = NAN;
    return saboteur->by_nan ? THETA_CONTINUE : THETA_RETRY;
}

static int arm_after_step_3(const theta_stats *stats, void *context)
{
    Saboteur *saboteur = context;
    if (stats->steps == 3) {
        saboteur->armed = true;
        saboteur->rejected = stats->rejected_steps;
        saboteur->good = *problem_at(saboteur->problem, 0, 0);
        saboteur->before = stats->courant;
    }
    if (stats->steps > 3)
        saboteur->most_after = fmax(saboteur->most_after, stats->courant);
    return 0;
}

static theta_status solve(Problem *problem, bool steady)
{
    return steady ? theta_solver_steady(problem->solver, problem->state)
                  : theta_solver_advance(problem->solver, problem->state, 1);
}

START_TEST(the_step_recovers_after_one_forced_failure)
{
    static const char *const controls[] = {"", "step_control=courant courant=0.4"};
    for (int trial = 0; trial < 8; trial++) {
        const bool steady = trial & 1;
        Saboteur saboteur = {.model = transport_usual(), .by_nan = trial & 2};
        Problem clean = transport_create(BOX, &saboteur.model);
        Problem spoilt = transport_create(BOX, &saboteur.model);
        saboteur.problem = &spoilt;
        SUCCEEDS(theta_operator_set_source(spoilt.op, sabotaged_source));
        problem_use(&clean, _i, controls[trial / 4]);
        problem_use(&spoilt, _i, controls[trial / 4]);
        SUCCEEDS(theta_solver_set_monitor(spoilt.solver, arm_after_step_3, &saboteur));
        SUCCEEDS(solve(&clean, steady));
        SUCCEEDS(solve(&spoilt, steady));
        ck_assert_int_gt(spoilt.stats->rejected_steps, saboteur.rejected);
        ck_assert_double_ge(saboteur.most_after, 0.99 * saboteur.before);
        ck_assert_double_le((double)spoilt.stats->steps, 1.1 * (double)clean.stats->steps + 3);
        problem_destroy(&clean);
        problem_destroy(&spoilt);
    }
}
END_TEST

/* Neither has a root: one jumps over zero, the other never changes. */
static int jumping_source(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    const double q = cells->state[0][0];
    out[0][0] = -q - copysign(1e-3, q);
    return THETA_CONTINUE;
}

static int constant_source(const theta_cells *cells, double *const *out, void *context)
{
    (void)cells, (void)context;
    out[0][0] = 1;
    return THETA_CONTINUE;
}

START_TEST(a_stall_is_reported_as_one_in_bounded_work)
{
    for (int trial = 0; trial < 2; trial++) {
        Problem problem =
            problem_of_one_cell(1, (double[]){1}, trial ? constant_source : jumping_source, NULL);
        problem_use(&problem, _i, "");
        ENDS_AS(theta_solver_steady(problem.solver, problem.state), THETA_STALLED);
        CONTAINS(theta_message(), "stalled");
        ck_assert_int_lt(problem.stats->residual_evaluations, 100000);
        problem_destroy(&problem);
    }
}
END_TEST

static int pole_source(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    out[0][0] = 1 / (cells->time - 1);
    return THETA_CONTINUE;
}

static const char *const INTEGRATORS[] = {"", "integrator=tr-bdf2", "theta=1", "theta=0.5",
                                          "theta=0"};

/* The clock has only a few values near the pole, so the run may fail; it may not go wrong. */
START_TEST(a_start_beside_a_pole_ends_in_bounded_steps)
{
    const double start = 1 + 1e-15;
    Problem problem = problem_of_one_cell(1, (double[]){0}, pole_source, NULL);
    problem_use(&problem, THETA_AUTO, "time=%.17g %s", start, INTEGRATORS[_i]);
    const theta_status status = theta_solver_advance(problem.solver, problem.state, 2);
    ck_assert_int_lt(problem.stats->steps + problem.stats->rejected_steps, 5000);
    if (status == THETA_OK)
        WITHIN_SHARE(*problem_at(&problem, 0, 0), -log(start - 1), 0.03);
    else
        ENDS_AS(status, THETA_STEP_TOO_SMALL);
    problem_destroy(&problem);
}
END_TEST

START_TEST(a_run_into_a_pole_ends_as_too_small_a_step)
{
    Problem problem = problem_of_one_cell(1, (double[]){0}, pole_source, NULL);
    problem_use(&problem, THETA_AUTO, INTEGRATORS[_i]);
    const theta_status status = theta_solver_advance(problem.solver, problem.state, 2.1);
    /* Rounding decides whether a stage of the last attempt falls on the pole itself. */
    ENDS_AS(status, status == THETA_NOT_FINITE ? THETA_NOT_FINITE : THETA_STEP_TOO_SMALL);
    CONTAINS(theta_message(), "t + dt equals t");
    ck_assert_double_le(problem.stats->time, 1);
    ck_assert_int_lt(problem.stats->steps + problem.stats->rejected_steps, 5000);
    problem_destroy(&problem);
}
END_TEST

START_TEST(a_step_that_leaves_the_clock_unchanged_is_an_error)
{
    Problem problem = problem_of_one_cell(1, (double[]){0}, constant_source, NULL);
    problem_use(&problem, THETA_AUTO, "time=1 dt=1e-17");
    ENDS_AS(theta_solver_step(problem.solver, problem.state, 1e-17), THETA_STEP_TOO_SMALL);
    CONTAINS(theta_message(), "t + dt equals t");
    ENDS_AS(theta_solver_advance(problem.solver, problem.state, 2), THETA_STEP_TOO_SMALL);
    CONTAINS(theta_message(), "t + dt equals t");
    ck_assert_double_eq(*problem_at(&problem, 0, 0), 0);
    problem_destroy(&problem);
}
END_TEST

/* With q' = 1 - q / 1000, an attempt changes q by nearly its step, in true and in pseudo-time. */
typedef struct {
    const Problem *problem;
    double accepted; /* q after the last step */
    double refused;  /* the change of the last attempt, if it was refused */
    int64_t attempt; /* the last one that was refused, counted by the rejections before it */
    int refusals, growths;
} Refuser;

static int refusing_source(const theta_cells *cells, double *const *out, void *context)
{
    Refuser *refuser = context;
    const double change = cells->state[0][0] - refuser->accepted;
    out[0][0] = 1 - cells->state[0][0] / 1000;
    if (change < 0.01)
        return THETA_CONTINUE;
    if (refuser->attempt == refuser->problem->stats->rejected_steps)
        return THETA_RETRY;
    refuser->attempt = refuser->problem->stats->rejected_steps;
    refuser->growths += change >= refuser->refused;
    refuser->refused = change;
    refuser->refusals++;
    return THETA_RETRY;
}

static int note_accepted(const theta_stats *stats, void *context)
{
    (void)stats;
    Refuser *refuser = context;
    refuser->accepted = *problem_at(refuser->problem, 0, 0);
    refuser->refused = INFINITY;
    return 0;
}

START_TEST(a_rejection_always_shrinks_the_step)
{
    static const char *const controls[] = {"step_control=adaptive dt=0.5", "dt=0.5",
                                           "step_control=courant courant=1",
                                           "step_control=residual", "dt=5 dt_max=0.5"};
    Refuser refuser = {.accepted = 1, .refused = INFINITY, .attempt = -1};
    Problem problem = problem_of_one_cell(1, &refuser.accepted, refusing_source, &refuser);
    refuser.problem = &problem;
    problem_use(&problem, THETA_AUTO, "theta=1 max_steps=20 %s", controls[_i / 2]);
    SUCCEEDS(theta_solver_set_monitor(problem.solver, note_accepted, &refuser));
    ENDS_AS(solve(&problem, _i % 2), THETA_OUT_OF_STEPS);
    ck_assert_int_ge(refuser.refusals, 3);
    ck_assert_int_eq(refuser.growths, 0);

    SUCCEEDS(theta_solver_set_options(problem.solver, "dt_min=0.02"));
    ENDS_AS(solve(&problem, _i % 2), THETA_CALLBACK_FAILED);
    ck_assert_double_eq(*problem_at(&problem, 0, 0), refuser.accepted);
    problem_destroy(&problem);
}
END_TEST

typedef struct {
    double shortest, longest, courant;
} Extremes;

static int note_extremes(const theta_stats *stats, void *context)
{
    Extremes *seen = context;
    *seen = (Extremes){fmin(seen->shortest, stats->dt), fmax(seen->longest, stats->dt),
                       fmax(seen->courant, stats->courant)};
    return 0;
}

START_TEST(no_step_leaves_the_users_limits)
{
    static const char *const controls[] = {"", "dt=1", "dt=1e-9", "step_control=courant courant=50",
                                           "step_control=residual alpha=1e-3"};
    Transport model = transport_usual();
    for (int trial = 0; trial < 4; trial++) {
        const bool by_courant = trial & 2;
        Extremes seen = {.shortest = INFINITY};
        Problem problem = transport_create(BOX, &model);
        problem_use(&problem, THETA_AUTO, "tolerance=1e-3 dt_min=0.007 %s %s", controls[_i],
                    by_courant ? "courant_max=2" : "dt_max=0.03");
        SUCCEEDS(theta_solver_set_monitor(problem.solver, note_extremes, &seen));
        SUCCEEDS(solve(&problem, trial & 1));
        ck_assert_double_ge(seen.shortest, 0.007 * (1 - 1e-12));
        ck_assert_double_le(by_courant ? seen.courant / 2 : seen.longest / 0.03, 1 + 1e-12);
        problem_destroy(&problem);
    }
}
END_TEST

static int cosine_source(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    out[0][0] = cos(cells->time);
    return THETA_CONTINUE;
}

static int diffusive_flux(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++)
        out[0][k] = -faces->normal_gradient[0][k] / 4;
    return THETA_CONTINUE;
}

/* One unit cell between two walls of this value has q' = value - q, and so q = sin t again. */
static int wall_value(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++)
        out[0][k] = sin(faces->time) + cos(faces->time);
    return THETA_CONTINUE;
}

static double error_of_sine(int scheme, bool by_wall, int linearised, double dt)
{
    Problem problem = problem_of_one_cell(1, (double[]){0}, by_wall ? NULL : cosine_source, NULL);
    if (by_wall) {
        SUCCEEDS(theta_operator_set_flux(problem.op, diffusive_flux));
        SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_ALL, 0, THETA_VALUE, 0));
        SUCCEEDS(theta_operator_set_boundary_values(problem.op, wall_value));
    }
    problem_use(&problem, scheme, "theta=0.5 dt=%g linearised=%d", dt, linearised);
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 2));
    const double error = fabs(*problem_at(&problem, 0, 0) - sin(2));
    problem_destroy(&problem);
    return error;
}

START_TEST(sources_and_boundary_values_that_vary_in_time_keep_second_order)
{
    for (int trial = 0; trial < (_i == THETA_EXPLICIT ? 2 : 4); trial++) {
        const double coarse = error_of_sine(_i, trial & 1, trial / 2, 0.1);
        const double fine = error_of_sine(_i, trial & 1, trial / 2, 0.05);
        ck_assert_double_eq_tol(log2(coarse / fine), 2, 0.02);
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("faults_steps");
    TCase *tests = tcase_create("faults_steps");
    tcase_add_loop_test(tests, the_step_recovers_after_one_forced_failure, 0, SCHEMES);
    tcase_add_loop_test(tests, a_stall_is_reported_as_one_in_bounded_work, 0, SCHEMES);
    tcase_add_loop_test(tests, a_start_beside_a_pole_ends_in_bounded_steps, 0, LENGTH(INTEGRATORS));
    tcase_add_loop_test(tests, a_run_into_a_pole_ends_as_too_small_a_step, 0, LENGTH(INTEGRATORS));
    tcase_add_test(tests, a_step_that_leaves_the_clock_unchanged_is_an_error);
    tcase_add_loop_test(tests, a_rejection_always_shrinks_the_step, 0, 10);
    tcase_add_loop_test(tests, no_step_leaves_the_users_limits, 0, 5);
    tcase_add_loop_test(tests, sources_and_boundary_values_that_vary_in_time_keep_second_order, 0,
                        SCHEMES);
    suite_add_tcase(suite, tests);
    return suite;
}
