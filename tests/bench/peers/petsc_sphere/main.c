/* The steady sphere flow as a tuned PETSc program with its physics inlined, on one process.
 *
 * It prints one JSON object. `seconds` covers set-up and solve, without PetscInitialize().
 */
#include "flow.h"
#include "newton.h"

static const char HELP[] =
    "The steady flow between two spheres. tuning.h lists the solver's options.\n"
    "  -nr 30 -nt 50   cells in radius and polar angle\n"
    "  -T0 10          temperature\n"
    "  -low_mach       scale the velocity dissipation by the Mach number z\n"
    "  -uniform_mach   the same, and the pressure dissipation by 1/z\n"
    "  -sequence N     start on a grid up to N halvings coarser; 0 starts on the finest\n"
    "  -bench          also time the residual, as residual_ns_per_cell\n";

typedef struct {
    PetscInt nr, nt, sequence;
    flow_options flow;
    PetscBool bench;
} arguments;

static PetscErrorCode read_arguments(arguments *a)
{
    PetscBool low_mach = PETSC_FALSE, uniform_mach = PETSC_FALSE;
    *a = (arguments){.nr = 30, .nt = 50, .sequence = MOST_LEVELS, .flow.temperature = 10};
    PetscCall(PetscOptionsGetInt(NULL, NULL, "-nr", &a->nr, NULL));
    PetscCall(PetscOptionsGetInt(NULL, NULL, "-nt", &a->nt, NULL));
    PetscCall(PetscOptionsGetInt(NULL, NULL, "-sequence", &a->sequence, NULL));
    PetscCall(PetscOptionsGetReal(NULL, NULL, "-T0", &a->flow.temperature, NULL));
    PetscCall(PetscOptionsGetBool(NULL, NULL, "-low_mach", &low_mach, NULL));
    PetscCall(PetscOptionsGetBool(NULL, NULL, "-uniform_mach", &uniform_mach, NULL));
    PetscCall(PetscOptionsGetBool(NULL, NULL, "-bench", &a->bench, NULL));
    a->flow.low_mach = low_mach || uniform_mach;
    a->flow.uniform_mach = uniform_mach;

    PetscMPIInt ranks;
    PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
    PetscCheck(ranks == 1, PETSC_COMM_WORLD, PETSC_ERR_USER, "runs on one process only");
    PetscCheck(a->nr > 2 && a->nt > 2 && a->flow.temperature > 0, PETSC_COMM_WORLD, PETSC_ERR_USER,
               "-nr and -nt must exceed 2, and -T0 must be positive");
    return 0;
}

static PetscErrorCode solve(level *levels, int first, tally *counts)
{
    for (int k = first; k >= 0; k--) {
        level *l = &levels[k];
        if (k == first)
            flow_at_rest(&l->g, values_of(l->q));
        else
            flow_refine(&l[1].g, values_of(l[1].q), &l->g, values_of(l->q));
        tuning t;
        PetscCall(tuning_choose(levels, k, k == first, &t));
        PetscCall(newton_solve(l, &t, counts));
    }
    return 0;
}

/* The best of 100 runs. */
static double residual_ns_per_cell(const grid *g, const double *q, double *residual)
{
    double best = INFINITY;
    for (int run = 0; run < 100; run++) {
        const double start = MPI_Wtime();
        flow_residual(g, q, residual);
        best = fmin(best, MPI_Wtime() - start);
    }
    return best * 1e9 / g->nr / g->nt;
}

static PetscErrorCode report(const level *l, const tally *counts, double seconds, bool bench)
{
    Vec residual;
    PetscCall(VecDuplicate(l->q, &residual));
    const double *q = values_of(l->q);
    printf("{\"seconds\": %.5f, \"steps\": %d, \"krylov\": %d, \"residual_evaluations\": %d, ",
           seconds, counts->steps, counts->iterations, counts->residuals);
    printf("\"torque_inner\": %.6f, \"ur_equator\": %.5f, ",
           flow_residual(&l->g, q, values_of(residual)), flow_equator_speed(&l->g, q));
    if (bench)
        printf("\"residual_ns_per_cell\": %.2f, ",
               residual_ns_per_cell(&l->g, q, values_of(residual)));
    printf("\"converged\": %s}\n", counts->converged ? "true" : "false");
    return VecDestroy(&residual);
}

int main(int argc, char **argv)
{
    arguments a;
    PetscCall(PetscInitialize(&argc, &argv, NULL, HELP));
    PetscCall(read_arguments(&a));

    level levels[MOST_LEVELS];
    tally counts = {0};
    const double start = MPI_Wtime();
    PetscCall(levels_create(levels, a.nr, a.nt, a.flow));
    PetscCall(solve(levels, PetscClipInterval(a.sequence, 0, levels->coarser), &counts));
    PetscCall(report(levels, &counts, MPI_Wtime() - start, a.bench));

    PetscCall(levels_destroy(levels));
    PetscCall(PetscFinalize());
    return counts.converged ? 0 : 1;
}
