/* Kernels that solve block-tridiagonal systems straight from their owner's arrays of doubles, one
 * line in each lane. */
#ifndef THETA_STREAMING_H
#define THETA_STREAMING_H

#include "kernels/kernels.h"

/* One line of cells in each lane, anywhere in memory. */
typedef struct Bundle {
    const double *first[MAX_LANES]; /* each lane's first cell */
    ptrdiff_t step;                 /* to the next cell */
    ptrdiff_t ahead;                /* to the bundle that follows, which is fetched in time */
    const ptrdiff_t *place;         /* of each entry, from its cell */
    enum { ANY_ORDER, BY_ROWS, BY_COLUMNS } order; /* the last two leave no gaps in a block */
} Bundle;

enum { LINE_LOWER, LINE_OWN, LINE_UPPER, LINE_RIGHT_SIDE, LINE_SOURCES };

/* Lines of n cells with m x m blocks. Those that point beyond the ends are never read. */
typedef struct LineSystems {
    int m, n;
    Bundle source[LINE_SOURCES];
    double *work; /* n * m * m vectors */
    double *x;    /* the solution, as [cell][component][lane] */
} LineSystems;

/* False if a pivot is singular, or the solution is not finite. */
typedef bool (*LineSolver)(const LineSystems *systems);

typedef struct Streaming {
    int lanes;
    LineSolver solve;
} Streaming;

/* The kernel for `isa`, or one with a `single_lane`. It takes up to MAX_SIMD_COMPONENTS. */
const Streaming *streaming_select(Isa isa, bool single_lane);

#endif
