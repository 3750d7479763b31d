/* A box or a list of cells or faces with its geometry stored in the order of its batches, so that a
 * batch of the residual hands out pointers and copies nothing. */
#ifndef THETA_POINTS_H
#define THETA_POINTS_H

#include "mesh/geometry.h"

/* The points in one call of a callback, unless the host chooses up to LONGEST_BATCH. Fewer cost
 * more calls; with more, a batch's rows leave the first-level cache. */
enum { BATCH = 96, LONGEST_BATCH = 65536 };

/* Row kernels work on whole vectors, so they may read and write this far beyond an array. */
enum { OVERRUN = 8 };

/* How a field's values repeat. Batches read a field that repeats from the start of its array, which
 * then stays in the cache. */
typedef enum { SAME_EVERYWHERE, SAME_IN_EACH_ROW, NO_REPEAT, REPEATS } Repeat;

/* Whether the grid lines of `mesh` may run any way, so that gradients mix all differences. */
static inline bool mesh_is_body_fitted(const theta_mesh *mesh)
{
    return mesh->nodes[0] || mesh->grid.boxes;
}

typedef struct Points {
    int direction; /* of faces; -1 for cells */
    int side;      /* of faces on a boundary, else THETA_NO_SIDE */
    int low[3], n[3];
    ptrdiff_t count;
    int batch;        /* the most points in one */
    ptrdiff_t *start; /* NULL if all batches but the last are full; else of each batch */
    ptrdiff_t batches;
    bool listed; /* the points are no box: n is {count, 1, 1} */
    bool has_area;
    double *field[FIELDS];      /* NULL where the mesh lacks it */
    const double *view[FIELDS]; /* the same, with a row of zeros or ones for NULL */
    double **constant;          /* those two rows */
    Repeat repeat[FIELDS];
    int varying, varies[FIELDS]; /* how many fields are not SAME_EVERYWHERE, and which */
    int *block;                  /* of each point; NULL if all are 0 */
    int *index[3];               /* global */
    int host_rows;               /* of the host's own data; on faces, half are for each side */
    double **host;
} Points;

/* The geometry of one batch. */
typedef struct Geometry {
    const double *field[FIELDS];
    const int *index[3];
    const double *const *host; /* NULL if the points have no host rows */
    int block;
} Geometry;

/* Constant rows, and room for the geometry of scattered points. */
typedef struct GeometryRows {
    double *zeros, **field;
    int *zero_indices, *index[3];
    ptrdiff_t *in_row;
    const double **host; /* a batch's pointers to the host's data */
    double **gathered_host;
} GeometryRows;

/* The n[0] x n[1] x n[2] points from `low` on, in this rank's own indices; the box may be empty.
 * `direction` and `side` are as in Points. Computes their geometry on up to `threads` threads.
 * Check pool->failed afterwards. */
void points_init(Points *points, const theta_mesh *mesh, int direction, int side, const int low[3],
                 const int n[3], int threads, Pool *pool);

/* Room for a list of `count` cells of `mesh`, or of its faces across `direction`. Unless `pool` has
 * failed, points_set() must then fill each place, and points_settle() follow. */
void points_init_list(Points *points, const theta_mesh *mesh, int direction, ptrdiff_t count,
                      Pool *pool);

/* Makes number k the cell `at` of `part`, or the face with that cell on its right. `part` is a box
 * of `block` as a mesh, and `at` counts from the block's corner. */
void points_set(const Points *points, ptrdiff_t k, const theta_mesh *part, int block,
                const int at[3]);

/* Finds what repeats in the geometry, after any change to it. */
void points_settle(Points *points);

/* All of this rank's cells of `mesh`, in the order of a vector, in batches of up to `batch` that
 * lie in one box each. Otherwise as points_init(). */
void points_init_cells(Points *points, const theta_mesh *mesh, int batch, int threads, Pool *pool);

/* Cuts a box of `points` into batches of this `length`. */
void points_set_batch(Points *points, int length);

/* Gives `points` this many `rows` for the host's data, from `pool`. */
void points_add_host(Points *points, int rows, Pool *pool);

/* One thread's rows for batches of up to `batch` points with `host_rows`, from `pool`; NULL on
 * failure. */
GeometryRows *geometry_rows_for(int batch, int host_rows, Pool *pool);

/* The geometry of the points from number `first` on. Its tables point into `rows`. */
void points_look(const Points *points, ptrdiff_t first, const GeometryRows *rows,
                 Geometry *geometry);

/* One `field` of that geometry. */
static inline const double *points_row(const Points *points, int field, ptrdiff_t first)
{
    return points->view[field] + (points->repeat[field] == SAME_EVERYWHERE ? 0 : first);
}

/* The whole by value, for callers to whom a copy does not matter. */
static inline Geometry points_view(const Points *points, ptrdiff_t first, const GeometryRows *rows)
{
    Geometry geometry;
    points_look(points, first, rows, &geometry);
    return geometry;
}

/* The geometry of one batch of `count` points of one block, whose numbers are in `which`, copied
 * into `rows`. */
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
    return points->batches;
}

/* The number of the first point of `batch`. Beyond the last batch it is their count. */
static inline ptrdiff_t points_first(const Points *points, ptrdiff_t batch)
{
    return batch >= points->batches ? points->count
           : points->start          ? points->start[batch]
                                    : batch * points->batch;
}

/* The points in batch number `batch`. */
static inline int points_in_batch(const Points *points, ptrdiff_t batch)
{
    return (int)(points_first(points, batch + 1) - points_first(points, batch));
}

/* Writes to `cells` a batch of `count` as callbacks see it, with its `geometry` alone. */
void cells_set_geometry(const volatile Geometry *geometry, int count, theta_cells *cells);

/* The same by value. */
static inline theta_cells cells_with_geometry(const Geometry *geometry, int count)
{
    theta_cells cells;
    cells_set_geometry(geometry, count, &cells);
    return cells;
}

/* The same for `count` faces of `points`, written to `faces`, whose states are left alone. */
void faces_with_geometry(const Points *points, const volatile Geometry *geometry, int count,
                         theta_faces *faces);

#endif
