/* Agglomeration multigrid with Galerkin coarse matrices and block ILU(0) smoothing.
 *
 * The cycle is a W that smooths only on the way up. That saves a residual on every level, and the
 * smoothing comes last, where it removes the jumps that a piecewise constant correction leaves. */
#include "base/chart.h"
#include "matrix/sweep.h"
#include "matrix/transfer.h"
#include "precond/box_grids.h"
#include "precond/bridges.h"
#include "precond/method.h"

#include <math.h>

enum { ALL_AXES = 7 };

/* Smoothing sweeps on the finest level. Fewer leave the jumps of the correction to GMRES; more cost
 * more than the iterations that they save. */
enum { FINE_SWEEPS = 2 };

/* A level this small is solved exactly. A larger one makes the banded solve dear, as a W cycle
 * visits it often; a smaller one adds levels that are all overhead. */
enum { BOTTOM_CELLS = 12 };

/* So is one whose boxes are at most this many cells across, on average. Sweeps in such boxes are
 * almost point relaxation, which diverges on low-Mach flow; larger ones make the band wide. */
static const double TINY_BOX = 4;

/* But only if its banded_work() is at most this for each visit that a rank pays to a box above it.
 * Less leaves tiny boxes to be swept; more makes the factors dearer than the iterations saved. */
static const double WORK_PER_BOX = 2e4;

/* A distributed level this small is solved on every rank. Below it, messages cost more than the
 * repeated work; above it, the repeated work spoils the scaling. */
enum { GATHERED_CELLS = 512 };

/* Sums of piecewise constants make diffusion twice too stiff, and advection right. So corrections
 * are enlarged on the finest level, and on those that are still fine enough for diffusion to rule,
 * if a second visit takes back any excess. Under short steps they would overshoot. */
static const double FINEST_CORRECTION = 1.2, FINE_CORRECTION = 1.4;
enum { FINE_CELLS = 1000 };

/* A direction is left uncoarsened while its coupling is this many times weaker than the strongest.
 * ILU is almost a line solver, so in two dimensions it copes with far more. Smaller
 * ratios add levels that only halve the cells; larger ones leave errors that ILU cannot smooth. */
static const double WEAK_IN_2D = 64, WEAK_IN_3D = 4;

typedef struct Level {
    const Stencil *stencil;
    Factors smoother;
    Bridges bridges;
    int sweeps;
    double correction;
    bool twice; /* a gathered level takes both its visits at once, for one message */
    void *work;
    /* The level below, or at the bottom the method that solves this one: */
    struct Level *below;
    Stencil coarse;
    Transfer transfer;
    unsigned directions;
    int visits;
    void *b, *x;
    Method bottom;
    void *bottom_data;
} Level;

/* The strongly coupled directions; none if the boxes have run out of cells in one of them. On a
 * mesh of blocks gathering would not mend that, so such a direction is passed over. */
static unsigned directions_to_coarsen(const Grid *grid, const double strength[3])
{
    double strongest = 0;
    bool has_cells[3];
    for (int d = 0; d < 3; d++) {
        has_cells[d] = (grid->boxes ? boxes_longest(grid, d) : grid->global[d]) > 1;
        strongest = has_cells[d] ? fmax(strongest, strength[d]) : strongest;
    }
    const double weak =
        strongest / (has_cells[0] && has_cells[1] && has_cells[2] ? WEAK_IN_3D : WEAK_IN_2D);
    unsigned directions = 0;
    for (int d = 0; d < 3; d++) {
        if (!has_cells[d] || strength[d] < weak)
            continue;
        if (!grid->boxes && grid->global[d] == grid->parts[d])
            return 0;
        directions |= 1U << d;
    }
    return directions;
}

static bool is_bottom(const Stencil *stencil, const MethodSettings *settings)
{
    const Grid *grid = &stencil->grid;
    const ptrdiff_t cells = box_size(grid->global);
    if (grid->boxes && (double)cells <= pow(TINY_BOX, grid->dimensions) * grid->boxes->count &&
        banded_work(grid) * (grid->peers ? grid->peers->ranks : 1) <=
            WORK_PER_BOX * grid->boxes->count * settings->visits)
        return true;
    return cells <= BOTTOM_CELLS || (banded_work(grid) <= settings->exact_work &&
                                     banded_bytes(grid, stencil->m) <= settings->exact_bytes);
}

