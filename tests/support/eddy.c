#include "eddy.h"

#include "matrix/sweep.h"
#include "operator/model.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static void must(theta_status status)
{
    if (status == THETA_OK)
        return;
    fprintf(stderr, "eddy: %s\n", theta_message());
    abort();
}

static double rough(const double x[3], double phase)
{
    const double angle = atan2(x[1], x[0]);
    return sin(37 * hypot(x[0], x[1]) + 5 * sin(4 * angle + phase) + 11 * x[2] + 3 * phase);
}

static void rough_values(const double x[3], double phase, double values[4])
{
    const double out = rough(x, phase + 1), round = rough(x, phase + 2);
    values[0] = 2 + rough(x, phase);
    values[1] = (out * x[0] - round * x[1]) / (1 + hypot(x[0], x[1]));
    values[2] = (out * x[1] + round * x[0]) / (1 + hypot(x[0], x[1]));
    values[3] = rough(x, phase + 3);
}

static int primitive(const theta_cells *cells, double *const *out, void *context)
{
    const Eddy *self = context;
    for (int k = 0; k < cells->count; k++) {
        if (!(cells->conserved[0][k] > 0 && cells->fields[0][k] > 0))
            return THETA_STOP;
        for (int c = 0; c < self->m; c++)
            out[c][k] = cells->conserved[c][k] / (c ? cells->conserved[0][k] : 1);
    }
    return THETA_CONTINUE;
}

/* Rusanov's flux, and a stress with the transpose of the vector's gradient. */
static int flux(const theta_faces *faces, double *const *out, void *context)
{
    Eddy *self = context;
    if (faces->count > self->longest)
        self->longest = faces->count;
    for (int k = 0; k < faces->count; k++) {
        const double viscosity = 0.02 * (faces->left_fields[0][k] + faces->right_fields[0][k]);
        double speed = 0, drift = 0;
        if (self->setup.variant == 4 && fmax(faces->left[0][k], faces->right[0][k]) > 3.001) {
            self->refusals++;
            return THETA_RETRY;
        }
        for (int d = 0; d < self->m - 1; d++) {
            speed += faces->mean[1 + d][k] * faces->normal[d][k];
            drift += faces->mean[1 + d][k] * faces->gradient[d][0][k];
        }
        for (int c = 0; c < self->m; c++) {
            const double left = faces->left[c][k], right = faces->right[c][k];
            double stress = faces->normal_gradient[c][k];
            for (int d = 0; c && d < self->m - 1; d++)
                stress += faces->gradient[c - 1][1 + d][k] * faces->normal[d][k];
            out[c][k] = speed * ((left + right) / 2 + (c ? 0 : 0.01 * drift)) - (right - left) -
                        viscosity * stress;
            if (isnan(out[c][k]))
                return THETA_STOP;
        }
    }
    return THETA_CONTINUE;
}

static bool source_reads_gradients(const Eddy *self)
{
    return self->setup.variant < 4;
}

static int source(const theta_cells *cells, double *const *out, void *context)
{
    const Eddy *self = context;
    const bool gradients = source_reads_gradients(self);
    for (int k = 0; k < cells->count; k++) {
        out[0][k] = cells->fields[0][k] - cells->conserved[0][k] * cells->state[0][k];
        for (int d = 0; d < self->m - 1; d++) {
            out[0][k] += gradients ? cells->gradient[d][1 + d][k] : 0;
            out[1 + d][k] = (gradients ? cells->gradient[d][0][k] : 0) - cells->state[1 + d][k];
        }
        if (isnan(out[0][k]))
            return THETA_STOP;
    }
    return THETA_CONTINUE;
}

static int wave_speed(const theta_cells *cells, double *const *out, void *context)
{
    const Eddy *self = context;
    for (int k = 0; k < cells->count; k++) {
        if (isnan(cells->state[0][k]))
            return THETA_STOP;
        for (int d = 0; d < self->m - 1; d++)
            out[d][k] = cells->state[0][k] + cells->fields[0][k];
    }
    return THETA_CONTINUE;
}

static int conditions(const theta_faces *faces, double *const *out, void *context)
{
    static const int KINDS[EDDY_VARIANTS][2] = {
        {THETA_VALUE, THETA_REFLECT},    {THETA_GRADIENT, THETA_SYMMETRY},
        {THETA_EXTRAPOLATE, THETA_SLIP}, {THETA_REFLECT, THETA_EXTRAPOLATE},
        {THETA_VALUE, THETA_GRADIENT},   {THETA_GRADIENT, THETA_VALUE}};
    const Eddy *self = context;
    for (int k = 0; k < faces->count; k++) {
        const double x[3] = {faces->position[0][k], faces->position[1][k], faces->position[2][k]};
        out[0][k] = 1.5 + 0.2 * rough(x, 7) + 0.1 * faces->mean[0][k];
        for (int c = 0; c < self->m; c++) {
            faces->condition[c][k] = KINDS[self->setup.variant][c > 0];
            if (c)
                out[c][k] = faces->condition[c][k] >= THETA_SLIP
                                ? 0.1
                                : 0.3 * faces->outward * faces->normal[c - 1][k];
        }
    }
    return THETA_CONTINUE;
}

