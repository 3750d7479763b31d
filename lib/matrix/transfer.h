/* Between a grid and its agglomeration: sums down, copies up, and the Galerkin matrix.
 *
 * Under local units a copy is constant in relative terms. Sums then weigh each row by its unit,
 * which undoes the division by it, so that the coarse equations conserve what the fine ones do. */
#ifndef THETA_TRANSFER_H
#define THETA_TRANSFER_H

#include "matrix/stencil.h"

/* Along a box's own direction d, cell i has the parent (i + lead[d]) >> paired[d]. */
typedef struct BoxPairing {
    int paired[3], lead[3];
} BoxPairing;

typedef struct Pairing {
    unsigned directions; /* the bit mask of those that are halved */
    /* On a mesh of blocks only: */
    BoxPairing *box;        /* of all ranks */
    ptrdiff_t *parent_link; /* of each link: the coarse one, or -1 within a coarse cell */
} Pairing;

/* The same side of the parent of a facet's cell. */
static inline Facet facet_parent(const Pairing *pairing, Facet facet)
{
    const BoxPairing *box = &pairing->box[facet.box];
    for (int d = 0; d < 3; d++)
        facet.at[d] = (facet.at[d] + box->lead[d]) >> box->paired[d];
    return facet;
}

typedef struct Transfer {
    const Stencil *fine;
    Stencil *coarse;
    Plan down, up;
    void *share; /* a packed vector: each fine unit over its parent's */
    Pairing pairing;
    ptrdiff_t *parent_slot; /* of each link's own cell */
} Transfer;

/* Plans the transfers between two stencils, whose grids `pairing` relates. Check pool->failed
 * afterwards. */
void transfer_init(Transfer *transfer, const Stencil *fine, Stencil *coarse, Pairing pairing,
                   Pool *pool);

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
