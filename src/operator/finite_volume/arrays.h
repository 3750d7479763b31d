/* The work space of the finite-volume method, and how batches of cells and faces see it. */
#ifndef THETA_ARRAYS_H
#define THETA_ARRAYS_H

#include "operator/finite_volume/rows.h"
#include "operator/finite_volume/schedule.h"

/* The ghost layers at each side: third-order reconstruction reads two cells behind a face. */
enum { GHOSTS = 2 };

/* One thread's arrays for a batch of faces. */
typedef struct FaceRows {
    double **left, **right, **mean, **gradient[3], **normal_gradient;
    double **values;          /* of the boundary conditions */
    int **kinds;              /* of the same */
    double **ghost, **second; /* the cells outside and behind a boundary cell */
    bool any_vector;          /* whether any of the kinds governs a vector */
} FaceRows;

typedef struct FiniteVolume {
    const Rows *rows;
    Padded w;       /* the variables, with ghosts */
    Padded flux[3]; /* times the area, at the cell on each face's right */
    Points interior[3], boundary[6];
    Spacing spacing[3]; /* by this rank's own index */
    double *send[2], *receive[2];
    Schedule schedule;
    int unread;                    /* the inputs that are not formed now, as in the operator */
    const double *const *unformed; /* m rows of NaN, which stand for them */
} FiniteVolume;

/* The arrays of the model and of its workers, from the model's pool, with row kernels for `isa`.
 * NULL, or incomplete, if the pool fails. */
FiniteVolume *volumes_create(Model *model, Isa isa);

/* Brings the operator's fields to all faces. Collective. */
void volumes_read_fields(Model *model);

/* The place of the cell `at`, in this rank's own indices, from the origin of `padded`. */
static inline ptrdiff_t padded_offset(const Padded *padded, const int at[3])
{
    return at[0] * padded->stride[0] + at[1] * padded->stride[1] + at[2] * padded->stride[2];
}

/* Cuts `count` of the `points`, from number `first` on, into `runs` of neighbours in memory. */
void volumes_runs(const Model *model, const Points *points, ptrdiff_t first, int count, Runs *runs);

/* Points `faces` at the rows of `worker`, and returns where the row kernel writes. A
 * boundary's faces get all their inputs, since its conditions work on them. */
FaceStates volumes_connect(const Model *model, const Worker *worker, theta_faces *faces);

/* Gives `cells`, which have this `geometry`, the states and gradients of the worker's runs in w.
 * States that are q itself are left as they are, unless `copy` asks for them in the worker's rows.
 */
void volumes_cell_states(const Model *model, const Worker *worker, const Padded *w,
                         const Geometry *geometry, bool copy, theta_cells *cells);

#endif
