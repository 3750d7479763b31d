/* The finite-volume residual R = source - div flux, and its blocks. Faults of callbacks stay with
 * the workers until model_verdict(). */
#ifndef THETA_VOLUMES_H
#define THETA_VOLUMES_H

#include "operator/finite_volume/schedule.h"
#include "operator/model.h"

enum { GHOSTS = 2 };

/* One thread's arrays for a batch of faces. */
typedef struct FaceRows {
    double **left, **right, **mean, **gradient[3], **normal_gradient;
    double **values;          /* of the boundary conditions */
    double **ghost, **second; /* the cells outside and behind a boundary cell */
} FaceRows;

typedef struct FiniteVolume {
    Padded w;       /* the variables, with ghosts */
    Padded flux[3]; /* times the area, at the cell on each face's right */
    Points interior[3], boundary[6];
    Spacing spacing[3]; /* by this rank's own index */
    double *send[2], *receive[2];
    Schedule schedule;
} FiniteVolume;

FiniteVolume *volumes_create(Model *model);

/* Fills w, ghosts included. */
void volumes_variables(Model *model, const double *q);

void volumes_residual(Model *model, const double *q, double *r);

/* The outward flux through a side, as the last residual left it. Collective. */
void volumes_side_flux(const Model *model, int side, double *flux);

static inline ptrdiff_t padded_offset(const Padded *padded, const int at[3])
{
    return at[0] * padded->stride[0] + at[1] * padded->stride[1] + at[2] * padded->stride[2];
}

/* Cuts a batch into runs. */
void volumes_runs(const Model *model, const Points *points, ptrdiff_t batch, Runs *runs);

/* Points a batch of faces at the worker's rows, and returns where the row kernel writes. */
FaceStates volumes_connect(const Model *model, const Worker *worker, theta_faces *faces);

/* Gives a batch of cells the states and gradients of the worker's runs in w. */
void volumes_cell_states(const Model *model, const Worker *worker, const Padded *w,
                         const Geometry *geometry, theta_cells *cells);

/* boundary.c */

void ghosts_init(Model *model, FiniteVolume *volumes);
void ghosts_fill(Model *model);

/* Sets the worker's boundary values, for the state `inside`. */
void boundary_values(const Model *model, Worker *worker, const theta_faces *faces,
                     double *const *inside);

/* The ghost cells for those values; without a `second` layer of cells, extrapolation copies. */
void boundary_ghosts(const Model *model, const Worker *worker, const theta_faces *faces,
                     const Geometry *geometry, double *const *inside, double *const *second,
                     double *const *ghost);

/* Replaces what the row kernel made of the outer side by what the conditions say. */
void boundary_close(const Model *model, const Worker *worker, const theta_faces *faces);

/* columns.c */

void columns_init(Model *model, FiniteVolume *volumes);
void volumes_linearise(Model *model, const double *q, const JacobianTarget *target);

#endif
