/* The blocks of a star-stencil matrix where their owner keeps them, in any strided layout. */
#ifndef THETA_HOST_BLOCKS_H
#define THETA_HOST_BLOCKS_H

#include "matrix/stencil.h"

/* One block of each of a rank's cells. Those that point out of the mesh are never read. Where the
 * rank has several boxes, all their cells follow each other at the stride cell[0]. */
typedef struct HostBlocks {
    const double *first;            /* NULL stands for zeros */
    ptrdiff_t cell[3], row, column; /* the strides, in doubles */
} HostBlocks;

/* The blocks of box k alone. */
HostBlocks host_blocks_of_box(const HostBlocks *blocks, const Grid *grid, int k);

/* The block of the cell `at` of a box. */
static inline const double *host_block(const HostBlocks *blocks, const int at[3])
{
    return blocks->first + at[0] * blocks->cell[0] + at[1] * blocks->cell[1] +
           at[2] * blocks->cell[2];
}

/* The first entry of the m x m `blocks` that is not finite, as (cell * m + row) * m + column; or
 * -1. `block` says which of a stencil's they are. */
ptrdiff_t host_blocks_flaw(const HostBlocks *blocks, const Grid *grid, int block, int m);

/* Adds `blocks`, entry e times factor[e], to one `block` of `stencil`. A NULL `factor` is 1. */
void host_blocks_add(const HostBlocks *blocks, int block, const double *factor, Stencil *stencil);

#endif
