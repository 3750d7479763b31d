/* The Jacobian of the first-order finite-volume residual, column by column.
 *
 * A batch changes one component of its cells at a time, and follows the change through the
 * primitive map, the boundary conditions, the source and the fluxes of all faces. What leaves the
 * cell through a face enters its neighbour, so one difference gives a part of the cell's own block
 * and the neighbour's block toward it. Gradients along a face and in a cell stay frozen.
 *
 * Cells are visited in the order of the matrix's slots, so that blocks are stored as whole vectors,
 * and each batch copies their neighbourhoods into a little padded array for the row kernels. */
#include "operator/finite_volume/jacobian.h"

#include "base/team.h"
#include "operator/batch.h"
#include "operator/calls.h"
#include "operator/difference.h"
#include "operator/finite_volume/boundary.h"
#include "operator/finite_volume/columns.h"
#include "operator/finite_volume/residual.h"
#include "operator/rates.h"

#include <math.h>

void volumes_jacobian_init(Model *model)
{
    schedule_init(&model->volumes->schedule, model, model->volumes->lists != NULL);
    for (int thread = 0; thread < model->space.threads; thread++)
        model->workers[thread].columns = columns_create(model);
}

/* Points the batch at q with component b changed; b = m leaves q as it is. */
static void show_conserved(const Batch *batch, int b, theta_cells *cells)
{
    for (int c = 0; c < batch->m; c++)
        batch->worker->conserved[c] = (c == b ? batch->columns->changed_q : batch->columns->q)[c];
    cells->conserved = cells->state = batch->worker->conserved;
}

static void change_components(const Batch *batch, theta_cells *cells)
{
    const Model *model = batch->model;
    Columns *self = batch->columns;
    for (int b = 0; b < batch->m; b++) {
        const double least = least_size(&model->components[b], batch->target->scale[b]),
                     *q = self->q[b];
        double *changed = self->changed_q[b], *per_step = self->per_step[b];
        const double *local = model->space.local, multiple = batch->target->step;
        for (int k = 0; k < batch->count; k++)
            changed[k] = local ? least * local[b * model->space.pitch + batch->cells[k]] : least;
#pragma omp simd
        for (int k = 0; k < batch->count; k++) {
            changed[k] =
                q[k] + multiple * nudged(0, fabs(q[k]) > changed[k] ? fabs(q[k]) : changed[k]);
            per_step[k] = 1 / (changed[k] - q[k]);
        }
        show_conserved(batch, b, cells);
        if (model->op->primitive)
            call_on_cells(model, batch->worker, model->op->primitive, "primitive", cells,
                          self->w + b * batch->m, batch->m);
        else
            copy_rows(batch, self->w + b * batch->m, (double *const *)cells->conserved);
    }
}

/* out += jacobian (changed - base), for one input of an analytic derivative. */
static void add_linear_change(const Batch *batch, int input, const double *const *changed,
                              double *const *base)
{
    const int m = batch->m;
    for (int a = 0; a < m; a++) {
        for (int b = 0; b < m; b++) {
            const double *slope = batch->columns->jacobian[(input * m + a) * m + b];
            const double *to = changed[b], *from = base[b];
            double *out = batch->worker->out[a];
#pragma omp simd
            for (int k = 0; k < batch->count; k++)
                out[k] += slope[k] * (to[k] - from[k]);
        }
    }
}

/* Enters factor (out - base) / step as column b. */
static void enter_column(const Batch *batch, int b)
{
    const Columns *self = batch->columns;
    batch->model->volumes->rows->column(batch->m, b, batch->count, batch->model->pitch,
                                        batch->worker->out[0], self->base[0], self->factor,
                                        self->per_step[b], self->diagonal[0], self->neighbour[0]);
}

static void set_factor(const Batch *batch, double sign, const double *size)
{
    const double factor = sign / batch->model->mean_volume;
    double *to = batch->columns->factor;
#pragma omp simd
    for (int k = 0; k < batch->count; k++)
        to[k] = factor * size[k];
}

