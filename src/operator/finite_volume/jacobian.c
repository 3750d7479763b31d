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
#include "operator/finite_volume/residual.h"
#include "operator/rates.h"

#include <math.h>
#include <string.h>

/* One thread's arrays. Blocks have a row for each of their m * m entries. */
typedef struct Columns {
    Padded near;     /* the 3^dimensions cells round each cell */
    double **centre; /* the rows of `near` that hold the cells themselves */
    double **q, **changed_q;
    double **w;        /* m + 1 sets of m rows: with each component changed, and as they are */
    double **per_step; /* 1 / the change of each component */
    double **base;
    double **diagonal, **neighbour, **sizes, **work;
    double **jacobian, **base_inputs; /* for analytic derivatives */
    double **outside;                 /* m pointers into `near` */
    GeometryRows *face_rows;
    double **spacing, *factor;
    int *at[3];
    ptrdiff_t *which, *slots;
} Columns;

typedef struct {
    const Model *model;
    const JacobianTarget *target;
    const double *q;
    Worker *worker;
    Columns *columns;
    const ptrdiff_t *cells;
    int count, m;
} Batch;

static Columns *create_columns(const Model *model, const Padded *w, Pool *pool)
{
    const int m = w->m;
    const ptrdiff_t pitch = model->pitch;
    const bool analytic = model->op->flux_jacobian || model->op->source_jacobian;
    Columns *self = POOL_NEW(pool, 1, Columns);
    if (!self)
        return NULL;
    self->near = (Padded){.pitch = pitch, .m = m, .dimensions = w->dimensions};
    for (int d = 0; d < 3; d++) {
        self->near.stride[d] = w->stride[d] ? self->near.pitch : 0;
        self->near.pitch *= w->stride[d] ? 3 : 1;
    }
    double *near = POOL_NEW(pool, self->near.pitch * m, double);
    self->centre = POOL_NEW(pool, m, double *);
    self->outside = POOL_NEW(pool, m, double *);
    self->q = pool_rows(pool, m, pitch);
    self->changed_q = pool_rows(pool, m, pitch);
    self->w = pool_rows(pool, (m + 1) * m, pitch);
    self->per_step = pool_rows(pool, m, pitch);
    self->base = pool_rows(pool, m, pitch);
    self->diagonal = pool_rows(pool, m * m, pitch);
    self->neighbour = pool_rows(pool, m * m, pitch);
    self->sizes = pool_rows(pool, model->op->wave_speed ? 0 : m * m, pitch);
    self->work = pool_rows(pool, 2 * m, pitch);
    self->jacobian = pool_rows(pool, analytic ? 4 * m * m : 0, pitch);
    self->base_inputs = pool_rows(pool, analytic ? 4 * m : 0, pitch);
    self->face_rows = geometry_rows_for(model->batch, 2 * operator_fields(model->op), pool);
    self->spacing = pool_rows(pool, 2, pitch);
    self->factor = POOL_NEW(pool, pitch, double);
    for (int d = 0; d < 3; d++)
        self->at[d] = POOL_NEW(pool, model->batch, int);
    self->which = POOL_NEW(pool, model->batch, ptrdiff_t);
    self->slots = POOL_NEW(pool, model->batch, ptrdiff_t);
    if (pool->failed)
        return NULL;
    self->near.origin = near + (self->near.pitch - pitch) / 2;
    for (int c = 0; c < m; c++)
        self->centre[c] = self->near.origin + c * self->near.pitch;
    return self;
}

void volumes_jacobian_init(Model *model)
{
    FiniteVolume *volumes = model->volumes;
    Pool *pool = &model->pool;
    schedule_init(&volumes->schedule, &model->grid, model->batch, pool);
    for (int thread = 0; thread < model->space.threads; thread++)
        model->workers[thread].columns = create_columns(model, &volumes->w, pool);
}

static void copy_rows(const Batch *batch, double *const *to, double *const *from)
{
    for (int c = 0; c < batch->m; c++)
        memcpy(to[c], from[c], (size_t)batch->count * sizeof(double));
}

/* which[k] = `first` plus the sum over directions of the cell's index times stride[d]. */
static void locate_cells(const Batch *batch, ptrdiff_t first, const ptrdiff_t stride[3])
{
    Columns *self = batch->columns;
    const ptrdiff_t x = stride[0], y = stride[1], z = stride[2];
    for (int k = 0; k < batch->count; k++)
        self->which[k] = first + x * self->at[0][k] + y * self->at[1][k] + z * self->at[2][k];
}

