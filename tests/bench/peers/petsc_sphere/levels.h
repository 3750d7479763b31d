/* The grids from finest to coarsest, which serve both multigrid and mesh sequencing. */
#ifndef PEER_LEVELS_H
#define PEER_LEVELS_H

#include "grid.h"

#include <petscdmda.h>
#include <petscksp.h>

enum { MOST_LEVELS = 10 };

typedef struct {
    grid g;
    int coarser; /* how many levels follow this one in its array */
    DM layout;
    Vec q;
    Mat matrix;        /* made when first needed */
    Mat interpolation; /* from the next level; likewise */
} level;

/* Halves the mesh for as long as both counts are even and at least 30. */
PetscErrorCode levels_create(level *levels, int nr, int nt, flow_options flow);
PetscErrorCode levels_destroy(level *levels);

/* The preconditioner that the options under `prefix` describe. Multigrid uses all of `levels`. */
PetscErrorCode levels_create_preconditioner(level *levels, const char *prefix, PC *pc);

/* Linearises about levels->q, and factors. */
PetscErrorCode levels_update_preconditioner(level *levels, double dt, double least_mach, PC pc);

#endif
