/* Between a grid and its agglomeration: sums down, copies up, and the Galerkin matrix. */
#ifndef THETA_TRANSFER_H
#define THETA_TRANSFER_H

#include "matrix/stencil.h"

typedef struct Transfer {
    const Stencil *fine;
    Stencil *coarse;
    Plan down, up;
} Transfer;

/* `directions` is the bit mask that grid_coarsen() was given. */
void transfer_init(Transfer *transfer, const Stencil *fine, Stencil *coarse, unsigned directions,
                   Pool *pool);

/* Each coarse cell gets the sum over its children. */
void transfer_down(const Transfer *transfer, int entries, const void *fine, void *coarse);

/* Each fine cell gets, or gains, factor times its parent's value. */
void transfer_up(const Transfer *transfer, const void *coarse, void *fine, double factor, bool add);

/* The coarse blocks: sums of the fine ones, those between siblings joining the diagonal. */
void transfer_blocks(const Transfer *transfer);

#endif
