/* The index space of a mesh of blocks: boxes of cells, and links between their faces.
 *
 * The Grid of such a mesh is flat. It has n = {this rank's cells, 1, 1}, global = {all cells, 1, 1}
 * and no seams, so a vector is the rank's boxes one after another, first index fastest in each. The
 * grid_* functions here answer for every grid: one of a single block has one box. */
#ifndef THETA_BOXES_H
#define THETA_BOXES_H

#include "base/links.h"

typedef struct Block {
    int n[3];
    ptrdiff_t offset; /* the cells in the blocks before it */
} Block;

/* Takes a partner's coordinates x to rotation x + translation, and its vectors likewise. */
typedef struct Turn {
    double rotation[3][3], translation[3];
    bool rotates;
} Turn;

typedef struct Boxes {
    int blocks;
    const Block *block;
    int count; /* of all ranks */
    Box *box;  /* by rising rank */
    int first_own, own;
    int turns;
    const Turn *turn; /* the first is the identity; see inverse_turn() */
    bool rotates;     /* some turn does; the same on all ranks */
    Links links;
    ptrdiff_t **link_at;       /* [own box * 6 + side][face]; see grid_link() */
    const struct Chart *chart; /* see chart.h */
} Boxes;

/* A cell, by its block and its index there. */
typedef struct Spot {
    int block, at[3];
} Spot;

/* Sets the boxes' offsets and which are own, and returns the flat grid of `boxes`, which must
 * outlive it. `peers` may be NULL. */
Grid boxes_grid(Boxes *boxes, int dimensions, const Peers *peers);

/* Builds `link_at` for links that are arranged. Check pool->failed afterwards. */
void boxes_index_links(Boxes *boxes, Pool *pool);

/* How many boxes this rank holds. */
static inline int grid_boxes(const Grid *grid)
{
    return grid->boxes ? grid->boxes->own : 1;
}

/* Box k of those. */
Box grid_box(const Grid *grid, int k);

static inline int grid_blocks(const Grid *grid)
{
    return grid->boxes ? grid->boxes->blocks : 1;
}

/* The cells of a whole `block` along each direction. */
static inline const int *grid_block_cells(const Grid *grid, int block)
{
    return grid->boxes ? grid->boxes->block[block].n : grid->global;
}

/* Which of this rank's boxes holds its `cell`. */
int grid_box_of(const Grid *grid, ptrdiff_t cell);

/* Where this rank's `cell` is. */
Spot grid_spot(const Grid *grid, ptrdiff_t cell);

/* The reverse; -1 if another rank holds it. */
ptrdiff_t grid_cell(const Grid *grid, Spot spot);

/* A cell's number in the whole mesh, which does not depend on the distribution, and back. */
ptrdiff_t grid_number(const Grid *grid, Spot spot);
Spot grid_numbered(const Grid *grid, ptrdiff_t number);

/* The place of the face of the cell `at` among those on one `side` of a box of n cells. */
static inline ptrdiff_t side_offset(const int n[3], int side, const int at[3])
{
    const int u = side / 2 == 0, v = side / 2 == 2 ? 1 : 2;
    return at[u] + (ptrdiff_t)n[u] * at[v];
}

/* The number of the link on `side` of this rank's box k, at its cell `at`, whose index along the
 * side's direction is ignored; -1 at a boundary. Only for a mesh of blocks. */
static inline ptrdiff_t grid_link(const Grid *grid, int k, int side, const int at[3])
{
    const Boxes *boxes = grid->boxes;
    const ptrdiff_t *table = boxes->link_at[6 * k + side];
    return table ? table[side_offset(boxes->box[boxes->first_own + k].n, side, at)] : -1;
}

/* The place in a vector of the cell on this side of `link`. */
static inline ptrdiff_t link_cell(const Boxes *boxes, const Link *link)
{
    const Box *box = &boxes->box[link->here.box];
    return box->offset + box_offset(box->n, link->here.at);
}

/* Rotates the vector whose entries, one for each of the `dimensions`, lie `stride` apart. */
void turn_vector(const Turn *turn, int dimensions, double *vector, ptrdiff_t stride);

/* Rotates and translates the point x. */
void turn_position(const Turn *turn, double x[3]);

#endif
