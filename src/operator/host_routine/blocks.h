/* Takes a residual routine's Jacobian to its target, a batch of rows at a time. */
#ifndef THETA_HOST_BLOCKS_H
#define THETA_HOST_BLOCKS_H

#include "operator/kind.h"

/* One thread's arrays for a batch. Rows are the model's pitch apart. */
typedef struct Gatherer {
    double **block[DIAGONAL + 1]; /* m * m rows each; NULL for a side that the mesh lacks */
    double **work;                /* 2 m rows */
    double **sizes;               /* m * m pointers into Blocks.sizes */
    ptrdiff_t *slots;
    int box;       /* of this rank */
    int (*own)[3]; /* the indices within it */
} Gatherer;

typedef struct Blocks {
    Model *model;
    const JacobianTarget *target;
    const double *q;
    double **sizes; /* without a wave speed: m * m arrays, the sum of each cell's |blocks| */
    Gatherer *gatherers;
} Blocks;

/* Work space from the pool of `model`. */
void blocks_init(Blocks *self, Model *model);

/* Starts the Jacobian at q for `target` from zero. Both must stay until blocks_finish(). */
void blocks_begin(Blocks *self, const double *q, const JacobianTarget *target);

/* The gatherer of `thread`, set to the cells of `batch`. */
Gatherer *blocks_locate(const Blocks *self, ptrdiff_t batch, int thread);

/* Adds what the operator's blocks callback gives. Collective. */
theta_status blocks_from_callback(Blocks *self);

/* Derives the cells' rates, and each direction's share of the diagonal. */
void blocks_finish(Blocks *self);

#endif
