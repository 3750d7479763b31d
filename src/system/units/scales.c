/* Where the host gives no magnitude for a component, the largest |q| serves. That fails for one
 * that is zero or mere noise, such as a velocity at rest, so the operator is probed for how far its
 * own residual and the other components can drive it within the fastest time scale. */
#include "system/units/scales.h"

#include "base/message.h"
#include "system/system.h"

/* The share of what other components can drive a component to that counts as its size. More hides
 * the errors of a slow flow; less lets rounding noise set the scale of a fluid at rest. */
static const double COUPLED_SHARE = 0.01;

/* A probe's step grows by this factor, this many times at most, until the residual answers. Faster
 * growth overshoots into nonlinearity; slower growth costs evaluations. */
static const double ENLARGEMENT = 1e3;
enum { MOST_ENLARGEMENTS = 10 };

/* An answer counts if it is this many roundings of the residual. Fewer give noisy gains; more
 * enlarge steps that were good. */
static const double AUDIBLE = 1e4;

/* A component is at least this many times the size at which it first got an answer. Less leaves two
 * digits in its Jacobian; more inflates its scale. */
static const double RESOLUTION = 100;

/* The gains are measured again, up to MOST_ROUNDS times, if a size moves by this ratio. A smaller
 * one repeats probes in vain; a larger one keeps gains from steps of the wrong size. */
static const double DOUBTFUL_RATIO = 300;
enum { MOST_ROUNDS = 4 };

/* A probe is outdated when a component has moved by this ratio. A smaller one probes at every step
 * of a growing flow; a larger one keeps sizes that no longer fit. */
static const double OUTDATED_RATIO = 16;

/* Below this share of what can drive it a component is noise, whose moves mean nothing. Smaller,
 * noise sets off probes; larger, a small signal is never probed for. */
static const double NOISE_SHARE = 1e-8;

/* Sizes stay between these, so that their squares and ratios neither vanish nor overflow. */
static const double LEAST_SIZE = 1e-100, MOST_SIZE = 1e100;

Memory scales_memory(System *system)
{
    static const Member whole[] = {REMEMBER("stiffness", Scales, stiffness, ANY_SIZE), {0}};
    static const Member each[] = {REMEMBER("size", ComponentScale, size, ANY_SIZE),
                                  REMEMBER("scale", ComponentScale, scale, ANY_SIZE),
                                  REMEMBER("peak", ComponentScale, peak, ANY_SIZE),
                                  REMEMBER("probed", ComponentScale, probed, ANY_SIZE),
                                  REMEMBER("coupled", ComponentScale, coupled, ANY_SIZE),
                                  REMEMBER("forced", ComponentScale, forced, ANY_SIZE),
                                  REMEMBER("resolvable", ComponentScale, resolvable, ANY_SIZE),
                                  {0}};
    static const MemoryLayout layout = {whole, each, offsetof(Scales, of), sizeof(ComponentScale),
                                        NULL};
    return (Memory){&layout, &system->scales, system->scales.of};
}

void scales_install(System *system)
{
    Space *space = system_space(system);
    for (int c = 0; c < space->m; c++)
        space->scale[c] = system->scales.of[c].scale > 0 ? system->scales.of[c].scale : 1;
}

void scales_forget_peaks(System *system)
{
    for (int c = 0; c < system->op->m; c++)
        system->scales.of[c].peak = 0;
}

typedef struct {
    const System *system;
    const double *q;
    const double *size; /* of each component's change; NULL for each value's own size */
} Shake;

static void shake_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)space, (void)result;
    const Shake *shake = context;
    const double *q = shake->q + chunk->offset;
    double *out = shake->system->scratch[0] + chunk->offset;
    const double step = nudged(0, shake->size ? shake->size[chunk->component] : 1);
    for (ptrdiff_t k = 0; k < chunk->count; k++)
        out[k] = step == 0
                     ? q[k]
                     : q[k] + step * (shake->size ? 1 : fabs(q[k])) *
                                  noise_at(shake->system->model, chunk->cell + k, chunk->component);
}

/* system->scratch[1] = the change of R under a rough difference step; `answered` unless it failed
 * in a way that says only that the step was too large. */
static theta_status shake(System *system, const Iterate *now, const double *size, bool *answered)
{
    const Space *space = system_space(system);
    Moments moments;
    space_visit(space, shake_chunk, &(Shake){system, now->q, size}, REDUCE_SUM, 0, NULL);
    const theta_status status = evaluate_residual(
        system->model, system->scratch[0], system->options->time, system->scratch[1], &moments);
    *answered = status == THETA_OK;
    if (*answered)
        space_blend(space, system->scratch[1], 1, system->scratch[1], -1, now->r);
    return retryable(status) ? THETA_OK : status;
}

