/* The exact solve: banded LU, with the cells ordered for the narrowest band. */
#include "matrix/band.h"
#include "precond/method.h"
#include "precond/ordering.h"

#include <string.h>

typedef struct {
    const Stencil *stencil;
    void *gathered; /* on a distributed grid this does the work */
    Band band;
    ptrdiff_t *place; /* of each cell in the band's order */
    ptrdiff_t *slots; /* in that order */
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

/* The cells in half of the band, with the diagonal. */
static double half_width(const Grid *grid)
{
    ptrdiff_t stride[3];
    return 1 + (grid->boxes ? order_reach(grid) : (double)narrowest_order(grid, stride));
}

double banded_bytes(const Grid *grid, int m)
{
    return band_bytes((double)box_size(grid->global) * m, half_width(grid) * m - 1);
}

double banded_work(const Grid *grid)
{
    const double width = half_width(grid);
    return (double)box_size(grid->global) * width * width;
}

/* As order_cells(), for a single block. */
static ptrdiff_t order_by_strides(const Grid *grid, ptrdiff_t *place)
{
    ptrdiff_t stride[3];
    const ptrdiff_t reach = narrowest_order(grid, stride);
    FOR_BOX (at, ORIGIN, grid->n)
        for (int d = 0; d < 3; d++)
            place[box_offset(grid->n, at)] +=
                stride[d] * (grid->periodic[d] ? ring_place(at[d], grid->n[d]) : at[d]);
    return reach;
}

static void *create(const Stencil *stencil, const MethodSettings *settings, Pool *pool)
{
    const Grid *grid = &stencil->grid;
    const ptrdiff_t cells = box_size(grid->n), m = stencil->m;
    Banded *self = POOL_NEW(pool, 1, Banded);
    if (!self)
        return NULL;
    self->stencil = stencil;
    if (grid->peers) {
        self->gathered = gathered_create(&method_banded, stencil, settings, pool);
        return self;
    }
    const ptrdiff_t *natural = stencil_slots(stencil, pool);
    self->place = POOL_NEW(pool, cells, ptrdiff_t);
    self->slots = POOL_NEW(pool, cells, ptrdiff_t);
    self->x = POOL_NEW(pool, cells * m, double);
    if (pool->failed)
        return self;
    const ptrdiff_t reach = (grid->boxes ? order_cells : order_by_strides)(grid, self->place);
    pool->failed = reach < 0;
    for (ptrdiff_t cell = 0; !pool->failed && cell < cells; cell++)
        self->slots[self->place[cell]] = natural[cell];
    if (!pool->failed)
        band_init(&self->band, cells * m, (reach + 1) * m - 1, pool);
    return self;
}

static void enter_block(const Banded *self, ptrdiff_t cell, ptrdiff_t other, const double *block)
{
    const int m = self->stencil->m;
    const ptrdiff_t row = self->place[cell] * m, column = self->place[other] * m;
    for (int a = 0; a < m; a++)
        for (int b = 0; b < m; b++)
            *band_entry(&self->band, row + a, column + b) += block[a * m + b];
}

/* Enters the row of the cell `at` of `part`, but for its links. */
static void enter_row(const Banded *self, const Stencil *part, const int at[3])
{
    const Stencil *stencil = self->stencil;
    const int m = stencil->m, *n = part->grid.n;
    const ptrdiff_t cell = part->first_cell + box_offset(n, at), row = self->place[cell];
    double *block = stencil->scratch, shift;
    for (int side = 0; side <= DIAGONAL; side++) {
        int other[3] = {at[0], at[1], at[2]};
        if (!part->blocks[side] || (side < DIAGONAL && grid_touches(&part->grid, at, side)))
            continue;
        if (side < DIAGONAL)
            other[side / 2] = (at[side / 2] + (side % 2 ? 1 : n[side / 2] - 1)) % n[side / 2];
        stencil->kernels.movement->get(stencil->blocks[side], m * m, &self->slots[row], 1, block,
                                       1);
        enter_block(self, cell, part->first_cell + box_offset(n, other), block);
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
    const Stencil *stencil = self->stencil;
    const Seams *seams = &stencil->seams;
    const int m = stencil->m;
    band_clear(&self->band);
    for (int k = 0; k < grid_boxes(&stencil->grid); k++)
        FOR_BOX (at, ORIGIN, stencil_part(stencil, k)->grid.n)
            enter_row(self, stencil_part(stencil, k), at);
    for (ptrdiff_t k = 0; k < seams->count; k++)
        enter_block(self, link_cell(stencil->grid.boxes, &seams->link[k]),
                    link_cell(stencil->grid.boxes, &(Link){.here = seams->link[k].there}),
                    seams_block(seams, k));
    const ptrdiff_t column = band_factor(&self->band);
    if (column < 0)
        return (Singularity){0};
    return stencil_singularity(stencil, self->slots[column / m], (int)(column % m));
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
