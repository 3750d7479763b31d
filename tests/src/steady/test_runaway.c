/* A component that grows without bound makes its residual look small, against its own size and
 * against its rounding noise. That must never pass for convergence. */
#include "problem.h"

/* Component 0 is heated in an insulated box; component 1, if there is one, settles. */
static int conduct(const theta_faces *faces, double *const *out, void *context)
{
    for (int c = 0; c < *(const int *)context; c++)
        for (int k = 0; k < faces->count; k++)
            out[c][k] = -faces->normal_gradient[c][k];
    return 0;
}

static int heat(const theta_cells *cells, double *const *out, void *context)
{
    for (int k = 0; k < cells->count; k++) {
        out[0][k] = 1 + cells->position[0][k];
        if (*(const int *)context > 1)
            out[1][k] = 2 - cells->state[1][k] * (1 + fabs(cells->state[1][k]));
    }
    return 0;
}

START_TEST(a_heated_insulated_box_has_no_steady_state)
{
    int components = 1 + _i % 2;
    const int dimensions = 1 + _i / 2 % 2, cells = _i / 4 % 2 ? 40 : 1;
    Problem box = problem_create((Shape){.dimensions = dimensions, .cells = {cells, cells}},
                                 components, &components);
    SUCCEEDS(theta_operator_set_flux(box.op, conduct));
    SUCCEEDS(theta_operator_set_source(box.op, heat));
    SUCCEEDS(theta_state_describe(box.state, 0, "heat", _i >= 8, 0));
    problem_use(&box, THETA_AUTO, "");
    const theta_status status = theta_solver_steady(box.solver, box.state);
    ck_assert_msg(status == THETA_STALLED || status == THETA_DIVERGED, "%s", theta_message());
    CONTAINS(theta_message(), "(heat) keeps growing");
    ck_assert_int_lt(box.stats->steps, 2000);
    problem_destroy(&box);
}
END_TEST

static int leak(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++) {
        out[0][k] = 1 - 1e-6 * cells->state[0][k];
        out[1][k] = 1 - cells->state[1][k];
    }
    return 0;
}

START_TEST(a_long_climb_to_a_steady_state_is_followed_to_its_end)
{
    Problem problem = problem_of_one_cell(2, (double[]){0, 0}, leak, NULL);
    problem_use(&problem, THETA_AUTO, "tolerance=%g", _i ? 1e-4 : 1e-8);
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    WITHIN_SHARE(*theta_state_at(problem.state, 0, 0, 0, 0), 1e6, _i ? 1e-2 : 1e-6);
    problem_destroy(&problem);
}
END_TEST

static int bistable(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++) {
        const double q = cells->state[0][k];
        out[0][k] = 1e5 * q * (1 - q) * (q - 0.4);
    }
    return 0;
}

/* The residual holds still all the way. */
START_TEST(a_front_that_crosses_the_mesh_is_no_stall)
{
    Problem tube = problem_create((Shape){.dimensions = 1, .cells = {400}}, 1, &(int){1});
    SUCCEEDS(theta_operator_set_flux(tube.op, conduct));
    SUCCEEDS(theta_operator_set_source(tube.op, bistable));
    for (int cell = 0; cell < 20; cell++)
        *problem_at(&tube, 0, cell) = 1;
    problem_use(&tube, THETA_AUTO, "dt_max=1e-4");
    SUCCEEDS(theta_solver_steady(tube.solver, tube.state));
    WITHIN_SHARE(problem_total(&tube, 0), 1, 1e-6);
    ck_assert_str_eq(tube.stats->warning, "");
    problem_destroy(&tube);
}
END_TEST

/* Circles at radius 1 about a root that repels faster than it turns: implicit steps would damp a
 * gentler cycle. */
static int orbit(const theta_cells *cells, double *const *out, void *context)
{
    const double x = cells->state[0][0], y = cells->state[1][0],
                 gain = *(const double *)context * (1 - x * x - y * y);
    out[0][0] = gain * x - y;
    out[1][0] = gain * y + x;
    return 0;
}

START_TEST(a_cycle_ends_as_a_stall_or_with_a_warning)
{
    double repulsion = 1 + _i;
    Problem problem = problem_of_one_cell(2, (double[]){1, 0}, orbit, &repulsion);
    problem_use(&problem, THETA_AUTO, "");
    const theta_status status = theta_solver_steady(problem.solver, problem.state);
    if (status == THETA_OK)
        CONTAINS(problem.stats->warning, "state is unstable");
    else
        ENDS_AS(status, THETA_STALLED);
    ck_assert_int_lt(problem.stats->steps, 1000);
    problem_destroy(&problem);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("runaway");
    TCase *tests = tcase_create("runaway");
    tcase_add_loop_test(tests, a_heated_insulated_box_has_no_steady_state, 0, 16);
    tcase_add_loop_test(tests, a_long_climb_to_a_steady_state_is_followed_to_its_end, 0, 2);
    tcase_add_test(tests, a_front_that_crosses_the_mesh_is_no_stall);
    tcase_add_loop_test(tests, a_cycle_ends_as_a_stall_or_with_a_warning, 0, 4);
    suite_add_tcase(suite, tests);
    return suite;
}
