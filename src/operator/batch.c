/* A thread's view of one batch of cells. */
#include "operator/batch.h"

#include <string.h>

void worker_init(Worker *worker, const Model *model, Pool *pool)
{
    const int m = model->space.m;
    worker->rows = geometry_rows_for(model->batch, 2 * operator_fields(model->op), pool);
    worker->zeros = POOL_NEW(pool, m, const double *);
    worker->conserved = POOL_NEW(pool, m, const double *);
    worker->state = pool_rows(pool, m, model->pitch);
    worker->out = pool_rows(pool, m > 3 ? m : 3, model->pitch);
    if (model->solid) {
        worker->fluid = pool_rows(pool, m, model->pitch);
        worker->which = POOL_NEW(pool, model->batch, ptrdiff_t);
    }
    for (int c = 0; c < m && !pool->failed; c++)
        worker->zeros[c] = worker->rows->zeros;
}

/* Makes `cells` the `count` with this `geometry`, whose q is in rows that lie `pitch` apart. */
static void set_cells(const Model *model, Worker *worker, const Geometry *geometry, int count,
                      const double *q, ptrdiff_t pitch, theta_cells *cells)
{
    cells_set_geometry(geometry, count, cells);
    for (int c = 0; c < model->space.m; c++)
        worker->conserved[c] = q + c * pitch;
    cells->conserved = cells->state = worker->conserved;
    for (int d = 0; d < 3; d++)
        cells->gradient[d] = worker->zeros;
}

theta_cells batch_cells(const Model *model, Worker *worker, const double *q, ptrdiff_t batch)
{
    const ptrdiff_t first = points_first(&model->cells, batch);
    const Geometry geometry = points_view(&model->cells, first, worker->rows);
    theta_cells cells;
    set_cells(model, worker, &geometry, points_in_batch(&model->cells, batch), q + first,
              model->space.pitch, &cells);
    return cells;
}

/* Lists in `which` those of `all` cells from `first` on that are not `solid`. Returns how many. */
static int list_fluid(const unsigned char *solid, ptrdiff_t first, int all, ptrdiff_t *which)
{
    if (!memchr(solid + first, 1, (size_t)all)) {
#pragma omp simd
        for (ptrdiff_t k = 0; k < all; k++)
            which[k] = first + k;
        return all;
    }
    int count = 0;
    for (ptrdiff_t cell = first; cell < first + all; cell++) {
        which[count] = cell;
        count += !solid[cell];
    }
    return count;
}

void fluid_cells_with(const Model *model, Worker *worker, const double *q, ptrdiff_t batch,
                      Geometry *geometry, theta_cells *cells)
{
    const ptrdiff_t first = points_first(&model->cells, batch);
    const int all = points_in_batch(&model->cells, batch);
    const int count = model->solid ? list_fluid(model->solid, first, all, worker->which) : all;
    if (count == all || count == 0) {
        points_look(&model->cells, first, worker->rows, geometry);
        set_cells(model, worker, geometry, count, q + first, model->space.pitch, cells);
        return;
    }
    *geometry = points_gather(&model->cells, worker->which, count, worker->rows);
    for (int c = 0; c < model->space.m; c++)
        gather_row(worker->fluid[c], q + c * model->space.pitch, worker->which, count);
    set_cells(model, worker, geometry, count, worker->fluid[0], model->pitch, cells);
}

void spread_rows(const Model *model, ptrdiff_t batch, int fluid, double *const *rows, int count)
{
    const int all = points_in_batch(&model->cells, batch);
    if (fluid == all)
        return;
    const unsigned char *solid = model->solid + points_first(&model->cells, batch);
    for (int row = 0; row < count; row++)
        for (int k = all - 1, from = fluid; k >= 0; k--)
            rows[row][k] = solid[k] ? 0 : rows[row][--from];
}

void clear_rows(double *const *rows, int count, int length)
{
    if (count > 1 && rows[1] - rows[0] < 2 * (ptrdiff_t)length)
        memset(rows[0], 0, (size_t)(rows[count - 1] + length - rows[0]) * sizeof(double));
    else
        for (int row = 0; row < count; row++)
            memset(rows[row], 0, (size_t)length * sizeof(double));
}
