/* An artificial viscosity, as a product and as blocks. */
#include "system/linear/viscosity.h"

#include "base/message.h"

/* The cell at the low (0) or high (1) `end` of a `line` of this rank's box. */
static ptrdiff_t end_of(const Viscosity *self, const Grid *grid, ptrdiff_t line, int end)
{
    const ptrdiff_t stride = self->stride, n = grid->n[self->direction];
    return line % stride + stride * (line / stride * n + end * (n - 1));
}

/* Fetches the values of x, one a cell, beyond both ends of each line. At a boundary they are 0. */
static void fetch_ends(const Viscosity *self, const Grid *grid, const double *x)
{
    for (int end = 0; end < 2; end++)
        for (ptrdiff_t line = 0; line < self->lines; line++)
            self->send[end][line] = x[end_of(self, grid, line, end)];
    grid_exchange(grid, self->direction, self->send, self->receive, self->lines);
}

/* The value of x next to cell i of a `line`, which is `cell` of the box, toward this `end`. */
static double beside(const Viscosity *self, const Grid *grid, const double *x, ptrdiff_t line,
                     int i, ptrdiff_t cell, int end)
{
    return i == end * (grid->n[self->direction] - 1) ? self->receive[end][line]
                                                     : x[cell + (2 * end - 1) * self->stride];
}

/* A cell's own rate may vanish just where the front is, as at a sonic point. */
static void level_rates(const Viscosity *self, const System *system)
{
    const Grid *grid = system_space(system)->grid;
    for (ptrdiff_t line = 0; line < self->lines; line++) {
        const ptrdiff_t first = end_of(self, grid, line, 0), last = end_of(self, grid, line, 1);
        double fastest = 0;
        for (ptrdiff_t cell = first; cell <= last; cell += self->stride)
            fastest = fmax(fastest, system->rate[cell]);
        for (ptrdiff_t cell = first; cell <= last; cell += self->stride)
            self->rate[cell] = fmin(fastest, self->most_rate);
    }
}

theta_status viscosity_init(Viscosity *self, const System *system, Pool *pool)
{
    const Space *space = system_space(system);
    const Grid *grid = space->grid;
    const int n = grid->n[self->direction];
    self->lines = space->cells / n;
    self->stride = 1;
    for (int d = 0; d < self->direction; d++)
        self->stride *= grid->n[d];
    for (int end = 0; end < 2; end++) {
        self->conductance[end] = POOL_NEW(pool, space->cells, double);
        self->send[end] = POOL_NEW(pool, self->lines, double);
        self->receive[end] = POOL_NEW(pool, self->lines, double);
    }
    self->rate = POOL_NEW(pool, space->cells, double);
    TRY(agree_on_memory(grid, pool, "an artificial viscosity"));
    level_rates(self, system);
    double *own = system->scratch[0];
    for (ptrdiff_t k = 0; k < space->cells; k++)
        own[k] = self->strength * space->weight[k] * self->rate[k];
    fetch_ends(self, grid, own);
    for (ptrdiff_t line = 0; line < self->lines; line++) {
        ptrdiff_t cell = end_of(self, grid, line, 0);
        for (int i = 0; i < n; i++, cell += self->stride)
            for (int end = 0; end < 2; end++)
                self->conductance[end][cell] =
                    fmin(own[cell], beside(self, grid, own, line, i, cell, end));
    }
    return THETA_OK;
}

void viscosity_apply(const Viscosity *self, const Space *space, double factor, const double *x,
                     double *y)
{
    const Grid *grid = space->grid;
    for (int c = 0; c < space->m; c++, x += space->pitch, y += space->pitch) {
        fetch_ends(self, grid, x);
        for (ptrdiff_t line = 0; line < self->lines; line++) {
            ptrdiff_t cell = end_of(self, grid, line, 0);
            for (int i = 0; i < grid->n[self->direction]; i++, cell += self->stride) {
                double inflow = 0;
                for (int end = 0; end < 2; end++)
                    inflow += self->conductance[end][cell] *
                              (beside(self, grid, x, line, i, cell, end) - x[cell]);
                y[cell] += factor * inflow / space->weight[cell];
            }
        }
    }
}

theta_status viscosity_linearise(const Viscosity *self, System *system)
{
    enum { RUN = 64 };
    const Space *space = system_space(system);
    Preconditioner *matrix = &system->linear.matrix;
    Pool pool = {0};
    const ptrdiff_t *slots = stencil_slots(&matrix->stencil, &pool);
    double *blocks = POOL_NEW(&pool, RUN * space->m * space->m + SPACE_SLACK, double);
    const theta_status status = agree_on_memory(space->grid, &pool, "an artificial viscosity");
    for (ptrdiff_t first = 0; status == THETA_OK && first < space->cells; first += RUN) {
        const ptrdiff_t count = space->cells - first < RUN ? space->cells - first : RUN;
        const double *low = self->conductance[0] + first, *high = self->conductance[1] + first;
        for (int end = 0; end < 3; end++) {
            for (ptrdiff_t c = 0; c < space->m; c++)
                for (ptrdiff_t k = 0; k < count; k++)
                    blocks[c * (space->m + 1) * RUN + k] = end == 0   ? -low[k]
                                                           : end == 1 ? -high[k]
                                                                      : low[k] + high[k];
            preconditioner_put(matrix, end < 2 ? 2 * self->direction + end : DIAGONAL,
                               slots + first, count, blocks, RUN, true);
        }
    }
    pool_release(&pool);
    return status;
}
