/* Methods that are products of line solves: AFM, diagonally dominant ADI, and one direction. */
#include "matrix/lines.h"
#include "precond/method.h"

typedef struct {
    const Stencil *stencil;
    int count;
    Lines lines[3];
    void *between;
} Product;

static void *create(const Stencil *stencil, int first, int count, Pool *pool)
{
    Product *self = POOL_NEW(pool, 1, Product);
    if (!self)
        return NULL;
    self->stencil = stencil;
    self->count = count;
    for (int k = 0; k < count; k++)
        lines_init(&self->lines[k], stencil, first + k,
                   DIAGONAL + (stencil->flags & STENCIL_SPLIT ? k : 0), pool);
    self->between = stencil_array(stencil, stencil->m, pool);
    return self;
}

static void *create_all(const Stencil *stencil, const MethodSettings *settings, Pool *pool)
{
    (void)settings;
    return create(stencil, 0, stencil->grid.dimensions, pool);
}

static void *create_one(const Stencil *stencil, const MethodSettings *settings, Pool *pool)
{
    return create(stencil, settings->line_direction, 1, pool);
}

static Singularity factor(void *context, bool new_jacobian)
{
    (void)new_jacobian;
    Product *self = context;
    Singularity first = {0};
    for (int k = 0; k < self->count; k++) {
        const Singularity singularity = lines_factor(&self->lines[k]);
        first = first.found ? first : singularity;
    }
    return first;
}

static void apply(void *context, const void *b, void *x)
{
    const Product *self = context;
    lines_solve(&self->lines[0], b, x);
    for (int k = 1; k < self->count; k++) {
        stencil_scale(self->stencil, !(self->stencil->flags & STENCIL_SPLIT), x, self->between);
        lines_solve(&self->lines[k], self->between, x);
    }
}

const Method method_lines = {STENCIL_WHOLE, create_one, factor, apply};
const Method method_adi = {STENCIL_WHOLE, create_all, factor, apply};
const Method method_afm = {STENCIL_WHOLE | STENCIL_SPLIT, create_all, factor, apply};