theta_status scales_noise(System *system, const Iterate *now, double *noise)
{
    bool answered = false;
    TRY(shake(system, now, NULL, &answered));
    *noise = answered
                 ? space_norm(system_space(system), system->scratch[1]) * DBL_EPSILON / nudged(0, 1)
                 : 0;
    return THETA_OK;
}

typedef struct {
    const Iterate *now;
    int m;
    double horizon;
    double largest[MAX_COMPONENTS], residual[MAX_COMPONENTS]; /* of |q| and |R| */
    double *gain; /* [a * m + b]: the largest |dR_a / dq_b| */
} Probe;

/* Measures column b of the gains, with a step that grows until rounding no longer hides it. */
static theta_status probe_component(System *system, Probe *probe, int b)
{
    ComponentScale *own = &system->scales.of[b];
    const double reach = probe->residual[b] > 0 ? probe->residual[b] * probe->horizon : 0;
    double size[MAX_COMPONENTS] = {0}, response[MAX_COMPONENTS];
    bool answered = true;
    size[b] = own->size;
    for (int a = 0; a < probe->m; a++)
        probe->gain[a * probe->m + b] = 0;
    for (int k = 0; k <= MOST_ENLARGEMENTS; k++, size[b] *= ENLARGEMENT) {
        TRY(shake(system, probe->now, size, &answered));
        if (!answered)
            break;
        space_largest(system_space(system), system->scratch[1], NULL, response);
        bool seen = false;
        for (int a = 0; a < probe->m; a++)
            seen |= response[a] > AUDIBLE * DBL_EPSILON * probe->residual[a];
        for (int a = 0; seen && a < probe->m; a++)
            probe->gain[a * probe->m + b] = response[a] / nudged(0, size[b]);
        if (seen && k > 0)
            own->resolvable = RESOLUTION * size[b];
        if (seen || size[b] > fmax(1, reach))
            break;
    }
    return THETA_OK;
}

/* The spectral radius of the gains, as the mean growth of a power iteration. */
static double fastest_rate(const Probe *probe, const ComponentScale *components)
{
    enum { SETTLING = 8, COUNTED = 8 };
    const int m = probe->m;
    double x[MAX_COMPONENTS], y[MAX_COMPONENTS], rate = 1;
    for (int a = 0; a < m; a++)
        x[a] = 1;
    for (int step = 0; step < SETTLING + COUNTED; step++) {
        double growth = 0;
        for (int a = 0; a < m; a++) {
            y[a] = 0;
            for (int b = 0; b < m; b++)
                y[a] += probe->gain[a * m + b] * components[b].size / components[a].size * x[b];
            growth = fmax(growth, y[a]);
        }
        if (!(growth > 0 && isfinite(growth)))
            return 0;
        for (int a = 0; a < m; a++)
            x[a] = y[a] / growth;
        rate *= step < SETTLING ? 1 : pow(growth, 1.0 / COUNTED);
    }
    return rate;
}

static double size_of(const ComponentScale *own, double typical, double largest)
{
    if (typical > 0)
        return fmax(typical, largest);
    const double size = fmax(fmax(largest, own->resolvable), fmax(own->coupled, own->forced));
    return size > 0 ? fmin(fmax(size, LEAST_SIZE), MOST_SIZE) : 1;
}

/* Turns the gains into sizes; true if one of them moved so far that the gains are in doubt. */
static bool infer_sizes(System *system, const Probe *probe)
{
    const Component *described = system->model->components;
    ComponentScale *own = system->scales.of;
    const int m = probe->m;
    const double time = fmin(probe->horizon, 1 / fastest_rate(probe, own));
    double direct[MAX_COMPONENTS], reach[MAX_COMPONENTS];
    for (int a = 0; a < m; a++) {
        own[a].forced = isfinite(time) ? probe->residual[a] * time : 0;
        own[a].coupled = 0;
        direct[a] = reach[a] = fmax(fmax(probe->largest[a], described[a].typical), own[a].forced);
    }
    for (int hop = 0; hop < m && isfinite(time); hop++) {
        for (int a = 0; a < m; a++) {
            for (int b = 0; b < m; b++)
                if (b != a)
                    own[a].coupled = fmax(own[a].coupled,
                                          COUPLED_SHARE * time * probe->gain[a * m + b] * reach[b]);
            reach[a] = fmax(direct[a], own[a].coupled);
        }
    }
    bool moved = false;
    for (int a = 0; a < m; a++) {
        const double size = size_of(&own[a], described[a].typical, probe->largest[a]);
        moved |= size > DOUBTFUL_RATIO * own[a].size || DOUBTFUL_RATIO * size < own[a].size;
        own[a].size = size;
    }
    return moved;
}

