/* The host's own residual routine, and its Jacobian.
 *
 * A stencil wider than the star is folded into it, so that the sum of each row of blocks is kept.
 * A cell two or more away along a direction counts as none away. A diagonal neighbour is the sum of
 * the neighbours toward it, less the cell itself, which is exact for a linear field. */
#include "operator/host_routine/host.h"

#include "base/message.h"
#include "base/team.h"
#include "operator/batch.h"
#include "operator/calls.h"
#include "operator/difference.h"
#include "operator/host_routine/colouring.h"
#include "operator/rates.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* One thread's arrays for a batch of blocks. */
typedef struct {
    double **block, **work;
    ptrdiff_t slots[BATCH];
    int at[BATCH][3];
    int unwanted, skipped[BATCH]; /* the cells whose block points nowhere */
    double rate[BATCH];
    double **sizes; /* m * m pointers */
} Gatherer;

typedef struct Host {
    Colouring colouring;
    double *saved, *changed, *base;
    int *colour;      /* of each cell */
    double **replies; /* m vectors: R with each component of one colour changed */
    double **sizes;   /* without a wave speed: m * m arrays, the sum of each cell's |blocks| */
    double *negative_factor; /* of the matrix in hand, to subtract a block */
    Gatherer *gatherers;
} Host;

static void global_index(const Model *model, ptrdiff_t cell, int at[3])
{
    for (int d = 0; d < 3; d++)
        at[d] = model->cells.index[d] ? model->cells.index[d][cell] : 0;
}

static void init(Model *model, Isa isa)
{
    (void)isa;
    Pool *pool = &model->pool;
    const Space *space = &model->space;
    const int m = space->m;
    Host *host = POOL_NEW(pool, 1, Host);
    if (!host)
        return;
    model->host = host;
    host->colouring =
        colouring_create(&model->grid, model->op->stencil == THETA_STAR, model->op->reach);
    host->saved = space_vector(space, pool);
    host->changed = space_vector(space, pool);
    host->base = space_vector(space, pool);
    host->colour = POOL_NEW(pool, space->cells, int);
    host->replies = pool_rows(pool, m, m * space->pitch);
    host->sizes = pool_rows(pool, model->op->wave_speed ? 0 : m * m, space->cells);
    host->negative_factor = POOL_NEW(pool, m * m, double);
    host->gatherers = POOL_NEW(pool, space->threads, Gatherer);
    for (int thread = 0; thread < space->threads && !pool->failed; thread++) {
        host->gatherers[thread].block = pool_rows(pool, m * m, PITCH);
        host->gatherers[thread].work = pool_rows(pool, 2 * m, PITCH);
        host->gatherers[thread].sizes = POOL_NEW(pool, m * m, double *);
    }
    for (ptrdiff_t cell = 0; cell < space->cells && !pool->failed; cell++) {
        int at[3];
        global_index(model, cell, at);
        host->colour[cell] = colouring_of(&host->colouring, at);
    }
}

static void save_input(Model *model)
{
    state_read(model->op->input, &model->space, model->host->saved);
}

static void restore_input(Model *model)
{
    state_write(model->op->input, &model->space, model->host->saved);
}

static theta_status residual(Model *model, const double *q, double *r)
{
    const theta_operator *op = model->op;
    theta_status status = THETA_OK;
    state_write(op->input, &model->space, q);
    model->evaluations++;
    const int code = op->residual(model->time, model->linearising, op->context);
    if (code != 0)
        status = FAIL(code > 0 ? STATUS_REFUSED : THETA_CALLBACK_FAILED,
                      "the residual routine returned %d at time %g", code, model->time);
    state_read(op->output, &model->space, r);
    return agree(&model->grid, status);
}

typedef struct {
    const Model *model;
    const JacobianTarget *target;
    const double *q;
    int colour;
    double step[MAX_COMPONENTS];
} Job;

