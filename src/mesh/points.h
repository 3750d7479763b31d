/* A box of cells or faces with its geometry stored in the order of its batches, so that a batch
 * of the residual hands out pointers and copies nothing. */
#ifndef THETA_POINTS_H
#define THETA_POINTS_H

#include "mesh/geometry.h"

/* The points in one call of a callback. Fewer cost more calls; with more, a batch's rows leave the
 * first-level cache. */
enum { BATCH = 96 };

/* Row kernels work on whole vectors, so they may read and write this far beyond an array. */
enum { OVERRUN = 8 };

/* How a field's values repeat. Batches read a field that repeats from the start of its array, which
 * then stays in the cache. */
typedef enum { SAME_EVERYWHERE, SAME_IN_EACH_ROW, NO_REPEAT, REPEATS } Repeat;

typedef struct Points {
    int direction; /* of faces; -1 for cells */
    int side;      /* of faces on a boundary, else THETA_NO_SIDE */
    int low[3], n[3];
    ptrdiff_t count;
    bool has_area;
    double *field[FIELDS];      /* NULL where the mesh lacks it */
    const double *view[FIELDS]; /* the same, with a row of zeros or ones for NULL */
    Repeat repeat[FIELDS];
    int *index[3]; /* global */
    int host_rows; /* of the host's own data; on faces, half are for each side */
    double **host;
} Points;

/* The geometry of one batch. */
typedef struct Geometry {
    const double *field[FIELDS];
    const int *index[3];
    const double *const *host; /* NULL if the points have no host rows */
} Geometry;

/* Constant rows, and room for the geometry of scattered points. */
typedef struct GeometryRows {
    double zeros[BATCH + OVERRUN];
    int zero_indices[BATCH];
    double field[FIELDS][BATCH + OVERRUN];
    int index[3][BATCH];
    const double **host; /* a batch's pointers to the host's data */
    double **gathered_host;
} GeometryRows;

/* The n[0] x n[1] x n[2] points from `low` on, in this rank's own indices; the box may be empty.
 * `direction` and `side` are as in Points. Computes their geometry on up to `threads` threads.
 * Check pool->failed afterwards. */
void points_init(Points *points, const theta_mesh *mesh, int direction, int side, const int low[3],
                 const int n[3], int threads, Pool *pool);

/* Gives `points` this many `rows` for the host's data, from `pool`. */
void points_add_host(Points *points, int rows, Pool *pool);

/* Makes `rows` fit for points with up to `count` host rows, unless `pool` has failed. */
void geometry_rows_add_host(GeometryRows *rows, int count, Pool *pool);

/* One thread's rows, from `pool`; NULL on failure. */
GeometryRows *geometry_rows_create(Pool *pool);

/* The geometry of the points from number `first` on. Its tables point into `rows`. */
void points_look(const Points *points, ptrdiff_t first, const GeometryRows *rows,
                 Geometry *geometry);

/* The same by value, for callers to whom a copy does not matter. */
static inline Geometry points_view(const Points *points, ptrdiff_t first, const GeometryRows *rows)
{
    Geometry geometry;
    points_look(points, first, rows, &geometry);
    return geometry;
}

/* The geometry of the `count` <= BATCH points whose numbers are in `which`, copied into `rows`. */
Geometry points_gather(const Points *points, const ptrdiff_t *which, int count, GeometryRows *rows);

/* to[k] = from[which[k]], for `count` values. */
static inline void gather_row(double *restrict to, const double *restrict from,
                              const ptrdiff_t *restrict which, int count)
{
#pragma GCC unroll 4
    for (int k = 0; k < count; k++)
        to[k] = from[which[k]];
}

/* How many batches the points make. */
static inline ptrdiff_t points_batches(const Points *points)
{
    return (points->count + BATCH - 1) / BATCH;
}

/* The points in batch number `batch`: BATCH in all but the last. */
static inline int points_in_batch(const Points *points, ptrdiff_t batch)
{
    const ptrdiff_t left = points->count - batch * BATCH;
    return left < BATCH ? (int)left : BATCH;
}

/* A batch of `count` cells as callbacks see it, with its `geometry` alone. */
theta_cells cells_with_geometry(const Geometry *geometry, int count);

/* The same for `count` faces of `points`, written to `faces`, whose states are left alone. */
void faces_with_geometry(const Points *points, const Geometry *geometry, int count,
                         theta_faces *faces);

#endif
