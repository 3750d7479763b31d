/* Conditions on part of a side and on vectors, and the flux through each face of a side. */
#include "problem_euler.h"

static int conduct(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++)
        out[0][k] = -faces->normal_gradient[0][k];
    return THETA_CONTINUE;
}

/* The plane 1 + 2 x - 3 y. On the low side its value is given beyond x = 1/2, and its gradient
 * before that; `context` holds the kind for that part. */
static int split_side(const theta_faces *faces, double *const *out, void *context)
{
    for (int k = 0; k < faces->count; k++) {
        const bool ahead = faces->side == THETA_Y_LOW && faces->position[0][k] < 0.5;
        out[0][k] = ahead ? 3 : 1 + 2 * faces->position[0][k] - 3 * faces->position[1][k];
        if (ahead)
            faces->condition[0][k] = *(const int *)context;
    }
    return THETA_CONTINUE;
}

static Problem split_create(int *kind, const char *options)
{
    Problem problem =
        problem_create((Shape){.dimensions = 2, .cells = {120, 26}, .stretch = 1}, 1, kind);
    SUCCEEDS(theta_operator_set_flux(problem.op, conduct));
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_ALL, 0, THETA_VALUE, 0));
    SUCCEEDS(theta_operator_set_boundary_values(problem.op, split_side));
    problem_use(&problem, THETA_AUTO, "tolerance=1e-12 %s", options);
    return problem;
}

START_TEST(a_side_may_be_part_dirichlet_and_part_neumann)
{
    int kind = THETA_GRADIENT;
    Problem problem = split_create(&kind, _i ? "sequence=on" : "");
    SUCCEEDS(theta_solver_check(problem.solver, problem.state));
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    for (int cell = 0; cell < problem.cells; cell++) {
        double x[3];
        problem_cell(&problem, cell, x);
        ck_assert_double_eq_tol(*problem_at(&problem, 0, cell), 1 + 2 * x[0] - 3 * x[1], 1e-8);
    }
    problem_destroy(&problem);
}
END_TEST

START_TEST(a_condition_that_cannot_be_is_named)
{
    int kind = _i ? THETA_SLIP : 77;
    Problem problem = split_create(&kind, "");
    ENDS_AS(theta_solver_steady(problem.solver, problem.state), THETA_CALLBACK_FAILED);
    CONTAINS(theta_message(), "variable 0 at face (0, 0)");
    ENDS_AS(theta_operator_set_boundary(problem.op, 0, 0, THETA_SYMMETRY, 0), THETA_BAD_ARGUMENT);
    CONTAINS(theta_message(), "vector's 2 variables");
    problem_destroy(&problem);
}
END_TEST

typedef struct {
    int faces, stop_at;
    double last_x, heat;
} Tally;

static int tally_heat(const theta_faces *faces, double *const *out, void *context)
{
    Tally *tally = context;
    for (int k = 0; k < faces->count; k++, tally->faces++) {
        ck_assert_double_gt(faces->position[0][k], tally->last_x);
        ck_assert_double_eq_tol(out[0][k], faces->side % 2 ? 3 : -3, 1e-6);
        tally->last_x = faces->position[0][k];
        tally->heat += faces->area[k] * out[0][k];
    }
    return tally->stop_at && tally->faces >= tally->stop_at;
}

START_TEST(each_face_of_a_side_shows_its_outward_flux)
{
    int kind = THETA_GRADIENT;
    const int side = THETA_Y_LOW + _i;
    Problem problem = split_create(&kind, "");
    Tally tally = {0}, stopped = {.stop_at = 1};
    double total;
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    SUCCEEDS(theta_solver_boundary_faces(problem.solver, problem.state, side, tally_heat, &tally));
    SUCCEEDS(theta_solver_boundary_flux(problem.solver, problem.state, side, &total));
    ck_assert_int_eq(tally.faces, 120);
    WITHIN_SHARE(tally.heat, total, 1e-13);
    ENDS_AS(theta_solver_boundary_faces(problem.solver, problem.state, side, tally_heat, &stopped),
            THETA_CALLBACK_FAILED);
    ENDS_AS(theta_solver_boundary_faces(problem.solver, problem.state, side, NULL, NULL),
            THETA_BAD_ARGUMENT);
    ENDS_AS(theta_solver_boundary_faces(problem.solver, problem.state, 4, tally_heat, NULL),
            THETA_BAD_ARGUMENT);
    problem_destroy(&problem);
}
END_TEST

static Gas swirl(const double x[3], const void *context)
{
    (void)context;
    return (Gas){1 + x[0] / 4, {x[1] + 0.2, sin(3 * x[0]), x[0] * x[2]}, 2 + x[1] / 4};
}

