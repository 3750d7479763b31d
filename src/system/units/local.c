/* A density that falls over many decades matters in each, and so does the momentum that it carries;
 * the tail of a tracer does not. What tells them apart is whether the residual of another component
 * shrinks with it, so that is measured. */
#include "system/units/local.h"

#include "base/message.h"
#include "system/kept.h"
#include "system/units/probe.h"

/* A component is looked at once its least value is below this share of its largest. A larger share
 * costs mildly stratified flows a probe and a weight; a smaller one leaves thin regions unseen. */
static const double WIDE = 1e-3;

/* It is looked at again when that ratio has changed this much. Less probes often; more keeps a
 * verdict from too narrow a range. */
static const double RANGE_CHANGE = 1e3;

/* It carries another component whose response shrinks with at least this power of it: 1 for a
 * density and its momentum, 1/2 for a pressure. Less takes chance for a law; more misses the
 * pressure. */
static const double LEAST_POWER = 0.35;

/* And only if it causes this share of that response in thin cells. Less lets a turbulent energy
 * carry the momentum; more misses a density beside its pressure. */
static const double LEAST_SHARE = 0.05;

/* A positive value's unit is this many times itself, up to the component's size. At 1 the units
 * would follow every ripple of a mild flow; far above, thin cells get too little weight. */
static const double HEADROOM = 4;

/* No unit is below this share of the size. Less leaves the range of single precision. */
static const double DEEPEST = 1e-24;

/* Each call of local_deepen() goes down by this factor. A smaller one asks for relative accuracy in
 * tails that have not formed yet; a larger one takes more rounds. */
static const double DEEPENING = 1e-6;

/* Units are renewed when a value is this far from its own. Nearer rebuilds the Jacobian in vain;
 * farther, difference steps no longer fit the values. */
static const double STALE = 4;

static double own_factor(const ComponentScale *own, double size, double value)
{
    return fmin(fmax(HEADROOM * fabs(value) / size, own->depth), 1);
}

static double factor_at(const System *system, const double *q, int c, ptrdiff_t cell)
{
    const ptrdiff_t pitch = system_space(system)->pitch;
    const ComponentScale *of = system->scales.of, *own = &of[c];
    const double *size = system->jacobian_size, value = q[c * pitch + cell];
    if (is_held(system->model, c * pitch + cell))
        return 1;
    if (own->depth > 0)
        return own_factor(own, size[c], value);
    if (own->power == 0)
        return 1;
    const int b = own->carrier % system->op->m;
    const double carried = of[b].depth > 0 ? own_factor(&of[b], size[b], q[b * pitch + cell]) : 1;
    return fmin(fmax(own->power == 1 ? carried : sqrt(carried), fabs(value) / size[c]), 1);
}

static void install_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)result;
    const System *system = context;
    for (ptrdiff_t k = 0; k < chunk->count; k++) {
        const double factor =
            factor_at(system, system->jacobian_state, chunk->component, chunk->cell + k);
        system->local[chunk->offset + k] = factor;
        system->metric[chunk->offset + k] = space->weight[chunk->cell + k] / (factor * factor);
    }
}

theta_status local_install(System *system)
{
    Space *space = system_space(system);
    Pool *pool = &system->model->pool;
    bool wanted = false;
    for (int c = 0; c < space->m; c++)
        wanted |= system->scales.of[c].depth > 0;
    space->local = space->metric = NULL;
    if (!wanted)
        return THETA_OK;
    if (!system->metric) {
        system->local = space_vector(space, pool);
        double *metric = space_vector(space, pool);
        const theta_status status = agree_on_memory(space->grid, pool, "local units");
        pool->failed = false;
        TRY(status);
        system->metric = metric;
    }
    space_visit(space, install_chunk, system, REDUCE_SUM, 0, NULL);
    space->local = system->local;
    space->metric = system->metric;
    return THETA_OK;
}

static theta_status renew(System *system, const Iterate *now)
{
    space_copy(system_space(system), system->jacobian_state, now->q);
    for (int c = 0; c < system->op->m; c++)
        system->jacobian_size[c] = system->scales.of[c].size;
    system->jacobian.exists = false; /* its units are gone */
    return local_install(system);
}

typedef struct {
    const System *system;
    const double *q;
    int carrier;
} Look;

/* Minus the least value, and the most by which a value is off its unit. */
static void range_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    const Look *look = context;
    const System *system = look->system;
    const ComponentScale *own = &system->scales.of[chunk->component];
    const double *q = look->q + chunk->offset;
    double stale = 1;
    for (ptrdiff_t k = 0; space->local && own->depth > 0 && k < chunk->count; k++) {
        if (is_held(system->model, chunk->offset + k))
            continue;
        const double ratio = own_factor(own, system->jacobian_size[chunk->component], q[k]) /
                             space->local[chunk->offset + k];
        stale = ratio > stale ? ratio : ratio * stale < 1 ? 1 / ratio : stale;
    }
    double least = system->model->held ? INFINITY : space->streams->least(chunk->count, q);
    for (ptrdiff_t k = 0; system->model->held && k < chunk->count; k++)
        least = q[k] < least && !system->model->held[chunk->offset + k] ? q[k] : least;
    result[0] = -least;
    result[1] = stale;
}

enum { COUNT, X, XX, Y, XY, THIN, SHARE, SUMS };

/* The sums for a line through log(response / rate) against log(carrier), where the response is that
 * to a relative change of every value, and the carrier's own gives the rate. And, in thin cells,
 * the sum of the log of the share of that response which a change of the carrier alone has. */
