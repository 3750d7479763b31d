/* Constraints, solid cells and pockets on several ranks. The whole flow is the oracle. */
#include "lid_flow.h"
#include "plume.h"

static const Domain SQUARE = {.dimensions = 2, .cells = {24, 24}};

/* A wall seals off the lower part, and a comb makes that wind through every box. */
static bool is_wall(int i, int j)
{
    return j == 14 || (j < 14 && i % 6 == 5 && (i % 12 == 5 ? j > 2 : j < 11 || i == 23));
}

static void create(LidFlow *flow, Split split)
{
    *flow = (LidFlow){.cells = 24, .reynolds = 100};
    int first[3], n[3];
    SUCCEEDS(theta_mesh_create_uniform(&flow->mesh, THETA_CARTESIAN, 2, SQUARE.cells, NULL, NULL));
    if (split.parts[0] > 0) {
        split_box(split, SQUARE, first, n);
        SUCCEEDS(theta_mesh_distribute(flow->mesh, MPI_COMM_WORLD, first, n));
    }
    lid_flow_create(flow);
    SUCCEEDS(theta_mesh_box(flow->mesh, first, n));
    for (int j = 0; j < n[1]; j++)
        for (int i = 0; i < n[0]; i++)
            *theta_state_at(flow->state, LID_P, i, j, 0) =
                first[1] + j < 14 ? 0.05 * (first[0] + i) : 0;
    lid_flow_block(flow, is_wall, 9);
}

static double gap_between(const LidFlow *part, const LidFlow *other, bool whole)
{
    int first[3], n[3];
    double gap = 0;
    SUCCEEDS(theta_mesh_box(part->mesh, first, n));
    for (int c = 0; c < LID_FIELDS; c++)
        for (int j = 0; j < n[1]; j++)
            for (int i = 0; i < n[0]; i++)
                gap += fabs(*theta_state_at(part->state, c, i, j, 0) -
                            *theta_state_at(other->state, c, i + whole * first[0],
                                            j + whole * first[1], 0));
    return gap / (n[0] * n[1]);
}

static void pockets_that_span_ranks_give_the_serial_flow_and_modes(void)
{
    Split splits[MOST_SPLITS];
    LidFlow whole, part;
    double real[2], imaginary[2];
    create(&whole, WHOLE);
    SUCCEEDS(theta_solver_steady(whole.solver, whole.state));
    for (int k = 0, count = all_splits(SQUARE, splits); k < count; k++) {
        create(&part, splits[k]);
        SUCCEEDS(theta_solver_steady(part.solver, part.state));
        ENSURE(gap_between(&part, &whole, true) < 1e-6, "off by %g",
               gap_between(&part, &whole, true));
        ENSURE(part.stats->steps <= whole.stats->steps + 5, "%d steps", (int)part.stats->steps);
        if (k == 0) {
            SUCCEEDS(theta_solver_modes(whole.solver, whole.state, 1, real, imaginary, NULL));
            SUCCEEDS(theta_solver_modes(part.solver, part.state, 1, real + 1, imaginary + 1, NULL));
            ENSURE(fabs(real[1] / real[0] - 1) < 1e-4, "%g against %g", real[1], real[0]);
        }
        lid_flow_destroy(&part);
    }
    lid_flow_destroy(&whole);
}

static void a_restart_goes_on_bit_for_bit(void)
{
    Split splits[MOST_SPLITS];
    LidFlow first, second;
    size_t size = 0;
    all_splits(SQUARE, splits);
    create(&first, splits[0]);
    create(&second, splits[0]);
    SUCCEEDS(theta_solver_set_options(first.solver, "max_steps=3"));
    ALL_END_AS(theta_solver_steady(first.solver, first.state), THETA_OUT_OF_STEPS, "");
    SUCCEEDS(theta_solver_save(first.solver, first.state, NULL, 0, &size));
    void *data = malloc(size);
    SUCCEEDS(theta_solver_save(first.solver, first.state, data, size, &size));
    SUCCEEDS(theta_solver_load(second.solver, second.state, data, size));
    free(data);
    SUCCEEDS(theta_solver_set_options(first.solver, "max_steps=100"));
    SUCCEEDS(theta_solver_steady(first.solver, first.state));
    SUCCEEDS(theta_solver_steady(second.solver, second.state));
    ENSURE(gap_between(&first, &second, false) == 0, "the runs part");
    lid_flow_destroy(&first);
    lid_flow_destroy(&second);
}

static int negative_on_the_last_rank(const theta_cells *cells, double *const *out, void *context)
{
    (void)cells, (void)context;
    out[LID_U][0] = is_last_rank() ? -1 : 1;
    return 0;
}

static void a_fault_of_one_ranks_mass_reaches_all(void)
{
    Split splits[MOST_SPLITS];
    LidFlow flow;
    all_splits(SQUARE, splits);
    create(&flow, splits[0]);
    SUCCEEDS(theta_operator_set_mass(flow.op, NULL, negative_on_the_last_rank));
    ALL_END_AS(theta_solver_steady(flow.solver, flow.state), THETA_CALLBACK_FAILED, "mass is -1");
    SUCCEEDS(theta_operator_set_mass(flow.op, (const double[]){0, 1, 1 + is_last_rank()}, NULL));
    if (rank_count() > 1)
        ALL_END_AS(theta_solver_steady(flow.solver, flow.state), THETA_BAD_ARGUMENT,
                   "mass differs");
    lid_flow_destroy(&flow);
}

int main(int argc, char **argv)
{
    static const Test tests[] = {TEST(pockets_that_span_ranks_give_the_serial_flow_and_modes),
                                 TEST(a_restart_goes_on_bit_for_bit),
                                 TEST(a_fault_of_one_ranks_mass_reaches_all)};
    return run_tests(argc, argv, tests, LENGTH(tests));
}
