/* Exact block-tridiagonal solves along all lines of one direction, also round a periodic seam and
 * across ranks. */
#ifndef THETA_LINES_H
#define THETA_LINES_H

#include "matrix/band.h"
#include "matrix/sweep.h"

typedef struct Lines {
    Factors factors;
    int direction;
    /* With a seam only: */
    Band *reduced;      /* for each line, the system of the end cells of its pieces */
    void *replies;      /* a few vectors in a row */
    bool *last;         /* of each SIMD vector: whether it holds a cell that is eliminated last */
    double *beyond;     /* [end][entry][line]: the blocks that point beyond the ends */
    double *mine, *all; /* [end][component][line], of this piece and of each piece */
    double *unknowns;
} Lines;

/* The lines of `stencil` along `direction`. `diagonal` is the block that stands on the diagonal:
 * DIAGONAL, or one direction's share. Check pool->failed afterwards. */
void lines_init(Lines *lines, const Stencil *stencil, int direction, int diagonal, Pool *pool);

/* Factors the stencil's present blocks and shift. Collective. */
Singularity lines_factor(Lines *lines);

/* x = (the matrix of the lines)^-1 b, on packed vectors. Collective. */
void lines_solve(const Lines *lines, const void *b, void *x);

#endif
