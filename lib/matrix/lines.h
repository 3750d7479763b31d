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
    void *ghosts;       /* a vector that is zero but for its ghost slots */
    void *zero, *reply; /* vectors */
    double *mine, *all; /* [end][component][line], of this piece and of each piece */
    double *unknowns;
} Lines;

void lines_init(Lines *lines, const Stencil *stencil, int direction, int diagonal, Pool *pool);
Singularity lines_factor(Lines *lines);
void lines_solve(const Lines *lines, const void *b, void *x);

#endif
