/* The statistics count the traffic that docs/mpi.md states. For 2x2 or 2x2x2 ranks. */
#include "plume.h"

enum { GATHERED_CELLS = 512, FEW = 3 };

typedef struct {
    double messages, bytes, reductions;
} Counts;

/* One step on a periodic mesh, where every box has all its neighbours. */
static theta_stats take_step(int dimensions, int box, int iterations)
{
    const Domain domain = {dimensions, {2 * box, 2 * box, 2 * box}, .periodic = 7};
    Plume plume;
    plume_create(&plume, domain, BY_LIBRARY, "max_steps=1 linear_tolerance=1e-14 courant=10");
    SUCCEEDS(theta_solver_set_number(plume.solver, "krylov_max", iterations));
    ALL_END_AS(theta_solver_steady(plume.solver, plume.state), THETA_OUT_OF_STEPS, "");
    const theta_stats stats = *plume.stats;
    ENSURE(stats.linear_iterations == iterations, "%d iterations", (int)stats.linear_iterations);
    plume_destroy(&plume);
    return stats;
}

static Counts stated(int dimensions, int box)
{
    double exchanges = 1, doubles = 2 * SPECIES * pow(box + 2, dimensions - 1) + 1;
    int level = 0;
    for (; pow(2 * box >> level, dimensions) > GATHERED_CELLS; level++) {
        const double visits = level ? 1.5 * (1 << level) : 2;
        exchanges += visits;
        doubles += visits * SPECIES * pow(box >> level, dimensions - 1);
    }
    return (Counts){2 * dimensions * exchanges, 2 * dimensions * doubles * sizeof(double),
                    5 + (1 << level) / 2.0};
}

static void one_more_krylov_iteration_costs_what_the_docs_say(void)
{
    const int dimensions = rank_count() == 8 ? 3 : 2;
    for (int box = 16; box <= (dimensions == 3 ? 32 : 128); box *= 2) {
        const theta_stats few = take_step(dimensions, box, FEW);
        const theta_stats more = take_step(dimensions, box, FEW + 1);
        const Counts expected = stated(dimensions, box);
        const Counts counted = {(double)(more.messages - few.messages),
                                (double)(more.message_bytes - few.message_bytes),
                                (double)(more.reductions - few.reductions)};
        if (my_rank() == 0)
            printf("%d^%d cells a rank: %g messages, %g bytes, %g reductions\n", box, dimensions,
                   counted.messages, counted.bytes, counted.reductions);
        ENSURE(counted.messages == expected.messages && counted.bytes == expected.bytes &&
                   counted.reductions == expected.reductions,
               "the docs say %g, %g and %g", expected.messages, expected.bytes,
               expected.reductions);
    }
}

int main(int argc, char **argv)
{
    static const Test tests[] = {TEST(one_more_krylov_iteration_costs_what_the_docs_say)};
    return run_tests(argc, argv, tests, LENGTH(tests));
}
