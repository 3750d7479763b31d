/* Finds the cells and faces round a batch of the Jacobian's columns, and stores its blocks. */
#include "operator/finite_volume/columns.h"

#include "operator/face_lists/share.h"
#include "operator/finite_volume/gather.h"
#include "operator/rates.h"

Columns *columns_create(Model *model)
{
    Pool *pool = &model->pool;
    const Grid *grid = &model->grid;
    const int m = model->space.m;
    const ptrdiff_t pitch = model->pitch;
    const bool analytic = model->op->flux_jacobian || model->op->source_jacobian;
    Columns *self = POOL_NEW(pool, 1, Columns);
    if (!self)
        return NULL;
    self->near = (Padded){.pitch = pitch, .m = m, .dimensions = grid->dimensions};
    for (int d = 0; d < 3; d++) {
        self->near.stride[d] = has_faces(grid, d) ? self->near.pitch : 0;
        self->near.pitch *= has_faces(grid, d) ? 3 : 1;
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

/* which[k] = `first` plus the sum over directions of the cell's index times stride[d]. */
static void locate_cells(const Batch *batch, ptrdiff_t first, const ptrdiff_t stride[3])
{
    Columns *self = batch->columns;
    const ptrdiff_t x = stride[0], y = stride[1], z = stride[2];
    for (int k = 0; k < batch->count; k++)
        self->which[k] = first + x * self->at[0][k] + y * self->at[1][k] + z * self->at[2][k];
}

static void gather_strided(const Batch *batch)
{
    const Padded *w = &batch->model->volumes->w;
    Columns *self = batch->columns;
    int low[3], high[3];
    locate_cells(batch, 0, w->stride);
    for (int d = 0; d < 3; d++) {
        low[d] = w->stride[d] ? -1 : 0;
        high[d] = 1 - low[d];
    }
    for (int c = 0; c < batch->m; c++)
        FOR_BOX (step, low, high)
            if (!(step[0] && step[1] && step[2]))
                gather_row(self->centre[c] + padded_offset(&self->near, step),
                           w->origin + c * w->pitch + padded_offset(w, step), self->which,
                           batch->count);
}

void columns_gather(const Batch *batch, const theta_cells *cells)
{
    const Model *model = batch->model;
    const Box box = grid_box(&model->grid, batch->box);
    Columns *self = batch->columns;
    for (int d = 0; d < 3; d++) {
        const int *index = cells->index[d], first = box.first[d], count = batch->count;
        int *at = self->at[d];
#pragma omp simd
        for (int k = 0; k < count; k++)
            at[k] = index[k] - first;
    }
    for (int c = 0; c < batch->m; c++)
        gather_row(self->q[c], batch->q + c * model->space.pitch, batch->cells, batch->count);
    if (model->volumes->lists)
        gather_stars(model, batch->worker, batch->cells, 1, ~0U, &self->near, self->near.origin);
    else
        gather_strided(batch);
    copy_rows(batch, self->w + batch->m * batch->m, self->centre);
}

/* Sets `which` to the numbers of the faces on `side` among the points that it returns. */
static const Points *locate_in_boxes(const Batch *batch, int side, int *kind)
{
    const FiniteVolume *volumes = batch->model->volumes;
    const Columns *self = batch->columns;
    const bool boundary = grid_touches(
        &batch->model->grid, (int[]){self->at[0][0], self->at[1][0], self->at[2][0]}, side);
    const Points *points = boundary ? &volumes->boundary[side] : &volumes->interior[side / 2];
    int shift[3] = {-points->low[0], -points->low[1], -points->low[2]};
    shift[side / 2] += side % 2;
    locate_cells(batch, box_offset(points->n, shift),
                 (ptrdiff_t[]){1, points->n[0], (ptrdiff_t)points->n[0] * points->n[1]});
    *kind = !points->has_area ? FACE_NONE : boundary ? FACE_BOUNDARY : FACE_OPEN;
    return points;
}

/* The same for listed faces. The cells diagonally beside each differ from face to face, so this
 * gathers them too. */
static const Points *locate_in_lists(const Batch *batch, int side, int *kind)
{
    const FaceLists *lists = batch->model->volumes->lists;
    const FaceList *list = &lists->list[side / 2];
    const Columns *self = batch->columns;
    *kind = lists->kind[batch->cells[0]][side];
    for (int k = 0; *kind != FACE_NONE && k < batch->count; k++) {
        self->which[k] = lists->face[batch->cells[k]][side];
        self->slots[k] = list->hands[self->which[k]][side % 2];
    }
    if (*kind != FACE_NONE)
        gather_stars(batch->model, batch->worker, self->slots, 1,
                     ~(3U << (side / 2 * 2) | 1U << CENTRE), &self->near,
                     self->near.origin + (2 * (side % 2) - 1) * self->near.stride[side / 2]);
    return &list->points;
}

/* What first-order states need of the spacing of the faces on `side`. */
static Spacing gather_spacing(const Batch *batch, int side)
{
    const Model *model = batch->model;
    const Columns *self = batch->columns;
    const int d = side / 2;
    Spacing spacing = model->volumes->spacing[d];
    if (model->volumes->lists ? !spacing.varying : model->op->mesh->axis[d].even > 0)
        return spacing;
    for (int k = 0; k < batch->count; k++) {
        const ptrdiff_t at = model->volumes->lists ? self->which[k] : self->at[d][k] + side % 2;
        self->spacing[0][k] = spacing.inverse[at];
        self->spacing[1][k] = spacing.left_half[at];
    }
    const double *inverse = self->spacing[0], *half = self->spacing[1];
    return (Spacing){inverse, inverse, inverse, half, half, true};
}

bool columns_locate_side(const Batch *batch, int side, Side *faces)
{
    const Model *model = batch->model;
    const int d = side / 2, high = side % 2;
    Columns *self = batch->columns;
    int kind;
    const Points *points = model->volumes->lists ? locate_in_lists(batch, side, &kind)
                                                 : locate_in_boxes(batch, side, &kind);
    if (kind == FACE_NONE || kind & FACE_NO_AREA)
        return false;
    faces->side = side;
    faces->geometry = points_gather(points, self->which, batch->count, self->face_rows);
    faces_with_geometry(points, &faces->geometry, batch->count, &faces->faces);
    if (face_closed(kind)) {
        faces->faces.side = kind == FACE_WALL ? THETA_SOLID : side;
        faces->faces.outward = 2 * high - 1;
    }
    faces->right = self->near;
    faces->right.origin += high * self->near.stride[d];
    faces->work = (FaceWork){.w = &faces->right,
                             .runs = batch->worker->runs,
                             .geometry = &faces->geometry,
                             .direction = d,
                             .spacing = gather_spacing(batch, side),
                             .components = model->components};
    volumes_connect(model, batch->worker, &faces->faces, &faces->work.out);
    for (int c = 0; c < batch->m; c++)
        self->outside[c] = self->centre[c] + (high ? 1 : -1) * self->near.stride[d];
    return true;
}

/* A block that crosses a periodic join has its rows in the partner's frame, and its columns in this
 * one. So the matrix need turn nothing. */
static void turn_rows(const Batch *batch, int side, double *const *values)
{
    const Model *model = batch->model;
    const FaceLists *lists = model->volumes->lists;
    for (int k = 0; k < batch->count; k++) {
        if (lists->kind[batch->cells[k]][side] != FACE_LINKED)
            continue;
        const Link *link =
            &lists->crossings.link[lists_beyond(lists, batch->cells[k], side) - lists->cells];
        for (int b = 0; b < batch->m; b++)
            turn_components(&model->grid.boxes->turn[inverse_turn(link->turn)],
                            model->grid.dimensions, model->components, batch->m, values[b] + k,
                            batch->m * model->pitch);
    }
}

void columns_deliver(const Batch *batch, int block, int side, double *const *values)
{
    const Model *model = batch->model;
    Columns *self = batch->columns;
    Preconditioner *matrix = batch->target->matrix;
    if (batch->target->rate)
        add_sizes(batch->m, batch->count, values, self->sizes);
    if (!matrix || !matrix->stencil.blocks[block])
        return;
    if (side != THETA_NO_SIDE && model->grid.boxes && model->grid.boxes->rotates)
        turn_rows(batch, side, values);
    const ptrdiff_t *slot[3];
    for (int d = 0; d < 3; d++)
        slot[d] = model->volumes->schedule.boxes[batch->box].slot[d] + (side == 2 * d + 1) -
                  (side == 2 * d);
    for (int k = 0; k < batch->count; k++)
        self->slots[k] =
            slot[0][self->at[0][k]] + slot[1][self->at[1][k]] + slot[2][self->at[2][k]];
    preconditioner_put(matrix, block, self->slots, batch->count, values[0], model->pitch, false);
}
