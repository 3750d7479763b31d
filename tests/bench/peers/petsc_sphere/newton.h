/* Pseudo-transient Newton-Krylov on one grid. */
#ifndef PEER_NEWTON_H
#define PEER_NEWTON_H

#include "tuning.h"

typedef struct {
    int steps, iterations, residuals; /* summed over the solves so far */
    bool converged;                   /* the last of them */
} tally;

/* Drives l->q toward a steady state. The levels after `l` serve its multigrid. */
PetscErrorCode newton_solve(level *l, const tuning *t, tally *counts);

/* The values of a sequential vector, which stay where they are for its whole life. */
double *values_of(Vec v);

#endif
