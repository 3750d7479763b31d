/* The work space of the finite-volume method, and how batches of cells and faces see it. */
#ifndef THETA_ARRAYS_H
#define THETA_ARRAYS_H

#include "operator/face_lists/lists.h"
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
    double *onward;           /* the distance of `ghost` from that cell, over that of `second` */
    /* With lists of faces: */
    Padded near;       /* the cells round each point of a gathered batch */
    ptrdiff_t *places; /* of one of them */
} FaceRows;

typedef struct FiniteVolume {
    const Rows *rows;
    Padded w;       /* the variables, with ghosts */
    Padded flux[3]; /* times the area, at the cell on each face's right */
    const FaceSets *sets;
    Spacing
        spacing[3]; /* by this rank's own index; with lists, by the face's number if it varies */
    bool body_fitted;
    /* On a single block without solid cells, the faces are boxes of points: */
    Points interior[3], boundary[6];
    double *send[2], *receive[2];
    /* Otherwise this is not NULL, and the padded arrays are extended ones. Their strides then only
     * tell which directions have faces; see volumes_in_box(). */
    FaceLists *lists;
    Padded fields; /* the operator's */
    Schedule schedule;
    int unread;                    /* the inputs that are not formed now, as in the operator */
    const double *const *unformed; /* m rows of NaN, which stand for them */
} FiniteVolume;

/* Whether cells have faces across direction d. */
static inline bool has_faces(const Grid *grid, int d)
{
    return d < grid->dimensions && !grid_collapsed(grid, d);
}

/* The arrays of the model and of its workers, from the model's pool, with row kernels for `isa`.
 * NULL, or incomplete, if the pool fails. */
FiniteVolume *volumes_create(Model *model, Isa isa);

/* Lists the faces, if the model needs that, and takes the arrays whose size follows. Collective. */
theta_status volumes_list_faces(Model *model);

/* Brings the operator's fields to all faces. Collective. */
void volumes_read_fields(Model *model);

/* The place of the cell `at`, in this rank's own indices, from the origin of `padded`. */
static inline ptrdiff_t padded_offset(const Padded *padded, const int at[3])
{
    return at[0] * padded->stride[0] + at[1] * padded->stride[1] + at[2] * padded->stride[2];
}

/* `padded`, with the strides of this rank's `box`. */
static inline Padded volumes_in_box(const FiniteVolume *volumes, const Padded *padded, int box)
{
    Padded view = *padded;
    for (int d = 0; d < 3 && volumes->lists; d++)
        view.stride[d] = volumes->lists->frames[box].stride[d];
    return view;
}

/* Cuts `count` of the `points`, from number `first` on, into `runs` of neighbours in memory. They
 * lie in this rank's `box`. */
void volumes_runs(const Model *model, const Points *points, int box, ptrdiff_t first, int count,
                  Runs *runs);

/* Writes the `geometry` of `batch`, and `faces` as callbacks see them, but for their states. */
ALWAYS_INLINE void volumes_look(const Worker *worker, const FaceBatch *batch, Geometry *geometry,
                                theta_faces *faces)
{
    points_look(batch->points, batch->first, worker->rows, geometry);
    faces_with_geometry(batch->points, geometry, (int)batch->count, faces);
    faces->side = batch->side;
    faces->outward = batch->outward;
}

/* Points `faces` at the rows of `worker`, and `states` at those that the row kernel writes. A
 * boundary's faces get all their inputs, since its conditions work on them. */
void volumes_connect(const Model *model, const Worker *worker, theta_faces *faces,
                     FaceStates *states);

/* Gives `cells`, which have this `geometry`, the states and gradients of the worker's runs in w.
 * States that are q itself are left as they are, unless `copy` asks for them in the worker's rows.
 */
void volumes_cell_states(const Model *model, const Worker *worker, const Padded *w,
                         const Geometry *geometry, bool copy, theta_cells *cells);

#endif
