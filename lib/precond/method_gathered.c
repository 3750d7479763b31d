/* Runs a method on a copy of the whole matrix that every rank holds: multigrid's global coarse
 * level. Each rank adds its own cells to an array of zeros, so one reduction gathers them.
 *
 * The method is linear. So a rank with few cells can apply it to each of its own unit vectors when
 * it factors, and keep these columns. An answer is then the sum over ranks of their columns times
 * their values: still one reduction, but no rank repeats another's work. */
#include "precond/box_grids.h"
#include "precond/method.h"

#include <string.h>

/* Columns are kept for up to this many cells a rank. With three times as many, the product with
 * them costs as much as a cycle of multigrid; with fewer, runs on a hundred ranks repeat that
 * cycle. */
enum { MOST_TABULATED_CELLS = 16 };

/* They must have paid for themselves after this many preconditioner cycles. A factorisation seldom
 * serves fewer; a lower number forgoes them where they would gain. */
enum { CYCLES_TO_PAY = 2 };

typedef struct {
    const Stencil *part;
    Stencil whole;
    const Method *method;
    MethodSettings settings;
    Pool *pool;
    void *inner;
    ptrdiff_t *link_place; /* on a mesh of blocks: of each of this rank's links among the whole's */
    ptrdiff_t *part_slots, *whole_slots;
    double *values; /* [entry][global cell] */
    void *b, *x;
    double *columns; /* NULL, or [own cell][component], each like `values` */
} Gathered;

/* The same on all ranks. */
static bool columns_pay(const Gathered *self)
{
    const Grid *grid = &self->part->grid;
    const double cells = (double)box_size(grid->global) / grid->peers->ranks;
    return cells <= MOST_TABULATED_CELLS &&
           cells * self->part->m <= CYCLES_TO_PAY * self->settings.visits;
}

static void init_whole(Gathered *self, const Grid *whole)
{
    const Stencil *stencil = self->part;
    const int m = stencil->m;
    Pool *pool = self->pool;
    Layout layout = layout_best(whole, stencil->layout.lanes, -1);
    layout.reversed = stencil->layout.reversed;
    stencil_init(&self->whole, whole, layout, stencil->kernels, m, STENCIL_WHOLE, 1, pool);
    self->part_slots = stencil_slots(stencil, pool);
    self->whole_slots = stencil_slots(&self->whole, pool);
    self->values = POOL_NEW(pool, box_size(whole->n) * m * m, double);
    self->b = stencil_array(&self->whole, m, pool);
    self->x = stencil_array(&self->whole, m, pool);
    if (columns_pay(self))
        self->columns =
            POOL_NEW(pool, box_size(stencil->grid.n) * box_size(whole->n) * m * m, double);
    if (!pool->failed)
        self->inner = self->method->create(&self->whole, &self->settings, pool);
}

void *gathered_create(const Method *method, const Stencil *stencil, const MethodSettings *settings,
                      Pool *pool)
{
    const Grid *grid = &stencil->grid;
    const Grid whole = grid_whole(grid->dimensions, grid->global, grid->periodic);
    Gathered *self = POOL_NEW(pool, 1, Gathered);
    if (!self)
        return NULL;
    *self = (Gathered){.part = stencil, .method = method, .settings = *settings, .pool = pool};
    self->link_place = POOL_NEW(pool, stencil->seams.count, ptrdiff_t);
    if (!grid->boxes)
        init_whole(self, &whole);
    return self;
}

/* A rank knows only its own links, so on a mesh of blocks the copy waits for a collective call. */
static bool complete(Gathered *self)
{
    const Grid whole = boxes_gather(&self->part->grid, self->link_place, self->pool);
    if (!self->pool->failed)
        init_whole(self, &whole);
    self->pool->failed = grid_any(&self->part->grid, self->pool->failed);
    return !self->pool->failed;
}

/* The place in the whole of this rank's `cell`. */
static ptrdiff_t place_of(const Gathered *self, ptrdiff_t cell)
{
    const Grid *grid = &self->part->grid;
    if (grid->boxes)
        return grid_box(&self->whole.grid, grid->boxes->first_own).offset + cell;
    return grid_number(grid, grid_spot(grid, cell));
}