typedef struct {
    int box, at[3];
    double x[3], volume;
    bool solid;
} Cell;

/* This rank's cells in the order of a vector, for the caller to free. */
static Cell *list_cells(const Eddy *self, ptrdiff_t *count)
{
    const theta_box *boxes = NULL;
    Cell *cells = calloc((size_t)box_size(self->mesh->grid.n), sizeof *cells), *cell = cells;
    const int own = theta_mesh_boxes(self->mesh, &boxes);
    must(cells ? THETA_OK : THETA_NO_MEMORY);
    for (int box = 0; box < own; box++) {
        FOR_BOX (at, ORIGIN, boxes[box].cells) {
            int index[4];
            for (int d = 0; d < 3; d++)
                index[d] = boxes[box].first[d] + (cell->at[d] = at[d]);
            index[self->setup.dimensions] = boxes[box].block;
            must(theta_mesh_cell(self->mesh, index, cell->x, &cell->volume));
            cell->box = box;
            cell->solid = self->setup.solid && self->setup.solid(cell->x);
            cell++;
        }
    }
    *count = cell - cells;
    return cells;
}

static double *value(const theta_state *state, int c, const Cell *cell)
{
    return state_value(state_part(state, cell->box), c, cell->at);
}

static void multiply(const Eddy *self, const Cell *cells)
{
    Model model;
    Preconditioner matrix;
    must(model_init_batched(&model, self->op, ISA_PORTABLE, 2, 24, NULL));
    const Space *space = &model.space;
    double *q = space_vector(space, &model.pool), *x = space_vector(space, &model.pool);
    preconditioner_init(&matrix, space, &method_ilu, (Backend){.isa = ISA_PORTABLE},
                        (MethodSettings){0});
    must(model.pool.failed || matrix.pool.failed ? THETA_NO_MEMORY : THETA_OK);
    state_read(self->state, space, q);
    for (ptrdiff_t k = 0; k < space->cells; k++) {
        double values[4];
        rough_values(cells[k].x, 0.4, values);
        for (int c = 0; c < self->m; c++)
            x[c * space->pitch + k] = values[c];
    }
    model_borrow(&model, self->state);
    for (int again = 0; again < 2; again++) {
        preconditioner_begin(&matrix, space->scale, 1);
        must(model_linearise(
            &model, q, 0, &(JacobianTarget){.matrix = &matrix, .scale = space->scale, .step = 1}));
        stencil_close(&matrix.stencil);
    }
    stencil_pack(&matrix.stencil, self->m, x, space->pitch, matrix.ones, matrix.ones, NULL,
                 matrix.x);
    stencil_residual(&matrix.stencil, NULL, matrix.x, matrix.b);
    stencil_unpack(&matrix.stencil, matrix.b, matrix.ones, NULL, x, space->pitch);
    for (ptrdiff_t k = 0; k < space->cells; k++)
        for (int c = 0; c < self->m; c++)
            *value(self->product, c, &cells[k]) =
                x[c * space->pitch + k] * model.mean_volume / cells[k].volume;
    must(model_wave_rates(&model, q, 0, x));
    for (ptrdiff_t k = 0; k < space->cells; k++)
        *value(self->rates, 0, &cells[k]) = x[k];
    preconditioner_release(&matrix);
    pool_release(&model.pool);
}

