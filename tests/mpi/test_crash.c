/* Replaces a checkpoint and a picture in the working directory. With CRASH="VALUE RANK TURN" in the
 * environment it writes that value to all cells, and that rank ends before its TURN-th change to
 * the file system. test_crashes.py goes through the turns. */
#include "plume.h"
#include "quilt.h"

#include <errno.h>
#include <unistd.h>

enum { CRASH_STATUS = 9 };

static int until_crash; /* 0: none */
static bool has_hard_links = true, fsync_counts = true;

static void take_turn(void)
{
    if (until_crash > 0 && --until_crash == 0)
        _Exit(CRASH_STATUS);
}

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names
int __real_rename(const char *from, const char *to),
    __wrap_rename(const char *from, const char *to);
int __real_link(const char *from, const char *to), __wrap_link(const char *from, const char *to);
int __real_unlink(const char *path), __wrap_unlink(const char *path);
int __wrap_fsync(int descriptor);

int __wrap_rename(const char *from, const char *to)
{
    take_turn();
    return __real_rename(from, to);
}

int __wrap_link(const char *from, const char *to)
{
    take_turn();
    errno = EPERM;
    return has_hard_links ? __real_link(from, to) : -1;
}

int __wrap_unlink(const char *path)
{
    take_turn();
    return __real_unlink(path);
}

/* The end of a process loses nothing that the system has been given. */
int __wrap_fsync(int descriptor)
{
    (void)descriptor;
    if (fsync_counts)
        take_turn();
    return 0;
}
// NOLINTEND(bugprone-reserved-identifier)

static const Domain SQUARE = {.dimensions = 2, .cells = {6, 8}};

/* The one value of all cells of the checkpoint, which each rank loads alone and all load together.
 */
static double saved_value(void)
{
    Plume whole, part;
    plume_create(&whole, SQUARE, WHOLE, "");
    plume_create(&part, SQUARE, BY_LIBRARY, "");
    SUCCEEDS(theta_solver_load_file(whole.solver, whole.state, "saved"));
    SUCCEEDS(theta_solver_load_file(part.solver, part.state, "saved"));
    const double value = *theta_state_at(whole.state, 0, 0, 0, 0);
    FOR_BOX (at, ORIGIN, whole.n)
        ENSURE(*theta_state_at(whole.state, 1, at[0], at[1], 0) == value, "the saves are mixed");
    ENSURE(gap_from_whole(part.mesh, part.state, whole.state) == 0, "the loads differ");
    plume_destroy(&whole);
    plume_destroy(&part);
    return value;
}

/* The ranks have several pieces between them. */
static void draw_blocks(double value)
{
    theta_mesh *mesh;
    theta_state *state;
    const theta_box *boxes;
    SUCCEEDS(quilt_mesh(&mesh, 2, QUILT_BLOCKS, 0));
    SUCCEEDS(theta_mesh_distribute(mesh, MPI_COMM_WORLD, NULL, NULL));
    SUCCEEDS(theta_state_create(&state, mesh, 1));
    for (int b = 0; b < theta_mesh_boxes(mesh, &boxes); b++)
        FOR_BOX (at, ORIGIN, boxes[b].cells)
            *theta_state_at_box(state, b, 0, at[0], at[1], 0) = value;
    SUCCEEDS(theta_state_write_vtk(state, "blocks.vtm"));
    theta_state_destroy(state);
    theta_mesh_destroy(mesh);
}

static void write_files(double value)
{
    Plume plume;
    plume_create(&plume, SQUARE, BY_LIBRARY, "");
    for (int c = 0; c < SPECIES; c++)
        FOR_BOX (at, ORIGIN, plume.n)
            *theta_state_at(plume.state, c, at[0], at[1], 0) = value;
    SUCCEEDS(theta_solver_save_file(plume.solver, plume.state, "saved"));
    SUCCEEDS(theta_state_write_vtk(plume.state, "picture.pvts"));
    plume_destroy(&plume);
}

/* Sets the crash, and returns the value. */
static double follow_plan(void)
{
    char *plan = getenv("CRASH");
    const double value = plan ? strtod(plan, &plan) : 1;
    if (plan && strtol(plan, &plan, 10) == my_rank())
        until_crash = (int)strtol(plan, NULL, 10);
    return value;
}

static void a_picture_of_blocks_is_replaced_as_one(void)
{
    fsync_counts = false;
    draw_blocks(follow_plan());
    until_crash = 0;
}

static void a_checkpoint_is_replaced_whole(void)
{
    if (access("saved", F_OK) == 0) {
        printf("found %g\n", saved_value());
        fflush(stdout);
    }
    const double value = follow_plan();
    write_files(value);
    until_crash = 0;
    ENSURE(saved_value() == value, "the checkpoint is an old one");
}

static void a_file_system_without_hard_links_serves_too(void)
{
    has_hard_links = false;
    for (int value = 2; value <= 3; value++) {
        write_files(value);
        ENSURE(saved_value() == value, "the checkpoint is an old one");
    }
}

int main(int argc, char **argv)
{
    static const Test tests[] = {TEST(a_checkpoint_is_replaced_whole),
                                 TEST(a_picture_of_blocks_is_replaced_as_one),
                                 TEST(a_file_system_without_hard_links_serves_too)};
    return run_tests(argc, argv, tests, LENGTH(tests));
}
