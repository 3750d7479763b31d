/* The remedies for a preconditioner that fails, and the way back from them. */
#include "problem_transport.h"
#include "solver/solver.h"

/* Damped sound in a periodic square with a steady source, by central fluxes. */
static const double DRAG = 0.5;

static int central_flux(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++) {
        out[0][k] = faces->mean[1 + faces->direction][k];
        out[1 + faces->direction][k] = faces->mean[0][k];
        out[2 - faces->direction][k] = 0;
        for (int c = 0; c < 3; c++)
            out[c][k] -= 1e-3 * faces->normal_gradient[c][k];
    }
    return THETA_CONTINUE;
}

static int forcing(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++) {
        out[0][k] = sin(TURN * cells->position[0][k]) * sin(TURN * cells->position[1][k]);
        for (int c = 0; c < 3; c++)
            out[c][k] -= DRAG * cells->state[c][k];
    }
    return THETA_CONTINUE;
}

START_TEST(a_central_scheme_converges_on_lean_multigrid_with_its_own_dissipation)
{
    enum { N = 48 };
    Problem problem =
        problem_create((Shape){.dimensions = 2, .cells = {N, N}, .periodic = 3}, 3, NULL);
    SUCCEEDS(theta_operator_set_flux(problem.op, central_flux));
    SUCCEEDS(theta_operator_set_source(problem.op, forcing));
    problem_use(&problem, THETA_AUTO, "stability=off");
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    ck_assert(problem.solver->system.escalation.dissipative);
    ck_assert_str_eq(problem.stats->preconditioner, "multigrid");
    ck_assert_int_lt(problem.stats->linear_iterations, 400);
    const double wave = N * sin(TURN / N), loss = DRAG + 2e-3 * pow(2 * N * sin(TURN / N / 2), 2);
    for (int cell = 0; cell < problem.cells; cell++) {
        double x[3];
        problem_cell(&problem, cell, x);
        ck_assert_double_eq_tol(
            *problem_at(&problem, 0, cell),
            sin(TURN * x[0]) * sin(TURN * x[1]) / (loss + 2 * wave * wave / loss), 1e-7);
    }
    problem_destroy(&problem);
}
END_TEST

/* While linearising it hides nearly all the coupling along the second direction. */
static int misleading_flux(const theta_faces *faces, double *const *out, void *context)
{
    Transport model = *(const Transport *)context;
    model.diffusivity *= faces->linearising && faces->direction == 1 ? 1e-3 : 1;
    return transport_flux(faces, out, &model);
}

START_TEST(only_a_preconditioner_that_fails_escalates)
{
    Transport model = {.diffusivity = 1, .reaction = 1, .forcing = 1};
    Problem problems[2];
    for (int misled = 0; misled < 2; misled++) {
        Problem *problem = &problems[misled];
        *problem = transport_create((Shape){.dimensions = 2, .cells = {8, 400}}, &model);
        SUCCEEDS(theta_operator_set_flux(problem->op, misled ? misleading_flux : transport_flux));
        problem_use(problem, THETA_AUTO, "");
        SUCCEEDS(theta_solver_steady(problem->solver, problem->state));
        const Escalation *escalation = &problem->solver->system.escalation;
        ck_assert_int_eq(escalation->level > 0 || escalation->descents > 0, misled);
    }
    ck_assert_double_lt(problem_distance(&problems[0], &problems[1]), 1e-5);
    problem_destroy(&problems[0]);
    problem_destroy(&problems[1]);
}
END_TEST

START_TEST(a_level_that_is_no_longer_needed_is_given_up)
{
    Transport model = transport_usual();
    Problem problem = transport_create((Shape){.dimensions = 2, .cells = {24, 20}}, &model);
    problem_use(&problem, THETA_AUTO, "step_control=courant courant=30");
    problem.solver->system.escalation.level = _i;
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    ck_assert_int_gt(problem.solver->system.escalation.descents, 0);
    ck_assert_int_lt(problem.solver->system.escalation.level, _i);
    ck_assert_str_eq(problem.stats->preconditioner, "multigrid");
    problem_destroy(&problem);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("escalation");
    TCase *tests = tcase_create("escalation");
    tcase_add_test(tests, a_central_scheme_converges_on_lean_multigrid_with_its_own_dissipation);
    tcase_add_test(tests, only_a_preconditioner_that_fails_escalates);
    tcase_add_loop_test(tests, a_level_that_is_no_longer_needed_is_given_up, 1, SMOOTHER_ALONE + 1);
    suite_add_tcase(suite, tests);
    return suite;
}
