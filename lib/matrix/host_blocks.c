/* Checks and copies blocks in their owner's layout. */
#include "matrix/host_blocks.h"

#include <math.h>

void host_blocks_extent(const Grid *grid, int block, int low[3], int high[3])
{
    for (int d = 0; d < 3; d++) {
        low[d] = block == 2 * d && grid_ends_at(grid, block);
        high[d] = grid->n[d] - (block == 2 * d + 1 && grid_ends_at(grid, block));
    }
    if (low[0] >= high[0] || low[1] >= high[1]) /* the empty box that FOR_BOX knows */
        high[2] = low[2];
}

static bool all_finite(const double *values, ptrdiff_t count)
{
    enum { SUMS = 16 }; /* independent of each other, which keeps the adder busy */
    double sum[SUMS] = {0}, total = 0;
    ptrdiff_t k = 0;
    for (; k + SUMS <= count; k += SUMS)
#pragma GCC unroll 16
        for (int l = 0; l < SUMS; l++)
            sum[l] += values[k + l];
    for (; k < count; k++)
        total += values[k];
    for (int l = 0; l < SUMS; l++)
        total += sum[l];
    return isfinite(total); /* an overflow only sends the caller to look closer */
}

ptrdiff_t host_blocks_flaw(const HostBlocks *blocks, const Grid *grid, int block, int m)
{
    const ptrdiff_t entries = (ptrdiff_t)m * m;
    const bool dense = blocks->cell[0] == entries && blocks->row == m && blocks->column == 1;
    int low[3], high[3];
    host_blocks_extent(grid, block, low, high);
    const int rows[3] = {low[0] + 1, high[1], blocks->first ? high[2] : low[2]};
    FOR_BOX (row, low, rows) {
        if (dense && all_finite(host_block(blocks, row), (high[0] - low[0]) * entries))
            continue;
        for (int at[3] = {row[0], row[1], row[2]}; at[0] < high[0]; at[0]++)
            for (int a = 0; a < m; a++)
                for (int b = 0; b < m; b++)
                    if (!isfinite(host_block(blocks, at)[a * blocks->row + b * blocks->column]))
                        return (box_offset(grid->n, at) * m + a) * m + b;
    }
    return -1;
}

void host_blocks_add(const HostBlocks *blocks, int block, const double *factor, Stencil *stencil)
{
    const int m = stencil->m;
    int low[3], high[3];
    if (!blocks->first)
        return;
    host_blocks_extent(&stencil->grid, block, low, high);
    FOR_BOX (at, low, high) {
        const ptrdiff_t slot = layout_slot(&stencil->layout, at);
        const double *values = host_block(blocks, at);
        for (int a = 0; a < m; a++)
            for (int b = 0; b < m; b++)
                stencil->scratch[a * m + b] = values[a * blocks->row + b * blocks->column];
        stencil_put(stencil, block, &slot, 1, stencil->scratch, 1, factor, true);
    }
}
