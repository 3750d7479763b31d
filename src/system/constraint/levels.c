/* Finds and removes open levels. */
#include "system/constraint/levels.h"

#include "base/message.h"
#include "state/locate.h"
#include "system/constraint/pockets.h"
#include "system/kept.h"
#include "system/mass.h"
#include "system/totals.h"
#include "system/units/probe.h"

#include <string.h>

/* A constant is free if adding its size moves no residual by this share of the stiffness. Less
 * takes rounding for an anchor; more takes a weak anchor for none. */
static const double FREE_SHARE = 1e-11;

/* A pocket is closed if a residual sums to less than this share of its sizes. Less takes the
 * rounding of differences for a leak; more takes a narrow opening for none. */
static const double CLOSED_SHARE = 1e-7;

/* A constraint has no solution once this share of its residual lies in such a sum. Less blames the
 * truncation error of a scheme that is not conservative; more names the cause too seldom. */
static const double NET_SHARE = 0.3;

typedef struct {
    Pockets pockets; /* none until they are needed */
    bool *open;      /* for each pocket */
    double *sums;    /* two for each pocket */
    double opened;   /* how many are open */
} Level;

typedef struct Levels {
    bool known;
    Level of[];
} Levels;

/* Leaves in level->sums, for each pocket, the sum by volume of component c of `vector`, and that of
 * its size. */
static void sum_pockets(const Space *space, const Level *level, int c, const double *vector)
{
    const Pockets *pockets = &level->pockets;
    memset(level->sums, 0, (size_t)(2 * pockets->count) * sizeof *level->sums);
    for (const Run *run = pockets->run; run < pockets->run + pockets->runs; run++) {
        const double *weight = space->weight + run->first;
        const double *values = vector + c * space->pitch + run->first;
        level->sums[2 * run->pocket] += space->streams->dot(run->count, weight, values, NULL);
        level->sums[2 * run->pocket + 1] += space->streams->size(run->count, weight, values);
    }
    grid_reduce(space->grid, REDUCE_SUM, level->sums, 2 * pockets->count);
}

/* Leaves in level->sums, for each pocket, the largest entry of `vector` over its component's size.
 */
static void search_pockets(const System *system, const Level *level, const double *vector)
{
    const Space *space = system_space(system);
    const Pockets *pockets = &level->pockets;
    memset(level->sums, 0, (size_t)pockets->count * sizeof *level->sums);
    for (const Run *run = pockets->run; run < pockets->run + pockets->runs; run++)
        for (int a = 0; a < space->m; a++)
            level->sums[run->pocket] = fmax(
                level->sums[run->pocket],
                space->streams->largest(run->count, vector + a * space->pitch + run->first, NULL) /
                    system->scales.of[a].size);
    grid_reduce(space->grid, REDUCE_MAX, level->sums, pockets->count);
}

/* Opens the pockets in which the constraint c can rise by a constant, and no residual changes. */
static theta_status find_free(System *system, const Iterate *now, Level *level, int c)
{
    const Space *space = system_space(system);
    double *q = system->scratch[0], *r = system->scratch[1];
    Moments moments;
    space_copy(space, q, now->q);
    for (ptrdiff_t at = c * space->pitch; at < c * space->pitch + space->cells; at++)
        q[at] += system->scales.of[c].size;
    const theta_status status = evaluate_residual(system->model, q, now->moments.time, r, &moments);
    if (status != THETA_OK)
        return retryable(status) ? THETA_OK : status;
    space_blend(space, r, 1, r, -1, now->r);
    search_pockets(system, level, r);
    for (ptrdiff_t p = 0; p < level->pockets.count; p++)
        level->open[p] = level->sums[p] <= FREE_SHARE * system->scales.stiffness;
    sum_pockets(space, level, c, system->mass); /* a mass that has appeared fixes the level */
    for (ptrdiff_t p = 0; p < level->pockets.count; p++)
        level->open[p] &= level->sums[2 * p + 1] == 0;
    return THETA_OK;
}

/* Opens the pockets over which the residual of c sums to zero, whatever the state. */
static theta_status find_closed(System *system, const Iterate *now, Level *level, int c)
{
    const Space *space = system_space(system);
    double size[MAX_COMPONENTS];
    bool answered = false;
    for (int a = 0; a < space->m; a++)
        size[a] = system->scales.of[a].size;
    TRY(probe_shake(system, now, size, false, &answered));
    if (!answered)
        return THETA_OK;
    space_copy(space, system->scratch[0], now->r);
    for (int pass = 0; pass < 2; pass++) {
        sum_pockets(space, level, c, system->scratch[1 - pass]);
        for (ptrdiff_t p = 0; p < level->pockets.count; p++) {
            const double noise = pass ? FREE_SHARE * system->scales.stiffness * size[c] : 0;
            level->open[p] =
                (pass == 0 || level->open[p]) &&
                fabs(level->sums[2 * p]) <= CLOSED_SHARE * level->sums[2 * p + 1] + noise;
        }
    }
    return THETA_OK;
}

