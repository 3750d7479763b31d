/* Block-tridiagonal solves straight from the owner's blocks. One line in each SIMD lane is read,
 * factored and solved while it is in the cache, and nothing is kept. */
#ifndef THETA_LINE_STREAM_H
#define THETA_LINE_STREAM_H

#include "matrix/host_blocks.h"

typedef struct LineWork LineWork;

typedef struct LineStream {
    const Grid *grid;
    Kernels kernels;
    int m, direction, threads;
    ptrdiff_t lines;
    LineWork *work;      /* for each thread */
    ptrdiff_t *place[4]; /* as in a Bundle: for the lower, own and upper blocks, and a vector */
    int *entry_at[3];
    uint32_t pattern[MAX_SIMD_COMPONENTS];
} LineStream;

/* For the lines along `direction` of `grid`, which has no seam there and must outlive the stream,
 * with m <= MAX_SIMD_COMPONENTS. Check pool->failed afterwards. */
void line_stream_init(LineStream *self, const Grid *grid, int m, int direction, Isa isa,
                      int threads, Pool *pool);

/* Solves with the lines of `blocks`, which are numbered as a stencil's. b and x hold component c
 * of a cell at [c * pitch + cell]. False if a pivot on this rank is singular, or x not finite. */
bool line_stream_solve(const LineStream *self, const HostBlocks blocks[DIAGONAL + 1],
                       const double *b, double *x, ptrdiff_t pitch);

#endif
