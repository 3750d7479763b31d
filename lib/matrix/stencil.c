/* Storage and assembly of the block star-stencil matrix. */
#include "matrix/stencil.h"

#include "base/blas.h"
#include "base/team.h"

#include <math.h>
#include <string.h>

/* A thread needs this many times more cells in a sweep than in a residual. With fewer it mostly
 * waits in the pipeline; with more, cores stand idle. */
enum { SWEEP_CHEAPNESS = 4 };

/* Couplings are sampled on grids of more cells than this, with a prime stride that visits every row
 * and column. A thinner sample may miss a stretched layer; a denser one slows the set-up. */
enum { SAMPLE_ABOVE = 4096, SAMPLE_STRIDE = 61 };

size_t stencil_array_bytes(const Stencil *stencil, int entries)
{
    const Movement *movement = stencil->kernels.movement;
    return (size_t)stencil->layout.vectors * (size_t)(movement->lanes * movement->real_size) *
           (size_t)entries;
}

void *stencil_array(const Stencil *stencil, int entries, Pool *pool)
{
    return pool_alloc(pool, (size_t)entries, stencil_array_bytes(stencil, 1));
}

Singularity stencil_singularity(const Stencil *stencil, ptrdiff_t slot, int component)
{
    Singularity singularity = {.found = true, .component = component};
    layout_cell(&stencil->layout, slot, singularity.cell);
    for (int d = 0; d < 3; d++)
        singularity.cell[d] += stencil->grid.first[d];
    return singularity;
}

static void init_ends(Stencil *stencil, int d, Pool *pool)
{
    Ends *ends = &stencil->ends[d];
    int plane[3] = {stencil->grid.n[0], stencil->grid.n[1], stencil->grid.n[2]};
    plane[d] = 1;
    ends->lines = box_size(plane);
    for (int end = 0; end < 2; end++) {
        ends->inside[end] = POOL_NEW(pool, ends->lines, ptrdiff_t);
        ends->ghost[end] = POOL_NEW(pool, ends->lines, ptrdiff_t);
        if (pool->failed)
            return;
        FOR_BOX (line, ORIGIN, plane) {
            int at[3] = {line[0], line[1], line[2]};
            at[d] = end ? stencil->grid.n[d] - 1 : 0;
            ends->inside[end][box_offset(plane, line)] = layout_slot(&stencil->layout, at);
            at[d] += end ? 1 : -1;
            ends->ghost[end][box_offset(plane, line)] = layout_slot(&stencil->layout, at);
        }
    }
}

static void mark_padding(Stencil *stencil)
{
    const Layout *layout = &stencil->layout;
    for (ptrdiff_t t = 0; t < layout->vectors; t++) {
        const Diagonal cells = layout_diagonal(layout, t / layout->length, t % layout->length);
        ptrdiff_t slots[MAX_LANES];
        double padding[MAX_LANES];
        for (int lane = 0; lane < layout->lanes; lane++) {
            slots[lane] = t * layout->lanes + lane;
            padding[lane] = lane < cells.first || lane >= cells.end;
        }
        stencil->kernels.movement->put(stencil->padding, 1, slots, layout->lanes, padding, 0, NULL,
                                       false);
    }
}

void stencil_init(Stencil *stencil, const Grid *grid, Layout layout, Kernels kernels, int m,
                  unsigned flags, int threads, Pool *pool)
{
    *stencil = (Stencil){.grid = *grid, .layout = layout, .kernels = kernels, .m = m};
    stencil->flags = flags;
    stencil->threads =
        kernels.thread_safe ? team_size(threads, box_size(grid->n) / SWEEP_CHEAPNESS) : 1;
    if (kernels.arithmetic == &arithmetic_lapacke)
        blas_reserve(pool);
    ptrdiff_t most_lines = 0;
    for (int d = 0; d < grid->dimensions; d++) {
        if (d == 0 || flags & STENCIL_SPLIT)
            stencil->blocks[DIAGONAL + d] = stencil_array(stencil, m * m, pool);
        if (!(flags & STENCIL_NEIGHBOURS) || grid->global[d] == 1)
            continue;
        stencil->axes |= 1U << layout_axis(&layout, d);
        for (int end = 0; end < 2; end++)
            stencil->blocks[2 * d + end] = stencil_array(stencil, m * m, pool);
        if (grid_has_seam(grid, d))
            init_ends(stencil, d, pool);
        most_lines = stencil->ends[d].lines > most_lines ? stencil->ends[d].lines : most_lines;
    }
    for (int end = 0; end < 2; end++) {
        stencil->send[end] = POOL_NEW(pool, most_lines * m * m, double);
        stencil->receive[end] = POOL_NEW(pool, most_lines * m * m, double);
    }
    stencil->shift = stencil_array(stencil, 1, pool);
    stencil->unit = stencil_array(stencil, m, pool);
    stencil->padding = stencil_array(stencil, 1, pool);
    stencil->scratch = POOL_NEW(pool, 3 * m * m + 2 * m, double);
    stencil->progress = POOL_NEW(pool, layout.strips, StripProgress);
    stencil->pattern = POOL_NEW(pool, 3 * m, uint32_t);
    for (int k = 0; !pool->failed && m <= MAX_SIMD_COMPONENTS && k < 3 * m; k++)
        stencil->pattern[k] = UINT32_MAX >> (32 - m);
    if (!pool->failed)
        mark_padding(stencil);
}

