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
                gatherer->block[block] = pool_rows(pool, m * m, model->pitch);
        gatherer->work = pool_rows(pool, 2 * m, model->pitch);
        gatherer->sizes = POOL_NEW(pool, m * m, double *);
        gatherer->slots = POOL_NEW(pool, model->batch, ptrdiff_t);
        gatherer->own = pool_alloc(pool, (size_t)model->batch, sizeof *gatherer->own);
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
        gatherer->sizes[e] = self->sizes[e] + points_first(&self->model->cells, batch);
    return gatherer;
}

Gatherer *blocks_locate(const Blocks *self, ptrdiff_t batch, int thread)
{
    const Model *model = self->model;
    const int count = points_in_batch(&model->cells, batch);
    const ptrdiff_t first = points_first(&model->cells, batch);
    const Preconditioner *matrix = self->target->matrix;
    Gatherer *gatherer = point_at_sizes(self, batch, thread);
    gatherer->box = grid_box_of(&model->grid, first);
    const Box box = grid_box(&model->grid, gatherer->box);
    int own[3];
    box_index(box.n, first - box.offset, own);
    for (int k = 0; k < count; k++, box_next(own, ORIGIN, box.n)) {
        for (int d = 0; d < 3; d++)
            gatherer->own[k][d] = own[d];
        gatherer->slots[k] = matrix ? stencil_slot(&matrix->stencil, gatherer->box, own) : 0;
    }
    return gatherer;
}

/* Zeroes the rows of held values, and their columns within the box. Beyond it they only meet
 * changes that are zero. */
static void drop_held(const Model *model, const Gatherer *gatherer, int side, ptrdiff_t batch)
{
    const int m = model->space.m;
    const Box box = grid_box(&model->grid, gatherer->box);
    for (int k = 0; k < points_in_batch(&model->cells, batch); k++) {
        int at[3] = {gatherer->own[k][0], gatherer->own[k][1], gatherer->own[k][2]};
        const unsigned char *row = model->held + box.offset + box_offset(box.n, at);
        const int d = side == THETA_NO_SIDE ? 0 : side / 2;
        at[d] += side == THETA_NO_SIDE ? 0 : side % 2 ? 1 : -1;
        const unsigned char *column = at[d] < 0 || at[d] == box.n[d]
                                          ? NULL
                                          : model->held + box.offset + box_offset(box.n, at);
        for (int e = 0; e < m * m; e++)
            if (row[e / m * model->space.pitch] || (column && column[e % m * model->space.pitch]))
                gatherer->block[DIAGONAL][e][k] = 0;
    }
}

/* Weights blocks of dR/dq toward `side` as rows of A, and zeroes those that point nowhere. */
static void weigh_blocks(const Model *model, const Gatherer *gatherer, int side, ptrdiff_t batch)
{
    const int entries = model->space.m * model->space.m;
    const int count = points_in_batch(&model->cells, batch);
    const double *weight = model->space.weight + points_first(&model->cells, batch);
    double *const *block = gatherer->block[DIAGONAL];
    for (int e = 0; e < entries; e++)
#pragma omp simd
        for (int k = 0; k < count; k++)
            block[e][k] *= -weight[k];
    for (int k = 0; side != THETA_NO_SIDE && k < count; k++)
        if (box_touches(&model->grid, gatherer->box, gatherer->own[k], side))
            for (int e = 0; e < entries; e++)
                block[e][k] = 0;
    if (model->held)
        drop_held(model, gatherer, side, batch);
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
                               gatherer->slots, cells.count, block[0], model->pitch, true);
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
    const ptrdiff_t first = points_first(&self->model->cells, batch);
    double *rate = self->target->rate + first;
    rates_from_sizes(space->m, count, gatherer->sizes, self->target->scale, self->model->mass_unit,
                     gatherer->work, rate);
    for (int k = 0; k < count; k++)
        rate[k] /= space->weight[first + k];
}

void blocks_finish(Blocks *self)
{
    const Model *model = self->model;
    if (self->target->rate)
        team_for(model->space.threads, points_batches(&model->cells), rate_batch, self);
    if (self->target->matrix)
        stencil_split_diagonal(&self->target->matrix->stencil);
}
