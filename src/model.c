/* What the two kinds of operator share: work space, callbacks and their faults. */
#include "model.h"

#include "host.h"
#include "message.h"
#include "team.h"
#include "volumes.h"

#include <math.h>
#include <string.h>

/* A NaN that no arithmetic produces. */
static const uint64_t UNWRITTEN = 0x7ff8dead0000beefU;

static void init_worker(Worker *worker, int m, Pool *pool)
{
    worker->rows = geometry_rows_create(pool);
    worker->zeros = POOL_NEW(pool, const double *, m);
    worker->conserved = POOL_NEW(pool, const double *, m);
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
            least = model->cells.field[WIDTH + d][k] < least ? model->cells.field[WIDTH + d][k] : least;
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
    model->workers = POOL_NEW(pool, Worker, threads);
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

theta_status model_linearise(Model *model, const double *q, double time, const Sink *sink)
{
    model->time = time;
    model->linearising = true;
    if (model->host)
        return host_linearise(model, q, sink);
    volumes_linearise(model, q, sink);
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

typedef struct {
    const Model *model;
    const double *q;
    double *rate;
} RateJob;

static void rate_batch(void *context, ptrdiff_t batch, int thread)
{
    const RateJob *job = context;
    const Model *model = job->model;
    Worker *worker = &model->workers[thread];
    theta_cells cells = model_cells(model, worker, job->q, batch);
    double *rate = job->rate + batch * BATCH;
    if (model->op->primitive) {
        call_on_cells(model, worker, model->op->primitive, "primitive", &cells, worker->state,
                      model->space.m);
        cells.state = (const double *const *)worker->state;
    }
    call_on_cells(model, worker, model->op->wave_speed, "wave speed", &cells, worker->out,
                  model->grid.dimensions);
    memset(rate, 0, (size_t)cells.count * sizeof *rate);
    for (int d = 0; d < model->grid.dimensions; d++) {
        const double *speed = worker->out[d], *width = cells.width[d];
        if (grid_collapsed(&model->grid, d))
            continue;
#pragma omp simd
        for (int k = 0; k < cells.count; k++)
            rate[k] += fabs(speed[k]) / width[k];
    }
}

theta_status model_wave_rates(Model *model, const double *q, double time, double *rate)
{
    RateJob job = {model, q, rate};
    model->time = time;
    model->linearising = false;
    team_for(model->space.threads, points_batches(&model->cells), rate_batch, &job);
    return model_verdict(model);
}

void clear_rows(double *const *rows, int count, int length)
{
    if (length == BATCH)
        memset(rows[0], 0, (size_t)count * PITCH * sizeof(double));
    else
        for (int row = 0; row < count; row++)
            memset(rows[row], 0, (size_t)length * sizeof(double));
}

void add_sizes(int m, int count, double *const *block, double *const *sizes)
{
    for (int e = 0; e < m * m; e++) {
        const double *entry = block[e];
        double *size = sizes[e];
#pragma omp simd
        for (int k = 0; k < count; k++)
            size[k] += fabs(entry[k]);
    }
}

/* to = sizes from, in scaled units; `growth` gains the factor by which the 1-norm grew. */
static void power_step(int m, int count, double *const *sizes, const double *scale,
                       double *const *from, double *const *to, double *growth)
{
    double sum[BATCH] = {0};
    clear_rows(to, m, count);
    for (int a = 0; a < m; a++) {
        double *row = to[a];
        for (int b = 0; b < m; b++) {
            const double units = scale[b] / scale[a], *size = sizes[a * m + b], *x = from[b];
#pragma omp simd
            for (int k = 0; k < count; k++)
                row[k] += units * size[k] * x[k];
        }
#pragma omp simd
        for (int k = 0; k < count; k++)
            sum[k] += row[k];
    }
    for (int k = 0; k < count; k++) {
        growth[k] *= sum[k];
        sum[k] = sum[k] > 0 ? 1 / sum[k] : 0;
    }
    for (int a = 0; a < m; a++)
#pragma omp simd
        for (int k = 0; k < count; k++)
            to[a][k] *= sum[k];
}

void rates_from_blocks(int m, int count, double *const *sizes, const double *scale,
                       double *const *work, double *rate)
{
    /* Steps go in pairs, because waves make the iteration swing between two components. */
    for (int a = 0; a < m; a++)
        for (int k = 0; k < count; k++)
            work[a][k] = 1.0 / m;
    for (int pair = 0; pair < (m > 1 ? 2 : 1); pair++) {
        for (int k = 0; k < count; k++)
            rate[k] = 1;
        power_step(m, count, sizes, scale, work, work + m, rate);
        power_step(m, count, sizes, scale, work + m, work, rate);
    }
    for (int k = 0; k < count; k++)
        rate[k] = sqrt(rate[k]) / 2;
}

void note_fault(Worker *worker, const char *name, int code, const int *const index[3], int count)
{
    if (code == 0)
        return;
    worker->fault = (Fault){.code = code, .callback = name};
    for (int d = 0; d < 3; d++) {
        worker->fault.first[d] = index[d][0];
        worker->fault.last[d] = index[d][count - 1];
    }
}

static void mark_unwritten(double *const *out, int rows, int count)
{
    for (int row = 0; row < rows; row++)
        for (int k = 0; k < count; k++)
            memcpy(&out[row][k], &UNWRITTEN, sizeof UNWRITTEN);
}

static void find_unwritten(Worker *worker, const char *name, double *const *out, int rows,
                           const int *const index[3], int count)
{
    for (int row = 0; row < rows; row++) {
        for (int k = 0; k < count && !worker->fault.code; k++) {
            uint64_t bits;
            memcpy(&bits, &out[row][k], sizeof bits);
            if (bits != UNWRITTEN)
                continue;
            note_fault(worker, name, THETA_STOP, index, k + 1);
            worker->fault.unwritten = true;
            worker->fault.output = row;
        }
    }
}

void call_on_cells(const Model *model, Worker *worker, theta_cell_fn callback, const char *name,
                   theta_cells *cells, double *const *out, int required)
{
    if (worker->fault.code)
        return;
    required = model->checking ? required : 0;
    cells->time = model->time;
    cells->linearising = model->linearising;
    mark_unwritten(out, required, cells->count);
    note_fault(worker, name, callback(cells, out, model->op->context), cells->index, cells->count);
    find_unwritten(worker, name, out, required, cells->index, cells->count);
}

void call_on_faces(const Model *model, Worker *worker, theta_face_fn callback, const char *name,
                   theta_faces *faces, double *const *out, int required)
{
    if (worker->fault.code)
        return;
    required = model->checking ? required : 0;
    faces->time = model->time;
    faces->linearising = model->linearising;
    mark_unwritten(out, required, faces->count);
    note_fault(worker, name, callback(faces, out, model->op->context), faces->index, faces->count);
    find_unwritten(worker, name, out, required, faces->index, faces->count);
    worker->fault.on_faces = true;
}

static theta_status describe(const Model *model, const Fault *fault)
{
    const char *kind = fault->on_faces ? "face" : "cell";
    if (fault->unwritten)
        return FAIL(THETA_CHECK_FAILED, "the %s callback never wrote out[%d] at %s %s",
                    fault->callback, fault->output, kind,
                    cell_name(&model->grid, fault->last).text);
    return FAIL(fault->code > 0 ? STATUS_REFUSED : THETA_CALLBACK_FAILED,
                "the %s callback returned %d at time %g, for the batch from %s %s to %s",
                fault->callback, fault->code, model->time, kind,
                cell_name(&model->grid, fault->first).text,
                cell_name(&model->grid, fault->last).text);
}

theta_status model_verdict(Model *model)
{
    Fault gravest = {0};
    for (int thread = 0; thread < model->space.threads; thread++) {
        Fault *fault = &model->workers[thread].fault;
        if (!gravest.code || (gravest.code > 0 && fault->code < 0))
            gravest = *fault;
        fault->code = 0;
    }
    return agree(&model->grid, gravest.code ? describe(model, &gravest) : THETA_OK);
}
