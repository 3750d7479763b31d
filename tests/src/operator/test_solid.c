/* Solid cells under flux callbacks. */
#include "eddy.h"
#include "problem.h"

#include <stdlib.h>

typedef enum { EVEN, STRETCHED, SPHERICAL, WAVY, AXISYMMETRIC, MESH_KINDS } MeshKind;

static double face_at(MeshKind kind, int i)
{
    return 0.4 + 0.1 * i + (kind == EVEN ? 0 : 0.02 * sin(2.0 * i));
}

static const int CORNER[3] = {0, 0, 0};

/* The `cells` from `first` on of one endless mesh of this `kind`. */
static theta_mesh *create_window(MeshKind kind, int dimensions, const int *first, const int *cells)
{
    static double x[3][2000];
    const double *const rows[3] = {x[0], x[1], x[2]};
    const int nodes[3] = {cells[0] + 1, dimensions > 1 ? cells[1] + 1 : 1,
                          dimensions > 2 ? cells[2] + 1 : 1};
    theta_mesh *mesh = NULL;
    if (kind < WAVY) {
        for (int d = 0; d < dimensions; d++)
            for (int i = 0; i < nodes[d]; i++)
                x[d][i] = face_at(kind, first[d] + i);
        SUCCEEDS(theta_mesh_create(&mesh, kind == SPHERICAL ? THETA_SPHERICAL : THETA_CARTESIAN,
                                   dimensions, cells, rows));
        return mesh;
    }
    for (int k = 0; k < nodes[0] * nodes[1] * nodes[2]; k++) {
        const int at[3] = {first[0] + k % nodes[0], first[1] + k / nodes[0] % nodes[1],
                           dimensions > 2 ? first[2] + k / nodes[0] / nodes[1] : 0};
        for (int d = 0; d < dimensions; d++)
            x[d][k] = face_at(kind, at[d]) + 0.03 * sin(0.6 * (at[0] + at[1] + at[2] - at[d]));
    }
    SUCCEEDS(kind == WAVY ? theta_mesh_create_curvilinear(&mesh, dimensions, cells, rows)
                          : theta_mesh_create_axisymmetric(&mesh, cells, rows));
    return mesh;
}

/* The mesh whose cells are the fluid ones, for outside_window(). */
static struct {
    const theta_mesh *mesh;
    int first[3], cells[3];
} window;

static bool outside_window(const double x[3])
{
    for (int k = 0; k < window.cells[0] * window.cells[1] * window.cells[2]; k++) {
        const int *n = window.cells, at[3] = {k % n[0], k / n[0] % n[1], k / n[0] / n[1]};
        double y[3] = {0, 0, 0};
        theta_mesh_cell(window.mesh, at, y, NULL);
        if (fabs(x[0] - y[0]) + fabs(x[1] - y[1]) + fabs(x[2] - y[2]) < 1e-9)
            return false;
    }
    return true;
}

static int add_flux(const theta_faces *faces, double *const *out, void *sum)
{
    for (int k = 0; k < faces->count; k++)
        *(double *)sum += faces->area[k] * out[0][k];
    return faces->side == THETA_SOLID && abs(faces->outward) == 1 ? THETA_CONTINUE : THETA_STOP;
}

static void compare_with_real_boundaries(theta_mesh *large, theta_mesh *small, int dimensions)
{
    window.mesh = small;
    window.cells[1] = window.cells[2] = 1;
    SUCCEEDS(theta_mesh_box(small, window.first, window.cells));
    for (int variant = 0; variant < EDDY_VARIANTS; variant++) {
        Eddy walled, bounded;
        double flux[2][4], wall[4], visited = 0;
        eddy_create(&walled, large, (EddySetup){dimensions, variant, outside_window, NULL});
        eddy_create(&bounded, small, (EddySetup){dimensions, variant, NULL, NULL});
        const EddyGap gap = eddy_gap(&walled, &bounded);
        ck_assert_msg(eddy_agrees(gap), "variant %d: %g, %g", variant, gap.residual, gap.product);
        eddy_outflow(&walled, flux[0]);
        eddy_outflow(&bounded, flux[1]);
        for (int c = 0; c <= dimensions; c++)
            ck_assert_double_eq_tol(flux[0][c], flux[1][c], 1e-11);
        SUCCEEDS(theta_solver_boundary_flux(walled.solver, walled.state, THETA_SOLID, wall));
        SUCCEEDS(theta_solver_boundary_faces(walled.solver, walled.state, THETA_SOLID, add_flux,
                                             &visited));
        ck_assert_double_eq_tol(visited, wall[0], 1e-12);
        eddy_destroy(&walled);
        eddy_destroy(&bounded);
    }
    theta_mesh_destroy(small);
    theta_mesh_destroy(large);
}