static void differentiate_source(const Batch *batch, const Geometry *geometry, theta_cells *cells,
                                 double sign)
{
    const Model *model = batch->model;
    const theta_operator *op = model->op;
    const bool analytic = op->source_jacobian && !batch->target->source_by_differences;
    const int m = batch->m;
    Worker *worker = batch->worker;
    Columns *self = batch->columns;
    volumes_cell_states(model, worker, &self->near, geometry, true, cells);
    cells->conserved = (const double *const *)self->q;
    set_factor(batch, -sign, cells->volume);
    clear_rows(self->base, m, batch->count);
    if (analytic) {
        clear_rows(self->jacobian, m * m, batch->count);
        call_on_cells(model, worker, op->source_jacobian, "source Jacobian", cells, self->jacobian,
                      0);
    } else {
        call_on_cells(model, worker, op->source, "source", cells, self->base, 0);
    }
    for (int b = 0; b < m; b++) {
        show_conserved(batch, b, cells);
        cells->state = (const double *const *)self->w + b * m;
        clear_rows(worker->out, m, batch->count);
        if (analytic)
            add_linear_change(batch, 0, cells->state, worker->state);
        else
            call_on_cells(model, worker, op->source, "source", cells, worker->out, 0);
        enter_column(batch, b);
    }
}

/* The source belongs to the first direction's share of the diagonal, but for its terms in the
 * polar curvature: they cancel most of the polar flux, and AFM is unstable if they are apart. */
static void add_source_share(const Batch *batch, const Geometry *geometry, theta_cells *cells,
                             int direction, bool split)
{
    const bool curved = split && batch->model->cells.field[CURVATURE + 1];
    theta_cells flat = *cells;
    flat.curvature[1] = batch->worker->rows->zeros;
    if (direction == (curved ? 1 : 0))
        differentiate_source(batch, geometry, cells, 1);
    if (curved && direction < 2)
        differentiate_source(batch, geometry, &flat, direction == 0 ? 1 : -1);
}

/* The faces' states with component b changed; b = m leaves the cells as they are. */
static void form_states(const Batch *batch, Side *side, int b)
{
    const Model *model = batch->model;
    const Columns *self = batch->columns;
    const bool boundary = side->faces.side != THETA_NO_SIDE;
    copy_rows(batch, self->centre, self->w + b * batch->m);
    if (boundary) {
        boundary_values(model, batch->worker, &side->faces, self->centre);
        boundary_ghosts(model, batch->worker, &side->faces, &side->geometry, self->centre, NULL,
                        self->outside);
    }
    model->volumes->rows->faces(&side->work);
    side->work.keep_tangential = true;
    if (boundary)
        boundary_close(model, batch->worker, &side->faces);
}

static void differentiate_flux(const Batch *batch, Side *side)
{
    const Model *model = batch->model;
    const theta_operator *op = model->op;
    const bool analytic = op->flux_jacobian && !batch->target->flux_by_differences;
    const int m = batch->m;
    const theta_faces *faces = &side->faces;
    const double *const *inputs[4] = {faces->left, faces->right, faces->mean,
                                      faces->normal_gradient};
    Worker *worker = batch->worker;
    Columns *self = batch->columns;
    set_factor(batch, side->side % 2 ? 1 : -1, side->geometry.field[SIZE]);
    form_states(batch, side, m);
    if (analytic) {
        clear_rows(self->base, m, batch->count);
        clear_rows(self->jacobian, 4 * m * m, batch->count);
        call_on_faces(model, worker, op->flux_jacobian, "flux Jacobian", &side->faces,
                      self->jacobian, 0);
        for (int input = 0; input < 4; input++)
            copy_rows(batch, self->base_inputs + input * m, (double *const *)inputs[input]);
    } else {
        call_on_faces(model, worker, op->flux, "flux", &side->faces, self->base, m);
    }
    for (int b = 0; b < m; b++) {
        form_states(batch, side, b);
        if (analytic)
            clear_rows(worker->out, m, batch->count);
        else
            call_on_faces(model, worker, op->flux, "flux", &side->faces, worker->out, m);
        for (int input = 0; analytic && input < 4; input++)
            if (inputs[input] != model->volumes->unformed)
                add_linear_change(batch, input, inputs[input], self->base_inputs + input * m);
        enter_column(batch, b);
    }
    copy_rows(batch, self->centre, self->w + m * m);
    if (faces->side != THETA_NO_SIDE) /* the next side's gradients read these ghosts */
        form_states(batch, side, m);
}

