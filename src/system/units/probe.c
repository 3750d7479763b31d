/* Where the host gives no magnitude for a component, the largest |q| serves. That fails for one
 * that is zero or mere noise, such as a velocity at rest, so the operator is probed for how far its
 * own residual and the other components can drive it within the fastest time scale. */
#include "system/units/probe.h"

#include "base/message.h"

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

typedef struct {
    const System *system;
    const double *q;
    const double *size;
    bool own;
} Shake;

static void shake_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)result;
    const Shake *shake = context;
    const double *q = shake->q + chunk->offset;
    const double *local = space->local ? space->local + chunk->offset : NULL;
    double *out = shake->system->scratch[0] + chunk->offset;
    const double step = nudged(0, shake->size ? shake->size[chunk->component] : 1);
    for (ptrdiff_t k = 0; k < chunk->count; k++) {
        const double unit = shake->own ? fabs(q[k]) : local ? local[k] : 1;
        out[k] = step == 0
                     ? q[k]
                     : q[k] + step * unit *
                                  noise_at(shake->system->model, chunk->cell + k, chunk->component);
    }
}

theta_status probe_shake(System *system, const Iterate *now, const double *size, bool own,
                         bool *answered)
{
    const Space *space = system_space(system);
    Moments moments;
    space_visit(space, shake_chunk, &(Shake){system, now->q, size, own}, REDUCE_SUM, 0, NULL);
    const theta_status status = evaluate_residual(
        system->model, system->scratch[0], system->options->time, system->scratch[1], &moments);
    *answered = status == THETA_OK;
    if (*answered)
        space_blend(space, system->scratch[1], 1, system->scratch[1], -1, now->r);
    return retryable(status) ? THETA_OK : status;
}

typedef struct {
    const Iterate *now;
    int m;
    double horizon;
    const double *largest;           /* of |q| */
    double residual[MAX_COMPONENTS]; /* the largest |R| */
    double *gain;                    /* [a * m + b]: the largest |dR_a / dq_b| */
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
        TRY(probe_shake(system, probe->now, size, false, &answered));
        if (!answered && k == 0 &&
            probe->largest[b] > 0) { /* the step may have swamped a thin cell */
            size[b] = 1;
            TRY(probe_shake(system, probe->now, size, true, &answered));
            size[b] = probe->largest[b];
        }
        if (!answered)
            break;
        space_largest(system_space(system), system->scratch[1], NULL, response);
        bool seen = false;
        for (int a = 0; a < probe->m; a++)
            seen |= response[a] > AUDIBLE * DBL_EPSILON * probe->residual[a];
        for (int a = 0; seen && a < probe->m; a++) /* a constraint is no rate; see weigh.h */
            probe->gain[a * probe->m + b] =
                system->scales.of[a].constraint ? 0 : response[a] / nudged(0, size[b]);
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

double probe_size(const ComponentScale *own, double typical, double largest)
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
        own[a].forced = isfinite(time) && !own[a].constraint ? probe->residual[a] * time : 0;
        own[a].coupled = COUPLED_SHARE * own[a].natural;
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
        const double size = probe_size(&own[a], described[a].typical, probe->largest[a]);
        moved |= size > DOUBTFUL_RATIO * own[a].size || DOUBTFUL_RATIO * size < own[a].size;
        own[a].size = size;
    }
    return moved;
}

theta_status probe_operator(System *system, const Iterate *now, const double *largest,
                            double horizon)
{
    Probe *probe = &(Probe){.now = now,
                            .m = system->op->m,
                            .horizon = horizon,
                            .largest = largest,
                            .gain = system->gain};
    const Component *described = system->model->components;
    space_largest(system_space(system), probe->now->r, NULL, probe->residual);
    for (int c = 0; c < probe->m; c++) {
        system->scales.of[c].resolvable = 0;
        system->scales.of[c].size =
            probe_size(&system->scales.of[c], described[c].typical, probe->largest[c]);
    }
    for (int round = 0; round < MOST_ROUNDS; round++) {
        for (int b = 0; b < probe->m; b++)
            TRY(probe_component(system, probe, b));
        if (!infer_sizes(system, probe))
            break;
    }
    return THETA_OK;
}
