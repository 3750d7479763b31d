/* Finite volumes on meshes of blocks. */
#include "cut_mesh.h"
#include "eddy.h"
#include "problem.h"

static void compare(theta_mesh *mesh, theta_mesh *reference, int dimensions, bool solid,
                    double share)
{
    for (int variant = 0; variant < EDDY_VARIANTS; variant++) {
        const EddySetup setup = {dimensions, variant, solid ? eddy_speckles : NULL, NULL};
        Eddy cut, whole;
        double flux[2][4];
        eddy_create(&cut, mesh, setup);
        eddy_create(&whole, reference, setup);
        const EddyGap gap = eddy_gap(&cut, &whole);
        ck_assert_msg(eddy_agrees(gap), "variant %d: %g, %g", variant, gap.residual, gap.product);
        ck_assert(variant != 4 || solid || cut.refusals > 0);
        eddy_outflow(&cut, flux[0]);
        eddy_outflow(&whole, flux[1]);
        ck_assert_double_eq_tol(flux[0][0], share * flux[1][0], 1e-11);
        eddy_destroy(&cut);
        eddy_destroy(&whole);
    }
}

static void place_off_the_axis(const double share[3], double x[3])
{
    place_in_wavy_cube(share, x);
    x[0] += 0.2;
}

/* Blocks may be one cell thick. The cases add solid cells, a period, and revolution. */
START_TEST(the_residual_and_jacobian_equal_those_of_the_uncut_mesh)
{
    const int dimensions = 2 + _i % 2;
    const bool solid = _i / 2 % 2, periodic = _i / 4 % 2;
    const theta_geometry geometry = _i == 16 || _i == 20 ? THETA_CYLINDRICAL : THETA_CARTESIAN;
    CutMesh cut =
        cut_mesh_create(geometry, dimensions, dimensions == 2 ? (int[]){23, 17} : (int[]){9, 7, 6},
                        place_off_the_axis, 1 + (5 * _i) % 19, 1, 100 + (uint64_t)_i);
    if (periodic) {
        SUCCEEDS(theta_mesh_set_periodic(cut.whole, 1));
        SUCCEEDS(theta_mesh_join(cut.mesh, THETA_ALL, &(theta_join){.translation = {0, 1, 0}}));
    }
    compare(cut.mesh, cut.whole, dimensions, solid, 1);
    cut_mesh_destroy(&cut);
}
END_TEST

static void place_in_ring(const double share[3], double x[3])
{
    const double angle = TURN * share[1] + 0.3 * share[0] + 0.1 * share[2];
    const double radius = 0.5 + share[0] * (1 + 0.1 * sin(4 * TURN * share[1]));
    x[0] = radius * cos(angle);
    x[1] = radius * sin(angle);
    x[2] = 0.5 * share[2];
}

static void place_in_quarter_ring(const double share[3], double x[3])
{
    place_in_ring((double[]){share[0], share[1] / 4, share[2]}, x);
}

/* A ring of one block is joined to itself. */
START_TEST(a_ring_and_its_turned_sector_equal_the_periodic_mesh)
{
    const int dimensions = 2 + _i % 2, blocks = _i / 2 % 2 ? 6 : 1;
    const bool solid = _i / 4;
    CutMesh ring = cut_mesh_create(THETA_CARTESIAN, dimensions, (int[]){9, 24, 3}, place_in_ring,
                                   blocks, 1, 7);
    CutMesh sector = cut_mesh_create(THETA_CARTESIAN, dimensions, (int[]){9, 6, 3},
                                     place_in_quarter_ring, blocks, 1, 8);
    SUCCEEDS(theta_mesh_set_periodic(ring.whole, 1));
    SUCCEEDS(theta_mesh_join(sector.mesh, THETA_ALL, &(theta_join){.angle = TURN / 4}));
    compare(ring.mesh, ring.whole, dimensions, solid, 1);
    compare(sector.mesh, ring.whole, dimensions, solid, 0.25);
    cut_mesh_destroy(&ring);
    cut_mesh_destroy(&sector);
}
END_TEST

static bool in_four_posts(const double x[3])
{
    return fabs(hypot(x[0], x[1]) - 1) < 0.15 && cos(4 * atan2(x[1], x[0])) > 0.5;
}