/* The second window is one cell wide, and both touch real boundaries too. */
START_TEST(solid_walls_equal_real_boundaries)
{
    static const int CELLS[3] = {11, 7, 5};
    static const int FIRST[2][3] = {{2, 1, 0}, {5, 0, 1}}, FLUID[2][3] = {{7, 6, 3}, {1, 5, 2}};
    const MeshKind kind = _i % MESH_KINDS;
    const int dimensions = 1 + _i / MESH_KINDS % 3, narrow = _i / MESH_KINDS / 3;
    if ((kind >= WAVY && dimensions == 1) || (kind == AXISYMMETRIC && dimensions == 3))
        return;
    compare_with_real_boundaries(create_window(kind, dimensions, CORNER, CELLS),
                                 create_window(kind, dimensions, FIRST[narrow], FLUID[narrow]),
                                 dimensions);
}
END_TEST

/* The wall along x is one cell thick and lies at the seam; z is periodic with 1, 2 or 3 cells. */
START_TEST(a_wall_at_a_periodic_seam_equals_two_boundaries)
{
    const int depth = 1 + _i % 3, at_start = _i / 3 % 2;
    const MeshKind kind = _i / 6 ? STRETCHED : EVEN;
    theta_mesh *ring = create_window(kind, 3, CORNER, (int[]){8, 5, depth});
    theta_mesh *open = create_window(kind, 3, (int[]){at_start, 1, 0}, (int[]){7, 4, depth});
    SUCCEEDS(theta_mesh_set_periodic(ring, 0));
    SUCCEEDS(theta_mesh_set_periodic(ring, 2));
    SUCCEEDS(theta_mesh_set_periodic(open, 2));
    compare_with_real_boundaries(ring, open, 3);
}
END_TEST

static double plane(const double *const x[3], int k)
{
    return 1 + 2 * x[0][k] - 3 * x[1][k] + 5 * x[2][k];
}

static bool has_its_gradient(const double *const *const gradient[3], int dimensions, int k)
{
    static const double SLOPE[3] = {2, -3, 5};
    bool exact = true;
    for (int d = 0; d < dimensions; d++)
        exact &= fabs(gradient[d][0][k] - SLOPE[d]) < 1e-11;
    return exact;
}

static int watch_faces(const theta_faces *faces, double *const *out, void *dimensions)
{
    for (int k = 0; k < faces->count; k++) {
        if (!has_its_gradient(faces->gradient, *(const int *)dimensions, k))
            return THETA_STOP;
        out[0][k] = faces->normal_gradient[0][k];
    }
    return THETA_CONTINUE;
}

static int watch_cells(const theta_cells *cells, double *const *out, void *dimensions)
{
    (void)out;
    for (int k = 0; k < cells->count; k++)
        if (!has_its_gradient(cells->gradient, *(const int *)dimensions, k))
            return THETA_STOP;
    return THETA_CONTINUE;
}

static int plane_on_faces(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++)
        out[0][k] = plane(faces->position, k);
    return THETA_CONTINUE;
}

static int plane_in_cells(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = plane(cells->position, k);
    return THETA_CONTINUE;
}

static int speckles(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = eddy_speckles(
            (double[]){cells->position[0][k], cells->position[1][k], cells->position[2][k]});
    return THETA_CONTINUE;
}

static void set_mask(const Problem *problem, theta_cell_fn fill, int components,
                     theta_status status)
{
    theta_state *mask = NULL;
    SUCCEEDS(theta_state_create(&mask, problem->mesh, components));
    SUCCEEDS(theta_state_fill(mask, fill, NULL));
    ENDS_AS(theta_operator_set_solid(problem->op, mask), status);
    theta_state_destroy(mask);
}

START_TEST(gradients_are_exact_for_a_plane_round_any_solid)
{
    int dimensions = 2 + _i % 2;
    Problem problem = problem_create(
        (Shape){dimensions, {19, 14, 6}, .stretch = _i / 2 > 0, .waviness = _i < 4 ? 0 : 0.5}, 1,
        &dimensions);
    set_mask(&problem, speckles, 1, THETA_OK);
    SUCCEEDS(theta_state_fill(problem.state, plane_in_cells, NULL));
    SUCCEEDS(theta_operator_set_flux(problem.op, watch_faces));
    SUCCEEDS(theta_operator_set_source(problem.op, watch_cells));
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_ALL, 0, THETA_VALUE, 0));
    SUCCEEDS(theta_operator_set_boundary_values(problem.op, plane_on_faces));
    problem_use(&problem, THETA_AUTO, "");
    ck_assert_double_lt(problem_largest_residual(&problem), 1e-9);
    problem_destroy(&problem);
}
END_TEST

