/* Between the cells of a rank's boxes and those of the blocks. */
#include "base/boxes.h"

Grid boxes_grid(Boxes *boxes, int dimensions, const Peers *peers)
{
    const int rank = peers ? peers->rank : 0;
    int cells[3] = {0, 1, 1}, own_cells = 0;
    boxes->own = 0;
    for (int k = 0; k < boxes->count; k++) {
        Box *box = &boxes->box[k];
        const bool follows = k > 0 && box[-1].rank == box->rank;
        box->offset = follows ? box[-1].offset + box_size(box[-1].n) : 0;
        cells[0] += (int)box_size(box->n);
        if (box->rank != rank)
            continue;
        boxes->first_own = k - boxes->own++;
        own_cells += (int)box_size(box->n);
    }
    Grid grid = grid_whole(dimensions, cells, NULL);
    grid.n[0] = own_cells;
    grid.peers = peers;
    grid.boxes = boxes;
    return grid;
}

void boxes_index_links(Boxes *boxes, Pool *pool)
{
    boxes->link_at = POOL_NEW(pool, 6 * (ptrdiff_t)boxes->own, ptrdiff_t *);
    for (ptrdiff_t k = 0; k < boxes->links.count && !pool->failed; k++) {
        const Facet *here = &boxes->links.link[k].here;
        const int *n = boxes->box[here->box].n;
        ptrdiff_t **table = &boxes->link_at[6 * (here->box - boxes->first_own) + here->side];
        if (!*table) {
            const ptrdiff_t faces = box_size(n) / n[here->side / 2];
            *table = POOL_NEW(pool, faces, ptrdiff_t);
            if (!*table)
                return;
            for (ptrdiff_t face = 0; face < faces; face++)
                (*table)[face] = -1;
        }
        (*table)[side_offset(n, here->side, here->at)] = k;
    }
}

static const Box *own_box(const Grid *grid, int k)
{
    return &grid->boxes->box[grid->boxes->first_own + k];
}

Box grid_box(const Grid *grid, int k)
{
    const int *first = grid->first, *n = grid->n, rank = grid->peers ? grid->peers->rank : 0;
    return grid->boxes ? *own_box(grid, k)
                       : (Box){0, rank, {first[0], first[1], first[2]}, {n[0], n[1], n[2]}, 0};
}

int grid_box_of(const Grid *grid, ptrdiff_t cell)
{
    int low = 0;
    for (int high = grid_boxes(grid); high - low > 1;) {
        const int middle = (low + high) / 2;
        *(own_box(grid, middle)->offset <= cell ? &low : &high) = middle;
    }
    return low;
}

Spot grid_spot(const Grid *grid, ptrdiff_t cell)
{
    const Box *box = grid->boxes ? own_box(grid, grid_box_of(grid, cell)) : NULL;
    const int *first = box ? box->first : grid->first;
    int at[3];
    box_index(box ? box->n : grid->n, box ? cell - box->offset : cell, at);
    return (Spot){box ? box->block : 0, {first[0] + at[0], first[1] + at[1], first[2] + at[2]}};
}

ptrdiff_t grid_cell(const Grid *grid, Spot spot)
{
    for (int k = grid->peers ? 0 : spot.block; k < grid_boxes(grid); k++) {
        const Box box = grid_box(grid, k);
        bool inside = box.block == spot.block;
        int at[3];
        for (int d = 0; d < 3; d++) {
            at[d] = spot.at[d] - box.first[d];
            inside &= at[d] >= 0 && at[d] < box.n[d];
        }
        if (inside)
            return box.offset + box_offset(box.n, at);
    }
    return -1;
}

ptrdiff_t grid_number(const Grid *grid, Spot spot)
{
    return (grid->boxes ? grid->boxes->block[spot.block].offset : 0) +
           box_offset(grid_block_cells(grid, spot.block), spot.at);
}

Spot grid_numbered(const Grid *grid, ptrdiff_t number)
{
    Spot spot = {0};
    for (int high = grid_blocks(grid); high - spot.block > 1;) {
        const int middle = (spot.block + high) / 2;
        *(grid->boxes->block[middle].offset <= number ? &spot.block : &high) = middle;
    }
    const ptrdiff_t within = number - grid_number(grid, spot);
    box_index(grid_block_cells(grid, spot.block), within, spot.at);
    return spot;
}

void turn_vector(const Turn *turn, int dimensions, double *vector, ptrdiff_t stride)
{
    double turned[3] = {0, 0, 0};
    for (int a = 0; a < dimensions; a++)
        for (int b = 0; b < dimensions; b++)
            turned[a] += turn->rotation[a][b] * vector[b * stride];
    for (int a = 0; a < dimensions; a++)
        vector[a * stride] = turned[a];
}

void turn_position(const Turn *turn, double x[3])
{
    if (turn->rotates)
        turn_vector(turn, 3, x, 1);
    for (int d = 0; d < 3; d++)
        x[d] += turn->translation[d];
}
