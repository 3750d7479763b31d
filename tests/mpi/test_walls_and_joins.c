/* Finite volumes beside solid cells and across joins, on meshes that are cut among ranks. */
#include "cut_mesh.h"
#include "eddy.h"
#include "harness.h"

static void compare(theta_mesh *distributed, theta_mesh *serial, int dimensions, bool solid)
{
    for (int variant = 0; variant < EDDY_VARIANTS; variant++) {
        const EddySetup setup = {dimensions, variant, solid ? eddy_speckles : NULL, NULL};
        Eddy part, whole;
        double flux[2][4];
        eddy_create(&part, distributed, setup);
        eddy_create(&whole, serial, setup);
        const EddyGap gap = eddy_gap(&part, &whole);
        ENSURE(eddy_agrees(gap), "variant %d: the residual is off by %g, and the Jacobian by %g",
               variant, gap.residual, gap.product);
        eddy_outflow(&part, flux[0]);
        eddy_outflow(&whole, flux[1]);
        for (int c = 0; c <= dimensions; c++)
            ENSURE(fabs(flux[0][c] - flux[1][c]) < 1e-11, "outflow %d is %.15g, not %.15g", c,
                   flux[0][c], flux[1][c]);
        eddy_destroy(&part);
        eddy_destroy(&whole);
    }
}

static theta_mesh *create_stretched(int dimensions, bool periodic)
{
    double x[3][17];
    theta_mesh *mesh = NULL;
    for (int d = 0; d < 3; d++)
        for (int i = 0; i < LENGTH(x[d]); i++)
            x[d][i] = 0.1 * i + 0.02 * sin(2.0 * i + d);
    SUCCEEDS(theta_mesh_create(&mesh, THETA_CARTESIAN, dimensions, (int[]){16, 14, 4},
                               (const double *[]){x[0], x[1], x[2]}));
    if (periodic)
        SUCCEEDS(theta_mesh_set_periodic(mesh, 0));
    return mesh;
}

static void walls_at_the_cuts_of_one_block_equal_the_serial_ones(void)
{
    for (int k = 0; k < 4; k++) {
        const int dimensions = 2 + k % 2;
        label("case %d", k);
        theta_mesh *part = create_stretched(dimensions, k / 2);
        theta_mesh *whole = create_stretched(dimensions, k / 2);
        SUCCEEDS(theta_mesh_distribute(part, MPI_COMM_WORLD, NULL, NULL));
        compare(part, whole, dimensions, true);
        theta_mesh_destroy(part);
        theta_mesh_destroy(whole);
    }
}

static CutMesh create_blocks(int dimensions, int blocks)
{
    CutMesh cut = cut_mesh_create(THETA_CARTESIAN, dimensions,
                                  dimensions == 2 ? (int[]){21, 16} : (int[]){9, 7, 6},
                                  place_in_wavy_cube, blocks, 1, (uint64_t)blocks);
    SUCCEEDS(theta_mesh_set_periodic(cut.whole, 1));
    SUCCEEDS(theta_mesh_join(cut.mesh, THETA_ALL, &(theta_join){.translation = {0, 1, 0}}));
    SUCCEEDS(theta_mesh_distribute(cut.mesh, MPI_COMM_WORLD, NULL, NULL));
    return cut;
}

static void distributed_blocks_equal_the_uncut_mesh(void)
{
    for (int k = 0; k < 4; k++) {
        label("case %d", k);
        CutMesh cut = create_blocks(2 + k % 2, 2 + 3 * k);
        compare(cut.mesh, cut.whole, 2 + k % 2, k / 2);
        cut_mesh_destroy(&cut);
    }
}

/* The flux callback would stop at the NaN. */
static int refuse_on_the_last_rank(const theta_cells *cells, double *const *out, void *context)
{
    for (int c = 0; c < ((const Eddy *)context)->m; c++)
        for (int k = 0; k < cells->count; k++)
            out[c][k] = is_last_rank() ? NAN : cells->conserved[c][k];
    return is_last_rank() ? THETA_RETRY : THETA_CONTINUE;
}

static void variables_that_one_rank_refuses_reach_no_callback_of_another(void)
{
    CutMesh cut = create_blocks(2, 9);
    Eddy eddy;
    eddy_create(&eddy, cut.mesh, (EddySetup){.dimensions = 2});
    SUCCEEDS(theta_operator_set_primitive(eddy.op, refuse_on_the_last_rank));
    ALL_END_AS(theta_solver_residual(eddy.solver, eddy.state, eddy.residual), THETA_CALLBACK_FAILED,
               "the primitive callback returned 1");
    eddy_destroy(&eddy);
    cut_mesh_destroy(&cut);
}

static void a_mask_on_one_rank_alone_is_refused(void)
{
    theta_mesh *mesh = create_stretched(2, false);
    Eddy eddy;
    SUCCEEDS(theta_mesh_distribute(mesh, MPI_COMM_WORLD, NULL, NULL));
    eddy_create(&eddy, mesh, (EddySetup){.dimensions = 2, .solid = eddy_speckles});
    if (is_last_rank())
        SUCCEEDS(theta_operator_set_solid(eddy.op, NULL));
    if (rank_count() > 1)
        ALL_END_AS(theta_solver_residual(eddy.solver, eddy.state, eddy.residual),
                   THETA_BAD_ARGUMENT, "solid");
    eddy_destroy(&eddy);
    theta_mesh_destroy(mesh);
}

int main(int argc, char **argv)
{
    static const Test tests[] = {TEST(walls_at_the_cuts_of_one_block_equal_the_serial_ones),
                                 TEST(distributed_blocks_equal_the_uncut_mesh),
                                 TEST(variables_that_one_rank_refuses_reach_no_callback_of_another),
                                 TEST(a_mask_on_one_rank_alone_is_refused)};
    return run_tests(argc, argv, tests, LENGTH(tests));
}
