/* Incompressible flow over a step of solid cells, on several ranks. The serial flow is the oracle.
 */
#include "channel.h"
#include "harness.h"

enum { ACROSS = 12 };

static const int CELLS[] = {7 * ACROSS, 2 * ACROSS};

/* Any cut between the rows runs along the top of the step. With more than two parts in all, the
 * first rank holds nothing but solid cells. */
static void distribute(theta_mesh *mesh, int first[3])
{
    const int rows = rank_count() % 2 ? 1 : 2, columns = rank_count() / rows;
    const int column = my_rank() % columns, rest = CELLS[0] - ACROSS;
    const int end = columns == 1 ? CELLS[0] : ACROSS + rest * column / (columns - 1);
    first[0] = column == 0 ? 0 : ACROSS + rest * (column - 1) / (columns - 1);
    first[1] = my_rank() / columns * ACROSS;
    first[2] = 0;
    SUCCEEDS(theta_mesh_distribute(mesh, MPI_COMM_WORLD, first,
                                   (const int[]){end - first[0], CELLS[1] / rows, 1}));
}

/* A steady solve if `end` is 0. */
static void compare(const char *options, double end, double tolerance)
{
    Channel flows[] = {channel_with_step(200, ACROSS), channel_with_step(200, ACROSS)};
    const Channel *whole = flows, *part = flows + 1;
    int first[3];
    distribute(part->mesh, first);
    for (Channel *flow = flows; flow < flows + 2; flow++) {
        channel_create(flow, options);
        SUCCEEDS(end > 0 ? theta_solver_advance(flow->solver, flow->state, end)
                         : theta_solver_steady(flow->solver, flow->state));
    }
    const double gap = channel_gap(part, whole, first);
    const double drag = channel_drag(part, THETA_SOLID), serial = channel_drag(whole, THETA_SOLID);
    ENSURE(gap < tolerance, "off by %g", gap);
    ENSURE(fabs(drag - serial) < tolerance, "a drag of %g against %g", drag, serial);
    ENSURE(part->stats->steps <= whole->stats->steps + 5, "%d steps against %d",
           (int)part->stats->steps, (int)whole->stats->steps);
    channel_destroy(&flows[0]);
    channel_destroy(&flows[1]);
}

static void the_steady_flow_and_its_force_on_the_step_are_the_serial_ones(void)
{
    compare("", 0, 1e-5);
}

static void so_they_are_with_sequencing(void)
{
    compare("sequence=on", 0, 1e-5);
}

/* The pressure carries the iteration's error over the step, and ranks iterate differently. */
static void so_they_are_in_time_from_a_sudden_start(void)
{
    compare("iteration_tolerance=1e-8", 0.5, 1e-3);
}

int main(int argc, char **argv)
{
    static const Test tests[] = {
        TEST(the_steady_flow_and_its_force_on_the_step_are_the_serial_ones),
        TEST(so_they_are_with_sequencing), TEST(so_they_are_in_time_from_a_sudden_start)};
    return run_tests(argc, argv, tests, LENGTH(tests));
}