static void locate_batch(const Job *job, Gatherer *self, ptrdiff_t first, int count)
{
    const Model *model = job->model;
    for (int k = 0; k < count; k++) {
        int own[3];
        global_index(model, first + k, self->at[k]);
        for (int d = 0; d < 3; d++)
            own[d] = self->at[k][d] - model->grid.first[d];
        if (job->target->matrix)
            self->slots[k] = layout_slot(&job->target->matrix->stencil.layout, own);
    }
}

/* Weights the gatherer's blocks of dR/dq as rows of A, and zeroes the skipped ones. */
static void weigh_blocks(const Job *job, Gatherer *self, ptrdiff_t first, int count)
{
    const Space *space = &job->model->space;
    const double *weight = space->weight + first;
    for (int e = 0; e < space->m * space->m; e++) {
        double *entry = self->block[e];
#pragma omp simd
        for (int k = 0; k < count; k++)
            entry[k] *= -weight[k];
        for (int k = 0; k < self->unwanted; k++)
            entry[self->skipped[k]] = 0;
        self->sizes[e] = job->target->rate ? job->model->host->sizes[e] + first : NULL;
    }
    if (job->target->rate)
        add_sizes(space->m, count, self->block, self->sizes);
}

/* Adds cell k's block, `times` over, to one block of its row. */
static void add_block(const Job *job, const Gatherer *self, int k, int block, int times)
{
    Preconditioner *matrix = job->target->matrix;
    if (matrix && times > 0)
        preconditioner_put(matrix, block, &self->slots[k], 1, &self->block[0][k], PITCH, true);
    for (; matrix && times < 0; times++)
        stencil_put(&matrix->stencil, block, &self->slots[k], 1, &self->block[0][k], PITCH,
                    job->model->host->negative_factor, true);
}

static void difference_batch(void *context, ptrdiff_t batch, int thread)
{
    const Job *job = context;
    const Space *space = &job->model->space;
    const Host *host = job->model->host;
    const ptrdiff_t first = batch * BATCH;
    const int count = points_in_batch(&job->model->cells, batch), m = space->m;
    Gatherer *self = &host->gatherers[thread];
    int offset[BATCH][3];
    bool found[BATCH];
    locate_batch(job, self, first, count);
    self->unwanted = 0;
    for (int k = 0; k < count; k++) {
        found[k] = colouring_find(&host->colouring, self->at[k], job->colour, offset[k]);
        if (found[k] && job->target->blocks_by_differences) /* the checker wants no folding */
            found[k] = abs(offset[k][0]) + abs(offset[k][1]) + abs(offset[k][2]) <= 1;
        self->skipped[self->unwanted] = k;
        self->unwanted += !found[k];
    }
    for (int e = 0; e < m * m; e++) {
        const ptrdiff_t at = e / m * space->pitch + first;
        const double per_step = 1 / job->step[e % m];
        space->streams->blend(count, self->block[e], 1, host->replies[e % m] + at, -1,
                              host->base + at);
        space->streams->blend(count, self->block[e], per_step, self->block[e], 0, self->block[e]);
    }
    weigh_blocks(job, self, first, count);
    for (int k = 0; k < count; k++) {
        int own = found[k];
        for (int d = 0; found[k] && d < 3; d++) {
            const bool adjacent = offset[k][d] == 1 || offset[k][d] == -1;
            add_block(job, self, k, 2 * d + (offset[k][d] > 0), adjacent);
            own -= adjacent;
        }
        add_block(job, self, k, DIAGONAL, own);
    }
}

/* A cell cannot tell what step its neighbour on another rank took, so all take the same. */
static theta_status differentiate(Model *model, Job *job)
{
    const Space *space = &model->space;
    Host *host = model->host;
    space_largest(space, job->q, NULL, job->step);
    for (int b = 0; b < space->m; b++)
        job->step[b] = nudged(0, fmax(job->step[b], job->target->scale[b]));
    space_copy(space, host->changed, job->q);
    TRY(residual(model, job->q, host->base));
    for (job->colour = 0; job->colour < host->colouring.colours; job->colour++) {
        for (int b = 0; b < space->m; b++) {
            double *changed = host->changed + b * space->pitch;
            const double *q = job->q + b * space->pitch;
            for (ptrdiff_t cell = 0; cell < space->cells; cell++)
                changed[cell] = q[cell] + (host->colour[cell] == job->colour ? job->step[b] : 0);
            TRY(residual(model, host->changed, host->replies[b]));
            memcpy(changed, q, (size_t)space->cells * sizeof *q);
        }
        team_for(space->threads, points_batches(&model->cells), difference_batch, job);
    }
    return THETA_OK;
}