static void fit_chunk(const Space *space, const Chunk *chunk, double *sum, void *context)
{
    const Look *look = context;
    const System *system = look->system;
    const ptrdiff_t at = look->carrier * space->pitch + chunk->cell;
    const double *all = system->balance, *alone = system->scratch[1], *q = look->q + at;
    const ComponentScale *own = &system->scales.of[look->carrier];
    const double thin = sqrt(WIDE) * own->size;
    for (int i = 0; i < SUMS; i++)
        sum[i] = 0;
    for (ptrdiff_t k = 0; k < chunk->count; k++) {
        const double x = log(q[k] / own->size),
                     y = log(fabs(all[chunk->offset + k] / all[at + k])) + x;
        if (!isfinite(y))
            continue;
        sum[COUNT]++;
        sum[X] += x;
        sum[XX] += x * x;
        sum[Y] += y;
        sum[XY] += x * y;
        if (q[k] < thin) {
            sum[THIN]++;
            sum[SHARE] +=
                log(fabs(alone[chunk->offset + k] / all[chunk->offset + k]) + DBL_EPSILON);
        }
    }
}

/* Whether `a` needs a unit of its own beside `b`. One that only happens to have one sign, as the
 * momentum of a wind, does not if `b` falls much further. */
static bool is_peer(const System *system, int a, int b)
{
    const ComponentScale *of = system->scales.of;
    return of[a].range > 0 && (system->model->components[a].flags & THETA_POSITIVE ||
                               WIDE * of[a].range < of[b].range);
}

/* Marks the components that `b` carries over more decades than `best` says another one does. */
static theta_status find_carried(System *system, const Iterate *now, int b, double *best)
{
    const Space *space = system_space(system);
    ComponentScale *of = system->scales.of;
    double sums[SUMS * MAX_COMPONENTS], only[MAX_COMPONENTS] = {0};
    bool answered = false;
    only[b] = 1;
    TRY(probe_shake(system, now, only, true, &answered));
    if (!answered)
        return THETA_OK;
    space_visit(space, fit_chunk, &(Look){system, now->q, b}, REDUCE_SUM, SUMS, sums);
    for (int a = 0; a < space->m; a++) {
        const double *sum = sums + SUMS * a, spread = sum[XX] - sum[X] * sum[X] / sum[COUNT];
        const double power = (sum[XY] - sum[X] * sum[Y] / sum[COUNT]) / spread;
        if (a == b || is_peer(system, a, b) || !(power >= LEAST_POWER && spread > 1) ||
            !(sum[SHARE] >= log(LEAST_SHARE) * sum[THIN] && sum[THIN] > 0))
            continue;
        of[b].depth = DEEPEST;
        of[b].carries = true;
        if (power * power * spread <= best[a])
            continue;
        best[a] = power * power * spread;
        of[a].carrier = b;
        of[a].power = power > (1 + 0.5) / 2 ? 1 : 0.5;
    }
    return THETA_OK;
}

static theta_status find_carriers(System *system, const Iterate *now)
{
    double best[MAX_COMPONENTS] = {0};
    bool answered = false;
    TRY(probe_shake(system, now, NULL, true, &answered));
    space_copy(system_space(system), system->balance, system->scratch[1]);
    for (int b = 0; answered && b < system->op->m; b++)
        if (system->scales.of[b].range > 0)
            TRY(find_carried(system, now, b, best));
    return THETA_OK;
}

theta_status local_update(System *system, const Iterate *now, const double *largest)
{
    const Space *space = system_space(system);
    double found[2 * MAX_COMPONENTS];
    bool reconsider = false, stale = false;
    space_visit(space, range_chunk, &(Look){system, now->q, 0}, REDUCE_MAX, 2, found);
    for (int c = 0; c < space->m; c++) {
        ComponentScale *own = &system->scales.of[c];
        const double range = -found[2 * c] / largest[c];
        const bool eligible = system->model->components[c].flags & THETA_POSITIVE ||
                              own->range > 0 || own->scale == 0;
        if (eligible && range > 0 && range < WIDE &&
            (own->range == 0 || range < own->range / RANGE_CHANGE) && own->range != DEEPEST) {
            own->range = fmax(range, DEEPEST);
            reconsider = space->m > 1;
        }
        stale |= found[2 * c + 1] > STALE;
    }
    if (reconsider)
        TRY(find_carriers(system, now));
    for (int c = 0; reconsider && c < space->m; c++)
        stale |= system->scales.of[c].depth > 0;
    return stale ? renew(system, now) : THETA_OK;
}

theta_status local_deepen(System *system, const Iterate *now, bool *deepened)
{
    const Space *space = system_space(system);
    double found[2 * MAX_COMPONENTS], largest[MAX_COMPONENTS];
    *deepened = false;
    bool any = false;
    for (int c = 0; c < space->m; c++)
        any |= system->model->components[c].flags & THETA_POSITIVE &&
               system->model->components[c].typical == 0;
    if (!any)
        return THETA_OK;
    space_visit(space, range_chunk, &(Look){system, now->q, 0}, REDUCE_MAX, 2, found);
    space_largest(space, now->q, NULL, largest);
    for (int c = 0; c < space->m; c++) {
        const Component *described = &system->model->components[c];
        ComponentScale *own = &system->scales.of[c];
        const double depth = own->depth > 0 ? own->depth : 1;
        if (described->flags & THETA_POSITIVE && described->typical == 0 && depth > 2 * DEEPEST &&
            -found[2 * c] < fmin(depth, WIDE) * largest[c] && largest[c] > WIDE * own->peak) {
            own->depth = depth * DEEPENING;
            *deepened = true;
        }
    }
    return *deepened ? renew(system, now) : THETA_OK;
}

theta_status local_surface(System *system, const Iterate *now)
{
    for (int c = 0; c < system->op->m; c++) {
        ComponentScale *own = &system->scales.of[c];
        own->depth = own->carries ? own->depth : 0;
    }
    return renew(system, now);
}
