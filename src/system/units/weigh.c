/* Finds the units of mass. A constraint answers a rough change of its own unknown directly, and by
 * way of the other components, which move for the time 1 / rate. Together these give the diagonal
 * of its Schur complement, and its unit is that over the rate. */
#include "system/units/weigh.h"

#include "base/message.h"
#include "operator/mass.h"
#include "system/kept.h"
#include "system/mass.h"
#include "system/units/probe.h"

#include <string.h>

/* The constraints are weighed again when another component has grown or shrunk by this ratio, above
 * this share of its size. Less probes at every step of a start; more keeps the rates of a fluid at
 * rest. */
static const double MOVED_RATIO = 4, MOVED_SHARE = 0.03;

/* A direct answer above this share of the indirect one decides the sign. Less takes rounding for an
 * answer; more lets the shortest steps run away from the constraint. */
static const double DIRECT_SHARE = 1e-4;

/* The share of its size by which a state moves to show whether the mass depends on it. Less is lost
 * in a table's steps; more leaves the states that the callback admits. */
static const double MASS_PROBE = 1e-3;

/* The units stay while the rate of the others is within this ratio of what it was. Nearer costs
 * probes and Jacobians; farther, a constraint weighs too much or too little. */
static const double PACE_RATIO = 3;

/* Makes the remembered units those of `now`. A residual that is still the host's own is divided as
 * a new evaluation would be, to the last bit. */
static theta_status adopt_units(System *system, Iterate *now)
{
    Model *model = system->model;
    double *unit = model->mass_unit, old[MAX_COMPONENTS], found[MAX_COMPONENTS];
    const size_t bytes = (size_t)model->space.m * sizeof *unit;
    bool divisible = true;
    memcpy(old, unit, bytes);
    TRY(mass_install(system, now->q, now->moments.time));
    jacobian_invalidate(system);
    memcpy(found, unit, bytes);
    for (int c = 0; c < model->space.m; c++)
        divisible &= old[c] == found[c] || old[c] == 1;
    if (!divisible)
        return iterate_evaluate(model, now, now->moments.time);
    for (int c = 0; c < model->space.m; c++)
        unit[c] = old[c] == 1 ? found[c] : 1;
    divide_by_mass_units(model, now->r);
    memcpy(unit, found, bytes);
    vector_moments(&model->space, now->r, &now->moments);
    return THETA_OK;
}

/* Finds the masses that depend on the state. Those have no total that could be restored. */
static theta_status find_inconstant(System *system, const Iterate *now)
{
    const Space *space = system_space(system);
    const Component *described = system->model->components;
    double *q = system->scratch[0], change[MAX_COMPONENTS];
    space_largest(space, now->q, NULL, change);
    for (int c = 0; c < space->m; c++) {
        const double size = fmax(change[c], described[c].typical);
        for (ptrdiff_t at = c * space->pitch; at < c * space->pitch + space->cells; at++)
            q[at] = now->q[at] + MASS_PROBE * (size > 0 ? size : 1);
    }
    const theta_status status = mass_at(system, q, now->moments.time, system->moved_mass);
    if (status != THETA_OK && !retryable(status))
        return status;
    space_largest(space, system->mass, system->moved_mass, change);
    for (int c = 0; c < space->m; c++) {
        system->scales.of[c].inconstant = change[c] != 0;
        if (change[c] != 0 && described[c].flags & THETA_CONSERVED)
            return FAIL(THETA_BAD_ARGUMENT,
                        "component %d (%s) is THETA_CONSERVED, but its mass depends on the state, "
                        "so no integral of it is constant; drop the flag",
                        c, described[c].name);
    }
    return THETA_OK;
}

theta_status weigh_masses(System *system, Iterate *now, bool *stale)
{
    const Space *space = system_space(system);
    ComponentScale *of = system->scales.of;
    double *raw = system->scratch[0], means[MAX_COMPONENTS];
    bool changed = false;
    TRY(mass_update(system, now->q, now->moments.time));
    if (!system->mass || of[0].mass != 0)
        return THETA_OK;
    if (system->op->varying_mass)
        TRY(find_inconstant(system, now));
    kept_reveal(system->model, now->q);
    const theta_status status = model_mass(system->model, now->q, now->moments.time, raw);
    kept_hide(system->model, now->q);
    TRY(status);
    space_means(space, raw, NULL, means);
    for (int c = 0; c < space->m; c++) {
        of[c].constraint = means[c] == 0;
        of[c].mass = of[c].constraint           ? 1
                     : system->op->varying_mass ? means[c]
                                                : operator_mass(system->op, c);
        changed |= of[c].mass != system->model->mass_unit[c];
    }
    *stale = true;
    return changed ? adopt_units(system, now) : THETA_OK;
}

