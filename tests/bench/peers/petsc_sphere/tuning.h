/* The settings of one grid's solve: the best that a search found, unless the command line differs.
 */
#ifndef PEER_TUNING_H
#define PEER_TUNING_H

#include "levels.h"

typedef struct {
    char prefix[16];   /* of its options: none on the finest grid, base_ on the first, or g<nr>_ */
    double dt;         /* -dt0: the first pseudo-time step */
    double ramp;       /* -ramp: its growth after a good step */
    double dt_max;     /* -dt_max */
    double tolerance;  /* -rtol: of the residual, relative to that at rest */
    double forcing;    /* -eta: the linear solves' tolerance */
    double matrix_dt;  /* -pc_dt: the longest step that the preconditioner sees */
    double least_mach; /* -jac_z: the floor of the low-Mach factor in the preconditioner */
    double epsilon;    /* -fd_eps: the matrix-free difference */
    PetscInt iterations; /* -most: Krylov iterations in a step */
    PetscInt lag;        /* -lag: steps that a preconditioner serves */
    PetscInt max_steps;  /* -max_steps, for all grids */
    PetscBool scaled;    /* -stop_scaled, for all grids: stop by the scaled norm */
    PetscBool monitor;   /* -monitor, for all grids: a line for each step on standard error */
} tuning;

/* For levels[index], which starts from rest or from a coarser solution. This also puts the
 * preconditioner's options into PETSc's database. */
PetscErrorCode tuning_choose(const level *levels, int index, bool from_rest, tuning *t);

#endif
