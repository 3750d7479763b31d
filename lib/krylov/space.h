/* Vectors of m components on a grid, and the scaled inner product
 *
 *     <a, b> = sum over cells and components of weight[cell] a b / scale[component]^2 / cells.
 *
 * A vector is a plain array: component c of a cell is at [c * pitch + cell]. Sums run over fixed
 * chunks in a fixed order, then over ranks. */
#ifndef THETA_SPACE_H
#define THETA_SPACE_H

#include "base/grid.h"
#include "base/isa.h"
#include "krylov/streams.h"

/* The most vectors that one call takes. */
enum { SPACE_MAX_TERMS = 128 };

/* A SIMD load may reach this many doubles beyond a space_vector(). */
enum { SPACE_SLACK = 8 };

typedef struct Space {
    const Grid *grid;
    const Streams *streams;
    int m, threads;
    ptrdiff_t cells, pitch;
    double global_cells;
    double *weight; /* per cell, with a global mean of 1; all 1 at first */
    double *scale;  /* per component; all 1 at first */
    /* NULL, or a vector of positive factors: a value's own unit is scale[component] times its
     * factor. Inner products then weigh by `metric`, which is weight / factor^2. */
    const double *local, *metric;
    double *partial;
} Space;

/* Vectors of m components on `grid`, which must outlive the space. Their loops use `isa` and up to
 * `threads` threads. Check pool->failed afterwards. */
void space_init(Space *space, const Grid *grid, int m, Isa isa, int threads, Pool *pool);

/* A zeroed vector from `pool`; NULL on failure. */
double *space_vector(const Space *space, Pool *pool);

/* One component of one chunk of cells; `offset` is its place in a vector. */
typedef struct Chunk {
    int component;
    ptrdiff_t cell, offset, count;
} Chunk;

/* The weights of a chunk's values in inner products. */
static inline const double *space_metric(const Space *space, const Chunk *chunk)
{
    return space->metric ? space->metric + chunk->offset : space->weight + chunk->cell;
}

/* Works on one chunk, and writes its share of a reduction to `result`. */
typedef void (*ChunkFn)(const Space *space, const Chunk *chunk, double *result, void *context);

/* Runs `visit` with `context` on all chunks. Each call may write `results` values, which
 * `reduction` combines over chunks and ranks into out[component * results + i]. */
void space_visit(const Space *space, ChunkFn visit, void *context, Reduction reduction, int results,
                 double *out);

/* out = a */
void space_copy(const Space *space, double *out, const double *a);

/* out = alpha a + beta b; out may be a or b. */
void space_blend(const Space *space, double *out, double alpha, const double *a, double beta,
                 const double *b);

/* out = sum of factors[i] terms[i], over `count` >= 1 terms; out may be any of them. */
void space_combine(const Space *space, double *out, int count, const double *factors,
                   const double *const *terms);

/* The same, and returns the norm of out. */
double space_combine_norm(const Space *space, double *out, int count, const double *factors,
                          const double *const *terms);

/* dots[i] = <a, others[i]>, for i below `count`. */
void space_dots(const Space *space, const double *a, int count, const double *const *others,
                double *dots);

/* sqrt(<a, a>). Collective, like every function here that sums or compares over cells. */
double space_norm(const Space *space, const double *a);

/* Per component and unscaled: the weighted mean of a b, or of a where b is NULL. */
void space_means(const Space *space, const double *a, const double *b, double *means);

/* The norm of a vector whose components have these mean squares. */
double space_norm_of(const Space *space, const double *mean_squares);

/* Per component and unscaled: the largest |a - b|, or |a| where b is NULL. */
void space_largest(const Space *space, const double *a, const double *b, double *largest);

#endif