static void callback_batch(void *context, ptrdiff_t batch, int thread)
{
    const Job *job = context;
    const Model *model = job->model;
    const Grid *grid = &model->grid;
    const int entries = model->space.m * model->space.m;
    Worker *worker = &model->workers[thread];
    Gatherer *self = &model->host->gatherers[thread];
    theta_cells cells = batch_cells(model, worker, job->q, batch);
    cells.time = model->time;
    cells.linearising = true;
    locate_batch(job, self, batch * BATCH, cells.count);
    for (int side = THETA_NO_SIDE; side < 2 * grid->dimensions && !worker->fault.code; side++) {
        clear_rows(self->block, entries, cells.count);
        note_fault(worker, "blocks",
                   model->op->blocks(&cells, side, self->block, model->op->context), cells.index,
                   cells.count);
        self->unwanted = 0;
        for (int k = 0; side != THETA_NO_SIDE && k < cells.count; k++)
            if (!grid->periodic[side / 2] &&
                self->at[k][side / 2] == side % 2 * (grid->global[side / 2] - 1))
                self->skipped[self->unwanted++] = k;
        weigh_blocks(job, self, batch * BATCH, cells.count);
        if (job->target->matrix)
            preconditioner_put(job->target->matrix, side == THETA_NO_SIDE ? DIAGONAL : side,
                               self->slots, cells.count, self->block[0], PITCH, true);
    }
}

static void rate_batch(void *context, ptrdiff_t batch, int thread)
{
    const Job *job = context;
    const Model *model = job->model;
    const ptrdiff_t first = batch * BATCH;
    const int count = points_in_batch(&model->cells, batch), m = model->space.m;
    Gatherer *self = &model->host->gatherers[thread];
    for (int e = 0; e < m * m; e++)
        self->sizes[e] = model->host->sizes[e] + first;
    rates_from_jacobian(m, count, self->sizes, job->target->scale, self->work, self->rate);
    for (int k = 0; k < count; k++)
        job->target->rate[first + k] = self->rate[k] / model->space.weight[first + k];
}

static double jacobian_evaluations(const Model *model)
{
    return model->op->blocks ? 0 : (double)model->host->colouring.colours * model->space.m;
}

static theta_status linearise(Model *model, const double *q, const JacobianTarget *target)
{
    const Space *space = &model->space;
    const ptrdiff_t batches = points_batches(&model->cells);
    Job job = {.model = model, .target = target, .q = q};
    if (target->matrix)
        stencil_clear(&target->matrix->stencil);
    for (int e = 0; target->matrix && e < space->m * space->m; e++)
        model->host->negative_factor[e] = -target->matrix->factor[e];
    for (int e = 0; target->rate && e < space->m * space->m; e++)
        memset(model->host->sizes[e], 0, (size_t)space->cells * sizeof(double));
    if (model->op->blocks && !target->blocks_by_differences) {
        state_write(model->op->input, space, q); /* the callback may read the host's array */
        team_for(space->threads, batches, callback_batch, &job);
        TRY(calls_verdict(model));
    } else {
        TRY(differentiate(model, &job));
    }
    if (target->rate)
        team_for(space->threads, batches, rate_batch, &job);
    if (target->matrix)
        stencil_split_diagonal(&target->matrix->stencil);
    return THETA_OK;
}

const OperatorKind kind_host_routine = {
    .init = init,
    .residual = residual,
    .linearise = linearise,
    .save_input = save_input,
    .restore_input = restore_input,
    .jacobian_evaluations = jacobian_evaluations,
};
