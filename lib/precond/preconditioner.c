/* A method with its stencil, seen from a Space. */
#include "precond/preconditioner.h"

#include "precond/edit.h"

#include <string.h>

void preconditioner_init(Preconditioner *self, const Space *space, const Method *method,
                         Backend backend, MethodSettings settings)
{
    const int m = space->m;
    const bool by_lines = method->stencil & STENCIL_SINGLE_LANE;
    const Kernels kernels = kernels_select(backend, space->grid, m, by_lines);
    Layout layout =
        layout_best(space->grid, kernels.movement->lanes, by_lines ? settings.line_direction : -1);
    layout.reversed = settings.reversed;
    *self = (Preconditioner){.space = space, .method = method, .settings = settings};
    stencil_init(&self->stencil, space->grid, layout, kernels, m, method->stencil, space->threads,
                 &self->pool);
    self->b = stencil_array(&self->stencil, m, &self->pool);
    self->x = stencil_array(&self->stencil, m, &self->pool);
    self->ones = POOL_NEW(&self->pool, space->cells + m, double);
    for (ptrdiff_t k = 0; self->ones && k < space->cells + m; k++)
        self->ones[k] = 1;
    self->scale = POOL_NEW(&self->pool, m, double);
    self->factor = POOL_NEW(&self->pool, m * m, double);
}

void preconditioner_release(Preconditioner *self)
{
    pool_release(&self->pool);
    *self = (Preconditioner){0};
}

bool preconditioner_is_single(const Preconditioner *self)
{
    return self->method && self->stencil.kernels.movement->real_size == sizeof(float);
}

void preconditioner_begin(Preconditioner *self, const double *scale, double rate)
{
    const int m = self->space->m;
    const bool decoupled = self->stencil.flags & STENCIL_DECOUPLED;
    memcpy(self->scale, scale, (size_t)m * sizeof *scale);
    self->rate = rate;
    self->new_jacobian = true;
    self->finished = false;
    stencil_close(&self->stencil); /* assembly by columns needs the slots at links free */
    for (int a = 0; a < m; a++)
        for (int b = 0; b < m; b++)
            self->factor[a * m + b] = decoupled && a != b ? 0 : scale[b] / scale[a] / rate;
}

void preconditioner_put(Preconditioner *self, int block, const ptrdiff_t *slots, ptrdiff_t count,
                        const double *values, ptrdiff_t pitch, bool add)
{
    stencil_put(&self->stencil, block, slots, count, values, pitch, self->factor, add);
}

static bool create_method(Preconditioner *self)
{
    double *strength = self->settings.strength;
    if (strength[0] + strength[1] + strength[2] == 0)
        stencil_strengths(&self->stencil, strength);
    self->pool.failed = false; /* an earlier attempt may have failed */
    void *data = self->method->create(&self->stencil, &self->settings, &self->pool);
    self->pool.failed = grid_any(self->space->grid, self->pool.failed);
    self->data = self->pool.failed ? NULL : data;
    return self->data != NULL;
}

void preconditioner_finish(Preconditioner *self)
{
    const Space *space = self->space;
    Stencil *stencil = &self->stencil;
    if (self->finished)
        return;
    self->finished = true;
    stencil_close(stencil);
    stencil_survey(stencil);
    if (self->settings.dissipation > 0)
        stencil_dissipate(stencil, self->settings.dissipation, self->x);
    self->local = space->local;
    stencil->has_units = self->local != NULL;
    if (!self->local)
        return;
    stencil_pack(stencil, space->m, self->local, space->pitch, self->ones, self->ones, NULL,
                 stencil->unit);
    stencil_adopt_units(stencil);
}

Singularity preconditioner_factor(Preconditioner *self, const double *shift)
{
    preconditioner_finish(self);
    if (!self->data && !create_method(self))
        return (Singularity){0};
    const double per_rate = 1 / self->rate;
    stencil_pack(&self->stencil, 1, shift, 0, &per_rate, self->space->weight, NULL,
                 self->stencil.shift);
    const bool new_jacobian = self->new_jacobian;
    self->new_jacobian = false;
    const Singularity singularity = self->method->factor(self->data, new_jacobian);
    if (self->pool.failed) {
        self->data = NULL;
        self->new_jacobian = true;
    }
    return singularity;
}

void preconditioner_apply(const Preconditioner *self, double factor, const double *b, double size,
                          double *x)
{
    const Space *space = self->space;
    double inward[MAX_COMPONENTS], outward[MAX_COMPONENTS];
    size = size > 0 ? size : 1;
    for (int c = 0; c < space->m; c++) {
        inward[c] = 1 / (size * self->scale[c]);
        outward[c] = factor * size * self->scale[c] / self->rate;
    }
    stencil_pack(&self->stencil, space->m, b, space->pitch, inward, space->weight, self->local,
                 self->b);
    self->method->apply(self->data, self->b, self->x);
    stencil_unpack(&self->stencil, self->x, outward, self->local, x, space->pitch);
}
