/* Agglomeration multigrid with Galerkin coarse matrices and block ILU(0) smoothing. */
#include "method.h"
#include "sweep.h"
#include "transfer.h"
#include "tune.h"

#include <math.h>

enum { ALL_AXES = 7 };

typedef struct Level {
    const Stencil *stencil;
    Factors smoother;
    void *work;
    int sweeps;
    /* The level below, or at the bottom the method that solves this one: */
    struct Level *below;
    Stencil coarse;
    Transfer transfer;
    unsigned directions;
    int visits, depth;
    void *b, *x;
    Method bottom;
    void *bottom_data;
} Level;

/* Whether pairing cells would shrink the grid: each box needs more than one. */
static bool can_coarsen(const Grid *grid, int d)
{
    return grid->global[d] > grid->parts[d];
}

/* The strongly coupled directions; none if the boxes have run out of cells in one of them. */
static unsigned directions_to_coarsen(const Grid *grid, const double strength[3])
{
    double strongest = 0;
    int active = 0;
    for (int d = 0; d < 3; d++) {
        strongest = grid->global[d] > 1 ? fmax(strongest, strength[d]) : strongest;
        active += grid->global[d] > 1;
    }
    const double weak = strongest / (active == 3 ? TUNE(WEAK3, 4) : TUNE(WEAK2, 64));
    unsigned directions = 0;
    for (int d = 0; d < 3; d++) {
        if (grid->global[d] == 1 || strength[d] < weak)
            continue;
        if (!can_coarsen(grid, d))
            return 0;
        directions |= 1U << d;
    }
    return directions;
}

/* `shrunk` is the number of halvings since the last level that is visited twice. */
static Level *create_level(const Stencil *stencil, MethodSettings settings, int shrunk, int depth,
                           Pool *pool)
{
    const Grid *grid = &stencil->grid;
    Level *level = POOL_NEW(pool, Level, 1);
    if (!level)
        return NULL;
    level->stencil = stencil;
    level->depth = depth;
    level->directions = directions_to_coarsen(grid, settings.strength);
    if (box_size(grid->global) <= TUNE(BOTTOM, 12)) {
        level->bottom = method_banded;
        level->bottom_data = method_banded.create(stencil, &settings, pool);
        return level;
    }
    if (!level->directions) {
        level->bottom = (Method){.factor = gathered_factor, .apply = gathered_apply};
        level->bottom_data = gathered_create(&method_multigrid, stencil, &settings, pool);
        return level;
    }
    const Grid coarse = grid_coarsen(grid, level->directions, pool);
    Layout layout = layout_create(&coarse, stencil->layout.lanes, stencil->layout.direction);
    layout.reversed = stencil->layout.reversed;
    factors_init(&level->smoother, stencil, ALL_AXES, DIAGONAL, pool);
    stencil_init(&level->coarse, &coarse, layout, stencil->kernels, stencil->m, STENCIL_WHOLE,
                 stencil->threads, pool);
    transfer_init(&level->transfer, stencil, &level->coarse, level->directions, pool);
    level->work = stencil_array(stencil, stencil->m, pool);
    level->b = stencil_array(&level->coarse, stencil->m, pool);
    level->x = stencil_array(&level->coarse, stencil->m, pool);
    level->sweeps = settings.sweeps ? settings.sweeps : (depth ? TUNE(CPOST, 1) : TUNE(POST, 2));
    shrunk += __builtin_popcount(level->directions);
    level->visits = shrunk >= 2 && depth < TUNE(WDEPTH, 99) && depth >= TUNE(WFROM, 0) ? 2 : 1;
    for (int d = 0; d < 3; d++) /* half of the faces across d become inner ones */
        settings.strength[d] /= level->directions >> d & 1 ? 2 : 1;
    level->below =
        create_level(&level->coarse, settings, level->visits == 2 ? 0 : shrunk, depth + 1, pool);
    return level;
}

static void *create(const Stencil *stencil, const MethodSettings *settings, Pool *pool)
{
    return create_level(stencil, *settings, 0, 0, pool);
}

static Singularity factor(void *context, bool new_blocks)
{
    Level *level = context;
    if (!level->below)
        return level->bottom.factor(level->bottom_data, new_blocks);
    const Singularity here = factors_update(&level->smoother);
    if (new_blocks)
        transfer_blocks(&level->transfer);
    transfer_down(&level->transfer, 1, level->stencil->shift, level->coarse.shift);
    Singularity below = factor(level->below, new_blocks);
    for (int d = 0; d < 3; d++) /* name a cell of this grid near the coarse one */
        if (level->directions >> d & 1)
            below.cell[d] = (int)fmin(2.0 * below.cell[d], level->stencil->grid.global[d] - 1);
    return here.found ? here : below;
}

/* Improves x, or sets it if it is `fresh`. */
static void cycle(const Level *level, const void *b, void *x, bool fresh)
{
    if (!level->below) {
        level->bottom.apply(level->bottom_data, b, x);
        return;
    }
    if (fresh && (level->depth ? TUNE(CPRE, 0) : TUNE(PRE, 0))) {
        factors_solve(&level->smoother, b, x);
        fresh = false;
    }
    if (!fresh)
        stencil_residual(level->stencil, b, x, level->work);
    transfer_down(&level->transfer, level->stencil->m, fresh ? b : level->work, level->b);
    const int visits = level->below->below ? level->visits : 1;
    for (int visit = 0; visit < visits; visit++)
        cycle(level->below, level->b, level->x, visit == 0);
    transfer_up(&level->transfer, level->x, x, level->depth ? TUNE(COVER, 1) : TUNE(OVER, 1.2),
                !fresh);
    for (int sweep = 0; sweep < level->sweeps; sweep++)
        factors_relax(&level->smoother, b, x, level->work);
}

static void apply(void *self, const void *b, void *x)
{
    cycle(self, b, x, true);
}

const Method method_multigrid = {STENCIL_WHOLE, create, factor, apply};
