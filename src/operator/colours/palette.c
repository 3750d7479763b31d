/* Recolours cells one by one, each with the least colour that no residual reads beside it. */
#include "operator/colours/palette.h"

#include "base/chart.h"

#include <string.h>

/* Further than any stencil reaches. */
enum { ENDLESS = 4096 };

static void place_on_chart(const Grid *grid, Spot spot, int at[3])
{
    const Chart *chart = grid->boxes->chart;
    for (int d = 0; d < 3; d++) {
        const int side = chart->toward[spot.block][d];
        at[side / 2] = chart->origin[spot.block][side / 2] + (side % 2 ? spot.at[d] : -spot.at[d]);
    }
}

void block_offset(const Grid *grid, int block, const Footprint *footprint, int point, int offset[3])
{
    int common[3];
    footprint_offset(footprint, point, common);
    for (int d = 0; d < 3; d++) {
        const int side = grid->boxes ? grid->boxes->chart->toward[block][d] : 2 * d + 1;
        offset[d] = side % 2 ? common[side / 2] : -common[side / 2];
    }
}

static int hands_of(const Walker *walker)
{
    return walker->first[6 * (ptrdiff_t)grid_blocks(walker->grid)];
}

/* The `gap` on the chart from the cells that `join` meets to those that come next. False if it
 * meets them turned. */
static bool gap_on_chart(const Grid *grid, const Join *join, int gap[3])
{
    int(*toward)[3] = grid->boxes->chart->toward, met[3];
    Spot beyond = {join->block[0], {join->low[0], join->low[1], join->low[2]}};
    beyond.at[join->side / 2] += join->side % 2 ? 1 : -1;
    place_on_chart(grid, beyond, gap);
    place_on_chart(
        grid, (Spot){join->block[1], {join->partner[0], join->partner[1], join->partner[2]}}, met);
    bool parallel = true;
    for (int d = 0; d < 3; d++) {
        gap[d] -= met[d];
        parallel &= toward[join->block[0]][d] ==
                    (toward[join->block[1]][join->toward[d] / 2] ^ (1 - join->toward[d] % 2));
    }
    return parallel;
}

static bool lies_flat(const Grid *grid, const Grid *lattice, const Join *join)
{
    int gap[3];
    bool flat = gap_on_chart(grid, join, gap);
    for (int d = 0; d < 3; d++)
        flat &= (lattice->periodic[d] ? gap[d] % lattice->n[d] : gap[d]) == 0;
    return flat;
}

Grid palette_lattice(const Walker *walker, int reach)
{
    const Grid *grid = walker->grid;
    const Join *end = walker->hand + hands_of(walker);
    int n[3], gap[3];
    bool periodic[3] = {false, false, false};
    memcpy(n, grid->boxes->chart->extent, sizeof n);
    for (const Join *hand = walker->hand; hand < end; hand++) {
        const int d = grid_axis(grid, hand->block[0], hand->side / 2);
        if (!periodic[d] && gap_on_chart(grid, hand, gap) && gap[d] > 2 * reach) {
            periodic[d] = true;
            n[d] = gap[d];
        }
    }
    const Grid rings = grid_whole(grid->dimensions, n, periodic);
    for (const Join *hand = walker->hand; hand < end; hand++) {
        const int d = grid_axis(grid, hand->block[0], hand->side / 2);
        if (!periodic[d] && n[d] < ENDLESS && !lies_flat(grid, &rings, hand))
            n[d] = ENDLESS;
    }
    return grid_whole(grid->dimensions, n, periodic);
}

/* The slot of the hash table that holds the cell, or else a free one. Numbers are stored plus 1. */
static ptrdiff_t slot_of(const Palette *self, ptrdiff_t number)
{
    ptrdiff_t slot =
        (ptrdiff_t)(((uint64_t)number * 0x9e3779b97f4a7c15U >> 24) % (uint64_t)self->slots);
    while (self->number[slot] && self->number[slot] != number + 1)
        slot = (slot + 1) % self->slots;
    return slot;
}