static void differentiate_side(const Batch *batch, int side)
{
    Side faces;
    if (!batch->model->op->flux || !columns_locate_side(batch, side, &faces))
        return;
    differentiate_flux(batch, &faces);
    if (faces.faces.side == THETA_NO_SIDE)
        columns_deliver(batch, side ^ 1, side, batch->columns->neighbour);
}

static void deliver_rates(const Batch *batch)
{
    Columns *self = batch->columns;
    rates_from_sizes(batch->m, batch->count, self->sizes, batch->target->scale,
                     batch->model->mass_unit, self->work, self->factor);
    for (int k = 0; k < batch->count; k++)
        batch->target->rate[batch->cells[k]] =
            self->factor[k] / batch->model->space.weight[batch->cells[k]];
}

static void linearise_batch(void *context, ptrdiff_t task, int thread)
{
    Batch batch = *(const Batch *)context;
    const Model *model = batch.model;
    const Schedule *schedule = &model->volumes->schedule;
    const bool split = batch.target->matrix && batch.target->matrix->stencil.flags & STENCIL_SPLIT;
    batch.worker = &model->workers[thread];
    batch.columns = batch.worker->columns;
    batch.cells = schedule->cells + schedule->start[task];
    batch.count = (int)(schedule->start[task + 1] - schedule->start[task]);
    batch.box = grid_box_of(&model->grid, batch.cells[0]);
    batch.worker->runs->count = 1;
    batch.worker->runs->run[0] = (Run){.count = batch.count};

    const Geometry geometry =
        points_gather(&model->cells, batch.cells, batch.count, batch.worker->rows);
    theta_cells cells = cells_with_geometry(&geometry, batch.count);
    cells.gradient[0] = cells.gradient[1] = cells.gradient[2] = batch.worker->zeros;
    columns_gather(&batch, &cells);
    change_components(&batch, &cells);
    clear_rows(batch.columns->diagonal, batch.m * batch.m, batch.count);
    if (batch.target->rate)
        clear_rows(batch.columns->sizes, batch.m * batch.m, batch.count);
    for (int d = 0; d < model->grid.dimensions; d++) {
        if (model->op->source)
            add_source_share(&batch, &geometry, &cells, d, split);
        differentiate_side(&batch, 2 * d);
        differentiate_side(&batch, 2 * d + 1);
        if (split || d == model->grid.dimensions - 1) {
            columns_deliver(&batch, DIAGONAL + (split ? d : 0), THETA_NO_SIDE,
                            batch.columns->diagonal);
            clear_rows(batch.columns->diagonal, batch.m * batch.m, batch.count);
        }
    }
    if (batch.target->rate)
        deliver_rates(&batch);
}

void volumes_jacobian(Model *model, const double *q, const JacobianTarget *target)
{
    Stencil *stencil = target->matrix ? &target->matrix->stencil : NULL;
    Schedule *schedule = &model->volumes->schedule;
    Batch batch = {.model = model, .target = target, .q = q, .m = model->space.m};
    schedule_update(schedule, model, model->volumes->lists, stencil);
    if (stencil && model->solid) /* no column reaches the blocks of solid cells, or toward them */
        stencil_clear(stencil);
    volumes_variables(model, q);
    team_for(model->space.threads, schedule->batches, linearise_batch, &batch);
    if (stencil)
        stencil_collect_ghost_blocks(stencil);
}