START_TEST(threads_and_the_length_of_batches_change_no_bit)
{
    Problem problem = problem_create((Shape){2, {150, 120}, .waviness = 0.3}, 1, NULL);
    static const char *const OPTIONS[] = {"threads=1", "threads=3", "batch=8", "batch=4099"};
    static const int LONGEST[] = {96, 96, 8, 4099};
    Eddy eddy[4];
    for (int k = 0; k < 4; k++) {
        eddy_create(&eddy[k], problem.mesh,
                    (EddySetup){2, 3, _i ? eddy_speckles : NULL, OPTIONS[k]});
        ck_assert_int_eq(eddy[k].longest, LONGEST[k]);
        int different = 0;
        for (int c = 0; c < 3 * problem.cells; c++)
            different += *theta_state_at(eddy[k].residual, c % 3, c / 3 % 150, c / 450, 0) !=
                         *theta_state_at(eddy[0].residual, c % 3, c / 3 % 150, c / 450, 0);
        ck_assert_int_eq(different, 0);
    }
    for (int k = 0; k < 4; k++)
        eddy_destroy(&eddy[k]);
    problem_destroy(&problem);
}
END_TEST

static int conduct(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++)
        out[0][k] = -faces->normal_gradient[0][k];
    return THETA_CONTINUE;
}

static int wall_in_column_20(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = cells->index[0][k] == 20;
    return THETA_CONTINUE;
}

/* The wall vanishes from the coarser meshes. */
START_TEST(a_wall_one_cell_thick_parts_two_steady_profiles)
{
    Problem problem = problem_create((Shape){.dimensions = 2, .cells = {64, 48}}, 1, NULL);
    set_mask(&problem, wall_in_column_20, 1, THETA_OK);
    *problem_at(&problem, 0, 20) = -7;
    SUCCEEDS(theta_operator_set_flux(problem.op, conduct));
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_SOLID, 0, THETA_VALUE, 1));
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_X_LOW, 0, THETA_VALUE, 0));
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_X_HIGH, 0, THETA_VALUE, 3));
    problem_use(&problem, THETA_AUTO, "tolerance=1e-11 sequence=%s", _i ? "on" : "off");
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    for (int i = 0; i < 64; i++)
        ck_assert_double_eq_tol(*problem_at(&problem, 0, i),
                                i < 20   ? (i + 0.5) / 20
                                : i > 20 ? 1 + 2 * (i - 20.5) / 43
                                         : -7,
                                1e-8);
    double heat = 0;
    SUCCEEDS(theta_solver_boundary_flux(problem.solver, problem.state, THETA_SOLID, &heat));
    ck_assert_double_eq_tol(heat, 2 * 64.0 / 43 - 64.0 / 20, 1e-6);
    problem_destroy(&problem);
}
END_TEST

static int everywhere(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    memcpy(out[0], cells->volume, (size_t)cells->count * sizeof(double));
    return THETA_CONTINUE;
}

START_TEST(unfit_masks_are_refused)
{
    const Shape shape = {.dimensions = 2, .cells = {6, 5}};
    Problem problem = problem_create(shape, 2, NULL), mask = problem_create(shape, 1, NULL);
    ENDS_AS(theta_operator_set_solid(problem.op, mask.state), THETA_BAD_ARGUMENT);
    CONTAINS(theta_message(), "mask");
    *problem_at(&mask, 0, 8) = NAN;
    ENDS_AS(theta_operator_set_solid(mask.op, mask.state), THETA_BAD_ARGUMENT);
    CONTAINS(theta_message(), "NaN in cell (2, 1)");
    set_mask(&problem, speckles, 3, THETA_BAD_ARGUMENT);
    CONTAINS(theta_message(), "3 components");
    SUCCEEDS(theta_operator_set_flux(problem.op, conduct));
    problem_use(&problem, THETA_AUTO, "");
    set_mask(&problem, speckles, 2, THETA_OK);
    ENDS_AS(theta_solver_steady(problem.solver, problem.state), THETA_BAD_ARGUMENT);
    CONTAINS(theta_message(), "one component");
    set_mask(&problem, everywhere, 1, THETA_OK);
    ENDS_AS(theta_solver_steady(problem.solver, problem.state), THETA_BAD_ARGUMENT);
    CONTAINS(theta_message(), "every cell solid");
    problem_destroy(&problem);
    problem_destroy(&mask);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("solid");
    TCase *tests = tcase_create("solid");
    tcase_add_loop_test(tests, solid_walls_equal_real_boundaries, 0, 6 * MESH_KINDS);
    tcase_add_loop_test(tests, a_wall_at_a_periodic_seam_equals_two_boundaries, 0, 12);
    tcase_add_loop_test(tests, gradients_are_exact_for_a_plane_round_any_solid, 0, 6);
    tcase_add_loop_test(tests, threads_and_the_length_of_batches_change_no_bit, 0, 2);
    tcase_add_loop_test(tests, a_wall_one_cell_thick_parts_two_steady_profiles, 0, 2);
    tcase_add_test(tests, unfit_masks_are_refused);
    suite_add_tcase(suite, tests);
    return suite;
}
