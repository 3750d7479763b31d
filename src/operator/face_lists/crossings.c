/* Links on any grid. */
#include "operator/face_lists/crossings.h"

static ptrdiff_t layer_size(const Grid *grid, int d)
{
    return grid_has_seam(grid, d) ? box_size(grid->n) / grid->n[d] : 0;
}

/* Lists the links of a single block side by side, in the order in which the neighbour has theirs.
 */
static void link_sides(Crossings *crossings, Pool *pool)
{
    const Grid *grid = crossings->grid;
    for (int side = 0; side < 6; side++)
        crossings->first[side + 1] =
            crossings->first[side] + (grid_ends_at(grid, side) ? 0 : layer_size(grid, side / 2));
    crossings->count = crossings->first[6];
    Link *link = POOL_NEW(pool, crossings->count, Link);
    crossings->link = link;
    for (int side = 0; side < 6 && link; side++) {
        const int d = side / 2;
        int low[3] = {0, 0, 0}, high[3] = {grid->n[0], grid->n[1], grid->n[2]};
        low[d] = side % 2 * (grid->n[d] - 1);
        high[d] = low[d] + 1;
        if (crossings->first[side + 1] > crossings->first[side])
            FOR_BOX (at, low, high)
                *link++ = (Link){.here = {.side = side, .at = {at[0], at[1], at[2]}},
                                 .there = {.side = side ^ 1},
                                 .toward = {1, 3, 5}};
    }
}

void crossings_init(Crossings *crossings, const Grid *grid, ptrdiff_t width, Pool *pool)
{
    *crossings = (Crossings){.grid = grid};
    ptrdiff_t spare = 0; /* stands for the end of a direction that is a boundary */
    if (grid->boxes) {
        crossings->count = grid->boxes->links.count;
        crossings->link = grid->boxes->links.link;
    } else {
        link_sides(crossings, pool);
        for (int d = 0; d < 3; d++)
            spare = layer_size(grid, d) > spare ? layer_size(grid, d) : spare;
    }
    crossings->send = POOL_NEW(pool, (crossings->count + spare) * width, double);
    crossings->receive = POOL_NEW(pool, (crossings->count + spare) * width, double);
}

void crossings_swap(const Crossings *crossings, ptrdiff_t width)
{
    const Grid *grid = crossings->grid;
    if (grid->boxes) {
        links_swap(grid, &grid->boxes->links, width, crossings->send, crossings->receive);
        return;
    }
    for (int d = 0; d < 3; d++) {
        double *send[2], *receive[2];
        for (int end = 0; end < 2; end++) {
            const int side = 2 * d + end;
            const ptrdiff_t first =
                grid_ends_at(grid, side) ? crossings->count : crossings->first[side];
            send[end] = crossings->send + first * width;
            receive[end] = crossings->receive + first * width;
        }
        if (grid_has_seam(grid, d))
            grid_exchange(grid, d, send, receive, layer_size(grid, d) * width);
    }
}
