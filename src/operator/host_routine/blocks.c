/* Blocks from the host's callback, and what follows from the blocks whatever their source. */
#include "operator/host_routine/blocks.h"

#include "base/team.h"
#include "operator/batch.h"
#include "operator/calls.h"
#include "operator/rates.h"

#include <string.h>

void blocks_init(Blocks *self, Model *model)
{
    Pool *pool = &model->pool;
    const int m = model->space.m;
    self->model = model;
    self->sizes = pool_rows(pool, model->op->wave_speed ? 0 : m * m, model->space.cells);
    self->gatherers = POOL_NEW(pool, model->space.threads, Gatherer);
    for (int thread = 0; thread < model->space.threads && !pool->failed; thread++) {
        Gatherer *gatherer = &self->gatherers[thread];
        for (int block = 0; block <= DIAGONAL; block++)
            if (block == DIAGONAL || block < 2 * model->grid.dimensions)
                gatherer->block[block] = pool_rows(pool, m * m, PITCH);
        gatherer->work = pool_rows(pool, 2 * m, PITCH);
        gatherer->sizes = POOL_NEW(pool, m * m, double *);
    }
}

void blocks_begin(Blocks *self, const double *q, const JacobianTarget *target)
{
    const Space *space = &self->model->space;
    self->q = q;
    self->target = target;
    if (target->matrix)
        stencil_clear(&target->matrix->stencil);
    for (int e = 0; target->rate && e < space->m * space->m; e++)
        memset(self->sizes[e], 0, (size_t)space->cells * sizeof(double));
}

static Gatherer *point_at_sizes(const Blocks *self, ptrdiff_t batch, int thread)
{
    const int m = self->model->space.m;
    Gatherer *gatherer = &self->gatherers[thread];
    for (int e = 0; self->target->rate && e < m * m; e++)
        gatherer->sizes[e] = self->sizes[e] + batch * BATCH;
    return gatherer;
}

Gatherer *blocks_locate(const Blocks *self, ptrdiff_t batch, int thread)
{
    const int *n = self->model->grid.n, count = points_in_batch(&self->model->cells, batch);
    const Preconditioner *matrix = self->target->matrix;
    Gatherer *gatherer = point_at_sizes(self, batch, thread);
    int own[3];
    box_index(n, batch * BATCH, own);
    for (int k = 0; k < count; k++, box_next(own, ORIGIN, n)) {
        for (int d = 0; d < 3; d++)
            gatherer->own[k][d] = own[d];
        gatherer->slots[k] = matrix ? layout_slot(&matrix->stencil.layout, own) : 0;
    }
    return gatherer;
}

/* Weights blocks of dR/dq toward `side` as rows of A, and zeroes those that point nowhere. */
static void weigh_blocks(const Model *model, const Gatherer *gatherer, int side, ptrdiff_t batch)
{
    const int entries = model->space.m * model->space.m;
    const int count = points_in_batch(&model->cells, batch);
    const double *weight = model->space.weight + batch * BATCH;
    double *const *block = gatherer->block[DIAGONAL];
    for (int e = 0; e < entries; e++)
#pragma omp simd
        for (int k = 0; k < count; k++)
            block[e][k] *= -weight[k];
    for (int k = 0; side != THETA_NO_SIDE && k < count; k++)
        if (grid_touches(&model->grid, gatherer->own[k], side))
            for (int e = 0; e < entries; e++)
                block[e][k] = 0;
}

static void callback_batch(void *context, ptrdiff_t batch, int thread)
{
    const Blocks *self = context;
    const Model *model = self->model;
    const int m = model->space.m;
    Worker *worker = &model->workers[thread];
    const Gatherer *gatherer = blocks_locate(self, batch, thread);
    double *const *block = gatherer->block[DIAGONAL];
    theta_cells cells = batch_cells(model, worker, self->q, batch);
    cells.time = model->time;
    cells.linearising = true;
    for (int side = THETA_NO_SIDE; side < 2 * model->grid.dimensions && !worker->fault.code;
         side++) {
        clear_rows(block, m * m, cells.count);
        note_fault(worker, "blocks", model->op->blocks(&cells, side, block, model->op->context),
                   cells.index, cells.count);
        weigh_blocks(model, gatherer, side, batch);
        if (self->target->rate)
            add_sizes(m, cells.count, block, gatherer->sizes);
        if (self->target->matrix)
            preconditioner_put(self->target->matrix, side == THETA_NO_SIDE ? DIAGONAL : side,
                               gatherer->slots, cells.count, block[0], PITCH, true);
    }
}

theta_status blocks_from_callback(Blocks *self)
{
    Model *model = self->model;
    state_write(model->op->input, &model->space, self->q); /* the callback may read it there */
    team_for(model->space.threads, points_batches(&model->cells), callback_batch, self);
    return calls_verdict(model);
}

static void rate_batch(void *context, ptrdiff_t batch, int thread)
{
    const Blocks *self = context;
    const Space *space = &self->model->space;
    const int count = points_in_batch(&self->model->cells, batch);
    const Gatherer *gatherer = point_at_sizes(self, batch, thread);
    double *rate = self->target->rate + batch * BATCH;
    rates_from_jacobian(space->m, count, gatherer->sizes, self->target->scale, gatherer->work,
                        rate);
    for (int k = 0; k < count; k++)
        rate[k] /= space->weight[batch * BATCH + k];
}

void blocks_finish(Blocks *self)
{
    const Model *model = self->model;
    if (self->target->rate)
        team_for(model->space.threads, points_batches(&model->cells), rate_batch, self);
    if (self->target->matrix)
        stencil_split_diagonal(&self->target->matrix->stencil);
}