ptrdiff_t *stencil_slots(const Stencil *stencil, Pool *pool)
{
    ptrdiff_t *slots = POOL_NEW(pool, box_size(stencil->grid.n), ptrdiff_t);
    if (slots)
        FOR_BOX (at, ORIGIN, stencil->grid.n)
            slots[box_offset(stencil->grid.n, at)] = layout_slot(&stencil->layout, at);
    return slots;
}

void stencil_clear(Stencil *stencil)
{
    for (int block = 0; block < BLOCKS; block++)
        if (stencil->blocks[block])
            memset(stencil->blocks[block], 0,
                   stencil_array_bytes(stencil, stencil->m * stencil->m));
}

void stencil_put(Stencil *stencil, int block, const ptrdiff_t *slots, ptrdiff_t count,
                 const double *values, ptrdiff_t pitch, const double *factor, bool add)
{
    if (block < DIAGONAL && grid_collapsed(&stencil->grid, block / 2)) {
        block = DIAGONAL;
        add = true;
    }
    if (stencil->blocks[block])
        stencil->kernels.movement->put(stencil->blocks[block], stencil->m * stencil->m, slots,
                                       count, values, pitch, factor, add);
}

/* Sends from[end] at the slots `source` to the neighbour at that end, which stores them in
 * to[its end] at the slots `target`. */
static void exchange_slots(const Stencil *stencil, int d, int entries, void *const from[2],
                           ptrdiff_t *const source[2], void *const to[2],
                           ptrdiff_t *const target[2])
{
    const Movement *move = stencil->kernels.movement;
    const ptrdiff_t lines = stencil->ends[d].lines;
    for (int end = 0; end < 2; end++)
        move->get(from[end], entries, source[end], lines, stencil->send[end], lines);
    grid_exchange(&stencil->grid, d, stencil->send, stencil->receive, lines * entries);
    for (int end = 0; end < 2; end++)
        if (!grid_ends_at(&stencil->grid, 2 * d + end))
            move->put(to[end], entries, target[end], lines, stencil->receive[end], lines, NULL,
                      false);
}

void stencil_show_blocks(const Stencil *stencil, int d, void *blocks)
{
    const Ends *ends = &stencil->ends[d];
    void *const both[2] = {blocks, blocks};
    if (ends->lines)
        exchange_slots(stencil, d, stencil->m * stencil->m, both, ends->inside, both, ends->ghost);
}

void stencil_clear_ghost_blocks(const Stencil *stencil, int d, void *blocks)
{
    const Ends *ends = &stencil->ends[d];
    for (int end = 0; ends->lines && end < 2; end++) {
        memset(stencil->send[0], 0, (size_t)ends->lines * sizeof(double));
        stencil->kernels.movement->put(blocks, stencil->m * stencil->m, ends->ghost[end],
                                       ends->lines, stencil->send[0], 0, NULL, false);
    }
}

void stencil_collect_ghost_blocks(Stencil *stencil)
{
    const int entries = stencil->m * stencil->m;
    for (int d = 0; d < 3; d++) {
        const Ends *ends = &stencil->ends[d];
        if (!ends->lines)
            continue;
        void *const own[2] = {stencil->blocks[2 * d], stencil->blocks[2 * d + 1]};
        void *const ghosts[2] = {own[1], own[0]};
        exchange_slots(stencil, d, entries, ghosts, ends->ghost, own, ends->inside);
        for (int end = 0; end < 2; end++)
            stencil_clear_ghost_blocks(stencil, d, ghosts[end]);
    }
}

void stencil_exchange(const Stencil *stencil, void *x, unsigned directions)
{
    void *const both[2] = {x, x};
    for (int d = 0; d < 3; d++)
        if (directions >> d & 1 && stencil->ends[d].lines)
            exchange_slots(stencil, d, stencil->m, both, stencil->ends[d].inside, both,
                           stencil->ends[d].ghost);
}

