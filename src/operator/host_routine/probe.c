/* Where an operator is probed, and at what state. */
#include "operator/host_routine/probe.h"

#include "operator/colours/footprint.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>

/* How far a value moves, over its size. Less stays at the kinks; more leaves the range of the
 * physics. A positive value moves by this share of itself, or of this share of the size. */
static const double DISPLACEMENT = 0.01;

/* The probed cells on the diagonal from each corner. Fewer miss what a wall's closure reads; more
 * leave none for the interior. */
enum { CORNER_CELLS = 4 };

void prober_init(Prober *self, const theta_mesh *mesh, Pool *pool)
{
    *self = (Prober){&mesh->grid, .distance = POOL_NEW(pool, box_size(mesh->grid.n), Distance)};
    if (mesh->assembly)
        walker_init(&self->walker, mesh, pool);
}

static void note_distance(Distance *distance, const int offset[3])
{
    int longest = 0;
    for (int d = 0; d < 3; d++)
        longest = abs(offset[d]) > longest ? abs(offset[d]) : longest;
    distance->box = longest < distance->box ? longest : distance->box;
    if (!!offset[0] + !!offset[1] + !!offset[2] <= 1 && longest < distance->star)
        distance->star = longest;
}

static void measure_by_walks(const Prober *self, Spot spot, int reach)
{
    const int depth = self->grid->dimensions == 3 ? reach : 0;
    FOR_BOX (offset, ((int[]){-reach, -reach, -depth}),
             ((int[]){reach + 1, reach + 1, depth + 1})) {
        for (int order = 0; order < WALK_ORDERS; order++) {
            Spot there = spot;
            const ptrdiff_t cell =
                walk(&self->walker, &there, offset, order) ? grid_cell(self->grid, there) : -1;
            if (cell >= 0)
                note_distance(&self->distance[cell], offset);
        }
    }
}

void prober_measure(const Prober *self, Spot spot, int reach)
{
    const Grid *grid = self->grid;
    Distance *distance = self->distance;
    FOR_BOX (own, ORIGIN, grid->n) {
        *distance = (Distance){INT_MAX, INT_MAX};
        if (!grid->boxes) {
            const int at[3] = {own[0] + grid->first[0], own[1] + grid->first[1],
                               own[2] + grid->first[2]};
            int offset[3];
            cell_distance(grid, at, spot.at, offset);
            note_distance(distance, offset);
        }
        distance++;
    }
    if (grid->boxes)
        measure_by_walks(self, spot, reach);
}

Spot probed_cell(const Grid *grid, int number)
{
    static const double spread[4] = {0.8191725134, 0.6710436067, 0.5497004779, 0.6180339887};
    Spot spot = {.block = (int)(fmod(number * spread[3], 1) * grid_blocks(grid))};
    const int *n = grid_block_cells(grid, spot.block);
    for (int d = 0; d < 3; d++) {
        const int last = n[d] - 1, depth = (number - 1) / 2 % n[d];
        if (number > 0 && number <= 2 * CORNER_CELLS)
            spot.at[d] = number % 2 ? depth : last - depth;
        else
            spot.at[d] = (int)lround(fmod(0.5 + number * spread[d], 1) * last);
    }
    return spot;
}

double probe_noise(Spot spot, int component)
{
    uint32_t bits = 0x85ebca6bU * (uint32_t)(component + 1) + 0xc2b2ae35U * (uint32_t)spot.block;
    for (int d = 0; d < 3; d++) {
        bits = (bits + (uint32_t)spot.at[d]) * 0x9e3779b1U;
        bits ^= bits >> 15;
    }
    return (int32_t)(bits >> 1) * 0x1p-31;
}

void probe_displace(const Model *model, const double *q, const double *size, double *moved)
{
    const Space *space = &model->space;
    for (ptrdiff_t cell = 0; cell < space->cells; cell++) {
        const Spot spot = grid_spot(&model->grid, cell);
        for (int c = 0; c < space->m; c++) {
            const ptrdiff_t k = c * space->pitch + cell;
            const double noise = probe_noise(spot, c), unit = local_size(space, size[c], k);
            const double change = model->components[c].flags & THETA_POSITIVE
                                      ? noise * fmax(q[k], DISPLACEMENT * unit)
                                      : (2 * noise - 1) * unit;
            moved[k] = model->held && model->held[k] ? q[k] : q[k] + DISPLACEMENT * change;
        }
    }
}
