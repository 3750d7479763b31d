/* The storage of the block star-stencil matrix, and the way of vectors into it and out. */
#include "matrix/stencil.h"

#include "base/blas.h"
#include "base/chart.h"
#include "base/team.h"

/* A thread needs this many times more cells in a sweep than in a residual. With fewer it mostly
 * waits in the pipeline; with more, cores stand idle. */
enum { SWEEP_CHEAPNESS = 4 };

/* Boxes of which each thread could take this many run side by side, without a pipeline. With fewer,
 * unequal boxes leave threads idle; with more, pipelines in short boxes do. */
enum { BOXES_PER_THREAD = 2 };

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
    int k = grid_boxes(&stencil->grid) - 1;
    while (stencil_part(stencil, k)->first_slot > slot)
        k--;
    const Stencil *part = stencil_part(stencil, k);
    const Box box = grid_box(&stencil->grid, k);
    Singularity singularity = {.found = true, .component = component, .block = box.block};
    layout_cell(&part->layout, slot - part->first_slot, singularity.cell);
    for (int d = 0; d < 3; d++)
        singularity.cell[d] += box.first[d];
    return singularity;
}

ptrdiff_t stencil_slot(const Stencil *stencil, int k, const int at[3])
{
    if (!stencil->parts)
        return layout_slot(&stencil->layout, at);
    const Stencil *part = &stencil->parts[k];
    int within[3];
    for (int d = 0; d < 3; d++)
        within[d] = at[d] < 0 ? part->grid.n[d] - 1 : at[d] < part->grid.n[d] ? at[d] : 0;
    return part->first_slot + layout_slot(&part->layout, within);
}

typedef struct {
    const Stencil *stencil;
    void (*task)(const void *context, int k);
    const void *context;
} PartLoop;

static void run_small_part(void *context, ptrdiff_t k, int thread)
{
    (void)thread;
    const PartLoop *loop = context;
    if (loop->stencil->parts[k].threads == 1)
        loop->task(loop->context, (int)k);
}

