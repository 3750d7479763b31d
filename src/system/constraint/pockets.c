/* Labels connected regions: by union and find within a box, and by spreading the least label
 * between boxes. */
#include "system/constraint/pockets.h"

#include "base/boxes.h"
#include "base/message.h"
#include "system/kept.h"
#include "system/linear/lines.h"

#include <math.h>

typedef struct {
    const Grid *grid;
    ptrdiff_t cells;
    ptrdiff_t *root; /* of each cell's region within its box; -1 if it is held */
    double *label;   /* at each root */
    double *send[2], *receive[2];
} Regions;

static ptrdiff_t root_of(ptrdiff_t *root, ptrdiff_t cell)
{
    while (root[cell] != cell)
        cell = root[cell] = root[root[cell]];
    return cell;
}

static void unite_in_box(ptrdiff_t *root, const Box *box)
{
    ptrdiff_t cell = box->offset;
    FOR_BOX (at, ORIGIN, box->n) {
        for (int d = 0; d < 3 && root[cell] >= 0; d++) {
            const ptrdiff_t before = cell - line_stride(box->n, d);
            if (at[d] == 0 || root[before] < 0)
                continue;
            const ptrdiff_t a = root_of(root, cell), b = root_of(root, before);
            root[a > b ? a : b] = a > b ? b : a;
        }
        cell++;
    }
}

static double label_of(const Regions *self, ptrdiff_t cell)
{
    return self->root[cell] < 0 ? INFINITY : self->label[self->root[cell]];
}

/* Gives the region of `cell` the `label` if that is less than its own; returns whether it was. */
static bool lower(const Regions *self, ptrdiff_t cell, double label)
{
    if (self->root[cell] < 0 || !(label < label_of(self, cell)))
        return false;
    self->label[self->root[cell]] = label;
    return true;
}

static bool cross_links(const Regions *self)
{
    const Boxes *boxes = self->grid->boxes;
    const Links *links = &boxes->links;
    bool changed = false;
    for (ptrdiff_t k = 0; k < links->count; k++)
        self->send[0][k] = label_of(self, link_cell(boxes, &links->link[k]));
    links_swap(self->grid, links, 1, self->send[0], self->receive[0]);
    for (ptrdiff_t k = 0; k < links->count; k++)
        changed |= lower(self, link_cell(boxes, &links->link[k]), self->receive[0][k]);
    return changed;
}

static bool cross_seam(const Regions *self, int d)
{
    const int *n = self->grid->n;
    const ptrdiff_t lines = self->cells / n[d];
    bool changed = false;
    for (int end = 0; end < 2; end++)
        for (ptrdiff_t line = 0; line < lines; line++)
            self->send[end][line] = label_of(self, line_end(n, d, line, end));
    grid_exchange(self->grid, d, self->send, self->receive, lines);
    for (int end = 0; end < 2; end++)
        for (ptrdiff_t line = 0; !grid_ends_at(self->grid, 2 * d + end) && line < lines; line++)
            changed |= lower(self, line_end(n, d, line, end), self->receive[end][line]);
    return changed;
}

/* Gives each region the least label in its pocket. */
static void spread(const Regions *self)
{
    const Grid *grid = self->grid;
    for (bool changed = true; changed; changed = grid_any(grid, changed)) {
        changed = grid->boxes && cross_links(self);
        for (int d = 0; !grid->boxes && d < grid->dimensions; d++)
            changed |= grid_has_seam(grid, d) && cross_seam(self, d);
    }
}

static double name_of(const Regions *self, ptrdiff_t cell)
{
    return (double)grid_number(self->grid, grid_spot(self->grid, cell));
}

/* Labels the pockets from 0 on, and returns their count. `firsts` has a zero for each rank. */
static ptrdiff_t number_pockets(const Regions *self, double *firsts)
{
    const Peers *peers = self->grid->peers;
    const int rank = peers ? peers->rank : 0, ranks = peers ? peers->ranks : 1;
    double before = 0, count = 0;
    for (ptrdiff_t cell = 0; cell < self->cells; cell++)
        self->label[cell] = self->root[cell] == cell ? name_of(self, cell) : INFINITY;
    spread(self);
    for (ptrdiff_t cell = 0; cell < self->cells; cell++) {
        const bool first = self->root[cell] == cell && self->label[cell] == name_of(self, cell);
        self->label[cell] = first ? firsts[rank]++ : INFINITY;
    }
    grid_reduce(self->grid, REDUCE_SUM, firsts, ranks);
    for (int other = 0; other < ranks; other++) {
        before += other < rank ? firsts[other] : 0;
        count += firsts[other];
    }
    for (ptrdiff_t cell = 0; cell < self->cells; cell++)
        self->label[cell] += before;
    spread(self);
    return isfinite(count) ? (ptrdiff_t)count : 0;
}

/* Returns the count of runs, and lists them unless `run` is NULL. */
static ptrdiff_t list_runs(const Regions *self, ptrdiff_t pockets, Run *run)
{
    ptrdiff_t runs = 0;
    for (ptrdiff_t first = 0, end = 0; first < self->cells; first = end) {
        const double label = label_of(self, first);
        for (end = first + 1; end < self->cells && label_of(self, end) == label;)
            end++;
        if (label < (double)pockets && run)
            run[runs] = (Run){first, end - first, (ptrdiff_t)label, 0};
        runs += label < (double)pockets;
    }
    return runs;
}

static theta_status label_pockets(Pockets *pockets, const Model *model, int component, Pool *pool,
                                  Pool *work)
{
    const Grid *grid = &model->grid;
    const ptrdiff_t cells = model->space.cells;
    Regions self = {.grid = grid,
                    .cells = cells,
                    .root = POOL_NEW(work, cells, ptrdiff_t),
                    .label = POOL_NEW(work, cells, double)};
    for (int end = 0; end < 2; end++) {
        const ptrdiff_t faces = grid->boxes ? grid->boxes->links.count + 1 : cells;
        self.send[end] = POOL_NEW(work, faces, double);
        self.receive[end] = POOL_NEW(work, faces, double);
    }
    double *firsts = POOL_NEW(work, grid->peers ? grid->peers->ranks : 1, double);
    TRY(agree_on_memory(grid, work, "the search for pockets"));
    for (ptrdiff_t cell = 0; cell < cells; cell++)
        self.root[cell] = is_held(model, component * model->space.pitch + cell) ? -1 : cell;
    for (int k = 0; k < grid_boxes(grid); k++)
        unite_in_box(self.root, (const Box[]){grid_box(grid, k)});
    for (ptrdiff_t cell = 0; cell < cells; cell++)
        self.root[cell] = self.root[cell] < 0 ? -1 : self.root[self.root[cell]];
    pockets->count = number_pockets(&self, firsts);
    pockets->runs = list_runs(&self, pockets->count, NULL);
    pockets->run = POOL_NEW(pool, pockets->runs + 1, Run);
    TRY(agree_on_memory(grid, pool, "the search for pockets"));
    list_runs(&self, pockets->count, pockets->run);
    for (Run *run = pockets->run; run < pockets->run + pockets->runs; run++)
        for (ptrdiff_t k = 0; k < run->count; k++)
            run->weight += model->space.weight[run->first + k];
    return THETA_OK;
}

theta_status pockets_find(Pockets *pockets, const Model *model, int component, Pool *pool)
{
    Pool work = {0};
    const theta_status status = label_pockets(pockets, model, component, pool, &work);
    pool_release(&work);
    return status;
}
