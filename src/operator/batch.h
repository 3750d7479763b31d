/* A thread's view of one batch of cells. */
#ifndef THETA_BATCH_H
#define THETA_BATCH_H

#include "operator/kind.h"

/* Gives `worker` the arrays that both kinds of operator use, for `op`, from `pool`. */
void worker_init(Worker *worker, const theta_operator *op, Pool *pool);

/* The consecutive cells of batch number `batch`. Their `state` and `conserved` both point into the
 * vector q, through pointers that `worker` holds. */
theta_cells batch_cells(const Model *model, Worker *worker, const double *q, ptrdiff_t batch);

/* The same for a caller that has their `geometry` already. */
theta_cells cells_of(const Model *model, Worker *worker, const Geometry *geometry, const double *q,
                     ptrdiff_t batch);

/* Zeroes the first `length` values of `count` rows, which must be PITCH apart. */
void clear_rows(double *const *rows, int count, int length);

#endif
