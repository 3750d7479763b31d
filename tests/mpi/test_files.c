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

static void another_decomposition_is_refused_with_the_cause(void)
{
    Plume saved, slabs, whole;
    plume_create(&saved, RING, SQUARES, "");
    plume_create(&slabs, RING, SLABS, "");
    plume_create(&whole, RING, WHOLE, "");
    SUCCEEDS(theta_solver_save_file(saved.solver, saved.state, "squares"));
    ALL_END_AS(theta_solver_load_file(slabs.solver, slabs.state, "squares"), THETA_BAD_RESTART,
               "decomposition");
    ALL_END_AS(theta_solver_load_file(whole.solver, whole.state, "squares"), THETA_BAD_RESTART,
               "decomposition");
    if (my_rank() == 0)
        SUCCEEDS(theta_solver_save_file(whole.solver, whole.state, "serial"));
    MPI_Barrier(MPI_COMM_WORLD);
    ALL_END_AS(theta_solver_load_file(slabs.solver, slabs.state, "serial"), THETA_BAD_RESTART,
               "decomposition");
    plume_destroy(&saved);
    plume_destroy(&slabs);
    plume_destroy(&whole);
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
        plume_destroy(&plume);
    }
}

int main(int argc, char **argv)
{
    static const Test tests[] = {TEST(a_restart_goes_on_bit_for_bit),
                                 TEST(another_decomposition_is_refused_with_the_cause),
                                 TEST(mixed_missing_and_unwritable_files_fail_on_all_ranks),
                                 TEST(each_mesh_is_written_whole_and_in_pieces)};
    return run_tests(argc, argv, tests, LENGTH(tests));
}
