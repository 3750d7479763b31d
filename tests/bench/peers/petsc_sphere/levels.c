/* The grid hierarchy, and PETSc's preconditioners on it. */
#include "levels.h"

#include "matrix.h"

static PetscErrorCode level_create(level *l, int nr, int nt, flow_options flow)
{
    *l = (level){0};
    PetscCheck(grid_create(&l->g, nr, nt, flow), PETSC_COMM_SELF, PETSC_ERR_MEM,
               "no memory for %d x %d cells", nr, nt);
    PetscCall(DMDACreate2d(PETSC_COMM_SELF, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR,
                           nr, nt, 1, 1, COMPONENTS, 1, NULL, NULL, &l->layout));
    PetscCall(DMDASetInterpolationType(l->layout, DMDA_Q0));
    PetscCall(DMSetMatType(l->layout, MATSEQBAIJ));
    PetscCall(DMSetUp(l->layout));
    return DMCreateGlobalVector(l->layout, &l->q);
}

PetscErrorCode levels_create(level *levels, int nr, int nt, flow_options flow)
{
    int last = 0;
    for (int a = nr, b = nt; a % 2 == 0 && b % 2 == 0 && PetscMin(a, b) >= 30; a /= 2, b /= 2)
        last = PetscMin(last + 1, MOST_LEVELS - 1);
    for (int k = 0; k <= last; k++) {
        PetscCall(level_create(&levels[k], nr >> k, nt >> k, flow));
        levels[k].coarser = last - k;
    }
    return 0;
}

PetscErrorCode levels_destroy(level *levels)
{
    for (level *l = levels; l <= levels + levels->coarser; l++) {
        PetscCall(MatDestroy(&l->interpolation));
        PetscCall(MatDestroy(&l->matrix));
        PetscCall(VecDestroy(&l->q));
        PetscCall(DMDestroy(&l->layout));
        grid_destroy(&l->g);
    }
    return 0;
}

static PetscErrorCode ensure_matrix(level *l)
{
    return l->matrix ? 0 : DMCreateMatrix(l->layout, &l->matrix);
}

/* PCMG numbers its levels from the coarsest, as `coarser` does. */
static PetscErrorCode attach_levels(level *levels, PC pc)
{
    PetscCall(PCSetType(pc, PCMG));
    PetscCall(PCMGSetLevels(pc, levels->coarser + 1, NULL));
    PetscCall(PCMGSetGalerkin(pc, PC_MG_GALERKIN_NONE));
    for (level *l = levels; l <= levels + levels->coarser; l++) {
        KSP smoother;
        PetscCall(ensure_matrix(l));
        PetscCall(PCMGGetSmoother(pc, l->coarser, &smoother));
        PetscCall(KSPSetOperators(smoother, l->matrix, l->matrix));
        if (l->coarser == 0)
            break;
        if (!l->interpolation)
            PetscCall(DMCreateInterpolation(l[1].layout, l->layout, &l->interpolation, NULL));
        PetscCall(PCMGSetInterpolation(pc, l->coarser, l->interpolation));
    }
    return 0;
}

PetscErrorCode levels_create_preconditioner(level *levels, const char *prefix, PC *pc)
{
    char type[32] = "";
    PetscCall(PetscOptionsGetString(NULL, prefix, "-pc_type", type, sizeof type, NULL));
    PetscCall(PCCreate(PETSC_COMM_SELF, pc));
    PetscCall(PCSetOptionsPrefix(*pc, prefix));
    PetscCall(strcmp(type, PCMG) == 0 ? attach_levels(levels, *pc) : ensure_matrix(levels));
    return PCSetFromOptions(*pc);
}

PetscErrorCode levels_update_preconditioner(level *levels, double dt, double least_mach, PC pc)
{
    const double *q;
    PetscCall(VecGetArrayRead(levels->q, &q));
    PetscCall(matrix_linearise(&levels->g, q, dt, least_mach, levels->matrix));
    PetscCall(VecRestoreArrayRead(levels->q, &q));

    PetscBool multigrid;
    PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCMG, &multigrid));
    for (level *l = levels; multigrid && l->coarser > 0; l++)
        PetscCall(matrix_coarsen(&l->g, l->matrix, l[1].matrix));
    PetscCall(PCSetOperators(pc, levels->matrix, levels->matrix));
    return PCSetUp(pc);
}