void stencil_each_part(const Stencil *stencil, void (*task)(const void *context, int k),
                       const void *context)
{
    int small = 0;
    for (int k = 0; k < grid_boxes(&stencil->grid); k++) {
        if (stencil->threads == 1 || stencil_part(stencil, k)->threads > 1)
            task(context, k);
        else
            small++;
    }
    if (small)
        team_for(small > 1 ? stencil->threads : 1, grid_boxes(&stencil->grid), run_small_part,
                 &(PartLoop){stencil, task, context});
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

static Stencil outline(const Grid *grid, Layout layout, Kernels kernels, int m, unsigned flags,
                       int threads)
{
    return (Stencil){.grid = *grid,
                     .layout = layout,
                     .kernels = kernels,
                     .m = m,
                     .threads = kernels.thread_safe
                                    ? team_size(threads, box_size(grid->n) / SWEEP_CHEAPNESS)
                                    : 1,
                     .flags = flags,
                     .along = {0, 1, 2}};
}

static bool has_neighbours(const Stencil *stencil, int d)
{
    return stencil->flags & STENCIL_NEIGHBOURS && (stencil->parts || stencil->grid.global[d] > 1);
}

static void init_arrays(Stencil *stencil, Pool *pool)
{
    const int m = stencil->m;
    if (stencil->kernels.arithmetic == &arithmetic_lapacke)
        blas_reserve(pool);
    ptrdiff_t most_lines = 0;
    for (int d = 0; d < stencil->grid.dimensions; d++) {
        if (d == 0 || stencil->flags & STENCIL_SPLIT)
            stencil->blocks[DIAGONAL + d] = stencil_array(stencil, m * m, pool);
        if (!has_neighbours(stencil, d))
            continue;
        for (int end = 0; end < 2; end++)
            stencil->blocks[2 * d + end] = stencil_array(stencil, m * m, pool);
        if (grid_has_seam(&stencil->grid, d))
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
}

/* What the passes over one box need. */
static void init_passes(Stencil *stencil, Pool *pool)
{
    const int m = stencil->m;
    for (int d = 0; d < stencil->grid.dimensions; d++)
        stencil->axes |= (unsigned)has_neighbours(stencil, d) << layout_axis(&stencil->layout, d);
    stencil->progress = POOL_NEW(pool, stencil->layout.strips, StripProgress);
    stencil->pattern = POOL_NEW(pool, 3 * m, uint32_t);
    for (int k = 0; !pool->failed && m <= MAX_SIMD_COMPONENTS && k < 3 * m; k++)
        stencil->pattern[k] = UINT32_MAX >> (32 - m);
    if (!pool->failed)
        mark_padding(stencil);
}

/* Lays out box k after those before it, with the axes of `model`'s unless that is NULL. */
static void place_part(Stencil *whole, int k, const Stencil *model)
{
    const Box box = grid_box(&whole->grid, k);
    const Grid grid = grid_whole(whole->grid.dimensions, box.n, NULL);
    const int lanes = whole->layout.lanes;
    Stencil *part = &whole->parts[k];
    *part = outline(&grid, whole->layout, whole->kernels, whole->m, whole->flags, whole->threads);
    if (box_size(box.n) * whole->threads <= box_size(whole->grid.n) / BOXES_PER_THREAD)
        part->threads = 1;
    for (int d = 0; d < 3; d++)
        part->along[grid_axis(&whole->grid, box.block, d)] = d;
    const int lines =
        whole->flags & STENCIL_SINGLE_LANE ? part->along[whole->layout.direction[0]] : -1;
    part->layout = model ? layout_create(&grid, lanes, model->parts[k].layout.direction)
                         : layout_best(&grid, lanes, lines);
    part->layout.reversed = whole->layout.reversed;
    part->first_cell = box.offset;
    part->first_slot = whole->layout.vectors * lanes;
    whole->layout.vectors += part->layout.vectors;
}

static void slice_arrays(const Stencil *whole, Stencil *part)
{
    for (int block = 0; block < BLOCKS; block++)
        if (block >= DIAGONAL || has_neighbours(part, block / 2))
            part->blocks[block] = stencil_slice(part, whole->blocks[block], part->m * part->m);
    part->shift = stencil_slice(part, whole->shift, 1);
    part->padding = stencil_slice(part, whole->padding, 1);
    part->unit = stencil_slice(part, whole->unit, part->m);
    part->scratch = whole->scratch;
}

static void init_parts(Stencil *whole, const Stencil *model, Pool *pool)
{
    const Boxes *boxes = whole->grid.boxes;
    Seams *seams = &whole->seams;
    whole->parts = POOL_NEW(pool, boxes->own, Stencil);
    whole->layout.vectors = 0;
    for (int k = 0; !pool->failed && k < boxes->own; k++)
        place_part(whole, k, model);
    init_arrays(whole, pool);
    for (int k = 0; !pool->failed && k < boxes->own; k++) {
        slice_arrays(whole, &whole->parts[k]);
        init_passes(&whole->parts[k], pool);
    }
    if (whole->flags & STENCIL_NEIGHBOURS)
        seams_init(seams, &whole->grid, whole->m, whole->kernels.movement, pool);
    for (ptrdiff_t k = 0; !pool->failed && k < seams->count; k++)
        seams->slot[k] =
            stencil_slot(whole, seams->link[k].here.box - boxes->first_own, seams->link[k].here.at);
}

static void init_storage(Stencil *stencil, const Stencil *model, Pool *pool)
{
    if (stencil->grid.boxes) {
        init_parts(stencil, model, pool);
    } else {
        init_arrays(stencil, pool);
        init_passes(stencil, pool);
    }
}

void stencil_init(Stencil *stencil, const Grid *grid, Layout layout, Kernels kernels, int m,
                  unsigned flags, int threads, Pool *pool)
{
    *stencil = outline(grid, layout, kernels, m, flags, threads);
    init_storage(stencil, NULL, pool);
}

void stencil_init_like(Stencil *stencil, const Grid *grid, const Stencil *model, Pool *pool)
{
    Layout layout = layout_create(grid, model->layout.lanes, model->layout.direction);
    layout.reversed = model->layout.reversed;
    *stencil = outline(grid, layout, model->kernels, model->m, STENCIL_WHOLE, model->threads);
    init_storage(stencil, model, pool);
}

ptrdiff_t *stencil_slots(const Stencil *stencil, Pool *pool)
{
    ptrdiff_t *slots = POOL_NEW(pool, box_size(stencil->grid.n), ptrdiff_t), *next = slots;
    for (int k = 0; slots && k < grid_boxes(&stencil->grid); k++)
        FOR_BOX (at, ORIGIN, stencil_part(stencil, k)->grid.n)
            *next++ = stencil_slot(stencil, k, at);
    return slots;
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

static void move_part(const void *context, int k)
{
    const Packing *whole = context;
    const Stencil *part = stencil_part(whole->stencil, k);
    const int *n = part->grid.n;
    const ptrdiff_t stride[3] = {1, n[0], (ptrdiff_t)n[0] * n[1]};
    Packing p = {part, whole->plain, NULL, NULL};
    for (int axis = 0; axis < 3; axis++)
        p.plain.stride[axis] = stride[part->layout.direction[axis]];
    if (p.plain.unit)
        p.plain.unit += part->first_cell;
    if (p.plain.cell_factor) {
        p.plain.cell_factor += part->first_cell;
        p.from = (const double *)whole->from + part->first_cell;
        p.to = stencil_slice(part, whole->to, p.plain.entries);
    } else {
        p.from = stencil_slice(part, whole->from, p.plain.entries);
        p.to = (double *)whole->to + part->first_cell;
    }
    team_for(part->threads, part->layout.strips, move_strip, &p);
}

static void move_all(const Stencil *stencil, Plain plain, const void *from, void *to)
{
    stencil_each_part(stencil, move_part, &(Packing){stencil, plain, from, to});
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
