/* Widely spread time scales: in a reaction, and over the cells of a stretched mesh. */
#include "problem_transport.h"

static int robertson(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++) {
        const double a = cells->state[0][k], b = cells->state[1][k], c = cells->state[2][k];
        out[0][k] = -0.04 * a + 1e4 * b * c;
        out[2][k] = 3e7 * b * b;
        out[1][k] = -out[0][k] - out[2][k];
    }
    return THETA_CONTINUE;
}

START_TEST(robertsons_kinetics_reach_their_value_at_1e11)
{
    static const char *const options[] = {"time_tolerance=1e-8", "time_tolerance=1e-7",
                                          "time_tolerance=1e-6 integrator=tr-bdf2",
                                          "time_tolerance=1e-6 scheme=semi-explicit"};
    const double exact = 2.08334e-8;
    for (int flags = 0; flags <= THETA_POSITIVE; flags += THETA_POSITIVE) {
        Problem problem = problem_of_one_cell(3, (double[]){1, 0, 0}, robertson, NULL);
        for (int c = 0; c < 3; c++)
            SUCCEEDS(theta_state_describe(problem.state, c, NULL, 0, flags));
        problem_use(&problem, THETA_AUTO, options[_i]);
        SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 1e11));
        const double first = *problem_at(&problem, 0, 0);
        const double sum = first + *problem_at(&problem, 1, 0) + *problem_at(&problem, 2, 0);
        REPORT("Robertson, %s%s: y1 = %.6e (%+.4f%%), sum - 1 = %.0e, %d steps, %d rejected\n",
               options[_i], flags ? ", positive" : "", first, 100 * (first / exact - 1), sum - 1,
               (int)problem.stats->steps, (int)problem.stats->rejected_steps);
        WITHIN_SHARE(first, exact, 0.01);
        ck_assert_int_lt(problem.stats->steps, 5000);
        problem_destroy(&problem);
    }
}
END_TEST

/* A value of 1 flows in and decays, so the steady state is exp(-x). */
static int advection_steps(int scheme, bool local)
{
    const Shape shape = {.dimensions = 1, .cells = {100}, .stretch = log(1000)};
    Transport model = {.velocity = {1}, .decay = 1, .closed = true};
    Problem problem = transport_create(shape, &model);
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_X_LOW, THETA_ALL, THETA_VALUE, 1));
    SUCCEEDS(
        theta_operator_set_boundary(problem.op, THETA_X_HIGH, THETA_ALL, THETA_EXTRAPOLATE, 0));
    problem_use(&problem, scheme, "local_steps=%d", local);
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    for (int cell = 0; cell < problem.cells; cell++) {
        double x[3];
        problem_cell(&problem, cell, x);
        WITHIN_SHARE(*problem_at(&problem, 0, cell), exp(-x[0]), 2e-3);
    }
    const int steps = (int)problem.stats->steps;
    problem_destroy(&problem);
    return steps;
}

START_TEST(per_cell_steps_beat_uniform_ones_on_a_stretched_mesh)
{
    const int uniform = advection_steps(THETA_EXPLICIT, false);
    const int local = advection_steps(THETA_EXPLICIT, true);
    REPORT("Advection, widths 1:1000, explicit: %d uniform steps, %d per-cell steps\n", uniform,
           local);
    ck_assert_int_ge(uniform / local, 5);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("stiffness");
    TCase *tests = tcase_create("stiffness");
    tcase_add_loop_test(tests, robertsons_kinetics_reach_their_value_at_1e11, 0, 4);
    tcase_add_test(tests, per_cell_steps_beat_uniform_ones_on_a_stretched_mesh);
    suite_add_tcase(suite, tests);
    return suite;
}
