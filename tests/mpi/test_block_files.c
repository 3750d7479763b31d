/* Restarts and VTK files on a mesh of blocks, written to the working directory. For 4 ranks. */
#include "harness.h"
#include "quilt.h"

typedef enum { WHOLE, BY_LIBRARY, ON_TWO_RANKS, IN_STRIPS, SHARES } Share;

/* IN_STRIPS gives each rank a column of each block, and the first two a second one of block 0. */
static Quilt create(int dimensions, Share share, bool solid)
{
    const int rank = my_rank(), depth = dimensions == 3 ? 2 : 1;
    theta_mesh *mesh;
    theta_box boxes[QUILT_BLOCKS + 1];
    for (int k = 0; k <= QUILT_BLOCKS; k++) {
        const int block = (k + rank) % QUILT_BLOCKS * (k < QUILT_BLOCKS);
        boxes[k] = (theta_box){
            block, {rank + 4 * (k == QUILT_BLOCKS)}, .cells = {1, QUILT_SIZES[block][1], depth}};
    }
    SUCCEEDS(quilt_mesh(&mesh, dimensions, QUILT_BLOCKS, 0));
    SUCCEEDS(theta_mesh_join(mesh, THETA_ALL, NULL));
    MPI_Comm comm;
    MPI_Comm_split(MPI_COMM_WORLD, share == ON_TWO_RANKS && rank >= 2, rank, &comm);
    if (share == IN_STRIPS)
        SUCCEEDS(theta_mesh_distribute_boxes(mesh, comm, QUILT_BLOCKS + (rank < 2), boxes));
    else if (share != WHOLE)
        SUCCEEDS(theta_mesh_distribute(mesh, comm, NULL, NULL));
    MPI_Comm_free(&comm);
    Quilt quilt;
    SUCCEEDS(quilt_create(&quilt, mesh, solid, ""));
    return quilt;
}

static void a_restart_goes_on_bit_for_bit(void)
{
    for (int k = 0; k < 8; k++) {
        const Share share = k & 1 ? IN_STRIPS : BY_LIBRARY;
        const bool solid = k & 2, steady = k & 4;
        Quilt unbroken = create(2, share, solid), before = create(2, share, solid);
        Quilt after = create(2, share, solid);
        label("case %d", k);
        ALL_END_AS(quilt_steps(&unbroken, steady, 4), THETA_OUT_OF_STEPS, "");
        ALL_END_AS(quilt_steps(&before, steady, 2), THETA_OUT_OF_STEPS, "");
        SUCCEEDS(theta_solver_save_file(before.solver, before.state, "quilt"));
        SUCCEEDS(theta_solver_load_file(after.solver, after.state, "quilt"));
        ALL_END_AS(quilt_steps(&after, steady, 2), THETA_OUT_OF_STEPS, "");
        ENSURE(quilt_gap(&after, &unbroken) == 0, "the states differ");
        quilt_destroy(&unbroken);
        quilt_destroy(&before);
        quilt_destroy(&after);
    }
}

/* Ranks that only repeat the work of others write nothing. */
static void move(const Quilt *from, Share share, const Quilt *to)
{
    if (my_rank() < (share == WHOLE ? 1 : share == ON_TWO_RANKS ? 2 : 4))
        SUCCEEDS(theta_solver_save_file(from->solver, from->state, "moved_quilt"));
    MPI_Barrier(MPI_COMM_WORLD);
    SUCCEEDS(theta_solver_load_file(to->solver, to->state, "moved_quilt"));
    MPI_Barrier(MPI_COMM_WORLD);
}

/* A save that has passed through two other distributions comes back with every byte of its arrays,
 * and its run goes on from any of them. */
static void a_save_loads_on_any_distribution(void)
{
    enum { ROOM = 1 << 15, ARRAYS = (2 * QUILT_SPECIES + 1) * QUILT_CELLS * 8 };
    static char sent[ROOM], returned[ROOM];
    for (int k = 0; k < SHARES * SHARES; k++) {
        const int dimensions = 2 + k % 2;
        const Share first = k / SHARES, second = k % SHARES;
        Quilt whole = create(dimensions, WHOLE, true), back = create(dimensions, WHOLE, true);
        Quilt one = create(dimensions, first, true), two = create(dimensions, second, true);
        size_t size = 0, arrays = (size_t)ARRAYS * (size_t)(dimensions - 1);
        label("from %d to %d", first, second);
        ALL_END_AS(quilt_steps(&whole, false, 2), THETA_OUT_OF_STEPS, "");
        move(&whole, WHOLE, &one);
        move(&one, first, &two);
        move(&two, second, &back);
        ENSURE(quilt_gap(&one, &whole) == 0 && quilt_gap(&two, &whole) == 0, "the states differ");
        SUCCEEDS(theta_solver_save(whole.solver, whole.state, sent, ROOM, &size));
        SUCCEEDS(theta_solver_save(back.solver, back.state, returned, ROOM, &size));
        ENSURE(memcmp(sent + size - 8 - arrays, returned + size - 8 - arrays, arrays) == 0,
               "the arrays differ");
        SUCCEEDS(theta_solver_step(whole.solver, whole.state, 1e-3));
        SUCCEEDS(theta_solver_step(two.solver, two.state, 1e-3));
        ENSURE(quilt_gap(&two, &whole) < 1e-4 &&
                   theta_solver_stats(two.solver)->time == theta_solver_stats(whole.solver)->time,
               "the runs are %g apart", quilt_gap(&two, &whole));
        quilt_destroy(&whole);
        quilt_destroy(&back);
        quilt_destroy(&one);
        quilt_destroy(&two);
    }
}

