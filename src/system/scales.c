/* The magnitude of each component, without which neither a norm nor a difference step is free of
 * units. Where the host gives none, the largest |q| serves. That fails for a component that is
 * zero or mere noise, such as a velocity at rest, so the operator is probed for how far its own
 * residual and the other components can drive it within the fastest time scale. */
#include "base/message.h"
#include "solver/solver.h"

#include <float.h>
#include <math.h>

static const double COUPLED_SHARE = 0.01;
static const double ENLARGEMENT = 1e3;
enum { MOST_ENLARGEMENTS = 10, MOST_ROUNDS = 4 };

double noise_at(const Model *model, ptrdiff_t cell, int component)
{
    uint64_t bits = (uint64_t)component + 1;
    for (int d = 0; d < model->grid.dimensions; d++)
        bits = (bits + (uint64_t)model->cells.index[d][cell]) * 0x9e3779b97f4a7c15U;
    bits = (bits ^ bits >> 31) * 0xbf58476d1ce4e5b9U;
    return (double)(int64_t)(bits >> 11) * 0x1p-53;
}

typedef struct {
    const Work *work;
    const double *size; /* of each component's change; NULL for each value's own size */
} Shake;

static void shake_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)space, (void)result;
    const Shake *shake = context;
    const double *q = shake->work->q + chunk->offset;
    double *out = shake->work->trial + chunk->offset;
    const double step = nudged(0, shake->size ? shake->size[chunk->component] : 1);
    for (ptrdiff_t k = 0; k < chunk->count; k++)
        out[k] = step == 0
                     ? q[k]
                     : q[k] + step * (shake->size ? 1 : fabs(q[k])) *
                                  noise_at(&shake->work->model, chunk->cell + k, chunk->component);
}

/* work->trial_r = the change of R under a rough difference step; `answered` unless it failed in a
 * way that says only that the step was too bold. */
static theta_status shake(theta_solver *solver, const double *size, bool *answered)
{
    Work *work = solver->work;
    const Space *space = space_of(solver);
    Moments moments;
    space_visit(space, shake_chunk, &(Shake){work, size}, REDUCE_SUM, 0, NULL);
    const theta_status status =
        solver_evaluate(solver, work->trial, solver->options.time, work->trial_r, &moments);
    *answered = status == THETA_OK;
    if (*answered)
        space_blend(space, work->trial_r, 1, work->trial_r, -1, work->r);
    return retryable(status) ? THETA_OK : status;
}

theta_status scales_noise(theta_solver *solver, double *noise)
{
    bool answered = false;
    TRY(shake(solver, NULL, &answered));
    *noise = answered
                 ? space_norm(space_of(solver), solver->work->trial_r) * DBL_EPSILON / nudged(0, 1)
                 : 0;
    return THETA_OK;
}

typedef struct {
    int m;
    double horizon;
    double largest[MAX_COMPONENTS], residual[MAX_COMPONENTS]; /* of |q| and |R| */
    double *gain; /* [a * m + b]: the largest |dR_a / dq_b| */
} Probe;

/* Measures column b of the gains, with a step that grows until rounding no longer hides it. */
static theta_status probe_component(theta_solver *solver, Probe *probe, int b)
{
    ComponentHistory *own = &solver->components[b];
    const double reach = probe->residual[b] > 0 ? probe->residual[b] * probe->horizon : 0;
    double size[MAX_COMPONENTS] = {0}, response[MAX_COMPONENTS];
    bool answered = true;
    size[b] = own->size;
    for (int a = 0; a < probe->m; a++)
        probe->gain[a * probe->m + b] = 0;
    for (int k = 0; k <= MOST_ENLARGEMENTS; k++, size[b] *= ENLARGEMENT) {
        TRY(shake(solver, size, &answered));
        if (!answered)
            break;
        space_largest(space_of(solver), solver->work->trial_r, NULL, response);
        bool seen = false;
        for (int a = 0; a < probe->m; a++)
            seen |= response[a] > 1e4 * DBL_EPSILON * probe->residual[a];
        for (int a = 0; seen && a < probe->m; a++)
            probe->gain[a * probe->m + b] = response[a] / nudged(0, size[b]);
        if (seen && k > 0)
            own->resolvable = 100 * size[b];
        if (seen || size[b] > fmax(1, reach))
            break;
    }
    return THETA_OK;
}

/* The spectral radius of the gains, as the mean growth of a power iteration. */
static double fastest_rate(const Probe *probe, const ComponentHistory *components)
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

static double size_of(const ComponentHistory *own, double typical, double largest)
{
    if (typical > 0)
        return fmax(typical, largest);
    const double size = fmax(fmax(largest, own->resolvable), fmax(own->coupled, own->forced));
    return size > 0 ? fmin(fmax(size, 1e-100), 1e100) : 1;
}