/* A lack of memory here must not fail the model's later requests. */
static theta_status require_room(Model *model, theta_status status)
{
    if (status == THETA_OK)
        status = agree_on_memory(&model->grid, &model->pool, "the levels of pockets");
    model->pool.failed = false;
    return status;
}

static theta_status find_pockets(Model *model, Level *level, int c)
{
    const theta_status status = pockets_find(&level->pockets, model, c, &model->pool);
    level->open = POOL_NEW(&model->pool, level->pockets.count + 1, bool);
    double *sums = POOL_NEW(&model->pool, 2 * level->pockets.count + 1, double);
    TRY(require_room(model, status));
    level->sums = sums;
    return THETA_OK;
}

static theta_status update_level(System *system, const Iterate *now, Level *level, int c)
{
    Model *model = system->model;
    const bool may_part = !system->time_accurate && (model->held || model->grid.boxes) &&
                          (!system->all_modes || is_conserved(system, c));
    level->opened = 0;
    if (!is_constraint(system, c) && !may_part)
        return THETA_OK;
    if (!level->sums)
        TRY(find_pockets(model, level, c));
    memset(level->open, 0, (size_t)level->pockets.count * sizeof *level->open);
    if (is_constraint(system, c))
        TRY(find_free(system, now, level, c));
    else if (level->pockets.count > 1)
        TRY(find_closed(system, now, level, c));
    for (ptrdiff_t p = 0; p < level->pockets.count; p++)
        level->opened += level->open[p];
    return THETA_OK;
}

theta_status levels_update(System *system, const Iterate *now, bool stale)
{
    Model *model = system->model;
    const int m = system->op->m;
    if (!system->mass && !model->held && !model->grid.boxes)
        return THETA_OK;
    if (!system->levels) {
        Levels *levels = pool_alloc(&model->pool, 1, sizeof(Levels) + (size_t)m * sizeof(Level));
        TRY(require_room(model, THETA_OK));
        system->levels = levels;
    }
    if (system->levels->known && !stale)
        return THETA_OK;
    for (int c = 0; c < m; c++)
        TRY(update_level(system, now, &system->levels->of[c], c));
    system->levels->known = true;
    return THETA_OK;
}

void levels_doubt(const System *system)
{
    if (system->levels)
        system->levels->known = false;
}

double levels_open(const System *system, int component)
{
    return system->levels ? system->levels->of[component].opened : 0;
}

/* The mean is by mass, where the component has one. */
static void remove_level(const System *system, const Level *level, int c, double *x)
{
    const Space *space = system_space(system);
    const Pockets *pockets = &level->pockets;
    const Run *end = pockets->run + pockets->runs;
    const bool massive = system->mass && !is_constraint(system, c);
    double *sums = level->sums;
    memset(sums, 0, (size_t)(2 * pockets->count) * sizeof *sums);
    for (const Run *run = pockets->run; run < end; run++) {
        const double *weight = space->weight + run->first;
        const double *mass = massive ? system->mass + c * space->pitch + run->first : NULL;
        sums[2 * run->pocket] += space->streams->dot(run->count, weight, x + run->first, mass);
        sums[2 * run->pocket + 1] +=
            mass ? space->streams->dot(run->count, weight, mass, NULL) : run->weight;
    }
    grid_reduce(space->grid, REDUCE_SUM, sums, 2 * pockets->count);
    for (const Run *run = pockets->run; run < end; run++) {
        const double *sum = sums + 2 * run->pocket;
        const double mean = level->open[run->pocket] && sum[1] != 0 ? sum[0] / sum[1] : 0;
        for (ptrdiff_t k = run->first; mean != 0 && k < run->first + run->count; k++)
            x[k] -= mean;
    }
}

void levels_remove(const System *system, double *x)
{
    const Space *space = system_space(system);
    for (int c = 0; c < space->m; c++)
        if (levels_open(system, c) > 0)
            remove_level(system, &system->levels->of[c], c, x + c * space->pitch);
}

/* A cell of the first open pocket of the constraint c that has a net source, if this rank has one.
 */
static theta_status require_no_source(const System *system, const Iterate *now, int c)
{
    const Space *space = system_space(system);
    const Level *level = &system->levels->of[c];
    const double noise = FREE_SHARE * system->scales.stiffness * system->scales.of[c].size;
    sum_pockets(space, level, c, now->r);
    for (const Run *run = level->pockets.run; run < level->pockets.run + level->pockets.runs;
         run++) {
        const double *sum = level->sums + 2 * run->pocket;
        if (level->open[run->pocket] && fabs(sum[0]) > NET_SHARE * sum[1] + noise)
            return FAIL(THETA_SINGULAR,
                        "a constraint has no solution: it is free up to a constant in the region "
                        "about %s, but its residual does not sum to zero there. What flows into a "
                        "closed region must also leave it",
                        place_in_box(space->grid, system->model->components, run->first, c).text);
    }
    return THETA_OK;
}

theta_status constraints_require_solvable(const System *system, const Iterate *now)
{
    for (int c = 0; c < system->op->m; c++)
        if (is_constraint(system, c) && levels_open(system, c) > 0)
            TRY(agree(system_space(system)->grid, require_no_source(system, now, c)));
    return THETA_OK;
}