/* No mass or energy crosses, and the force on the wall lies along its normal, as does the normal
 * gradient of the velocity. */
static int require_slip(const theta_faces *faces, double *const *out, void *context)
{
    const int dimensions = *(const int *)context;
    for (int k = 0; k < faces->count; k++) {
        ck_assert_double_eq_tol(out[0][k], 0, 1e-13);
        ck_assert_double_eq_tol(out[dimensions + 1][k], 0, 1e-13);
        for (int d = 0; d < dimensions; d++) {
            const int e = (d + 1) % dimensions;
            const double a = faces->normal[d][k], b = faces->normal[e][k];
            ck_assert_double_eq_tol(out[1 + d][k] * b, out[1 + e][k] * a, 1e-13);
            ck_assert_double_eq_tol(faces->normal_gradient[1 + d][k] * b,
                                    faces->normal_gradient[1 + e][k] * a, 1e-12);
        }
    }
    return THETA_CONTINUE;
}

static void bulge(double x[3])
{
    x[0] += 0.2 * sin(2 * x[1] + x[2]);
    x[1] += 0.2 * x[0] * x[0];
    x[2] += 0.1 * x[0] * x[1];
}

START_TEST(a_curved_slip_wall_passes_only_pressure)
{
    int dimensions = 2 + _i % 2;
    Euler model = {.start = swirl};
    Problem problem = euler_create(
        (Shape){.dimensions = dimensions, .cells = {9, 8, 7}, .bend = _i / 4 ? NULL : bulge},
        &model);
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_ALL, 1,
                                         _i / 2 % 2 ? THETA_SLIP : THETA_SYMMETRY, 0));
    problem_use(&problem, THETA_AUTO, "");
    for (int side = 0; side < 2 * dimensions; side++)
        SUCCEEDS(theta_solver_boundary_faces(problem.solver, problem.state, side, require_slip,
                                             &dimensions));
    const double mass = problem_total(&problem, 0);
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 0.05));
    WITHIN_SHARE(problem_total(&problem, 0), mass, 1e-5);
    problem_destroy(&problem);
}
END_TEST

static const double COSINE = 0.8, SINE = 0.6;

static void turn(double x[3])
{
    const double along = x[0];
    x[0] = COSINE * along - SINE * x[1];
    x[1] = SINE * along + COSINE * x[1];
}

/* A flow that is symmetric about the turned first axis. */
static Gas symmetric(const double x[3], const void *context)
{
    (void)context;
    const double s = COSINE * x[0] + SINE * x[1], t = COSINE * x[1] - SINE * x[0];
    const double u = cos(s + t * t), v = s * sin(t);
    return (Gas){1 + s * t * t, {COSINE * u - SINE * v, SINE * u + COSINE * v}, 2 + cos(t)};
}

START_TEST(a_slanted_symmetry_plane_stands_for_the_other_half)
{
    Euler model = {.start = symmetric};
    Problem whole = euler_create(
        (Shape){
            .dimensions = 2, .cells = {6, 10}, .lower = {0, -1}, .length = {1, 2}, .bend = turn},
        &model);
    Problem half = euler_create((Shape){.dimensions = 2, .cells = {6, 5}, .bend = turn}, &model);
    SUCCEEDS(theta_operator_set_boundary(half.op, THETA_Y_LOW, 1, THETA_SYMMETRY, 0));
    problem_use(&whole, THETA_AUTO, "");
    problem_use(&half, THETA_AUTO, "");
    Problem expected = problem_residual(&whole), found = problem_residual(&half);
    for (int c = 0; c < 4; c++)
        for (int cell = 0; cell < 30; cell++)
            ck_assert_double_eq_tol(*problem_at(&found, c, cell),
                                    *problem_at(&expected, c, 30 + cell), 1e-12);
    theta_state_destroy(expected.state);
    theta_state_destroy(found.state);
    problem_destroy(&whole);
    problem_destroy(&half);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("boundary");
    TCase *tests = tcase_create("boundary");
    tcase_add_loop_test(tests, a_side_may_be_part_dirichlet_and_part_neumann, 0, 2);
    tcase_add_loop_test(tests, a_condition_that_cannot_be_is_named, 0, 2);
    tcase_add_loop_test(tests, each_face_of_a_side_shows_its_outward_flux, 0, 2);
    tcase_add_loop_test(tests, a_curved_slip_wall_passes_only_pressure, 0, 8);
    tcase_add_test(tests, a_slanted_symmetry_plane_stands_for_the_other_half);
    suite_add_tcase(suite, tests);
    return suite;
}
