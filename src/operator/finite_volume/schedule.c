/* Sorts cells into batches by the boundaries that they touch. */
#include "operator/finite_volume/schedule.h"

#include <string.h>

/* For each direction: inside, at the low boundary, at the high one, or at both. */
enum { KINDS = 64 };

void schedule_init(Schedule *schedule, const Grid *grid, int batch, Pool *pool)
{
    const ptrdiff_t cells = box_size(grid->n);
    schedule->batch = batch;
    schedule->cells = POOL_NEW(pool, cells, ptrdiff_t);
    schedule->start = POOL_NEW(pool, cells / batch + KINDS + 1, ptrdiff_t);
    for (int d = 0; d < 3; d++) {
        ptrdiff_t *table = POOL_NEW(pool, (ptrdiff_t)grid->n[d] + 2, ptrdiff_t);
        schedule->slot[d] = table ? table + 1 : NULL;
    }
}

static void tabulate_slots(const Schedule *schedule, const Grid *grid, const Layout *layout)
{
    for (int d = 0; d < 3; d++) {
        const int ghost = grid_has_seam(grid, d);
        int at[3] = {0, 0, 0};
        for (at[d] = -ghost; at[d] < grid->n[d] + ghost; at[d]++)
            schedule->slot[d][at[d]] =
                layout_slot(layout, at) - (d ? layout_slot(layout, ORIGIN) : 0);
    }
}

/* Counts the cells of each kind into `next`, or files them in the schedule from there on. */
static void sort_cells(const Grid *grid, const Layout *layout, ptrdiff_t next[KINDS],
                       ptrdiff_t *cells)
{
    int boundary[6];
    for (int side = 0; side < 6; side++)
        boundary[side] = side / 2 < grid->dimensions && grid_ends_at(grid, side)
                             ? side % 2 * (grid->n[side / 2] - 1)
                             : -1;
    for (ptrdiff_t t = 0; t < layout->vectors; t++) {
        const Diagonal diagonal = layout_diagonal(layout, t / layout->length, t % layout->length);
        for (int lane = diagonal.first; lane < diagonal.end; lane++) {
            int at[3], kind = 0;
            diagonal_cell(layout, &diagonal, lane, at);
            for (int side = 0; side < 6; side++)
                kind |= (at[side / 2] == boundary[side]) << side;
            if (cells)
                cells[next[kind]] = box_offset(grid->n, at);
            next[kind]++;
        }
    }
}

void schedule_update(Schedule *schedule, const Grid *grid, const Layout *layout)
{
    if (schedule->layout.lanes == layout->lanes && schedule->layout.reversed == layout->reversed &&
        memcmp(schedule->layout.direction, layout->direction, sizeof layout->direction) == 0)
        return;
    ptrdiff_t count[KINDS] = {0}, next[KINDS], filed = 0;
    sort_cells(grid, layout, count, NULL);
    schedule->layout = *layout;
    tabulate_slots(schedule, grid, layout);
    schedule->batches = 0;
    for (int kind = 0; kind < KINDS; kind++) {
        next[kind] = filed;
        for (ptrdiff_t k = 0; k < count[kind]; k += schedule->batch)
            schedule->start[schedule->batches++] = filed + k;
        filed += count[kind];
    }
    schedule->start[schedule->batches] = filed;
    sort_cells(grid, layout, next, schedule->cells);
}
