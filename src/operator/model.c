/* What the two kinds of operator share: work space, and the way to each. */
#include "operator/model.h"

#include "base/message.h"
#include "operator/finite_volume/volumes.h"
#include "operator/host_routine/host.h"

#include <math.h>
#include <string.h>

static void init_worker(Worker *worker, int m, Pool *pool)
{
    worker->rows = geometry_rows_create(pool);
    worker->zeros = POOL_NEW(pool, m, const double *);
    worker->conserved = POOL_NEW(pool, m, const double *);
    worker->state = pool_rows(pool, m, PITCH);
    worker->out = pool_rows(pool, m > 3 ? m : 3, PITCH);
    for (int c = 0; c < m && !pool->failed; c++)
        worker->zeros[c] = worker->rows->zeros;
}

static void weigh_cells(Model *model)
{
    const double *volume = model->cells.field[SIZE];
    double total = 0, least = INFINITY;
    for (ptrdiff_t k = 0; k < model->cells.count; k++) {
        total += volume[k];
        for (int d = 0; d < model->grid.dimensions; d++)
            least =
                model->cells.field[WIDTH + d][k] < least ? model->cells.field[WIDTH + d][k] : least;
    }
    least = -least;
    grid_reduce(&model->grid, REDUCE_SUM, &total, 1);
    grid_reduce(&model->grid, REDUCE_MAX, &least, 1);
    model->least_width = -least;
    model->mean_volume = total / model->space.global_cells;
    for (ptrdiff_t k = 0; k < model->cells.count; k++)
        model->space.weight[k] = volume[k] / model->mean_volume;
}

theta_status model_init(Model *model, const theta_operator *op, Isa isa, int threads,
                        Traffic *traffic)
{
    *model = (Model){.op = op, .grid = op->mesh->grid, .rows = ISA_TABLE(isa, rows, )};
    Pool *pool = &model->pool;
    model->grid.traffic = traffic;
    space_init(&model->space, &model->grid, op->m, isa, threads, pool);
    threads = model->space.threads;
    points_init(&model->cells, op->mesh, -1, THETA_NO_SIDE, ORIGIN, model->grid.n, threads, pool);
    model->workers = POOL_NEW(pool, threads, Worker);
    for (int thread = 0; thread < threads && !pool->failed; thread++)
        init_worker(&model->workers[thread], op->m, pool);
    if (!pool->failed && op->residual)
        model->host = host_create(model);
    else if (!pool->failed)
        model->volumes = volumes_create(model);
    TRY(agree_on_memory(&model->grid, pool, "the operator's work space"));
    weigh_cells(model);
    return THETA_OK;
}

void model_borrow(Model *model, const theta_state *state)
{
    model->components = state->components;
    if (model->host)
        host_save_input(model);
}

void model_return(Model *model)
{
    if (model->host)
        host_restore_input(model);
}

theta_status model_residual(Model *model, const double *q, double time, double *r)
{
    model->time = time;
    model->linearising = false;
    if (model->host)
        return host_residual(model, q, r);
    model->evaluations++;
    volumes_residual(model, q, r);
    return model_verdict(model);
}

theta_status model_linearising_residual(Model *model, const double *q, double time, double *r)
{
    model->time = time;
    model->linearising = true;
    return model->host ? host_residual(model, q, r) : model_residual(model, q, time, r);
}

double model_jacobian_evaluations(const Model *model)
{
    return model->host ? host_evaluations_per_linearisation(model) : 0;
}

void model_side_flux(const Model *model, int side, double *flux)
{
    volumes_side_flux(model, side, flux);
}

theta_status model_linearise(Model *model, const double *q, double time,
                             const JacobianTarget *target)
{
    model->time = time;
    model->linearising = true;
    if (model->host)
        return host_linearise(model, q, target);
    volumes_linearise(model, q, target);
    return model_verdict(model);
}

theta_cells model_cells(const Model *model, Worker *worker, const double *q, ptrdiff_t batch)
{
    const Geometry geometry = points_view(&model->cells, batch * BATCH, worker->rows);
    theta_cells cells = cells_with_geometry(&geometry, points_in_batch(&model->cells, batch));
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
