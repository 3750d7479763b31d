/* Between a grid and its agglomeration: sums down, copies up, and the Galerkin matrix.
 *
 * Under local units a copy is constant in relative terms. Sums then weigh each row by its unit,
 * which undoes the division by it, so that the coarse equations conserve what the fine ones do. */
#ifndef THETA_TRANSFER_H
#define THETA_TRANSFER_H

#include "matrix/stencil.h"

typedef struct Transfer {
    const Stencil *fine;
    Stencil *coarse;
    Plan down, up;
    void *share;                  /* a packed vector: each fine unit over its parent's */
    const ptrdiff_t *parent_link; /* of each link: the coarse one, or -1 within a coarse cell */
    ptrdiff_t *parent_slot;       /* and the coarse cell on this hand */
} Transfer;

/* Plans the transfers between two stencils. `directions` is the bit mask with which grid_coarsen()
 * made the grid of `coarse` from that of `fine`; or boxes_coarsen(), which also gives
 * `parent_link`. Check pool->failed afterwards. */
void transfer_init(Transfer *transfer, const Stencil *fine, Stencil *coarse, unsigned directions,
                   const ptrdiff_t *parent_link, Pool *pool);

/* Each cell of the packed vector `coarse` gets the sum over its children in the residual `fine`. */
void transfer_down(const Transfer *transfer, const void *fine, void *coarse);

/* Each cell of the packed vector `fine` gets `factor` times its parent's value in `coarse`, or
 * gains it if `add`. */
void transfer_up(const Transfer *transfer, const void *coarse, void *fine, double factor, bool add);

/* The coarse blocks: sums of the fine ones, those between siblings joining the diagonal. */
void transfer_blocks(const Transfer *transfer);

/* The coarse shift: the sum of the fine ones. */
void transfer_shift(const Transfer *transfer);

#endif