START_TEST(a_turned_sector_with_a_solid_post_reaches_the_steady_state_of_the_ring)
{
    const EddySetup setup = {2, 0, in_four_posts,
                             _i ? "tolerance=1e-10 sequence=on" : "tolerance=1e-10 sequence=off"};
    CutMesh ring = cut_mesh_create(THETA_CARTESIAN, 2, (int[]){32, 128}, place_in_ring, 1, 1, 7);
    CutMesh sector =
        cut_mesh_create(THETA_CARTESIAN, 2, (int[]){32, 32}, place_in_quarter_ring, 3, 4, 8);
    SUCCEEDS(theta_mesh_set_periodic(ring.whole, 1));
    SUCCEEDS(theta_mesh_join(sector.mesh, THETA_ALL, &(theta_join){.angle = TURN / 4}));
    Eddy part, whole;
    eddy_create(&part, sector.mesh, setup);
    eddy_create(&whole, ring.whole, setup);
    SUCCEEDS(theta_solver_check(part.solver, part.state));
    SUCCEEDS(theta_solver_steady(part.solver, part.state));
    SUCCEEDS(theta_solver_steady(whole.solver, whole.state));
    REPORT("Sector: %d evaluations; ring: %d\n",
           (int)theta_solver_stats(part.solver)->residual_evaluations,
           (int)theta_solver_stats(whole.solver)->residual_evaluations);
    ck_assert_double_lt(eddy_gap(&part, &whole).state, 1e-8);
    ck_assert_str_eq(theta_solver_stats(part.solver)->warning, "");
    SUCCEEDS(theta_state_describe(part.state, 1, NULL, 1, 0));
    SUCCEEDS(theta_solver_step(part.solver, part.state, 1e-6));
    CONTAINS(theta_solver_stats(part.solver)->warning, "no component is flagged THETA_VECTOR");
    eddy_destroy(&part);
    eddy_destroy(&whole);
    cut_mesh_destroy(&ring);
    cut_mesh_destroy(&sector);
}
END_TEST

enum { SIDE = 4, NODES = (SIDE + 1) * (SIDE + 1) };

/* A fan of `blocks` rhombi round the origin. */
static theta_mesh *create_fan(int blocks)
{
    double x[10][NODES];
    const double *rows[10];
    int cells[10];
    for (int row = 0; row < 2 * blocks; row++) {
        const int block = row / 2;
        const double angle = TURN * block / blocks - row % 2 * TURN / 4;
        for (int k = 0; k < NODES; k++) {
            const int i = k % (SIDE + 1), j = k / (SIDE + 1);
            x[row][k] =
                i * (1 + 0.1 * i) * cos(angle) + j * (1 + 0.1 * j) * cos(angle + TURN / blocks);
        }
        rows[row] = x[row];
        cells[row] = SIDE;
    }
    theta_mesh *mesh = NULL;
    SUCCEEDS(theta_mesh_create_blocks(&mesh, THETA_CARTESIAN, 2, blocks, cells, rows));
    SUCCEEDS(theta_mesh_join(mesh, THETA_ALL, NULL));
    return mesh;
}

/* A C round a slit: the side j = 0 is joined to itself along the wake, and a wall elsewhere. */
static theta_mesh *create_c_grid(void)
{
    double x[2][13 * (SIDE + 1)];
    for (int k = 0; k < LENGTH(x[0]); k++) {
        const int i = k % 13, j = k / 13;
        const double u = (i - 6) / 3.0, v = 0.3 * j + (fabs(u) < 1 ? 0.2 * (1 - u * u) : 0);
        x[0][k] = u * u - v * v;
        x[1][k] = 2 * u * v;
    }
    theta_mesh *mesh = NULL;
    SUCCEEDS(theta_mesh_create_blocks(&mesh, THETA_CARTESIAN, 2, 1, (int[]){12, SIDE},
                                      (const double *[]){x[0], x[1]}));
    SUCCEEDS(theta_mesh_join(mesh, THETA_ALL, NULL));
    return mesh;
}

/* Component 0 is a plane that only diffuses, 1 is uniform, and 2 is rough. */
static void set_values(const double *const x[3], int count, double *const *out)
{
    for (int k = 0; k < count; k++) {
        out[0][k] = 2 * x[0][k] - 3 * x[1][k];
        out[1][k] = 1.5;
        out[2][k] = sin(17 * x[0][k] + 29 * x[1][k]);
    }
}

static int values_in_cells(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    set_values(cells->position, cells->count, out);
    return THETA_CONTINUE;
}

static int values_on_faces(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    set_values(faces->position, faces->count, out);
    return THETA_CONTINUE;
}

