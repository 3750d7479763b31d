/* Restarts and VTK files, written to the working directory. For 4 ranks. */
#include "plume.h"

static const Domain RING = {.dimensions = 2, .cells = {32, 25}, .periodic = 2};
static const Split SQUARES = {{2, 2, 1}}, SLABS = {{4, 1, 1}};

static theta_status take_steps(const Plume *plume, bool steady, int steps)
{
    SUCCEEDS(theta_solver_set_number(plume->solver, "max_steps", steps));
    return steady ? theta_solver_steady(plume->solver, plume->state)
                  : theta_solver_advance(plume->solver, plume->state, 100);
}

static void a_restart_goes_on_bit_for_bit(void)
{
    static const char *const options[] = {"", "scheme=afm"};
    for (int k = 0; k < 2 * LENGTH(options); k++) {
        Plume unbroken, before, after;
        plume_create(&after, RING, SQUARES, "");
        plume_create(&before, RING, SQUARES, options[k / 2]);
        plume_create(&unbroken, RING, SQUARES, options[k / 2]);
        ALL_END_AS(take_steps(&unbroken, k % 2, 4), THETA_OUT_OF_STEPS, "");
        ALL_END_AS(take_steps(&before, k % 2, 2), THETA_OUT_OF_STEPS, "");
        SUCCEEDS(theta_solver_save_file(before.solver, before.state, "saved"));
        SUCCEEDS(theta_solver_load_file(after.solver, after.state, "saved"));
        ALL_END_AS(take_steps(&after, k % 2, 2), THETA_OUT_OF_STEPS, "");
        ENSURE(plumes_are_equal(&after, &unbroken), "the states differ");
        plume_destroy(&unbroken);
        plume_destroy(&before);
        plume_destroy(&after);
    }
}

/* Saves on one split and loads on another; only the first rank saves a whole mesh. */
static void move(const Plume *from, Split split, const Plume *to)
{
    if (split.parts[0] != 0 || my_rank() == 0)
        SUCCEEDS(theta_solver_save_file(from->solver, from->state, "moved"));
    MPI_Barrier(MPI_COMM_WORLD);
    SUCCEEDS(theta_solver_load_file(to->solver, to->state, "moved"));
    MPI_Barrier(MPI_COMM_WORLD);
}

/* Under `afm` the path does not depend on the boxes, so a solve that started anew would show. */
static void a_solve_goes_on_across_decompositions(void)
{
    const Split splits[] = {SQUARES, SLABS, WHOLE, {{1, 4, 1}}, WHOLE};
    for (int steady = 0; steady < 2; steady++) {
        Plume unbroken, legs[LENGTH(splits)];
        plume_create(&unbroken, RING, WHOLE, "scheme=afm precision=double");
        for (int k = 0; k < LENGTH(splits); k++) {
            Plume *leg = &legs[k];
            plume_create(leg, RING, splits[k], k == 0 ? "scheme=afm precision=double" : "");
            if (k > 0)
                move(leg - 1, splits[k - 1], leg);
            ALL_END_AS(take_steps(&unbroken, steady, 2), THETA_OUT_OF_STEPS, "");
            ENSURE(take_steps(leg, steady, 2) == THETA_OUT_OF_STEPS, "%s", theta_message());
            const double gap = gap_from_whole(leg->mesh, leg->state, unbroken.state);
            ENSURE(gap < 1e-7 && leg->stats->steps == unbroken.stats->steps &&
                       fabs(leg->stats->dt / unbroken.stats->dt - 1) < 1e-5 &&
                       fabs(leg->stats->residual - unbroken.stats->residual) < 1e-7,
                   "steady %d: states %g apart, dt %g for %g", steady, gap, leg->stats->dt,
                   unbroken.stats->dt);
        }
        for (int k = 0; k < LENGTH(splits); k++)
            plume_destroy(&legs[k]);
        plume_destroy(&unbroken);
    }
}

static void the_buffers_of_all_ranks_load_on_any_decomposition(void)
{
    enum { ROOM = 1 << 16 };
    static char own[ROOM], all[4 * ROOM];
    Plume saved, slabs, whole;
    size_t size = 0;
    int sizes[4], starts[5] = {0};
    plume_create(&saved, RING, SQUARES, "");
    plume_create(&slabs, RING, SLABS, "");
    plume_create(&whole, RING, WHOLE, "");
    SUCCEEDS(theta_solver_step(saved.solver, saved.state, 0.01));
    SUCCEEDS(theta_solver_save(saved.solver, saved.state, own, ROOM, &size));
    ALL_END_AS(theta_solver_load(slabs.solver, slabs.state, own, size), THETA_BAD_RESTART,
               "pass the data of all its ranks");
    MPI_Allgather(&(int){(int)size}, 1, MPI_INT, sizes, 1, MPI_INT, MPI_COMM_WORLD);
    for (int rank = 0; rank < 4; rank++)
        starts[rank + 1] = starts[rank] + sizes[rank];
    MPI_Allgatherv(own, (int)size, MPI_CHAR, all, sizes, starts, MPI_CHAR, MPI_COMM_WORLD);
    SUCCEEDS(theta_solver_load(slabs.solver, slabs.state, all, (size_t)starts[4]));
    SUCCEEDS(theta_solver_load(whole.solver, whole.state, all, (size_t)starts[4]));
    ENSURE(gap_from_whole(saved.mesh, saved.state, whole.state) == 0 &&
               gap_from_whole(slabs.mesh, slabs.state, whole.state) == 0,
           "the states differ");
    memcpy(all + sizes[0], all, (size_t)sizes[0]);
    ALL_END_AS(theta_solver_load(whole.solver, whole.state, all, sizeof all), THETA_BAD_RESTART,
               "overlap");
    plume_destroy(&saved);
    plume_destroy(&slabs);
    plume_destroy(&whole);
}