/* Copies this rank's rows of cells between a packed array and self->values. */
static void copy_rows(const Gathered *self, int entries, const void *from, void *to)
{
    const Grid *grid = &self->part->grid;
    const Movement *move = self->part->kernels.movement;
    const ptrdiff_t cells = box_size(grid->global);
    const int rows[3] = {1, grid->n[1], grid->n[2]};
    FOR_BOX (at, ORIGIN, rows) {
        const ptrdiff_t *slots = self->part_slots + box_offset(grid->n, at);
        double *values = self->values + place_of(self, box_offset(grid->n, at));
        if (from)
            move->get(from, entries, slots, grid->n[0], values, cells);
        else
            move->put(to, entries, slots, grid->n[0], values, cells, NULL, false);
    }
}

static void gather(const Gathered *self, int entries, const void *from, void *to)
{
    const ptrdiff_t cells = box_size(self->whole.grid.n);
    memset(self->values, 0, (size_t)(cells * entries) * sizeof(double));
    copy_rows(self, entries, from, NULL);
    grid_reduce(&self->part->grid, REDUCE_SUM, self->values, cells * entries);
    self->whole.kernels.movement->put(to, entries, self->whole_slots, cells, self->values, cells,
                                      NULL, false);
}

static void gather_links(const Gathered *self)
{
    const Seams *own = &self->part->seams, *all = &self->whole.seams;
    const size_t bytes = (size_t)(all->m * all->m) * sizeof(double);
    memset(all->block, 0, (size_t)all->count * bytes);
    for (ptrdiff_t k = 0; k < own->count; k++)
        memcpy(seams_block(all, self->link_place[k]), seams_block(own, k), bytes);
    grid_reduce(&self->part->grid, REDUCE_SUM, all->block, all->count * all->m * all->m);
}

static void tabulate(const Gathered *self)
{
    const Movement *move = self->whole.kernels.movement;
    const int m = self->whole.m;
    const ptrdiff_t cells = box_size(self->whole.grid.n);
    for (ptrdiff_t k = 0; k < box_size(self->part->grid.n) * m; k++) {
        double unit[MAX_COMPONENTS] = {0};
        unit[k % m] = 1;
        memset(self->b, 0, stencil_array_bytes(&self->whole, m));
        move->put(self->b, m, &self->whole_slots[place_of(self, k / m)], 1, unit, 1, NULL, false);
        self->method->apply(self->inner, self->b, self->x);
        move->get(self->x, m, self->whole_slots, cells, self->columns + k * cells * m, cells);
    }
}

Singularity gathered_factor(void *context, bool new_jacobian)
{
    Gathered *self = context;
    const int m = self->part->m;
    if (!self->inner && !complete(self))
        return (Singularity){0};
    if (new_jacobian && self->whole.seams.count)
        gather_links(self);
    for (int block = 0; new_jacobian && block <= DIAGONAL; block++)
        if (self->whole.blocks[block])
            gather(self, m * m, self->part->blocks[block], self->whole.blocks[block]);
    self->whole.has_units = self->part->has_units;
    if (new_jacobian && self->whole.has_units)
        gather(self, m, self->part->unit, self->whole.unit);
    gather(self, 1, self->part->shift, self->whole.shift);
    const Singularity singularity = self->method->factor(self->inner, new_jacobian);
    if (self->columns)
        tabulate(self);
    return singularity;
}

/* values = the sum over ranks of the columns times b. */
static void combine_columns(const Gathered *self, const void *b)
{
    const int m = self->whole.m;
    const ptrdiff_t length = box_size(self->whole.grid.n) * m;
    const double *column = self->columns;
    double *sum = memset(self->values, 0, (size_t)length * sizeof(double));
    for (ptrdiff_t cell = 0; cell < box_size(self->part->grid.n); cell++) {
        double own[MAX_COMPONENTS];
        self->part->kernels.movement->get(b, m, &self->part_slots[cell], 1, own, 1);
        for (int c = 0; c < m; c++, column += length)
#pragma omp simd
            for (ptrdiff_t k = 0; k < length; k++)
                sum[k] += own[c] * column[k];
    }
    grid_reduce(&self->part->grid, REDUCE_SUM, sum, length);
}

void gathered_apply(void *context, const void *b, void *x)
{
    const Gathered *self = context;
    const int m = self->whole.m;
    const ptrdiff_t cells = box_size(self->whole.grid.n);
    if (self->columns) {
        combine_columns(self, b);
    } else {
        gather(self, m, b, self->b);
        self->method->apply(self->inner, self->b, self->x);
        self->whole.kernels.movement->get(self->x, m, self->whole_slots, cells, self->values,
                                          cells);
    }
    copy_rows(self, m, NULL, x);
}