typedef struct {
    System *system;
    const Iterate *now;
    Space space;                 /* in the components' sizes */
    double size[MAX_COMPONENTS]; /* the space's scales */
    double unit[MAX_COMPONENTS]; /* found so far, over the model's; 0 while unknown */
    double rate;                 /* of the components with a mass */
    bool idle;                   /* they do not answer each other, so that is a guess */
    double reduced;              /* their rate by way of the constraints that answer directly */
    double *x, *y, *first; /* a disturbance, its answer, and room for an earlier disturbance */
} Weighing;

/* Leaves in x white noise of the size of each component that is `chosen`. */
static void disturb(const Weighing *job, const bool *chosen)
{
    const Space *space = &job->space;
    const Model *model = job->system->model;
    for (int c = 0; c < space->m; c++) {
        const double centre = model->components[c].flags & THETA_POSITIVE ? 0 : 0.5;
        for (ptrdiff_t k = 0, at = c * space->pitch; k < space->cells; k++, at++)
            job->x[at] = !chosen[c] ? 0
                                    : (noise_at(model, k, c) - centre) * job->size[c] *
                                          (space->local ? space->local[at] : 1);
    }
    kept_hide(model, job->x);
}

/* y = dR/dq x, for an x of about the components' sizes; 0 if the callbacks refuse that. */
static theta_status answer(const Weighing *job)
{
    const double step = nudged(0, 1);
    double *q = job->system->scratch[0];
    Moments moments;
    space_blend(&job->space, q, 1, job->now->q, step, job->x);
    const theta_status status =
        evaluate_residual(job->system->model, q, job->now->moments.time, job->y, &moments);
    if (status == THETA_OK) {
        space_blend(&job->space, job->y, 1, job->y, -1, job->now->r);
        space_blend(&job->space, job->y, 1 / step, job->y, 0, job->y);
    } else {
        memset(job->y, 0, (size_t)(job->space.m * job->space.pitch) * sizeof *job->y);
    }
    return retryable(status) ? THETA_OK : status;
}

/* Sets the rate of the components that have a mass, and `drive` to each component's answer when
 * they change by their sizes. */
static theta_status measure_rate(Weighing *job, double *drive)
{
    const Space *space = &job->space;
    bool massive[MAX_COMPONENTS], any = false;
    double square = 0, count = 0, pushed = 0;
    for (int c = 0; c < space->m; c++) {
        any |= massive[c] = !is_constraint(job->system, c);
        job->unit[c] = massive[c];
        drive[c] = 0;
    }
    job->rate = 1; /* with constraints alone, time has no meaning */
    if (!any)
        return THETA_OK;
    disturb(job, massive);
    TRY(answer(job));
    const double noise = space_norm(space, job->x);
    space_means(space, job->y, job->y, drive);
    for (int c = 0; c < space->m; c++) {
        count += massive[c];
        square += massive[c] ? drive[c] / job->size[c] / job->size[c] : 0;
        pushed = fmax(pushed, massive[c] ? sqrt(job->now->moments.square[c]) / job->size[c] : 0);
    }
    for (int c = 0; c < space->m; c++)
        drive[c] = noise > 0 ? sqrt(drive[c] * count) / noise : 0;
    const double rate = fmax(noise > 0 ? sqrt(square) / noise : 0, pushed);
    job->idle = square == 0;
    job->rate = rate > 0 && isfinite(rate) ? rate : 1;
    return THETA_OK;
}

/* Minus the Rayleigh quotient of component c: what `first` has become in y. */
static double damping(const Weighing *job, int c)
{
    double across[MAX_COMPONENTS], along[MAX_COMPONENTS];
    space_means(&job->space, job->first, job->y, across);
    space_means(&job->space, job->first, job->first, along);
    return along[c] > 0 ? -across[c] / along[c] : 0;
}

