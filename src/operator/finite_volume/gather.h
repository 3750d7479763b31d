/* Copies the stars of listed faces and cells to where the row kernels can read them. */
#ifndef THETA_GATHER_H
#define THETA_GATHER_H

#include "operator/finite_volume/arrays.h"

/* Takes each worker's arrays from the model's pool. */
void gather_init(Model *model);

/* Copies the variables at the first `count` of the worker's `places` to rows that lie `pitch`
 * apart, from `to` on. */
void gather_places(const Model *model, const Worker *worker, int count, double *to,
                   ptrdiff_t pitch);

/* For each point of the worker's one run, copies a star round the rows at `centre` in `near`. The
 * stars' numbers lie `apart` in `stars`. `sides` is a bit mask of the sides, and CENTRE, to copy.
 */
void gather_stars(const Model *model, const Worker *worker, const ptrdiff_t *stars, int apart,
                  unsigned sides, const Padded *near, double *centre);

/* Returns a padded array with the cells round the faces of `batch`, for the worker's runs, which it
 * sets. */
Padded gather_faces(const Model *model, const Worker *worker, const FaceBatch *batch);

/* The same for the `count` cells in worker->which, as far as the source reads them. */
Padded gather_cells(const Model *model, const Worker *worker, int count);

/* Brings the operator's fields from the model's cells to the listed faces. Collective. */
void gather_fields(const Model *model);

#endif
