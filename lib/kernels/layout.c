/* Where a cell lives in the block kernels' arrays. */
#include "kernels/layout.h"

/* The natural order packs fastest, so another must need less than this share of its vectors. Nearer
 * 1, slow packing outweighs the gain; further from it, the kernels work on more padding. */
static const double CLEARLY_SMALLER = 0.875;

Layout layout_create(const Grid *grid, int lanes, const int direction[3])
{
    Layout layout = {.lanes = lanes};
    ptrdiff_t extent[3];
    for (int axis = 0; axis < 3; axis++) {
        layout.direction[axis] = direction[axis];
        layout.n[axis] = grid->n[direction[axis]];
        layout.ghost[axis] = grid_has_seam(grid, direction[axis]);
        extent[axis] = layout.n[axis] + 2 * (ptrdiff_t)layout.ghost[axis];
    }
    layout.length = extent[0] + lanes;
    layout.strips_per_plane = (extent[1] + lanes - 1) / lanes;
    layout.strips = layout.strips_per_plane * extent[2];
    layout.vectors = layout.strips * layout.length + 1;
    return layout;
}

Layout layout_best(const Grid *grid, int lanes, int along)
{
    static const int orders[][3] = {{0, 1, 2}, {1, 0, 2}, {0, 2, 1},
                                    {2, 0, 1}, {1, 2, 0}, {2, 1, 0}};
    Layout best = {0};
    for (int k = 0; k < 6; k++) {
        if (along >= 0 && orders[k][0] != along)
            continue;
        const Layout layout = layout_create(grid, lanes, orders[k]);
        if (!best.vectors || (double)layout.vectors < CLEARLY_SMALLER * (double)best.vectors)
            best = layout;
    }
    return best;
}

bool layout_cell(const Layout *layout, ptrdiff_t slot, int at[3])
{
    const ptrdiff_t vector = slot / layout->lanes;
    const int lane = (int)(slot % layout->lanes);
    const Diagonal diagonal =
        layout_diagonal(layout, vector / layout->length, vector % layout->length);
    diagonal_cell(layout, &diagonal, lane, at);
    return lane >= diagonal.first && lane < diagonal.end;
}

int layout_axis(const Layout *layout, int direction)
{
    return layout->direction[0] == direction ? 0 : layout->direction[1] == direction ? 1 : 2;
}