/* Finds the unit of the constraint c, by way of the components whose units are known. */
static theta_status measure_unit(Weighing *job, int c)
{
    const Space *space = &job->space;
    bool only[MAX_COMPONENTS] = {false};
    only[c] = true;
    disturb(job, only);
    space_copy(space, job->first, job->x);
    TRY(answer(job));
    const double direct = damping(job, c);
    for (int b = 0; b < space->m; b++) {
        const double time = b == c || job->unit[b] == 0 ? 0 : 1 / (job->unit[b] * job->rate);
        space->streams->blend(space->cells, job->x + b * space->pitch, time,
                              job->y + b * space->pitch, 0, job->y + b * space->pitch);
    }
    const double moved = space_norm(space, job->x);
    double indirect = 0;
    if (moved > 0) {
        space_blend(space, job->x, 1 / moved, job->x, 0, job->x);
        TRY(answer(job));
        indirect = moved * damping(job, c);
    }
    const bool decides = fabs(direct) > (job->idle ? 0 : DIRECT_SHARE * fabs(indirect));
    const double sign = decides ? direct : indirect;
    job->reduced = fmax(job->reduced, decides ? job->rate * fabs(indirect / direct) : 0);
    job->unit[c] = copysign(fabs(direct) + fabs(indirect), sign) / job->rate;
    return THETA_OK;
}

/* A constraint may answer by way of another, as the pressure of Darcy's law does. */
static theta_status measure_units(Weighing *job)
{
    int constraints = 0;
    for (int c = 0; c < job->space.m; c++)
        constraints += is_constraint(job->system, c);
    for (int round = 0; round < (constraints > 1 ? 2 : 1); round++)
        for (int c = 0; c < job->space.m; c++)
            if (is_constraint(job->system, c))
                TRY(measure_unit(job, c));
    return THETA_OK;
}

/* Unless the sizes are `stale` it first looks whether the rate has changed, and then sets that. */
static theta_status weigh(Weighing *job, const double *largest, bool *stale)
{
    System *system = job->system;
    const int m = job->space.m;
    double drive[MAX_COMPONENTS];
    TRY(measure_rate(job, drive));
    for (int c = 0; c < m; c++)
        system->scales.of[c].weighed = largest[c];
    const double pace = system->scales.pace;
    *stale |= job->rate > PACE_RATIO * pace || pace > PACE_RATIO * job->rate;
    if (!*stale)
        return THETA_OK;
    system->scales.pace = job->rate;
    TRY(measure_units(job));
    if (job->idle && job->reduced > 0) {
        job->rate = job->reduced;
        TRY(measure_units(job));
    }
    system->scales.reduced = job->reduced;
    for (int c = 0; c < m; c++) {
        ComponentScale *own = &system->scales.of[c];
        if (!own->constraint)
            continue;
        /* An equation that does not answer its own unknown is as large as its answer to others. */
        double unit = isnormal(job->unit[c]) ? job->unit[c] : drive[c] / job->rate / job->size[c];
        unit = isnormal(unit) ? unit : 1;
        own->mass = system->model->mass_unit[c] * unit;
        const double forcing = largest[c] > 0 ? 0 : sqrt(job->now->moments.square[c]);
        own->natural = (drive[c] > 0 ? drive[c] : forcing) / fabs(unit) / job->rate;
        own->coupled = COUPLED_SHARE * own->natural;
    }
    return THETA_OK;
}

static bool is_due(const System *system, const double *largest)
{
    bool moved = false;
    for (int c = 0; c < system->op->m; c++) {
        const ComponentScale *own = &system->scales.of[c];
        const double least = MOVED_SHARE * own->size;
        const double now = fmax(largest[c], least), then = fmax(own->weighed, least);
        moved |= !own->constraint && (now > MOVED_RATIO * then || then > MOVED_RATIO * now);
    }
    return moved;
}

theta_status weigh_constraints(System *system, Iterate *now, const double *largest, bool *stale)
{
    Weighing job = {.system = system, .now = now, .space = *system_space(system)};
    for (int c = 0; c < system->op->m; c++)
        job.size[c] = system->scales.of[c].size;
    if (!has_constraint(system) || system->guest || !(*stale || is_due(system, largest)))
        return THETA_OK;
    job.space.scale = job.size;
    Pool pool = {0};
    job.x = system->balance;
    job.y = system->scratch[1];
    job.first = space_vector(&job.space, &pool);
    theta_status status = agree_on_memory(job.space.grid, &pool, "a probe of the constraints");
    if (status == THETA_OK)
        status = weigh(&job, largest, stale);
    pool_release(&pool);
    TRY(status);
    return *stale ? adopt_units(system, now) : THETA_OK;
}
