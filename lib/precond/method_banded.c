/* The exact solve: banded LU, with the cells ordered for the narrowest band. */
#include "matrix/band.h"
#include "precond/method.h"

#include <string.h>

typedef struct {
    const Stencil *stencil;
    void *gathered; /* on a distributed grid this does the work */
    Band band;
    ptrdiff_t stride[3];
    ptrdiff_t *slots; /* in the band's order of cells */
    double *x;
} Banded;

/* Sets the strides and returns the largest distance between neighbours. The direction that
 * varies slowest decides it. */
static ptrdiff_t narrowest_order(const Grid *grid, ptrdiff_t stride[3])
{
    ptrdiff_t best = PTRDIFF_MAX;
    for (int slowest = 0; slowest < 3; slowest++) {
        ptrdiff_t trial[3], size = 1, reach = 0;
        for (int k = 1; k <= 3; k++) {
            const int d = (slowest + k) % 3;
            const ptrdiff_t distance = size * (grid->periodic[d] && grid->global[d] > 2 ? 2 : 1);
            reach = grid->global[d] > 1 && distance > reach ? distance : reach;
            trial[d] = size;
            size *= grid->global[d];
        }
        if (reach < best) {
            best = reach;
            memcpy(stride, trial, sizeof trial);
        }
    }
    return best;
}

double banded_bytes(const Grid *grid, int m)
{
    ptrdiff_t stride[3];
    return band_bytes((double)box_size(grid->global) * m,
                      (double)(narrowest_order(grid, stride) + 1) * m - 1);
}

double banded_work(const Grid *grid)
{
    ptrdiff_t stride[3];
    const double width = (double)narrowest_order(grid, stride) + 1;
    return (double)box_size(grid->global) * width * width;
}

/* `at` may be one cell beyond a periodic end. */
static ptrdiff_t place_of(const Banded *self, const int at[3])
{
    const Grid *grid = &self->stencil->grid;
    ptrdiff_t place = 0;
    for (int d = 0; d < 3; d++) {
        const int n = grid->n[d];
        place += self->stride[d] * (grid->periodic[d] ? ring_place((at[d] + n) % n, n) : at[d]);
    }
    return place;
}

static void *create(const Stencil *stencil, const MethodSettings *settings, Pool *pool)
{
    const ptrdiff_t cells = box_size(stencil->grid.n), m = stencil->m;
    Banded *self = POOL_NEW(pool, 1, Banded);
    if (!self)
        return NULL;
    self->stencil = stencil;
    if (stencil->grid.peers) {
        self->gathered = gathered_create(&method_banded, stencil, settings, pool);
        return self;
    }
    band_init(&self->band, cells * m, (narrowest_order(&stencil->grid, self->stride) + 1) * m - 1,
              pool);
    self->slots = POOL_NEW(pool, cells, ptrdiff_t);
    self->x = POOL_NEW(pool, cells * m, double);
    if (!pool->failed)
        FOR_BOX (at, ORIGIN, stencil->grid.n)
            self->slots[place_of(self, at)] = layout_slot(&stencil->layout, at);
    return self;
}

static void enter_row(Banded *self, const int at[3])
{
    const Stencil *stencil = self->stencil;
    const int m = stencil->m;
    const ptrdiff_t row = place_of(self, at);
    double *block = stencil->scratch, shift;
    for (int side = 0; side <= DIAGONAL; side++) {
        int other[3] = {at[0], at[1], at[2]};
        if (!stencil->blocks[side] || (side < DIAGONAL && grid_touches(&stencil->grid, at, side)))
            continue;
        if (side < DIAGONAL)
            other[side / 2] += side % 2 ? 1 : -1;
        const ptrdiff_t column = place_of(self, other);
        stencil->kernels.movement->get(stencil->blocks[side], m * m, &self->slots[row], 1, block,
                                       1);
        for (int a = 0; a < m; a++)
            for (int b = 0; b < m; b++)
                *band_entry(&self->band, row * m + a, column * m + b) += block[a * m + b];
    }
    stencil->kernels.movement->get(stencil->shift, 1, &self->slots[row], 1, &shift, 1);
    for (int a = 0; a < m; a++)
        *band_entry(&self->band, row * m + a, row * m + a) += shift;
}

static Singularity factor(void *context, bool new_jacobian)
{
    Banded *self = context;
    if (self->gathered)
        return gathered_factor(self->gathered, new_jacobian);
    const int m = self->stencil->m;
    band_clear(&self->band);
    FOR_BOX (at, ORIGIN, self->stencil->grid.n)
        enter_row(self, at);
    const ptrdiff_t column = band_factor(&self->band);
    if (column < 0)
        return (Singularity){0};
    return stencil_singularity(self->stencil, self->slots[column / m], (int)(column % m));
}

static void apply(void *context, const void *b, void *x)
{
    const Banded *self = context;
    if (self->gathered) {
        gathered_apply(self->gathered, b, x);
        return;
    }
    const Movement *move = self->stencil->kernels.movement;
    const int m = self->stencil->m;
    const ptrdiff_t cells = self->band.n / m;
    for (ptrdiff_t k = 0; k < cells; k++)
        move->get(b, m, &self->slots[k], 1, self->x + k * m, 1);
    band_solve(&self->band, self->x);
    for (ptrdiff_t k = 0; k < cells; k++)
        move->put(x, m, &self->slots[k], 1, self->x + k * m, 1, NULL, false);
}

const Method method_banded = {STENCIL_WHOLE, create, factor, apply};
