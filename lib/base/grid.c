/* The index space, and counted calls to its peers. */
#include "base/grid.h"

#include <string.h>

Grid grid_whole(int dimensions, const int n[3], const bool periodic[3])
{
    Grid grid = {.dimensions = dimensions};
    for (int d = 0; d < 3; d++) {
        grid.n[d] = grid.global[d] = d < dimensions ? n[d] : 1;
        grid.periodic[d] = d < dimensions && periodic && periodic[d];
        grid.parts[d] = 1;
    }
    return grid;
}

int grid_cut(const Grid *grid, int direction, int part)
{
    return grid->parts[direction] > 1 ? grid->cuts[direction][part]
                                      : part * grid->global[direction];
}

Grid grid_coarsen(const Grid *grid, unsigned directions, Pool *pool)
{
    Grid coarse = *grid;
    for (int d = 0; d < grid->dimensions; d++) {
        if (!(directions >> d & 1))
            continue;
        int *cuts = POOL_NEW(pool, grid->parts[d] + 1, int);
        if (!cuts)
            return *grid;
        for (int p = 0; p < grid->parts[d]; p++)
            cuts[p + 1] = cuts[p] + (grid_cut(grid, d, p + 1) - grid_cut(grid, d, p) + 1) / 2;
        coarse.cuts[d] = cuts;
        coarse.first[d] = cuts[grid->part[d]];
        coarse.n[d] = (grid->n[d] + 1) / 2;
        coarse.global[d] = cuts[grid->parts[d]];
    }
    return coarse;
}

static void count_messages(const Grid *grid, int messages, ptrdiff_t doubles_each)
{
    if (grid->traffic) {
        grid->traffic->messages += messages;
        grid->traffic->bytes += messages * doubles_each * (ptrdiff_t)sizeof(double);
    }
}

void grid_exchange(const Grid *grid, int direction, double *const send[2], double *const receive[2],
                   ptrdiff_t count)
{
    if (grid->parts[direction] > 1) {
        grid->peers->exchange(grid->peers->context, direction, send, receive, count);
        for (int end = 0; end < 2; end++)
            count_messages(grid, !grid_ends_at(grid, 2 * direction + end), count);
    } else if (grid->periodic[direction]) {
        for (int end = 0; end < 2; end++)
            memcpy(receive[end], send[1 - end], (size_t)count * sizeof(double));
    }
}

void grid_reduce(const Grid *grid, Reduction reduction, double *values, ptrdiff_t count)
{
    if (!grid->peers)
        return;
    grid->peers->reduce(grid->peers->context, reduction, values, count);
    if (grid->traffic)
        grid->traffic->reductions++;
}

void grid_gather(const Grid *grid, int direction, const double *mine, double *all, ptrdiff_t count)
{
    if (grid->parts[direction] > 1) {
        grid->peers->gather(grid->peers->context, direction, mine, all, count);
        count_messages(grid, grid->parts[direction] - 1, count);
    } else {
        memcpy(all, mine, (size_t)count * sizeof(double));
    }
}

bool grid_any(const Grid *grid, bool condition)
{
    double value = condition;
    grid_reduce(grid, REDUCE_MAX, &value, 1);
    return condition || value != 0 || grid_cut_off(grid);
}