/* Turns the gains into sizes; true if one of them moved so far that the gains are in doubt. */
static bool infer_sizes(theta_solver *solver, const Probe *probe)
{
    const Component *described = solver->work->model.components;
    ComponentHistory *own = solver->components;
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
        moved |= size > 300 * own[a].size || 300 * size < own[a].size;
        own[a].size = size;
    }
    return moved;
}

static theta_status probe_operator(theta_solver *solver, Probe *probe)
{
    const Component *described = solver->work->model.components;
    space_largest(space_of(solver), solver->work->r, NULL, probe->residual);
    for (int c = 0; c < probe->m; c++) {
        solver->components[c].resolvable = 0;
        solver->components[c].size =
            size_of(&solver->components[c], described[c].typical, probe->largest[c]);
    }
    for (int round = 0; round < MOST_ROUNDS; round++) {
        for (int b = 0; b < probe->m; b++)
            TRY(probe_component(solver, probe, b));
        if (!infer_sizes(solver, probe))
            break;
    }
    return THETA_OK;
}

static theta_status measure_stiffness(theta_solver *solver)
{
    const Space *space = space_of(solver);
    double size[MAX_COMPONENTS], squares[MAX_COMPONENTS], sum = 0;
    bool answered = false;
    for (int c = 0; c < space->m; c++)
        size[c] = solver->components[c].size;
    TRY(shake(solver, size, &answered));
    space_means(space, solver->work->trial_r, solver->work->trial_r, squares);
    for (int c = 0; answered && c < space->m; c++)
        sum += squares[c] / size[c] / size[c];
    solver->history.stiffness = sum > 0 && isfinite(sum) ? sqrt(sum) / nudged(0, 1) : DBL_MIN;
    return THETA_OK;
}

/* Whether a component has grown or shrunk so far that the last probe no longer speaks for it. */
static bool has_moved(const ComponentHistory *own, double largest)
{
    const double noise = 1e-8 * fmax(own->coupled, own->forced) + 1e-100;
    const double now = fmax(largest, noise), then = fmax(own->probed, noise);
    return now > 16 * then || 16 * now < then;
}

/* Whether the last probe expected a component to go far beyond what it has reached, or can reach
 * within the horizon. A brief, huge residual would else loosen the tolerance of every later step.
 */
static bool is_overrated(const theta_solver *solver, double horizon)
{
    double residual[MAX_COMPONENTS];
    bool measured = false;
    for (int c = 0; c < solver->op->m && isfinite(horizon); c++) {
        const ComponentHistory *own = &solver->components[c];
        const double reached = fmax(own->peak, solver->work->model.components[c].typical);
        if (own->forced <= 16 * reached)
            continue;
        if (!measured)
            space_largest(space_of(solver), solver->work->r, NULL, residual);
        measured = true;
        if (own->forced > 16 * (reached + residual[c] * horizon))
            return true;
    }
    return false;
}

/* A steady solve measures against the largest that a component has been, so that its norm holds
 * still. A time step measures against what it is now, down to a share of that. */
static double scale_of(const theta_solver *solver, int c, double largest)
{
    const ComponentHistory *own = &solver->components[c];
    const double typical = solver->work->model.components[c].typical;
    if (solver->history.mode == MODE_STEADY)
        return typical > 0 ? typical : fmax(own->peak, own->size);
    if (typical > 0)
        return own->size;
    const double known = fmax(own->peak, fmax(own->forced, own->coupled));
    return fmax(fmax(largest, own->coupled),
                solver->options.time_tolerance * (known > 0 ? fmax(known, 1e-100) : own->size));
}

double scales_for_error(theta_solver *solver, int c, double largest)
{
    ComponentHistory *own = &solver->components[c];
    const double typical = solver->work->model.components[c].typical;
    if (largest < 1e-100 || typical > 0 || own->peak > 0 || own->forced > 0 || own->coupled > 0)
        return fmax(own->scale, largest);
    return own->peak = largest;
}

theta_status scales_update(theta_solver *solver, double horizon)
{
    Work *work = solver->work;
    Space *space = space_of(solver);
    const Component *described = work->model.components;
    Probe probe = {.m = space->m, .horizon = horizon, .gain = work->gain};
    bool unknown = false, stale = solver->history.stiffness == 0;
    space_largest(space, work->q, NULL, probe.largest);
    for (int c = 0; c < space->m; c++) {
        unknown |= described[c].typical == 0;
        stale |= described[c].typical == 0 && has_moved(&solver->components[c], probe.largest[c]);
    }
    stale |= unknown && is_overrated(solver, horizon);
    if (stale && unknown)
        TRY(probe_operator(solver, &probe));
    for (int c = 0; c < space->m; c++) {
        ComponentHistory *own = &solver->components[c];
        own->probed = stale ? probe.largest[c] : own->probed;
        own->peak = fmax(own->peak, probe.largest[c]);
        own->size = size_of(own, described[c].typical, probe.largest[c]);
        own->scale = space->scale[c] = scale_of(solver, c, probe.largest[c]);
    }
    return stale ? measure_stiffness(solver) : THETA_OK;
}