static void split_cell(Stencil *stencil, const int at[3])
{
    const Grid *grid = &stencil->grid;
    const Movement *move = stencil->kernels.movement;
    const int entries = stencil->m * stencil->m;
    const ptrdiff_t slot = layout_slot(&stencil->layout, at);
    double *rest = stencil->scratch, *block = rest + entries;
    unsigned takers = 0;
    move->get(stencil->blocks[DIAGONAL], entries, &slot, 1, rest, 1);
    for (int side = 0; side < 2 * grid->dimensions; side++) {
        takers |= (unsigned)grid_touches(grid, at, side) << side / 2;
        memset(block, 0, (size_t)entries * sizeof *block);
        if (stencil->blocks[side])
            move->get(stencil->blocks[side], entries, &slot, 1, block, 1);
        for (int e = 0; e < entries; e++) {
            rest[e] += block[e];
            block[e] = -block[e];
        }
        stencil_put(stencil, DIAGONAL + side / 2, &slot, 1, block, 1, NULL, side % 2);
    }
    takers = takers ? takers : (1U << grid->dimensions) - 1;
    for (int e = 0; e < entries; e++)
        rest[e] /= __builtin_popcount(takers);
    for (int d = 0; d < grid->dimensions; d++)
        if (takers >> d & 1)
            stencil_put(stencil, DIAGONAL + d, &slot, 1, rest, 1, NULL, true);
}

void stencil_split_diagonal(Stencil *stencil)
{
    if (stencil->flags & STENCIL_SPLIT)
        FOR_BOX (at, ORIGIN, stencil->grid.n)
            split_cell(stencil, at);
}

typedef struct {
    const Stencil *stencil;
    Plain plain;
    const void *from;
    void *to;
} Packing;

static void move_strip(void *context, ptrdiff_t strip, int thread)
{
    (void)thread;
    const Packing *p = context;
    const Movement *move = p->stencil->kernels.movement;
    if (p->plain.cell_factor)
        move->pack(&p->stencil->layout, strip, &p->plain, p->from, p->to);
    else
        move->unpack(&p->stencil->layout, strip, &p->plain, p->from, p->to);
}

static void move_all(const Stencil *stencil, Plain plain, const void *from, void *to)
{
    const int *n = stencil->grid.n;
    const ptrdiff_t stride[3] = {1, n[0], (ptrdiff_t)n[0] * n[1]};
    for (int axis = 0; axis < 3; axis++)
        plain.stride[axis] = stride[stencil->layout.direction[axis]];
    team_for(stencil->threads, stencil->layout.strips, move_strip,
             &(Packing){stencil, plain, from, to});
}

void stencil_pack(const Stencil *stencil, int entries, const double *from, ptrdiff_t pitch,
                  const double *entry_factor, const double *cell_factor, const double *unit,
                  void *to)
{
    move_all(stencil, (Plain){entries, pitch, {0}, entry_factor, cell_factor, unit}, from, to);
}

void stencil_unpack(const Stencil *stencil, const void *from, const double *entry_factor,
                    const double *unit, double *to, ptrdiff_t pitch)
{
    move_all(stencil, (Plain){stencil->m, pitch, {0}, entry_factor, NULL, unit}, from, to);
}

void stencil_strengths(const Stencil *stencil, double strength[3])
{
    const Grid *grid = &stencil->grid;
    const int m = stencil->m;
    const ptrdiff_t stride = box_size(grid->global) > SAMPLE_ABOVE ? SAMPLE_STRIDE : 1;
    strength[0] = strength[1] = strength[2] = 0;
    FOR_BOX (at, ORIGIN, grid->n) {
        const int global[3] = {at[0] + grid->first[0], at[1] + grid->first[1],
                               at[2] + grid->first[2]};
        if (box_offset(grid->global, global) % stride != stride / 2)
            continue;
        const ptrdiff_t slot = layout_slot(&stencil->layout, at);
        for (int side = 0; side < DIAGONAL; side++) {
            if (!stencil->blocks[side])
                continue;
            stencil->kernels.movement->get(stencil->blocks[side], m * m, &slot, 1, stencil->scratch,
                                           1);
            for (int a = 0; a < m; a++) /* no choice of units changes these entries */
                if (isfinite(stencil->scratch[a * m + a]))
                    strength[side / 2] += fabs(stencil->scratch[a * m + a]);
        }
    }
    grid_reduce(grid, REDUCE_SUM, strength, 3);
}
