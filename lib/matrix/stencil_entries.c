/* The entries of a stencil: their assembly, their way across seams, and their size. */
#include "base/chart.h"
#include "matrix/stencil.h"

#include <math.h>
#include <string.h>

/* Couplings are sampled on grids of more cells than this, with a prime stride that visits every row
 * and column. A thinner sample may miss a stretched layer; a denser one slows the set-up. */
enum { SAMPLE_ABOVE = 4096, SAMPLE_STRIDE = 61 };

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

/* Moves a `block` out of `slot`, and leaves zeros. */
static void take_block(Stencil *stencil, int block, ptrdiff_t slot, double *values)
{
    const Movement *move = stencil->kernels.movement;
    const int entries = stencil->m * stencil->m;
    move->get(stencil->blocks[block], entries, &slot, 1, values, 1);
    move->put(stencil->blocks[block], entries, &slot, 1, &(double){0}, 0, NULL, false);
}

static void collect_across_links(Stencil *stencil)
{
    const Seams *seams = &stencil->seams;
    const int entries = stencil->m * stencil->m;
    for (ptrdiff_t k = 0; k < seams->count; k++) {
        Facet ghost = seams->link[k].here;
        ghost.at[ghost.side / 2] += ghost.side % 2 ? 1 : -1;
        take_block(stencil, ghost.side ^ 1,
                   stencil_slot(stencil, ghost.box - stencil->grid.boxes->first_own, ghost.at),
                   seams->send + k * entries);
    }
    seams_swap(seams, entries);
    for (ptrdiff_t k = 0; k < seams->count; k++)
        stencil_put(stencil, seams->link[k].here.side, &seams->slot[k], 1,
                    seams->receive + k * entries, 1, NULL, false);
}

void stencil_close(Stencil *stencil)
{
    const Seams *seams = &stencil->seams;
    for (ptrdiff_t k = 0; k < seams->count; k++) {
        const int side = seams->link[k].here.side;
        double *block = seams_block(seams, k);
        take_block(stencil, side, seams->slot[k], block);
        if (!link_is_loop(&seams->link[k]))
            continue;
        stencil_put(stencil, DIAGONAL + (stencil->flags & STENCIL_SPLIT ? side / 2 : 0),
                    &seams->slot[k], 1, block, 1, NULL, true);
        memset(block, 0, (size_t)(stencil->m * stencil->m) * sizeof *block);
    }
}

static void survey_part(const void *context, int k)
{
    const Stencil *part = stencil_part(context, k);
    const int m = part->m;
    for (int row = 0; row < 3 * m; row++)
        part->pattern[row] = 1U << row % m;
    for (int side = 0; side < DIAGONAL; side++)
        if (part->blocks[side])
            part->kernels.movement->editing->survey(part->blocks[side], part->layout.vectors, m,
                                                    part->pattern +
                                                        layout_axis(&part->layout, side / 2) * m);
}

void stencil_survey(const Stencil *stencil)
{
    if (stencil->m > 1 && stencil->m <= MAX_SIMD_COMPONENTS)
        stencil_each_part(stencil, survey_part, stencil);
}

void stencil_collect_ghost_blocks(Stencil *stencil)
{
    const int entries = stencil->m * stencil->m;
    collect_across_links(stencil);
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

static void split_cell(Stencil *stencil, int k, const int at[3])
{
    const Grid *grid = &stencil->grid;
    const Movement *move = stencil->kernels.movement;
    const int entries = stencil->m * stencil->m;
    const ptrdiff_t slot = stencil_slot(stencil, k, at);
    double *rest = stencil->scratch, *block = rest + entries;
    unsigned takers = 0;
    move->get(stencil->blocks[DIAGONAL], entries, &slot, 1, rest, 1);
    for (int side = 0; side < 2 * grid->dimensions; side++) {
        takers |= (unsigned)box_touches(grid, k, at, side) << side / 2;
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
    for (int k = 0; stencil->flags & STENCIL_SPLIT && k < grid_boxes(&stencil->grid); k++)
        FOR_BOX (at, ORIGIN, stencil_part(stencil, k)->grid.n)
            split_cell(stencil, k, at);
}

/* No choice of units changes the diagonal entries of a block. */
static void add_diagonal(const double *block, int m, double *strength)
{
    for (int a = 0; a < m; a++)
        if (isfinite(block[a * m + a]))
            *strength += fabs(block[a * m + a]);
}

static bool is_sampled(const Grid *grid, const Box *box, const int at[3])
{
    const ptrdiff_t stride = box_size(grid->global) > SAMPLE_ABOVE ? SAMPLE_STRIDE : 1;
    const Spot spot = {box->block,
                       {at[0] + box->first[0], at[1] + box->first[1], at[2] + box->first[2]}};
    return grid_number(grid, spot) % stride == stride / 2;
}

void stencil_strengths(const Stencil *stencil, double strength[3])
{
    const Grid *grid = &stencil->grid;
    const int m = stencil->m;
    strength[0] = strength[1] = strength[2] = 0;
    for (int k = 0; k < grid_boxes(grid); k++) {
        const Box box = grid_box(grid, k);
        FOR_BOX (at, ORIGIN, box.n) {
            if (!is_sampled(grid, &box, at))
                continue;
            const ptrdiff_t slot = stencil_slot(stencil, k, at);
            for (int side = 0; side < DIAGONAL; side++) {
                if (!stencil->blocks[side])
                    continue;
                stencil->kernels.movement->get(stencil->blocks[side], m * m, &slot, 1,
                                               stencil->scratch, 1);
                add_diagonal(stencil->scratch, m, &strength[grid_axis(grid, box.block, side / 2)]);
            }
        }
    }
    for (ptrdiff_t k = 0; k < stencil->seams.count; k++) {
        const Facet *here = &stencil->seams.link[k].here;
        const Box *box = &grid->boxes->box[here->box];
        if (is_sampled(grid, box, here->at))
            add_diagonal(seams_block(&stencil->seams, k), m,
                         &strength[grid_axis(grid, box->block, here->side / 2)]);
    }
    grid_reduce(grid, REDUCE_SUM, strength, 3);
}
