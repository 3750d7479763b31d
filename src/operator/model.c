/* Sets up the work space that all operators share, and passes calls on to the operator's kind. */
#include "operator/model.h"

#include "base/message.h"
#include "base/stopwatch.h"
#include "operator/batch.h"
#include "operator/calls.h"
#include "operator/fields.h"
#include "operator/finite_volume/volumes.h"
#include "operator/host_routine/host.h"
#include "operator/rates.h"
#include "operator/solid.h"

#include <math.h>

static void weigh_cells(Model *model)
{
    const double *volume = model->cells.field[SIZE];
    double total = 0, least = INFINITY;
    for (ptrdiff_t k = 0; k < model->cells.count; k++) {
        if (model->solid && model->solid[k])
            continue;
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

/* Rows longer than any list of this rank's cells or faces would only take memory. */
static int fitting_batch(const Model *model, int batch)
{
    const ptrdiff_t most = 2 * model->space.cells > BATCH ? 2 * model->space.cells : BATCH;
    return batch < most ? batch : (int)most;
}

theta_status model_init_batched(Model *model, const theta_operator *op, Isa isa, int threads,
                                int batch, Traffic *traffic)
{
    *model = (Model){.op = op,
                     .kind = op->residual ? &kind_host_routine : &kind_finite_volume,
                     .grid = op->mesh->grid};
    Pool *pool = &model->pool;
    model->grid.traffic = traffic;
    space_init(&model->space, &model->grid, op->m, isa, threads, pool);
    threads = model->space.threads;
    model->batch = fitting_batch(model, batch);
    model->pitch = row_pitch(model->batch + OVERRUN);
    TRY(solid_init(model));
    points_init_cells(&model->cells, op->mesh, model->batch, threads, pool);
    points_add_host(&model->cells, operator_fields(op), pool);
    model->mass_unit = POOL_NEW(pool, op->m, double);
    for (int c = 0; c < op->m && !pool->failed; c++)
        model->mass_unit[c] = 1;
    model->workers = POOL_NEW(pool, threads, Worker);
    for (int thread = 0; thread < threads && !pool->failed; thread++)
        worker_init(&model->workers[thread], model, pool);
    if (!pool->failed)
        model->kind->init(model, isa);
    TRY(agree_on_memory(&model->grid, pool, "the operator's work space"));
    if (model->kind->connect)
        TRY(model->kind->connect(model));
    weigh_cells(model);
    return THETA_OK;
}

void model_borrow(Model *model, const theta_state *state)
{
    model->components = state->components;
    if (model->op->fields) {
        fields_to_cells(model->op->fields, &model->cells);
        if (model->kind->read_fields)
            model->kind->read_fields(model);
    }
    if (model->kind->save_input)
        model->kind->save_input(model);
}

void model_return(Model *model)
{
    if (model->kind->restore_input)
        model->kind->restore_input(model);
}

theta_status model_residual(Model *model, const double *q, double time, double *r)
{
    const double start = seconds_now();
    model->time = time;
    model->linearising = false;
    const theta_status status = model->kind->residual(model, q, r);
    solid_clear_held(model, r);
    model->seconds += seconds_now() - start;
    return status;
}

theta_status model_linearising_residual(Model *model, const double *q, double time, double *r)
{
    model->time = time;
    model->linearising = true;
    const theta_status status = model->kind->residual(model, q, r);
    solid_clear_held(model, r);
    return status;
}

theta_status model_linearise(Model *model, const double *q, double time,
                             const JacobianTarget *target)
{
    model->time = time;
    model->linearising = true;
    const theta_status status = model->kind->linearise(model, q, target);
    if (target->rate)
        solid_clear_cells(model, target->rate);
    return status;
}

double model_jacobian_evaluations(const Model *model)
{
    return model->kind->jacobian_evaluations ? model->kind->jacobian_evaluations(model) : 0;
}

void model_side_flux(const Model *model, int side, double *flux)
{
    model->kind->side_flux(model, side, flux);
}

theta_status model_side_faces(Model *model, int side, theta_face_fn visit, void *context)
{
    const int code = model->kind->side_faces(model, side, visit, context);
    TRY(calls_verdict(model));
    return agree(&model->grid,
                 code ? FAIL(THETA_CALLBACK_FAILED, "the callback that visits side %d returned %d",
                             side, code)
                      : THETA_OK);
}

theta_status model_wave_rates(Model *model, const double *q, double time, double *rate)
{
    model->time = time;
    model->linearising = false;
    return rates_from_wave_speed(model, q, rate);
}
