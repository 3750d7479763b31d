/* The faces that one call of a callback sees, and sets of such batches. */
#ifndef THETA_FACE_BATCH_H
#define THETA_FACE_BATCH_H

#include "mesh/points.h"

/* Consecutive points, all in one box and of one kind. */
typedef struct FaceBatch {
    const Points *points;
    ptrdiff_t first, count;
    ptrdiff_t place; /* of the first face, in an array with ghosts */
    int box;
    int side, outward; /* as in theta_faces */
    bool gathered;     /* the cells round a face lie at no fixed distances from it */
    bool has_area;     /* and so fluxes */
} FaceBatch;

typedef struct FaceBatches {
    FaceBatch *batch;
    ptrdiff_t count, faces;
} FaceBatches;

/* All of this rank's faces. */
typedef struct FaceSets {
    FaceBatches closed;     /* boundaries and walls */
    FaceBatches gathered;   /* other faces that are so */
    FaceBatches regular[3]; /* the rest, across each direction, by rising place */
} FaceSets;

/* Adds `faces`, cut into batches of up to `length`, to `batches`, and leaves their places to the
 * caller. While `batches` has no array it only counts them. */
static inline void face_batches_add(FaceBatches *batches, FaceBatch faces, int length)
{
    for (ptrdiff_t left = faces.count; left > 0; left -= length, faces.first += length) {
        faces.count = left < length ? left : length;
        if (batches->batch)
            batches->batch[batches->count] = faces;
        batches->count++;
        batches->faces += faces.count;
    }
}

/* Empties `batches`, and gives them room from `pool` for as many as they had counted. */
static inline void face_batches_reserve(FaceBatches *batches, Pool *pool)
{
    *batches = (FaceBatches){.batch = POOL_NEW(pool, batches->count, FaceBatch)};
}

/* The same for all `sets`. */
static inline void face_sets_reserve(FaceSets *sets, Pool *pool)
{
    face_batches_reserve(&sets->closed, pool);
    face_batches_reserve(&sets->gathered, pool);
    for (int d = 0; d < 3; d++)
        face_batches_reserve(&sets->regular[d], pool);
}

#endif
