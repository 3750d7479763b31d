/* Keeps each component's size and scale up to date. */
#include "system/units/scales.h"

#include "base/message.h"
#include "system/constraint/levels.h"
#include "system/units/local.h"
#include "system/units/probe.h"
#include "system/units/weigh.h"

/* A probe is outdated when a component has moved by this ratio. A smaller one probes at every step
 * of a growing flow; a larger one keeps sizes that no longer fit. */
static const double OUTDATED_RATIO = 16;

/* Below this share of what can drive it a component is noise, whose moves mean nothing. Smaller,
 * noise sets off probes; larger, a small signal is never probed for. */
static const double NOISE_SHARE = 1e-8;

Memory scales_memory(System *system)
{
    static const Member whole[] = {REMEMBER("stiffness", Scales, stiffness, ANY_SIZE),
                                   REMEMBER("pace", Scales, pace, ANY_SIZE),
                                   REMEMBER("reduced_pace", Scales, reduced, ANY_SIZE),
                                   REMEMBER("needs_exact", Scales, needs_exact, ANY_FLAG),
                                   {0}};
    static const Member each[] = {REMEMBER("size", ComponentScale, size, ANY_SIZE),
                                  REMEMBER("scale", ComponentScale, scale, ANY_SIZE),
                                  REMEMBER("largest", ComponentScale, largest, ANY_SIZE),
                                  REMEMBER("peak", ComponentScale, peak, ANY_SIZE),
                                  REMEMBER("probed", ComponentScale, probed, ANY_SIZE),
                                  REMEMBER("coupled", ComponentScale, coupled, ANY_SIZE),
                                  REMEMBER("forced", ComponentScale, forced, ANY_SIZE),
                                  REMEMBER("resolvable", ComponentScale, resolvable, ANY_SIZE),
                                  REMEMBER("range", ComponentScale, range, 0, 1),
                                  REMEMBER("depth", ComponentScale, depth, 0, 1),
                                  REMEMBER("carries", ComponentScale, carries, ANY_FLAG),
                                  REMEMBER("carrier", ComponentScale, carrier, 0, MAX_COMPONENTS),
                                  REMEMBER("power", ComponentScale, power, 0, 1),
                                  REMEMBER("mass_unit", ComponentScale, mass, ANY_FINITE),
                                  REMEMBER("constraint", ComponentScale, constraint, ANY_FLAG),
                                  REMEMBER("inconstant", ComponentScale, inconstant, ANY_FLAG),
                                  REMEMBER("natural", ComponentScale, natural, ANY_SIZE),
                                  REMEMBER("weighed", ComponentScale, weighed, ANY_SIZE),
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

theta_status scales_noise(System *system, const Iterate *now, double *noise)
{
    bool answered = false;
    TRY(probe_shake(system, now, NULL, true, &answered));
    *noise = answered
                 ? space_norm(system_space(system), system->scratch[1]) * DBL_EPSILON / nudged(0, 1)
                 : 0;
    return THETA_OK;
}

static theta_status measure_stiffness(System *system, const Iterate *now)
{
    const Space *space = system_space(system);
    double size[MAX_COMPONENTS];
    Space by_size = *space;
    by_size.scale = size;
    bool answered = false;
    for (int c = 0; c < space->m; c++)
        size[c] = system->scales.of[c].size;
    TRY(probe_shake(system, now, size, false, &answered));
    const double response = answered ? space_norm(&by_size, system->scratch[1]) : 0;
    system->scales.stiffness =
        response > 0 && isfinite(response) ? response / nudged(0, 1) : DBL_MIN;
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
    if (own->depth > 0 || own->power > 0)
        return system->jacobian_size[c];
    if (!system->time_accurate)
        return fmax(typical > 0 ? typical : fmax(own->peak, own->size), own->natural);
    if (typical > 0)
        return own->size;
    const double known = fmax(own->peak, fmax(own->forced, own->coupled));
    return fmax(fmax(largest, own->coupled), system->options->time_tolerance *
                                                 (known > 0 ? fmax(known, LEAST_SIZE) : own->size));
}

static void set_sizes(System *system, const double *largest)
{
    for (int c = 0; c < system->op->m; c++) {
        ComponentScale *own = &system->scales.of[c];
        own->size = probe_size(own, system->model->components[c].typical, largest[c]);
        own->size = system->time_accurate ? own->size : fmax(own->size, own->natural);
    }
}

theta_status scales_update(System *system, Iterate *now, double horizon)
{
    Space *space = system_space(system);
    const Component *described = system->model->components;
    double largest[MAX_COMPONENTS];
    /* Products that grow from zero would else set off a probe in every time step. */
    const bool may_probe = !system->time_accurate || system->stats->steps % (2 * space->m) == 0;
    bool unknown = false, stale = system->scales.stiffness == 0;
    TRY(weigh_masses(system, now, &stale));
    if (!space->local) /* the work space may be new */
        TRY(local_install(system));
    space_largest(space, now->q, NULL, largest);
    for (int c = 0; c < space->m; c++) {
        unknown |= described[c].typical == 0;
        stale |= may_probe && described[c].typical == 0 && !system->scales.of[c].constraint &&
                 has_moved(&system->scales.of[c], largest[c]);
    }
    stale |= may_probe && unknown && is_overrated(system, now, horizon);
    if (stale && unknown)
        TRY(probe_operator(system, now, largest, horizon));
    for (int c = 0; c < space->m; c++) {
        ComponentScale *own = &system->scales.of[c];
        own->probed = stale ? largest[c] : own->probed;
        own->largest = largest[c];
        own->peak = fmax(own->peak, largest[c]);
    }
    set_sizes(system, largest);
    TRY(weigh_constraints(system, now, largest, &stale));
    set_sizes(system, largest);
    const bool had_units = space->local != NULL;
    TRY(local_update(system, now, largest));
    for (int c = 0; c < space->m; c++)
        system->scales.of[c].scale = space->scale[c] = scale_of(system, c, largest[c]);
    stale |= !had_units && space->local;
    if (stale)
        TRY(measure_stiffness(system, now));
    return levels_update(system, now, stale);
}
