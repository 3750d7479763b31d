/* The preconditioner's matrices, written straight into the storage of a DMDA's BAIJ matrix. */
#ifndef PEER_MATRIX_H
#define PEER_MATRIX_H

#include "grid.h"

#include <petscmat.h>

/* volume (1/dt - dR/dq) for the first-order residual R. */
PetscErrorCode matrix_linearise(const grid *g, const double *q, double dt, double least_mach,
                                Mat matrix);

/* The Galerkin product for piecewise-constant interpolation. PETSc's own needs the slower AIJ. */
PetscErrorCode matrix_coarsen(const grid *g, Mat fine, Mat coarse);

#endif
