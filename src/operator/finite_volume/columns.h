/* Where a batch of the Jacobian's columns finds its cells and faces, and where its blocks go. */
#ifndef THETA_COLUMNS_H
#define THETA_COLUMNS_H

#include "operator/finite_volume/arrays.h"

#include <string.h>

/* One thread's arrays. Blocks have a row for each of their m * m entries. */
typedef struct Columns {
    Padded near;     /* the 3^dimensions cells round each cell */
    double **centre; /* the rows of `near` that hold the cells themselves */
    double **q, **changed_q;
    double **w;        /* m + 1 sets of m rows: with each component changed, and as they are */
    double **per_step; /* 1 / the change of each component */
    double **base;
    double **diagonal, **neighbour, **sizes, **work;
    double **jacobian, **base_inputs; /* for analytic derivatives */
    double **outside;                 /* m pointers into `near` */
    GeometryRows *face_rows;
    double **spacing, *factor;
    int *at[3]; /* of the cells, in their box */
    ptrdiff_t *which, *slots;
} Columns;

/* The cells whose columns are formed together. They lie in this rank's `box`. */
typedef struct Batch {
    const Model *model;
    const JacobianTarget *target;
    const double *q;
    Worker *worker;
    Columns *columns;
    const ptrdiff_t *cells;
    int count, m, box;
} Batch;

/* The faces on one side of the batch's cells. */
typedef struct Side {
    int side;
    Geometry geometry;
    theta_faces faces;
    FaceWork work;
    Padded right; /* `near`, seen from the cells on the faces' right */
} Side;

/* Copies m rows of `batch`. */
static inline void copy_rows(const Batch *batch, double *const *to, double *const *from)
{
    for (int c = 0; c < batch->m; c++)
        memcpy(to[c], from[c], (size_t)batch->count * sizeof(double));
}

/* One thread's arrays, from the model's pool; NULL on failure. */
Columns *columns_create(Model *model);

/* Copies q and the variables in and round the batch's `cells` to its arrays. */
void columns_gather(const Batch *batch, const theta_cells *cells);

/* Prepares `faces`, those on `side` of the batch's cells. False if they have no fluxes. */
bool columns_locate_side(const Batch *batch, int side, Side *faces);

/* Stores a `block` of `values` in the rows of the cells, or of their neighbours on `side`. */
void columns_deliver(const Batch *batch, int block, int side, double *const *values);

#endif
