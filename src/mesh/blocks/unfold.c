/* Unfolds blocks along a spanning tree of their largest joins. */
#include "mesh/blocks/unfold.h"

#include <stdlib.h>

/* A block's index `at` lies at origin[axis[d]] + sign[d] at[d] in each common direction. */
typedef struct {
    bool placed, charted;
    int axis[3], sign[3];
    int64_t origin[3];
} Placement;

/* Where `join` puts the block on this `hand`, given the placement of the other. */
static Placement across(const Join *join, int hand, const Placement *other)
{
    Placement placement = {.placed = true};
    for (int d = 0; d < 3; d++) {
        const int own[2] = {d, join->toward[d] / 2}, to = own[hand], from = own[!hand];
        const int beyond = d == join->side / 2 ? 2 * (join->side % 2) - 1 : 0;
        const int64_t at[2] = {join->low[d] + beyond, join->partner[own[1]]};
        const int axis = placement.axis[to] = other->axis[from];
        placement.sign[to] = join->toward[d] % 2 ? other->sign[from] : -other->sign[from];
        placement.origin[axis] =
            other->origin[axis] + other->sign[from] * at[!hand] - placement.sign[to] * at[hand];
    }
    return placement;
}

/* Places one more block by the largest join that leads to one, and returns it; or -1. */
static int grow(Placement *placements, int count, const Join *joins)
{
    const Join *best = NULL;
    for (const Join *join = joins; count > 0 && join < joins + count; join++)
        if (placements[join->block[0]].placed != placements[join->block[1]].placed &&
            (!best || box_size(join->n) > box_size(best->n)))
            best = join;
    if (!best)
        return -1;
    const int hand = placements[best->block[0]].placed;
    placements[best->block[hand]] = across(best, hand, &placements[best->block[!hand]]);
    return best->block[hand];
}

/* Places all blocks that are connected with `block`. */
static void unfold_piece(Chart *chart, const Boxes *boxes, int block, Placement *placements,
                         int count, const Join *joins)
{
    int64_t low[3] = {0, 0, 0}, high[3] = {0, 0, 0};
    placements[block] = (Placement){.placed = true, .axis = {0, 1, 2}, .sign = {1, 1, 1}};
    for (; block >= 0; block = grow(placements, count, joins)) {
        const Placement *p = &placements[block];
        for (int d = 0; d < 3; d++) {
            const int axis = p->axis[d];
            const int64_t span = boxes->block[block].n[d] - 1;
            const int64_t first = p->origin[axis] - (p->sign[d] < 0 ? span : 0);
            low[axis] = first < low[axis] ? first : low[axis];
            high[axis] = first + span > high[axis] ? first + span : high[axis];
        }
    }
    for (int d = 0; d < 3; d++)
        if (high[d] - low[d] >= chart->extent[d])
            chart->extent[d] = (int)(high[d] - low[d] + 1);
    for (block = 0; block < boxes->blocks; block++) {
        Placement *p = &placements[block];
        for (int d = 0; p->placed && !p->charted && d < 3; d++) {
            chart->toward[block][d] = 2 * p->axis[d] + (p->sign[d] > 0);
            chart->origin[block][d] = (int)(p->origin[d] - low[d]);
        }
        p->charted = p->placed;
    }
}

/* A join outside the tree may meet cells that lie far apart on the chart. */
static void find_rings(Chart *chart, const Placement *placements, const Join *join)
{
    const Placement *real = &placements[join->block[1]];
    const Placement seen = across(join, 1, &placements[join->block[0]]);
    for (int d = 0; d < 3; d++) {
        const int axis = real->axis[d];
        const bool turned = seen.axis[d] != axis || seen.sign[d] != real->sign[d];
        chart->ring[axis] |= turned || llabs(seen.origin[axis] - real->origin[axis]) > 2;
    }
}

const Chart *chart_create(const Boxes *boxes, int count, const Join *joins, Pool *pool)
{
    Pool scratch = {0};
    Placement *placements = POOL_NEW(&scratch, boxes->blocks, Placement);
    Chart *chart = POOL_NEW(pool, 1, Chart);
    int(*rows)[3] = pool_alloc(pool, 2 * (size_t)boxes->blocks, sizeof *rows);
    pool->failed |= !placements;
    if (placements && chart && rows) {
        chart->toward = rows;
        chart->origin = rows + boxes->blocks;
        for (int block = 0; block < boxes->blocks; block++)
            if (!placements[block].placed)
                unfold_piece(chart, boxes, block, placements, count, joins);
        for (int k = 0; k < count; k++)
            find_rings(chart, placements, &joins[k]);
    }
    pool_release(&scratch);
    return pool->failed ? NULL : chart;
}
