/* Checks and copies blocks in their owner's layout. */
#include "matrix/host_blocks.h"

#include <math.h>

HostBlocks host_blocks_of_box(const HostBlocks *blocks, const Grid *grid, int k)
{
    if (grid_boxes(grid) == 1)
        return *blocks;
    const Box box = grid_box(grid, k);
    const ptrdiff_t step = blocks->cell[0];
    return (HostBlocks){blocks->first ? blocks->first + box.offset * step : NULL,
                        {step, step * box.n[0], step * box.n[0] * box.n[1]},
                        blocks->row,
                        blocks->column};
}

static bool points_out(const Grid *grid, int k, const int at[3], int block)
{
    return block < DIAGONAL && box_touches(grid, k, at, block);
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

/* The first entry that is not finite in the row of cells of box k that starts at `row`, as
 * (i * m + its row) * m + its column; or -1. */
static ptrdiff_t flaw_in_row(const HostBlocks *blocks, const Grid *grid, int k, int block, int m,
                             const int row[3])
{
    const ptrdiff_t entries = (ptrdiff_t)m * m;
    const Box box = grid_box(grid, k);
    const int *n = box.n;
    const int first = points_out(grid, k, row, block);
    const int end = n[0] - points_out(grid, k, (int[]){n[0] - 1, row[1], row[2]}, block);
    const bool dense = blocks->cell[0] == entries && blocks->row == m && blocks->column == 1;
    const bool on_side =
        block >= 2 && block < DIAGONAL && row[block / 2] == (block % 2 ? n[block / 2] - 1 : 0);
    if (dense && !on_side &&
        all_finite(host_block(blocks, row) + first * entries, (end - first) * entries))
        return -1;
    for (int at[3] = {first, row[1], row[2]}; at[0] < end; at[0]++)
        for (int a = 0; a < m && !(on_side && points_out(grid, k, at, block)); a++)
            for (int b = 0; b < m; b++)
                if (!isfinite(host_block(blocks, at)[a * blocks->row + b * blocks->column]))
                    return ((ptrdiff_t)at[0] * m + a) * m + b;
    return -1;
}

ptrdiff_t host_blocks_flaw(const HostBlocks *blocks, const Grid *grid, int block, int m)
{
    for (int k = 0; blocks->first && k < grid_boxes(grid); k++) {
        const Box box = grid_box(grid, k);
        const HostBlocks own = host_blocks_of_box(blocks, grid, k);
        FOR_BOX (row, ORIGIN, ((int[]){1, box.n[1], box.n[2]})) {
            const ptrdiff_t flaw = flaw_in_row(&own, grid, k, block, m, row);
            if (flaw >= 0)
                return (box.offset + box_offset(box.n, row)) * m * m + flaw;
        }
    }
    return -1;
}

void host_blocks_add(const HostBlocks *blocks, int block, const double *factor, Stencil *stencil)
{
    const Grid *grid = &stencil->grid;
    const int m = stencil->m;
    for (int k = 0; blocks->first && k < grid_boxes(grid); k++) {
        const HostBlocks own = host_blocks_of_box(blocks, grid, k);
        FOR_BOX (at, ORIGIN, stencil_part(stencil, k)->grid.n) {
            if (points_out(grid, k, at, block))
                continue;
            const ptrdiff_t slot = stencil_slot(stencil, k, at);
            const double *values = host_block(&own, at);
            for (int a = 0; a < m; a++)
                for (int b = 0; b < m; b++)
                    stencil->scratch[a * m + b] = values[a * own.row + b * own.column];
            stencil_put(stencil, block, &slot, 1, stencil->scratch, 1, factor, true);
        }
    }
}
