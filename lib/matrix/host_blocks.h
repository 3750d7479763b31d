/* The blocks of a star-stencil matrix where their owner keeps them, in any strided layout. */
#ifndef THETA_HOST_BLOCKS_H
#define THETA_HOST_BLOCKS_H

#include "matrix/stencil.h"

/* One block of each cell of a grid's box. Those that point out of the mesh are never read. */
typedef struct HostBlocks {
    const double *first;            /* NULL stands for zeros */
    ptrdiff_t cell[3], row, column; /* the strides, in doubles */
} HostBlocks;

/* The cells low <= at < high of the box whose `block` does not point out of the mesh. */
void host_blocks_extent(const Grid *grid, int block, int low[3], int high[3]);

/* The block of the cell `at`. */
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