static theta_status probe_operator(System *system, Probe *probe)
{
    const Component *described = system->model->components;
    space_largest(system_space(system), probe->now->r, NULL, probe->residual);
    for (int c = 0; c < probe->m; c++) {
        system->scales.of[c].resolvable = 0;
        system->scales.of[c].size =
            size_of(&system->scales.of[c], described[c].typical, probe->largest[c]);
    }
    for (int round = 0; round < MOST_ROUNDS; round++) {
        for (int b = 0; b < probe->m; b++)
            TRY(probe_component(system, probe, b));
        if (!infer_sizes(system, probe))
            break;
    }
    return THETA_OK;
}

static theta_status measure_stiffness(System *system, const Iterate *now)
{
    const Space *space = system_space(system);
    double size[MAX_COMPONENTS], squares[MAX_COMPONENTS], sum = 0;
    bool answered = false;
    for (int c = 0; c < space->m; c++)
        size[c] = system->scales.of[c].size;
    TRY(shake(system, now, size, &answered));
    space_means(space, system->scratch[1], system->scratch[1], squares);
    for (int c = 0; answered && c < space->m; c++)
        sum += squares[c] / size[c] / size[c];
    system->scales.stiffness = sum > 0 && isfinite(sum) ? sqrt(sum) / nudged(0, 1) : DBL_MIN;
    return THETA_OK;
}

/* Whether a component has grown or shrunk so far that the last probe no longer speaks for it. */
static bool has_moved(const ComponentScale *own, double largest)
{
    const double noise = NOISE_SHARE * fmax(own->coupled, own->forced) + LEAST_SIZE;
    const double now = fmax(largest, noise), then = fmax(own->probed, noise);
    return now > OUTDATED_RATIO * then || OUTDATED_RATIO * now < then;
}

/* Whether the last probe expected a component to go far beyond what it has reached, or can reach
 * within the horizon. A brief, huge residual would else loosen the tolerance of every later step.
 */
static bool is_overrated(const System *system, const Iterate *now, double horizon)
{
    double residual[MAX_COMPONENTS];
    bool measured = false;
    for (int c = 0; c < system->op->m && isfinite(horizon); c++) {
        const ComponentScale *own = &system->scales.of[c];
        const double reached = fmax(own->peak, system->model->components[c].typical);
        if (own->forced <= OUTDATED_RATIO * reached)
            continue;
        if (!measured)
            space_largest(system_space(system), now->r, NULL, residual);
        measured = true;
        if (own->forced > OUTDATED_RATIO * (reached + residual[c] * horizon))
            return true;
    }
    return false;
}

/* A steady solve measures against the largest that a component has been, so that its norm holds
 * still. A time step measures against what it is now, down to a share of that. */
static double scale_of(const System *system, int c, double largest)
{
    const ComponentScale *own = &system->scales.of[c];
    const double typical = system->model->components[c].typical;
    if (!system->time_accurate)
        return typical > 0 ? typical : fmax(own->peak, own->size);
    if (typical > 0)
        return own->size;
    const double known = fmax(own->peak, fmax(own->forced, own->coupled));
    return fmax(fmax(largest, own->coupled), system->options->time_tolerance *
                                                 (known > 0 ? fmax(known, LEAST_SIZE) : own->size));
}

double scales_for_error(System *system, int c, double largest)
{
    ComponentScale *own = &system->scales.of[c];
    const double typical = system->model->components[c].typical;
    if (largest < LEAST_SIZE || typical > 0 || own->peak > 0 || own->forced > 0 || own->coupled > 0)
        return fmax(own->scale, largest);
    return own->peak = largest;
}

theta_status scales_update(System *system, const Iterate *now, double horizon)
{
    Space *space = system_space(system);
    const Component *described = system->model->components;
    Probe probe = {.now = now, .m = space->m, .horizon = horizon, .gain = system->gain};
    bool unknown = false, stale = system->scales.stiffness == 0;
    space_largest(space, now->q, NULL, probe.largest);
    for (int c = 0; c < space->m; c++) {
        unknown |= described[c].typical == 0;
        stale |= described[c].typical == 0 && has_moved(&system->scales.of[c], probe.largest[c]);
    }
    stale |= unknown && is_overrated(system, now, horizon);
    if (stale && unknown)
        TRY(probe_operator(system, &probe));
    for (int c = 0; c < space->m; c++) {
        ComponentScale *own = &system->scales.of[c];
        own->probed = stale ? probe.largest[c] : own->probed;
        own->peak = fmax(own->peak, probe.largest[c]);
        own->size = size_of(own, described[c].typical, probe.largest[c]);
        own->scale = space->scale[c] = scale_of(system, c, probe.largest[c]);
    }
    return stale ? measure_stiffness(system, now) : THETA_OK;
}
