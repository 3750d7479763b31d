/* Meshes of blocks among ranks: their distribution, and residual routines on them. */
#include "block_host.h"
#include "harness.h"
#include "mesh/mesh.h"

static CutMesh wavy(int dimensions, int blocks, int seed)
{
    return cut_mesh_create(THETA_CARTESIAN, dimensions, (int[]){37, 26, 6}, place_in_wavy_cube,
                           blocks, 1, (uint64_t)seed);
}

static void sum(double *values, int count)
{
    MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
}

static void the_library_balances_blocks_and_keeps_own_nodes(void)
{
    for (int k = 0; k < 8; k++) {
        label("case %d", k);
        CutMesh cut = wavy(2 + k % 2, 1 + k * k / 2, k);
        SUCCEEDS(theta_mesh_distribute(cut.mesh, MPI_COMM_WORLD, NULL, NULL));
        const theta_box *box = NULL;
        const int boxes = theta_mesh_boxes(cut.mesh, &box);
        double cells = 0;
        for (int b = 0; b < boxes; b++) {
            int index[4], whole[3];
            double volume[2];
            memcpy(index, box[b].first, sizeof box[b].first);
            cut_mesh_index(&cut, box[b].block, box[b].first, whole);
            index[cut.dimensions] = box[b].block;
            SUCCEEDS(theta_mesh_cell(cut.mesh, index, NULL, &volume[0]));
            SUCCEEDS(theta_mesh_cell(cut.whole, whole, NULL, &volume[1]));
            ENSURE(fabs(volume[0] / volume[1] - 1) < 1e-12, "box %d has other nodes", b);
            ENSURE(box_size(mesh_part(cut.mesh, b)->held) == box_size(box[b].cells),
                   "it holds more");
            cells += (double)box_size(box[b].cells);
        }
        const double share = largest_of_ranks(cells) * rank_count() / (double)box_size(cut.cells);
        ENSURE(share < 1.12, "a rank has %g times its share", share);
        sum(&cells, 1);
        ENSURE(cells == (double)box_size(cut.cells), "the ranks hold %g cells", cells);
        cut_mesh_destroy(&cut);
    }
}

/* Deals each block's slices round the ranks, so that each has many thin boxes. */
static int deal_slices(const CutMesh *cut, theta_box *own)
{
    const theta_box *block = NULL;
    int count = 0, dealt = 0;
    for (int b = 0; b < theta_mesh_boxes(cut->mesh, &block); b++) {
        for (int j = 0; j < block[b].cells[1]; j += 3) {
            if (dealt++ % rank_count() != my_rank())
                continue;
            own[count] = block[b];
            own[count].first[1] = j;
            own[count++].cells[1] = (int)fmin(3, block[b].cells[1] - j);
        }
    }
    return count;
}

static void a_residual_routine_gets_the_serial_answer(void)
{
    for (int k = 0; k < 4; k++) {
        label("case %d", k);
        CutMesh cut = wavy(2, 5, k);
        theta_box own[128];
        SUCCEEDS(theta_mesh_set_periodic(cut.whole, 0));
        SUCCEEDS(theta_mesh_join(cut.mesh, THETA_ALL, &(theta_join){.translation = {1}}));
        SUCCEEDS(k % 2 ? theta_mesh_distribute_boxes(cut.mesh, MPI_COMM_WORLD,
                                                     deal_slices(&cut, own), own)
                       : theta_mesh_distribute(cut.mesh, MPI_COMM_WORLD, NULL, NULL));
        BlockHost blocks = {.cut = &cut,
                            .ring = true,
                            .stencil = k / 2 ? THETA_BOX : THETA_STAR,
                            .reach = 2 - k / 2};
        BlockHost whole = blocks;
        whole.whole = true;
        blocks.sum = sum;
        block_host_open(&whole, whole.stencil, "");
        block_host_open(&blocks, k == 0 ? THETA_FIND_STENCIL : blocks.stencil, "");
        SUCCEEDS(theta_solver_check(blocks.solver, blocks.state));
        SUCCEEDS(theta_solver_steady(whole.solver, whole.state));
        SUCCEEDS(theta_solver_steady(blocks.solver, blocks.state));
        const double gap = cut_mesh_gap(&cut, whole.state, blocks.state, 2);
        const int steps[2] = {(int)theta_solver_stats(whole.solver)->steps,
                              (int)theta_solver_stats(blocks.solver)->steps};
        ENSURE(gap < 1e-5 && steps[1] <= steps[0] + 3, "off by %g, in %d steps for %d", gap,
               steps[1], steps[0]);
        block_host_close(&whole);
        block_host_close(&blocks);
        cut_mesh_destroy(&cut);
    }
}

static void bad_boxes_are_refused_on_all_ranks(void)
{
    CutMesh cut = wavy(2, 4, 1), other = wavy(2, 4, is_last_rank() ? 2 : 1);
    theta_box own[128];
    const int count = deal_slices(&cut, own);
    MPI_Comm all = MPI_COMM_WORLD;
    own[count] = own[0];
    ALL_END_AS(theta_mesh_distribute_boxes(cut.mesh, all, count + is_last_rank(), own),
               THETA_BAD_ARGUMENT, "overlap in block");
    ALL_END_AS(theta_mesh_distribute_boxes(cut.mesh, all, count - is_last_rank(), own),
               THETA_BAD_ARGUMENT, "no rank's box holds");
    own[count].block = 4;
    ALL_END_AS(theta_mesh_distribute_boxes(cut.mesh, all, count + is_last_rank(), own),
               THETA_BAD_ARGUMENT, "has block 4");
    own[count] = own[0];
    own[count].cells[0] = 99;
    ALL_END_AS(theta_mesh_distribute_boxes(cut.mesh, all, count + is_last_rank(), own),
               THETA_BAD_ARGUMENT, "cells = 99");
    ALL_END_AS(theta_mesh_distribute(cut.mesh, all, own->first, own->cells), THETA_BAD_ARGUMENT,
               "name no block");
    ALL_END_AS(theta_mesh_distribute_boxes(cut.whole, all, 2, own), THETA_BAD_ARGUMENT,
               "holds one box");
    if (rank_count() > 1) {
        ALL_END_AS(theta_mesh_distribute_boxes(cut.mesh, all, is_last_rank() ? 0 : count, own),
                   THETA_BAD_ARGUMENT, "gives no box");
        ALL_END_AS(theta_mesh_distribute(other.mesh, all, NULL, NULL), THETA_BAD_ARGUMENT,
                   "different meshes");
    }
    SUCCEEDS(theta_mesh_distribute_boxes(cut.mesh, all, count, own));
    ALL_END_AS(theta_mesh_join(cut.mesh, THETA_ALL, NULL), THETA_BAD_ARGUMENT,
               "already distributed");
    cut_mesh_destroy(&cut);
    cut_mesh_destroy(&other);
}

int main(int argc, char **argv)
{
    static const Test tests[] = {TEST(the_library_balances_blocks_and_keeps_own_nodes),
                                 TEST(a_residual_routine_gets_the_serial_answer),
                                 TEST(bad_boxes_are_refused_on_all_ranks)};
    return run_tests(argc, argv, tests, LENGTH(tests));
}