static void describe(Eddy *self, const Cell *cells, ptrdiff_t count)
{
    theta_state *mask = NULL;
    must(theta_state_create(&mask, self->mesh, 1));
    for (const Cell *cell = cells; cell < cells + count; cell++) {
        double values[4];
        rough_values(cell->x, 0, values);
        for (int c = 0; c < self->m; c++)
            *value(self->state, c, cell) = cell->solid ? NAN : values[c];
        *value(self->field, 0, cell) = cell->solid ? NAN : 1.5 + rough(cell->x, 5);
        *value(mask, 0, cell) = cell->solid;
    }
    must(theta_state_describe(self->state, 0, NULL, 1, THETA_POSITIVE));
    must(theta_state_describe(self->state, 1, NULL, 1, THETA_VECTOR));
    must(theta_operator_create(&self->op, self->mesh, self->m, self));
    must(theta_operator_set_flux(self->op, flux));
    must(theta_operator_set_wave_speed(self->op, wave_speed));
    must(theta_operator_set_source(self->op, source));
    must(theta_operator_set_primitive(self->op, self->setup.variant % 2 ? primitive : NULL));
    must(theta_operator_set_boundary_values(self->op, conditions));
    must(theta_operator_set_fields(self->op, self->field));
    must(theta_operator_set_solid(self->op, self->setup.solid ? mask : NULL));
    if (!source_reads_gradients(self))
        must(theta_operator_set_inputs(self->op, THETA_READS_CELL_GRADIENT - 1));
    if (self->setup.variant == 3) /* limiting a vector's components depends on its frame */
        must(theta_operator_set_variable_reconstruction(self->op, 0, THETA_LIMITED));
    if (self->setup.variant == 5)
        must(theta_operator_set_reconstruction(self->op, THETA_FIRST_ORDER));
    theta_state_destroy(mask);
}

void eddy_create(Eddy *self, theta_mesh *mesh, EddySetup setup)
{
    *self = (Eddy){.setup = setup, .m = 1 + setup.dimensions, .mesh = mesh};
    ptrdiff_t count = 0;
    Cell *cells = list_cells(self, &count);
    must(theta_state_create(&self->state, mesh, self->m));
    must(theta_state_create(&self->residual, mesh, self->m));
    must(theta_state_create(&self->product, mesh, self->m));
    must(theta_state_create(&self->rates, mesh, self->m));
    must(theta_state_create(&self->field, mesh, 1));
    describe(self, cells, count);
    multiply(self, cells);
    self->longest = self->refusals = 0;
    must(theta_solver_create(&self->solver, self->op, THETA_AUTO));
    must(theta_solver_set_options(self->solver, setup.options ? setup.options : ""));
    must(theta_solver_residual(self->solver, self->state, self->residual));
    free(cells);
}

void eddy_destroy(Eddy *self)
{
    theta_solver_destroy(self->solver);
    theta_operator_destroy(self->op);
    theta_state_destroy(self->state);
    theta_state_destroy(self->field);
    theta_state_destroy(self->residual);
    theta_state_destroy(self->product);
    theta_state_destroy(self->rates);
}

static const Cell *find_twin(const Cell *cell, const Cell *others, ptrdiff_t count)
{
    for (const Cell *it = others; it < others + count; it++)
        if (fabs(it->x[0] - cell->x[0]) + fabs(it->x[1] - cell->x[1]) +
                fabs(it->x[2] - cell->x[2]) <
            1e-9)
            return it;
    fprintf(stderr, "eddy: the reference has no cell at %g, %g\n", cell->x[0], cell->x[1]);
    abort();
}

EddyGap eddy_gap(const Eddy *self, const Eddy *reference)
{
    ptrdiff_t count = 0, other_count = 0;
    Cell *cells = list_cells(self, &count), *others = list_cells(reference, &other_count);
    const theta_state *mine[4] = {self->residual, self->product, self->rates, self->state};
    const theta_state *theirs[4] = {reference->residual, reference->product, reference->rates,
                                    reference->state};
    double gap[4] = {0}, size[4] = {1e-300, 1e-300, 1e-300, 1e-300};
    for (const Cell *cell = cells; cell < cells + count; cell++) {
        const Cell *twin = cell->solid ? NULL : find_twin(cell, others, other_count);
        for (int k = 0; k < 4 * self->m; k++) {
            const double wanted = twin ? *value(theirs[k % 4], k / 4, twin) : 0;
            const double off = fabs(*value(mine[k % 4], k / 4, cell) - wanted);
            if (!twin && k % 4 == 3)
                continue;
            gap[k % 4] = isnan(off) ? INFINITY : fmax(gap[k % 4], off);
            size[k % 4] = fmax(size[k % 4], fabs(wanted));
        }
    }
    free(cells);
    free(others);
    return (EddyGap){fmax(gap[0] / size[0], gap[2] / size[2]), gap[1] / size[1], gap[3] / size[3]};
}

void eddy_outflow(const Eddy *self, double *flux)
{
    for (int c = 0; c < self->m; c++)
        flux[c] = 0;
    for (int side = 0; side <= THETA_SOLID; side++) {
        double part[4];
        if (side < THETA_SOLID &&
            (side / 2 >= self->setup.dimensions || self->mesh->grid.periodic[side / 2]))
            continue;
        must(theta_solver_boundary_flux(self->solver, self->state, side, part));
        for (int c = 0; c < self->m; c++)
            flux[c] += part[c];
    }
}

bool eddy_speckles(const double x[3])
{
    return rough(x, 9) > 0.55;
}