static void gather_neighbourhoods(const Batch *batch, const theta_cells *cells)
{
    const Model *model = batch->model;
    const Padded *w = &model->volumes->w;
    Columns *self = batch->columns;
    int low[3], high[3];
    for (int d = 0; d < 3; d++) {
        const int *index = cells->index[d], first = model->grid.first[d];
#pragma omp simd
        for (int k = 0; k < batch->count; k++)
            self->at[d][k] = index[k] - first;
    }
    locate_cells(batch, 0, w->stride);
    for (int d = 0; d < 3; d++) {
        low[d] = w->stride[d] ? -1 : 0;
        high[d] = 1 - low[d];
    }
    for (int c = 0; c < batch->m; c++) {
        gather_row(self->q[c], batch->q + c * model->space.pitch, batch->cells, batch->count);
        FOR_BOX (step, low, high)
            if (!(step[0] && step[1] && step[2]))
                gather_row(self->centre[c] + padded_offset(&self->near, step),
                           w->origin + c * w->pitch + padded_offset(w, step), self->which,
                           batch->count);
    }
    copy_rows(batch, self->w + batch->m * batch->m, self->centre);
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

/* The faces on one side of the batch's cells. */
typedef struct {
    int side;
    Geometry geometry;
    theta_faces faces;
    FaceWork work;
    Padded right; /* `near`, seen from the cells on the faces' right */
} Side;

static void locate_side(const Batch *batch, const Points *points, Side *side)
{
    const int d = side->side / 2, high = side->side % 2;
    const Spacing *spacing = &batch->model->volumes->spacing[d];
    Columns *self = batch->columns;
    int shift[3] = {-points->low[0], -points->low[1], -points->low[2]};
    shift[d] += high;
    locate_cells(batch, box_offset(points->n, shift),
                 (ptrdiff_t[]){1, points->n[0], (ptrdiff_t)points->n[0] * points->n[1]});
    const bool varying = batch->model->op->mesh->axis[d].even == 0;
    const double *inverse = spacing->inverse + high, *half = spacing->left_half + high;
    for (int k = 0; k < (varying ? batch->count : 1); k++) {
        self->spacing[0][k] = inverse[self->at[d][k]];
        self->spacing[1][k] = half[self->at[d][k]];
    }
    side->geometry = points_gather(points, self->which, batch->count, self->face_rows);
    faces_with_geometry(points, &side->geometry, batch->count, &side->faces);
    side->right = self->near;
    side->right.origin += high * self->near.stride[d];
    side->work = (FaceWork){&side->right,
                            batch->worker->runs,
                            &side->geometry,
                            d,
                            NULL,
                            {self->spacing[0], self->spacing[0], self->spacing[0], self->spacing[1],
                             self->spacing[1], varying},
                            false,
                            volumes_connect(batch->model, batch->worker, &side->faces),
                            batch->model->components};
    for (int c = 0; c < batch->m; c++)
        self->outside[c] = self->centre[c] + (high ? 1 : -1) * self->near.stride[d];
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

/* Stores a block in the rows of the cells, or of their neighbours on `side`. */
static void deliver(const Batch *batch, int block, int side, double *const *values)
{
    Columns *self = batch->columns;
    Preconditioner *matrix = batch->target->matrix;
    if (batch->target->rate)
        add_sizes(batch->m, batch->count, values, self->sizes);
    if (!matrix || !matrix->stencil.blocks[block])
        return;
    const ptrdiff_t *slot[3];
    for (int d = 0; d < 3; d++)
        slot[d] = batch->model->volumes->schedule.slot[d] + (side == 2 * d + 1) - (side == 2 * d);
    for (int k = 0; k < batch->count; k++)
        self->slots[k] =
            slot[0][self->at[0][k]] + slot[1][self->at[1][k]] + slot[2][self->at[2][k]];
    preconditioner_put(matrix, block, self->slots, batch->count, values[0], batch->model->pitch,
                       false);
}

static void differentiate_side(const Batch *batch, int side)
{
    const FiniteVolume *volumes = batch->model->volumes;
    const Columns *self = batch->columns;
    const bool boundary = grid_touches(
        &batch->model->grid, (int[]){self->at[0][0], self->at[1][0], self->at[2][0]}, side);
    const Points *points = boundary ? &volumes->boundary[side] : &volumes->interior[side / 2];
    if (!batch->model->op->flux || !points->has_area)
        return;
    Side faces;
    faces.side = side;
    locate_side(batch, points, &faces);
    differentiate_flux(batch, &faces);
    if (!boundary)
        deliver(batch, side ^ 1, side, batch->columns->neighbour);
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
    batch.worker->runs->count = 1;
    batch.worker->runs->run[0] = (Run){.count = batch.count};

    const Geometry geometry =
        points_gather(&model->cells, batch.cells, batch.count, batch.worker->rows);
    theta_cells cells = cells_with_geometry(&geometry, batch.count);
    cells.gradient[0] = cells.gradient[1] = cells.gradient[2] = batch.worker->zeros;
    gather_neighbourhoods(&batch, &cells);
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
            deliver(&batch, DIAGONAL + (split ? d : 0), THETA_NO_SIDE, batch.columns->diagonal);
            clear_rows(batch.columns->diagonal, batch.m * batch.m, batch.count);
        }
    }
    if (batch.target->rate)
        deliver_rates(&batch);
}

void volumes_jacobian(Model *model, const double *q, const JacobianTarget *target)
{
    const Layout rows = layout_best(&model->grid, 1, 0);
    Schedule *schedule = &model->volumes->schedule;
    Batch batch = {.model = model, .target = target, .q = q, .m = model->space.m};
    schedule_update(schedule, &model->grid,
                    target->matrix ? &target->matrix->stencil.layout : &rows);
    volumes_variables(model, q);
    team_for(model->space.threads, schedule->batches, linearise_batch, &batch);
    if (target->matrix)
        stencil_collect_ghost_blocks(&target->matrix->stencil);
}
