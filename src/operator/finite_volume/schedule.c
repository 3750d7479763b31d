/* Sorts cells into batches by the boundaries and walls that they touch. */
#include "operator/finite_volume/schedule.h"

#include <string.h>

/* A side is open or a boundary; among listed faces, also a wall or without area. */
static int kinds_of(bool listed)
{
    return listed ? 4096 : 64;
}

void schedule_init(Schedule *schedule, Model *model, bool listed)
{
    const Grid *grid = &model->grid;
    Pool *pool = &model->pool;
    ptrdiff_t batches = model->space.cells / model->batch;
    schedule->boxes = POOL_NEW(pool, grid_boxes(grid), BoxOrder);
    for (int k = 0; k < grid_boxes(grid) && !pool->failed; k++) {
        const Box box = grid_box(grid, k);
        batches += box_size(box.n) < kinds_of(listed) ? box_size(box.n) : kinds_of(listed);
        for (int d = 0; d < 3; d++) {
            ptrdiff_t *table = POOL_NEW(pool, (ptrdiff_t)box.n[d] + 2, ptrdiff_t);
            schedule->boxes[k].slot[d] = table ? table + 1 : NULL;
        }
    }
    schedule->cells = POOL_NEW(pool, model->space.cells, ptrdiff_t);
    schedule->start = POOL_NEW(pool, batches + 1, ptrdiff_t);
    schedule->next = POOL_NEW(pool, kinds_of(listed), ptrdiff_t);
}

static void tabulate_slots(const BoxOrder *order, const Grid *grid, int k, const Stencil *stencil)
{
    const Box box = grid_box(grid, k);
    const ptrdiff_t corner = stencil_slot(stencil, k, ORIGIN);
    for (int d = 0; d < 3; d++) {
        const int ghost = grid->boxes ? d < grid->dimensions : grid_has_seam(grid, d);
        int at[3] = {0, 0, 0};
        for (at[d] = -ghost; at[d] < box.n[d] + ghost; at[d]++)
            order->slot[d][at[d]] = stencil_slot(stencil, k, at) - (d ? corner : 0);
    }
}

static int listed_kind(const unsigned char sides[6])
{
    int kind = 0;
    for (int side = 0; side < 6; side++)
        kind = 4 * kind + (sides[side] & FACE_NO_AREA ? 3
                           : face_closed(sides[side]) ? 1 + (sides[side] == FACE_WALL)
                                                      : 0);
    return kind;
}

/* Counts the cells of each kind in box k into `next`, or files them in `cells` from there on. */
static void sort_cells(const Model *model, const FaceLists *lists, int k, const Layout *layout,
                       ptrdiff_t *next, ptrdiff_t *cells)
{
    const Grid *grid = &model->grid;
    const Box box = grid_box(grid, k);
    int boundary[6];
    for (int side = 0; side < 6; side++)
        boundary[side] = side / 2 < grid->dimensions && grid_ends_at(grid, side)
                             ? side % 2 * (grid->n[side / 2] - 1)
                             : -1;
    for (ptrdiff_t t = 0; t < layout->vectors; t++) {
        const Diagonal diagonal = layout_diagonal(layout, t / layout->length, t % layout->length);
        for (int lane = diagonal.first; lane < diagonal.end; lane++) {
            int at[3];
            diagonal_cell(layout, &diagonal, lane, at);
            const ptrdiff_t cell = box.offset + box_offset(box.n, at);
            if (model->solid && model->solid[cell])
                continue;
            int kind = lists ? listed_kind(lists->kind[cell]) : 0;
            for (int side = 0; side < 6 && !lists; side++)
                kind |= (at[side / 2] == boundary[side]) << side;
            if (cells)
                cells[next[kind]] = cell;
            next[kind]++;
        }
    }
}

/* Appends the batches of box k. */
static void schedule_box(Schedule *schedule, const Model *model, const FaceLists *lists, int k)
{
    const Layout *layout = &schedule->boxes[k].layout;
    const int kinds = kinds_of(lists != NULL);
    ptrdiff_t *next = schedule->next, filed = schedule->start[schedule->batches];
    memset(next, 0, (size_t)kinds * sizeof *next);
    sort_cells(model, lists, k, layout, next, NULL);
    for (int kind = 0; kind < kinds; kind++) {
        const ptrdiff_t count = next[kind];
        next[kind] = filed;
        for (ptrdiff_t done = 0; done < count; done += model->batch)
            schedule->start[schedule->batches++] = filed + done;
        filed += count;
    }
    schedule->start[schedule->batches] = filed;
    sort_cells(model, lists, k, layout, next, schedule->cells);
}

static Layout layout_of(const Grid *grid, int k, const Stencil *stencil)
{
    if (stencil)
        return stencil_part(stencil, k)->layout;
    const Grid alone = grid_whole(grid->dimensions, grid_box(grid, k).n, NULL);
    return layout_best(&alone, 1, 0);
}

void schedule_update(Schedule *schedule, const Model *model, const FaceLists *lists,
                     const Stencil *stencil)
{
    const Grid *grid = &model->grid;
    bool same = true;
    for (int k = 0; k < grid_boxes(grid); k++) {
        const Layout layout = layout_of(grid, k, stencil);
        BoxOrder *order = &schedule->boxes[k];
        same = same && order->layout.lanes == layout.lanes &&
               order->layout.reversed == layout.reversed &&
               memcmp(order->layout.direction, layout.direction, sizeof layout.direction) == 0;
        order->layout = layout;
        if (stencil)
            tabulate_slots(order, grid, k, stencil);
    }
    if (same)
        return;
    schedule->batches = 0;
    for (int k = 0; k < grid_boxes(grid); k++)
        schedule_box(schedule, model, lists, k);
}
