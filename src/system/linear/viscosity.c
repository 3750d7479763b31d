/* An artificial viscosity, as a product and as blocks. */
#include "system/linear/viscosity.h"

#include "base/message.h"
#include "system/kept.h"
#include "system/linear/lines.h"

/* The cells whose blocks are delivered at once. */
enum { RUN = 64 };

/* Fetches the values of x, one a cell, beyond this rank's boxes. At a boundary they are 0. */
static void fetch_ends(const Viscosity *self, const Grid *grid, const double *x)
{
    if (grid->boxes) {
        const Links *links = &grid->boxes->links;
        for (ptrdiff_t k = 0; k < links->count; k++)
            self->send[k] = x[link_cell(grid->boxes, &links->link[k])];
        links_swap(grid, links, 1, self->send, self->receive);
        return;
    }
    const ptrdiff_t lines = self->ends / 2;
    for (ptrdiff_t k = 0; k < self->ends; k++)
        self->send[k] = x[line_end(grid->n, self->direction, k % lines, (int)(k / lines))];
    grid_exchange(grid, self->direction, (double *const[]){self->send, self->send + lines},
                  (double *const[]){self->receive, self->receive + lines}, lines);
}

/* The value of x next to `cell`, toward this `end`. */
static double beside(const Viscosity *self, const double *x, ptrdiff_t cell, int end)
{
    const ptrdiff_t next = self->next[end][cell];
    return next >= 0 ? x[next] : self->receive[-1 - next];
}

/* The place in `receive` of what lies beyond the `side` of box k, at the end of its `line`. A link
 * that bends the line, or turns vectors, counts as a boundary. */
static ptrdiff_t place_beyond(const Viscosity *self, const Grid *grid, int k, int side,
                              ptrdiff_t line)
{
    const Boxes *boxes = grid->boxes;
    if (!boxes)
        return side % 2 * (self->ends / 2) + line;
    const Box box = grid_box(grid, k);
    int at[3];
    box_index(box.n, line_end(box.n, side / 2, line, side % 2), at);
    const ptrdiff_t number = grid_link(grid, k, side, at);
    if (number < 0)
        return self->ends;
    const Link *link = &boxes->links.link[number];
    const int there = grid_axis(grid, boxes->box[link->there.box].block, link->there.side / 2);
    return there == self->direction && !boxes->turn[link->turn].rotates ? number : self->ends;
}

/* Chains the cells of box k into lines. A cell's own rate may vanish just where the front is, as at
 * a sonic point, so each takes the fastest of its line. */
static void chain_box(const Viscosity *self, const System *system, int k)
{
    const Grid *grid = system_space(system)->grid;
    const Box box = grid_box(grid, k);
    const int d = own_direction(grid, &box, self->direction);
    const ptrdiff_t stride = line_stride(box.n, d);
    for (ptrdiff_t line = 0; line < box_size(box.n) / box.n[d]; line++) {
        const ptrdiff_t first = box.offset + line_end(box.n, d, line, 0),
                        last = box.offset + line_end(box.n, d, line, 1);
        double fastest = 0;
        for (ptrdiff_t cell = first; cell <= last; cell += stride)
            fastest = fmax(fastest, system->rate[cell]);
        for (ptrdiff_t cell = first; cell <= last; cell += stride) {
            self->rate[cell] = fmin(fastest, self->most_rate);
            self->next[0][cell] = cell - stride;
            self->next[1][cell] = cell + stride;
        }
        self->next[0][first] = -1 - place_beyond(self, grid, k, 2 * d, line);
        self->next[1][last] = -1 - place_beyond(self, grid, k, 2 * d + 1, line);
    }
}

theta_status viscosity_init(Viscosity *self, const System *system, Pool *pool)
{
    const Space *space = system_space(system);
    const Grid *grid = space->grid;
    self->ends =
        grid->boxes ? grid->boxes->links.count : 2 * (space->cells / grid->n[self->direction]);
    for (int end = 0; end < 2; end++) {
        self->conductance[end] = POOL_NEW(pool, space->cells, double);
        self->next[end] = POOL_NEW(pool, space->cells, ptrdiff_t);
    }
    self->send = POOL_NEW(pool, self->ends + 1, double);
    self->receive = POOL_NEW(pool, self->ends + 1, double);
    self->rate = POOL_NEW(pool, space->cells, double);
    TRY(agree_on_memory(grid, pool, "an artificial viscosity"));
    for (int k = 0; k < grid_boxes(grid); k++)
        chain_box(self, system, k);
    double *own = system->scratch[0];
    for (ptrdiff_t k = 0; k < space->cells; k++) {
        own[k] = self->strength * space->weight[k] * self->rate[k];
        for (int c = 0; system->model->held && c < space->m; c++)
            own[k] = is_held(system->model, c * space->pitch + k) ? 0 : own[k];
    }
    fetch_ends(self, grid, own);
    for (int end = 0; end < 2; end++)
        for (ptrdiff_t cell = 0; cell < space->cells; cell++)
            self->conductance[end][cell] = fmin(own[cell], beside(self, own, cell, end));
    return THETA_OK;
}

void viscosity_apply(const Viscosity *self, const Space *space, double factor, const double *x,
                     double *y)
{
    for (int c = 0; c < space->m; c++, x += space->pitch, y += space->pitch) {
        fetch_ends(self, space->grid, x);
        for (ptrdiff_t cell = 0; cell < space->cells; cell++) {
            double inflow = 0;
            for (int end = 0; end < 2; end++)
                inflow += self->conductance[end][cell] * (beside(self, x, cell, end) - x[cell]);
            y[cell] += factor * inflow / space->weight[cell];
        }
    }
}

/* Adds -V to the `count` cells from `first` on, whose lines run along their direction d. `blocks`
 * has room for them, RUN apart. The matrix takes the rows of the host's own residual. */
static void linearise_run(const Viscosity *self, System *system, int d, ptrdiff_t first,
                          ptrdiff_t count, const ptrdiff_t *slots, double *blocks)
{
    const int m = system->op->m;
    const double *low = self->conductance[0] + first, *high = self->conductance[1] + first;
    for (int end = 0; end < 3; end++) {
        for (ptrdiff_t c = 0; c < m; c++)
            for (ptrdiff_t k = 0; k < count; k++)
                blocks[c * (m + 1) * RUN + k] =
                    system->model->mass_unit[c] * (end == 0   ? -low[k]
                                                   : end == 1 ? -high[k]
                                                              : low[k] + high[k]);
        preconditioner_put(&system->linear.matrix, end < 2 ? 2 * d + end : DIAGONAL, slots + first,
                           count, blocks, RUN, true);
    }
}

theta_status viscosity_linearise(const Viscosity *self, System *system)
{
    const Space *space = system_space(system);
    Pool pool = {0};
    const ptrdiff_t *slots = stencil_slots(&system->linear.matrix.stencil, &pool);
    double *blocks = POOL_NEW(&pool, RUN * space->m * space->m + SPACE_SLACK, double);
    const theta_status status = agree_on_memory(space->grid, &pool, "an artificial viscosity");
    for (int k = 0; status == THETA_OK && k < grid_boxes(space->grid); k++) {
        const Box box = grid_box(space->grid, k);
        const ptrdiff_t end = box.offset + box_size(box.n);
        for (ptrdiff_t first = box.offset; first < end; first += RUN)
            linearise_run(self, system, own_direction(space->grid, &box, self->direction), first,
                          end - first < RUN ? end - first : RUN, slots, blocks);
    }
    pool_release(&pool);
    return status;
}