int palette_colour(const Palette *self, const Colouring *colouring, Spot spot)
{
    const Grid *grid = self->walker->grid;
    const ptrdiff_t slot = self->flat ? -1 : slot_of(self, grid_number(grid, spot));
    if (slot >= 0 && self->number[slot])
        return self->colour[slot];
    int at[3];
    place_on_chart(grid, spot, at);
    for (int d = 0; d < 3; d++)
        at[d] %= self->plain.grid->n[d];
    return colouring_of(self->flat ? colouring : &self->plain, at);
}

static bool reach(const Palette *self, Spot *spot, int point)
{
    int offset[3];
    block_offset(self->walker->grid, spot->block, &self->plain.footprint, point, offset);
    return walk_somehow(self->walker, spot, offset);
}

/* `used` has room for a flag for each colour and one more. */
static void recolour(Palette *self, Spot cell, bool *used)
{
    const int points = self->plain.footprint.points;
    memset(used, 0, ((size_t)self->colours + 1) * sizeof *used);
    for (int k = 0; k < points; k++) {
        Spot reader = cell;
        const bool exists = reach(self, &reader, k);
        for (int point = 0; exists && point < points; point++) {
            Spot other = reader;
            if (reach(self, &other, point) && memcmp(&other, &cell, sizeof cell) != 0)
                used[palette_colour(self, NULL, other)] = true;
        }
    }
    if (!used[palette_colour(self, NULL, cell)])
        return;
    const ptrdiff_t number = grid_number(self->walker->grid, cell), slot = slot_of(self, number);
    self->number[slot] = number + 1;
    for (self->colour[slot] = 0; used[self->colour[slot]];)
        self->colour[slot]++;
    self->colours += self->colour[slot] == self->colours;
}

/* Of two cells that one residual reads across `hand`, one lies at an offset of low <= at < high
 * from its first cell, or as near to its other hand. */
static ptrdiff_t suspects(const Palette *self, const Join *hand, int low[3], int high[3])
{
    const Footprint *footprint = &self->plain.footprint;
    ptrdiff_t count = 1;
    for (int d = 0; d < 3; d++) {
        const bool across = d == hand->side / 2;
        const int margin =
            footprint->star || d >= self->walker->grid->dimensions ? 0 : footprint->reach;
        low[d] = !across ? -margin : hand->side % 2 ? 1 - footprint->reach : 0;
        high[d] = !across ? hand->n[d] + margin : low[d] + footprint->reach;
        count *= high[d] - low[d];
    }
    return lies_flat(self->walker->grid, self->plain.grid, hand) ? 0 : count;
}

static void recolour_beside(Palette *self, const Join *hand, bool *used)
{
    int low[3], high[3];
    if (!suspects(self, hand, low, high))
        return;
    FOR_BOX (at, low, high) {
        Spot cell = {.block = hand->block[0]};
        int rest[3];
        for (int d = 0; d < 3; d++) {
            const int within = at[d] < 0 ? 0 : at[d] < hand->n[d] ? at[d] : hand->n[d] - 1;
            cell.at[d] = hand->low[d] + within;
            rest[d] = at[d] - within;
        }
        if (walk_somehow(self->walker, &cell, rest))
            recolour(self, cell, used);
    }
}

void palette_init(Palette *self, const Walker *walker, const Colouring *plain, Pool *pool)
{
    *self = (Palette){.walker = walker, .plain = *plain, .colours = plain->colours};
    int low[3], high[3];
    for (int k = 0; k < hands_of(walker); k++)
        self->slots += 2 * suspects(self, &walker->hand[k], low, high);
    self->flat = self->slots == 0;
    self->number = POOL_NEW(pool, self->slots, ptrdiff_t);
    self->colour = POOL_NEW(pool, self->slots, int);
    bool *used = POOL_NEW(pool, self->colours + self->slots + 1, bool);
    for (int k = 0; k < hands_of(walker) && !pool->failed; k++)
        recolour_beside(self, &walker->hand[k], used);
}
