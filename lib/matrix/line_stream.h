/* Block-tridiagonal solves straight from the owner's blocks. One line in each SIMD lane is read,
 * factored and solved while it is in the cache, and no factors are kept. */
#ifndef THETA_LINE_STREAM_H
#define THETA_LINE_STREAM_H

#include "kernels/streaming.h"
#include "matrix/host_blocks.h"

/* A vector where its owner keeps it: component c of the cell `at` is at first[c] plus the sum of
 * at[d] stride[d]. */
typedef struct HostVector {
    double *first[MAX_SIMD_COMPONENTS];
    ptrdiff_t stride[3];
} HostVector;

typedef struct LineStream {
    const Grid *grid;
    const Streaming *kernel;
    int m, direction, threads;
    ptrdiff_t lines, bundles;
    double **work;                  /* for each thread */
    bool *failed;                   /* likewise */
    double *x;                      /* each bundle's solution */
    double *zeros;                  /* a block */
    ptrdiff_t *place[LINE_SOURCES]; /* as in a Bundle */
} LineStream;

/* For the lines along `direction` of `grid`, a single block that has no seam there and must outlive
 * the stream, with m <= MAX_SIMD_COMPONENTS. Check pool->failed afterwards. */
void line_stream_init(LineStream *self, const Grid *grid, int m, int direction, Isa isa,
                      int threads, Pool *pool);

/* Solves with the lines of `blocks`, which are numbered as a stencil's, and keeps the solution.
 * False if a pivot on this rank is singular, or the solution not finite. */
bool line_stream_solve(const LineStream *self, const HostBlocks blocks[DIAGONAL + 1],
                       const HostVector *b);

/* Writes that solution to x. */
void line_stream_deliver(const LineStream *self, const HostVector *x);

#endif
