/* A thread's view of one batch of cells. */
#include "operator/batch.h"

#include <string.h>

void worker_init(Worker *worker, const theta_operator *op, Pool *pool)
{
    const int m = op->m;
    worker->rows = geometry_rows_create(pool);
    geometry_rows_add_host(worker->rows, 2 * operator_fields(op), pool);
    worker->zeros = POOL_NEW(pool, m, const double *);
    worker->conserved = POOL_NEW(pool, m, const double *);
    worker->state = pool_rows(pool, m, PITCH);
    worker->out = pool_rows(pool, m > 3 ? m : 3, PITCH);
    for (int c = 0; c < m && !pool->failed; c++)
        worker->zeros[c] = worker->rows->zeros;
}

theta_cells batch_cells(const Model *model, Worker *worker, const double *q, ptrdiff_t batch)
{
    const Geometry geometry = points_view(&model->cells, batch * BATCH, worker->rows);
    return cells_of(model, worker, &geometry, q, batch);
}

theta_cells cells_of(const Model *model, Worker *worker, const Geometry *geometry, const double *q,
                     ptrdiff_t batch)
{
    theta_cells cells = cells_with_geometry(geometry, points_in_batch(&model->cells, batch));
    for (int c = 0; c < model->space.m; c++)
        worker->conserved[c] = q + c * model->space.pitch + batch * BATCH;
    cells.conserved = cells.state = worker->conserved;
    for (int d = 0; d < 3; d++)
        cells.gradient[d] = worker->zeros;
    return cells;
}

void clear_rows(double *const *rows, int count, int length)
{
    if (length == BATCH)
        memset(rows[0], 0, (size_t)count * PITCH * sizeof(double));
    else
        for (int row = 0; row < count; row++)
            memset(rows[row], 0, (size_t)length * sizeof(double));
}
