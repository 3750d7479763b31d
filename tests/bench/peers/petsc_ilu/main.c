/* Times PETSc's block ILU(0) on a five-point stencil of 5x5 blocks: petsc_ilu NX NY.
 *
 * It prints one JSON object, with the best time of several runs. The symbolic factorisation is
 * not timed. PETSc's own options may follow the sizes.
 */
#include <petscdmda.h>
#include <petscksp.h>

enum { SIZE = 5 };

/* Reproducible values in (-1, 1). */
static double next_random(uint64_t *seed)
{
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return (double)(*seed >> 11) / 0x1p52 - 1;
}

/* Dense random blocks under a dominant diagonal. */
static PetscErrorCode create_matrix(int nx, int ny, Mat *matrix)
{
    DM layout;
    PetscCall(DMDACreate2d(PETSC_COMM_SELF, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR,
                           nx, ny, 1, 1, SIZE, 1, NULL, NULL, &layout));
    PetscCall(DMSetMatType(layout, MATSEQBAIJ));
    PetscCall(DMSetUp(layout));
    PetscCall(DMCreateMatrix(layout, matrix));

    const size_t blocks = 5 * (size_t)nx * ny - 2 * ((size_t)nx + ny);
    uint64_t seed = 1;
    double *values;
    PetscCall(MatSeqBAIJGetArray(*matrix, &values));
    for (size_t k = 0; k < blocks * SIZE * SIZE; k++)
        values[k] = next_random(&seed);
    PetscCall(MatSeqBAIJRestoreArray(*matrix, &values));
    PetscCall(MatShift(*matrix, 5 * SIZE));
    return DMDestroy(&layout);
}

static PetscErrorCode prepare_factor(Mat matrix, MatFactorInfo *info, Mat *factor)
{
    IS rows, columns;
    PetscCall(MatFactorInfoInitialize(info));
    info->fill = 1;
    PetscCall(MatGetOrdering(matrix, MATORDERINGNATURAL, &rows, &columns));
    PetscCall(MatGetFactor(matrix, MATSOLVERPETSC, MAT_FACTOR_ILU, factor));
    PetscCall(MatILUFactorSymbolic(*factor, matrix, rows, columns, info));
    PetscCall(ISDestroy(&rows));
    return ISDestroy(&columns);
}

/* |b - A x| / |b|, which shows that the timed solve did its work. Overwrites b. */
static PetscErrorCode relative_residual(Mat matrix, Vec x, Vec b, double *ratio)
{
    double before, after;
    PetscCall(VecNorm(b, NORM_2, &before));
    PetscCall(VecScale(b, -1));
    PetscCall(MatMultAdd(matrix, x, b, b));
    PetscCall(VecNorm(b, NORM_2, &after));
    *ratio = after / before;
    return 0;
}

static PetscErrorCode measure(int nx, int ny)
{
    Mat matrix = NULL, factor = NULL;
    MatFactorInfo info;
    Vec x, b;
    PetscCall(create_matrix(nx, ny, &matrix));
    PetscCall(prepare_factor(matrix, &info, &factor));
    PetscCall(MatCreateVecs(matrix, &x, &b));
    PetscCall(VecSet(b, 1));

    const double cells = (double)nx * ny;
    const int runs = (int)PetscClipInterval(1e6 / cells, 3, 200);
    double factoring = INFINITY, solving = INFINITY, residual = NAN;
    for (int run = 0; run < runs; run++) {
        const double start = MPI_Wtime();
        PetscCall(MatLUFactorNumeric(factor, matrix, &info));
        factoring = fmin(factoring, MPI_Wtime() - start);
    }
    for (int run = 0; run < 2 * runs; run++) {
        const double start = MPI_Wtime();
        PetscCall(MatSolve(factor, b, x));
        solving = fmin(solving, MPI_Wtime() - start);
    }
    PetscCall(relative_residual(matrix, x, b, &residual));
    printf("{\"nx\": %d, \"ny\": %d, \"factor_ns_per_cell\": %.2f, \"solve_ns_per_cell\": %.2f, "
           "\"residual\": %.3e}\n",
           nx, ny, factoring * 1e9 / cells, solving * 1e9 / cells, residual);

    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&b));
    PetscCall(MatDestroy(&factor));
    return MatDestroy(&matrix);
}

int main(int argc, char **argv)
{
    const long nx = argc > 2 ? strtol(argv[1], NULL, 10) : 0;
    const long ny = argc > 2 ? strtol(argv[2], NULL, 10) : 0;
    if (PetscMin(nx, ny) < 2 || PetscMax(nx, ny) > 4000) {
        fputs("usage: petsc_ilu NX NY, each from 2 to 4000\n", stderr);
        return 2;
    }
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCall(measure((int)nx, (int)ny));
    return PetscFinalize();
}
