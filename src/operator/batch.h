/* A thread's view of one batch of cells. */
#ifndef THETA_BATCH_H
#define THETA_BATCH_H

#include "operator/kind.h"

/* Gives `worker` the arrays that both kinds of operator use, for `model`, from `pool`. */
void worker_init(Worker *worker, const Model *model, Pool *pool);

/* The consecutive cells of batch number `batch`. Their `state` and `conserved` both point into the
 * vector q, through pointers that `worker` holds. */
theta_cells batch_cells(const Model *model, Worker *worker, const double *q, ptrdiff_t batch);

/* Makes `cells` the fluid ones among the cells of `batch`, which may be none. If the model has
 * solid cells, worker->which lists them. Their `geometry` is written too. */
void fluid_cells_with(const Model *model, Worker *worker, const double *q, ptrdiff_t batch,
                      Geometry *geometry, theta_cells *cells);

/* The same by value, for a caller that needs no geometry. */
static inline theta_cells fluid_cells(const Model *model, Worker *worker, const double *q,
                                      ptrdiff_t batch)
{
    Geometry geometry;
    theta_cells cells;
    fluid_cells_with(model, worker, q, batch, &geometry, &cells);
    return cells;
}

/* Moves the values of the `fluid` cells that fluid_cells() chose from `batch` to their places in
 * the whole batch, in each of `count` rows. Solid cells get 0. */
void spread_rows(const Model *model, ptrdiff_t batch, int fluid, double *const *rows, int count);

/* Zeroes the first `length` values of `count` rows from pool_rows(). */
void clear_rows(double *const *rows, int count, int length);

#endif
