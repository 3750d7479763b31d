/* This rank's box with layers of cells round it, so that a cell can look up the colour and the
 * difference step of each cell that it reads, also across a seam or on another rank. */
#ifndef THETA_HALO_H
#define THETA_HALO_H

#include "base/grid.h"

typedef struct Halo {
    const Grid *grid;
    int depth[3]; /* layers at each end */
    int n[3];     /* cells, with the layers */
} Halo;

/* The box of `grid`, which must outlive the result, with room for a stencil of this `reach`. */
Halo halo_create(const Grid *grid, int reach);

/* The place of the cell `own`, in this rank's own indices, in an array over the halo. */
static inline ptrdiff_t halo_offset(const Halo *halo, const int own[3])
{
    return box_offset(halo->n, own) + box_offset(halo->n, halo->depth);
}

/* The global index `at` of the cell with the index `place` in the halo. False beyond a boundary. */
bool halo_global(const Halo *halo, const int place[3], int at[3]);

/* The most cells in one layer. */
ptrdiff_t halo_layer_size(const Halo *halo);

/* Fills the layers of `values` from the cells that they stand for; those beyond a boundary get no
 * values but ones that the array holds. `buffers` are 4 of halo_layer_size(). Collective. */
void halo_exchange(const Halo *halo, double *values, double *const *buffers);

#endif