static void the_buffers_of_all_ranks_load_on_any_distribution(void)
{
    enum { ROOM = 1 << 14 };
    static char own[ROOM], all[4 * ROOM];
    Quilt saved = create(2, IN_STRIPS, true), other = create(2, BY_LIBRARY, true);
    Quilt whole = create(2, WHOLE, true);
    const theta_box *boxes;
    size_t size = 0;
    int total = 0;
    for (int b = 0; b < theta_mesh_boxes(saved.mesh, &boxes); b++)
        *theta_state_at_box(saved.state, b, 1, 0, 2, 0) = 10 * my_rank() + b;
    SUCCEEDS(theta_solver_save(saved.solver, saved.state, own, ROOM, &size));
    ALL_END_AS(theta_solver_load(other.solver, other.state, own, size), THETA_BAD_RESTART,
               "pass the data of all its ranks");
    for (int rank = 3; rank >= 0; rank--) {
        int length = (int)size;
        memcpy(all + total, own, size);
        MPI_Bcast(&length, 1, MPI_INT, rank, MPI_COMM_WORLD);
        MPI_Bcast(all + total, length, MPI_CHAR, rank, MPI_COMM_WORLD);
        total += length;
    }
    SUCCEEDS(theta_solver_load(other.solver, other.state, all, (size_t)total));
    SUCCEEDS(theta_solver_load(whole.solver, whole.state, all, (size_t)total));
    ENSURE(quilt_gap(&saved, &whole) == 0 && quilt_gap(&other, &whole) == 0, "the states differ");
    quilt_destroy(&saved);
    quilt_destroy(&other);
    quilt_destroy(&whole);
}

static void another_mesh_and_a_file_that_cannot_be_written_fail_on_all_ranks(void)
{
    Quilt saved = create(2, IN_STRIPS, false), other;
    theta_mesh *mesh;
    SUCCEEDS(quilt_mesh(&mesh, 2, QUILT_BLOCKS, 1e-9));
    SUCCEEDS(theta_mesh_distribute(mesh, MPI_COMM_WORLD, NULL, NULL));
    SUCCEEDS(quilt_create(&other, mesh, false, ""));
    SUCCEEDS(theta_solver_save_file(saved.solver, saved.state, "quilt"));
    ALL_END_AS(theta_solver_load_file(other.solver, other.state, "quilt"), THETA_BAD_RESTART,
               "coordinate 1 of block 2 differs");
    ALL_END_AS(theta_state_write_vtk(saved.state, is_last_rank() ? "absent/a.vtm" : "a.vtm"),
               THETA_IO_ERROR, "absent");
    ENSURE(!fopen("a.vtm", "r") && !fopen("a_0.vts", "r"), "part of a picture is there");
    quilt_destroy(&saved);
    quilt_destroy(&other);
}

/* The script that runs this program opens them with VTK's reader. */
static void pictures_are_written_whole_and_in_pieces(void)
{
    Quilt whole = create(3, WHOLE, true);
    ALL_END_AS(quilt_steps(&whole, false, 1), THETA_OUT_OF_STEPS, "");
    if (my_rank() == 0)
        SUCCEEDS(theta_state_write_vtk(whole.state, "whole.vtm"));
    for (int k = 0; k < 2; k++) {
        Quilt part = create(3, k ? IN_STRIPS : BY_LIBRARY, true);
        move(&whole, WHOLE, &part);
        SUCCEEDS(theta_state_write_vtk(part.state, k ? "strips.pvd" : "balanced.vtm"));
        quilt_destroy(&part);
    }
    quilt_destroy(&whole);
}

int main(int argc, char **argv)
{
    static const Test tests[] = {
        TEST(the_buffers_of_all_ranks_load_on_any_distribution),
        TEST(another_mesh_and_a_file_that_cannot_be_written_fail_on_all_ranks),
        TEST(a_restart_goes_on_bit_for_bit), TEST(a_save_loads_on_any_distribution),
        TEST(pictures_are_written_whole_and_in_pieces)};
    return run_tests(argc, argv, tests, LENGTH(tests));
}