static void init_coarsening(Level *level, Pool *pool)
{
    const Stencil *stencil = level->stencil;
    Pairing pairing = {.directions = level->directions};
    const Grid coarse = stencil->parts
                            ? boxes_coarsen(&stencil->grid, level->directions, &pairing, pool)
                            : grid_coarsen(&stencil->grid, level->directions, pool);
    factors_init(&level->smoother, stencil, ALL_AXES, DIAGONAL, pool);
    bridges_init(&level->bridges, &level->smoother, pool);
    stencil_init_like(&level->coarse, &coarse, stencil, pool);
    transfer_init(&level->transfer, stencil, &level->coarse, pairing, pool);
    level->work = stencil_array(stencil, stencil->m, pool);
    level->b = stencil_array(&level->coarse, stencil->m, pool);
    level->x = stencil_array(&level->coarse, stencil->m, pool);
}

/* A level is visited twice once there have been two halvings since the last such level, which
 * keeps the cycle's cost in proportion to the cells. This one gets `repeats` visits for each of the
 * settings.visits to the level above, unless it is the bottom. */
static Level *create_level(const Stencil *stencil, MethodSettings settings, int halvings,
                           int repeats, Pool *pool)
{
    Level *level = POOL_NEW(pool, 1, Level);
    if (!level)
        return NULL;
    *level = (Level){.stencil = stencil,
                     .sweeps = settings.sweeps ? settings.sweeps : 1,
                     .correction = 1,
                     .directions = directions_to_coarsen(&stencil->grid, settings.strength)};
    if (is_bottom(stencil, &settings) || (stencil->parts && !level->directions)) {
        level->bottom = method_banded;
        level->bottom_data = method_banded.create(stencil, &settings, pool);
    } else if (!level->directions ||
               (stencil->grid.peers && box_size(stencil->grid.global) <= GATHERED_CELLS)) {
        level->bottom = (Method){.factor = gathered_factor, .apply = gathered_apply};
        settings.coarse = true;
        level->bottom_data = gathered_create(&method_multigrid, stencil, &settings, pool);
    } else {
        init_coarsening(level, pool);
        settings.visits = fmax(1, settings.visits) * repeats;
        halvings += __builtin_popcount(level->directions);
        level->visits = halvings >= 2 ? 2 : 1;
        for (int d = 0; d < 3; d++) /* half of the faces across d become inner ones */
            settings.strength[d] /= level->directions >> d & 1 ? 2 : 1;
        level->below = create_level(&level->coarse, settings, halvings >= 2 ? 0 : halvings,
                                    level->visits, pool);
        if (level->below && level->visits == 2 && !settings.short_steps &&
            box_size(level->coarse.grid.global) >= FINE_CELLS)
            level->below->correction = FINE_CORRECTION;
    }
    return level;
}

static void *create(const Stencil *stencil, const MethodSettings *settings, Pool *pool)
{
    Level *finest = create_level(stencil, *settings, 0, settings->coarse ? 2 : 1, pool);
    if (finest && settings->coarse) {
        finest->twice = finest->below != NULL;
    } else if (finest) {
        finest->sweeps = settings->sweeps ? settings->sweeps : FINE_SWEEPS;
        finest->correction = settings->short_steps ? 1 : FINEST_CORRECTION;
    }
    return finest;
}

static Singularity factor(void *context, bool new_jacobian)
{
    Level *level = context;
    if (!level->below)
        return level->bottom.factor(level->bottom_data, new_jacobian);
    const Singularity here = factors_update(&level->smoother);
    bridges_update(&level->bridges, level->work);
    if (new_jacobian)
        transfer_blocks(&level->transfer);
    transfer_shift(&level->transfer);
    Singularity below = factor(level->below, new_jacobian);
    const Grid *grid = &level->stencil->grid;
    for (int d = 0; d < 3; d++) /* name a cell of this grid near the coarse one */
        if (level->directions >> grid_axis(grid, below.block, d) & 1)
            below.cell[d] =
                (int)fmin(2.0 * below.cell[d], grid_block_cells(grid, below.block)[d] - 1);
    return here.found ? here : below;
}

/* Improves x, or sets it if it is `fresh`. */
static void cycle(const Level *level, const void *b, void *x, bool fresh)
{
    if (!level->below) {
        level->bottom.apply(level->bottom_data, b, x);
        return;
    }
    if (!fresh)
        stencil_residual(level->stencil, b, x, level->work);
    transfer_down(&level->transfer, fresh ? b : level->work, level->b);
    const int visits = level->below->below ? level->visits : 1;
    for (int visit = 0; visit < visits; visit++)
        cycle(level->below, level->b, level->x, visit == 0);
    transfer_up(&level->transfer, level->x, x, level->correction, !fresh);
    for (int sweep = 0; sweep < level->sweeps; sweep++) {
        factors_relax(&level->smoother, b, x, level->work);
        bridges_correct(&level->bridges, level->work, x, level->work);
    }
}

static void apply(void *self, const void *b, void *x)
{
    const Level *level = self;
    cycle(level, b, x, true);
    if (level->twice)
        cycle(level, b, x, false);
}

const Method method_multigrid = {STENCIL_WHOLE, create, factor, apply};