/* Release 1.0 saved this plume on 3 ranks at t = 0.05, with time_tolerance=1e-7. */
static void version_1_files_of_three_ranks_load_on_one_and_on_four(void)
{
    static const Domain small = {.dimensions = 2, .cells = {7, 6}, .periodic = 2};
    char path[4096];
    snprintf(path, sizeof path, "%s/version1", getenv("RESTART_FIXTURES"));
    for (int k = 0; k < 2; k++) {
        Plume loaded, fresh;
        plume_create(&fresh, small, WHOLE, "time_tolerance=1e-7");
        plume_create(&loaded, small, k ? SQUARES : WHOLE, "");
        SUCCEEDS(theta_solver_load_file(loaded.solver, loaded.state, path));
        ENSURE(loaded.stats->time == 0.05 && loaded.stats->steps > 0, "the clock is wrong");
        SUCCEEDS(theta_solver_advance(loaded.solver, loaded.state, 0.06));
        SUCCEEDS(theta_solver_advance(fresh.solver, fresh.state, 0.06));
        const double gap = gap_from_whole(loaded.mesh, loaded.state, fresh.state);
        ENSURE(gap < 1e-5, "the states are %g apart", gap);
        plume_destroy(&loaded);
        plume_destroy(&fresh);
    }
}

static void mixed_missing_and_unwritable_files_fail_on_all_ranks(void)
{
    Plume plume;
    plume_create(&plume, RING, SQUARES, "");
    SUCCEEDS(theta_solver_save_file(plume.solver, plume.state, "early"));
    ALL_END_AS(take_steps(&plume, true, 1), THETA_OUT_OF_STEPS, "");
    SUCCEEDS(theta_solver_save_file(plume.solver, plume.state, "late"));
    ENSURE(my_rank() > 0 || rename("early.2", "late.2") == 0, "there is no file early.2");
    MPI_Barrier(MPI_COMM_WORLD);
    ALL_END_AS(theta_solver_load_file(plume.solver, plume.state, "late"), THETA_BAD_RESTART,
               "different saves");
    ALL_END_AS(theta_solver_load_file(plume.solver, plume.state, "early"), THETA_IO_ERROR,
               "early.2");
    const char *path = is_last_rank() ? "absent/file" : "file";
    ALL_END_AS(theta_solver_save_file(plume.solver, plume.state, path), THETA_IO_ERROR, "absent");
    ALL_END_AS(theta_state_write_vtk(plume.state, path), THETA_IO_ERROR, "absent");
    plume_destroy(&plume);
}

/* The script that runs this program opens the pairs with VTK's reader. */
static void each_mesh_is_written_whole_and_in_pieces(void)
{
    static const Domain domains[] = {{.dimensions = 1, .cells = {11}},
                                     {.dimensions = 2, .cells = {7, 6}, .curvilinear = true},
                                     {3, {5, 7, 6}, .geometry = THETA_SPHERICAL}};
    static const Split splits[] = {{{4, 1, 1}}, {{2, 2, 1}}, {{2, 1, 2}}};
    for (int k = 0; k < 2 * LENGTH(domains); k++) {
        Plume plume;
        char path[40];
        plume_create(&plume, domains[k / 2], k % 2 ? splits[k / 2] : WHOLE, "");
        snprintf(path, sizeof path, k % 2 ? "pieces%d.pvts" : "whole%d.vts", k / 2 + 1);
        if (k % 2 || my_rank() == 0)
            SUCCEEDS(theta_state_write_vtk(plume.state, path));
        for (int frame = 0; k == 3 && frame < 2; frame++) {
            SUCCEEDS(theta_solver_step(plume.solver, plume.state, 0.125));
            SUCCEEDS(theta_state_write_vtk(plume.state, "series.pvd"));
        }
        plume_destroy(&plume);
    }
}

int main(int argc, char **argv)
{
    static const Test tests[] = {TEST(a_restart_goes_on_bit_for_bit),
                                 TEST(a_solve_goes_on_across_decompositions),
                                 TEST(the_buffers_of_all_ranks_load_on_any_decomposition),
                                 TEST(version_1_files_of_three_ranks_load_on_one_and_on_four),
                                 TEST(mixed_missing_and_unwritable_files_fail_on_all_ranks),
                                 TEST(each_mesh_is_written_whole_and_in_pieces)};
    return run_tests(argc, argv, tests, LENGTH(tests));
}
