/* The grid lines of a box. On a mesh of blocks, `common` directions are those of its chart. */
#ifndef THETA_SYSTEM_LINES_H
#define THETA_SYSTEM_LINES_H

#include "base/chart.h"

/* The cells that the whole mesh spans along each common direction. */
static inline const int *cells_across(const Grid *grid)
{
    return grid->boxes ? grid->boxes->chart->extent : grid->global;
}

/* The direction of `box` that runs along the `common` one. */
static inline int own_direction(const Grid *grid, const Box *box, int common)
{
    return grid_axis(grid, box->block, 0) == common   ? 0
           : grid_axis(grid, box->block, 1) == common ? 1
                                                      : 2;
}

/* The distance between neighbours along `direction` in a box of n cells. */
static inline ptrdiff_t line_stride(const int n[3], int direction)
{
    return direction == 0 ? 1 : direction == 1 ? n[0] : (ptrdiff_t)n[0] * n[1];
}

/* The cell at the low (0) or high (1) `end` of a `line` along that direction. */
static inline ptrdiff_t line_end(const int n[3], int direction, ptrdiff_t line, int end)
{
    const ptrdiff_t stride = line_stride(n, direction);
    return line % stride + stride * (line / stride * n[direction] + end * (n[direction] - 1));
}

#endif
