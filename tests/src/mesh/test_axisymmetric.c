/* Body-fitted meshes of revolution: a spherical shell of radii 1 and 2, from pole to pole. */
#include "problem.h"

enum { MOST = 32 };

static Problem shell_create(int n, int components)
{
    static double r[(MOST + 1) * (MOST + 1)], z[LENGTH(r)];
    Problem problem = {
        .shape = {.dimensions = 2, .cells = {n, n, 1}}, .components = components, .cells = n * n};
    for (int j = 0; j <= n; j++) {
        for (int i = 0; i <= n; i++) {
            r[j * (n + 1) + i] = (1 + (double)i / n) * sin(TURN / 2 * j / n);
            z[j * (n + 1) + i] = (1 + (double)i / n) * cos(TURN / 2 * j / n);
        }
    }
    SUCCEEDS(theta_mesh_create_axisymmetric(&problem.mesh, problem.shape.cells,
                                            (const double *[]){r, z}));
    SUCCEEDS(theta_state_create(&problem.state, problem.mesh, components));
    SUCCEEDS(theta_operator_create(&problem.op, problem.mesh, components, NULL));
    return problem;
}

static int conduct(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++)
        out[0][k] = -faces->normal_gradient[0][k];
    return THETA_CONTINUE;
}

START_TEST(a_shell_conducts_its_heat_at_second_order)
{
    double error[2];
    for (int level = 0; level < 2; level++) {
        Problem problem = shell_create(MOST / 2 << level, 1);
        double heat;
        SUCCEEDS(theta_operator_set_flux(problem.op, conduct));
        SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_X_LOW, 0, THETA_VALUE, 1));
        SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_X_HIGH, 0, THETA_VALUE, 0));
        problem_use(&problem, THETA_AUTO, "sequence=on");
        SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
        SUCCEEDS(theta_solver_boundary_flux(problem.solver, problem.state, THETA_X_HIGH, &heat));
        error[level] = fabs(heat / (4 * TURN) - 1);
        problem_destroy(&problem);
    }
    ck_assert_double_lt(error[1], 3e-3);
    WITHIN_SHARE(error[0] / error[1], 4, 0.1);
}
END_TEST

/* A unit pressure in the first two components, and the flow (r, z) of divergence 3 in the third. */
static int press_and_spread(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++) {
        out[0][k] = faces->normal[0][k];
        out[1][k] = faces->normal[1][k];
        out[2][k] = faces->axis_distance[k] * out[0][k] + faces->position[1][k] * out[1][k];
    }
    return THETA_CONTINUE;
}

static int balance(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++) {
        out[0][k] = cells->curvature[0][k];
        out[1][k] = cells->curvature[1][k];
        out[2][k] = 3;
    }
    return THETA_CONTINUE;
}

START_TEST(areas_volumes_and_curvature_obey_the_divergence_theorem)
{
    Problem problem = shell_create(7, 3);
    SUCCEEDS(theta_operator_set_flux(problem.op, press_and_spread));
    SUCCEEDS(theta_operator_set_source(problem.op, balance));
    problem_use(&problem, THETA_AUTO, "");
    ck_assert_double_lt(problem_largest_residual(&problem), 1e-12);
    problem_destroy(&problem);
}
END_TEST

START_TEST(a_negative_radius_and_a_radial_period_are_refused)
{
    const double r[] = {1, 2, 1, 2}, z[] = {0, 0, 1, 1}, beyond[] = {-1, 2, 1, 2};
    theta_mesh *mesh = NULL;
    ENDS_AS(theta_mesh_create_axisymmetric(&mesh, (int[]){1, 1}, (const double *[]){beyond, z}),
            THETA_BAD_ARGUMENT);
    CONTAINS(theta_message(), "radius of node (0, 0)");
    SUCCEEDS(theta_mesh_create_axisymmetric(&mesh, (int[]){1, 1}, (const double *[]){r, z}));
    ENDS_AS(theta_mesh_set_periodic(mesh, 0), THETA_BAD_ARGUMENT);
    SUCCEEDS(theta_mesh_set_periodic(mesh, 1));
    theta_mesh_destroy(mesh);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("axisymmetric");
    TCase *tests = tcase_create("axisymmetric");
    tcase_add_test(tests, a_shell_conducts_its_heat_at_second_order);
    tcase_add_test(tests, areas_volumes_and_curvature_obey_the_divergence_theorem);
    tcase_add_test(tests, a_negative_radius_and_a_radial_period_are_refused);
    suite_add_tcase(suite, tests);
    return suite;
}