static int drift(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++) {
        const double speed = faces->normal[0][k] + 0.4 * faces->normal[1][k];
        if (fabs(faces->gradient[0][0][k] - 2) + fabs(faces->gradient[1][0][k] + 3) > 1e-12)
            return THETA_STOP;
        for (int c = 0; c < 3; c++)
            out[c][k] = (c ? speed * (speed > 0 ? faces->left : faces->right)[c][k] : 0) -
                        faces->normal_gradient[c][k] + faces->gradient[0][c][k] * speed;
    }
    return THETA_CONTINUE;
}

/* Each cell must be where its block and index say. */
static int check_places(const theta_cells *cells, double *const *out, void *mesh)
{
    (void)out;
    for (int k = 0; k < cells->count; k++) {
        double x[3];
        if (theta_mesh_cell(mesh, (int[]){cells->index[0][k], cells->index[1][k], cells->block}, x,
                            NULL) != THETA_OK ||
            x[0] != cells->position[0][k] || x[1] != cells->position[1][k])
            return THETA_STOP;
    }
    return THETA_CONTINUE;
}

static int sum_cells(const theta_cells *cells, double *const *out, void *context)
{
    (void)out;
    double *sum = context;
    for (int k = 0; k < cells->count; k++) {
        sum[0] += fabs(cells->state[0][k]) + fabs(cells->state[1][k]);
        sum[1] += cells->state[2][k] * cells->volume[k];
    }
    return THETA_CONTINUE;
}

static Problem create_drift(theta_mesh *mesh)
{
    Problem problem = {.mesh = mesh};
    SUCCEEDS(theta_state_create(&problem.state, mesh, 3));
    SUCCEEDS(theta_state_fill(problem.state, values_in_cells, NULL));
    SUCCEEDS(theta_operator_create(&problem.op, mesh, 3, mesh));
    SUCCEEDS(theta_operator_set_flux(problem.op, drift));
    SUCCEEDS(theta_operator_set_source(problem.op, check_places));
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_ALL, THETA_ALL, THETA_VALUE, 0));
    SUCCEEDS(theta_operator_set_boundary_values(problem.op, values_on_faces));
    problem_use(&problem, THETA_AUTO, "");
    return problem;
}

START_TEST(three_or_five_blocks_and_a_wake_cut_keep_uniform_flow_planes_and_totals)
{
    Problem problem = create_drift(_i == 2 ? create_c_grid() : create_fan(3 + 2 * _i));
    theta_state *residual = NULL;
    double sum[2] = {0, 0}, flux[3];
    SUCCEEDS(theta_state_create(&residual, problem.mesh, 3));
    SUCCEEDS(theta_solver_residual(problem.solver, problem.state, residual));
    SUCCEEDS(theta_state_fill(residual, sum_cells, sum));
    for (int side = 0; side < 4; side++) {
        SUCCEEDS(theta_solver_boundary_flux(problem.solver, problem.state, side, flux));
        ck_assert((flux[2] != 0) == (_i == 2 || side % 2));
        sum[1] += flux[2];
    }
    ck_assert_double_lt(sum[0], 1e-11);
    ck_assert_double_eq_tol(sum[1], 0, 1e-12);
    theta_state_destroy(residual);
    problem_destroy(&problem);
}
END_TEST

static int stop_in_block_2(const theta_faces *faces, double *const *out, void *context)
{
    return faces->block == 2 ? THETA_STOP : drift(faces, out, context);
}

START_TEST(a_failed_callback_is_named_with_its_block)
{
    Problem problem = create_drift(create_fan(5));
    SUCCEEDS(theta_operator_set_flux(problem.op, stop_in_block_2));
    ENDS_AS(theta_solver_steady(problem.solver, problem.state), THETA_CALLBACK_FAILED);
    CONTAINS(theta_message(), "block 2");
    problem_destroy(&problem);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("across joins");
    TCase *tests = tcase_create("across joins");
    tcase_add_loop_test(tests, the_residual_and_jacobian_equal_those_of_the_uncut_mesh, 0, 24);
    tcase_add_loop_test(tests, a_ring_and_its_turned_sector_equal_the_periodic_mesh, 0, 8);
    tcase_add_loop_test(
        tests, three_or_five_blocks_and_a_wake_cut_keep_uniform_flow_planes_and_totals, 0, 3);
    tcase_add_loop_test(
        tests, a_turned_sector_with_a_solid_post_reaches_the_steady_state_of_the_ring, 0, 2);
    tcase_add_test(tests, a_failed_callback_is_named_with_its_block);
    suite_add_tcase(suite, tests);
    return suite;
}
