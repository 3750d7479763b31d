/* Adds the change of a pseudo-time step to the state. */
#include "steady/step/advance.h"

/* The share of its value that a positive component loses in a step before the loss is damped, and
 * the step shortened. More overshoots into a vacuum; less costs steps in every expansion. */
static const double GREATEST_FALL = 0.5;

/* It keeps this share in any case. Less empties cells that the step did not wait for; more slows
 * their true decay. */
static const double FLOOR = 0.1;

/* Values below this share of their unit do not hold the others back. Smaller, a vanishing species
 * shortens every step; larger, cells that matter are only damped. */
static const double TRACE = 0.01;

/* A logarithm changes by this much at most. More leaves the linearisation far behind; less takes
 * many steps over many decades. */
static const double GREATEST_LOG = 2;

/* A few cells shorten the whole step to no less than this. Less lets them stop the solve; more
 * leaves their neighbours to move without them. */
static const double LEAST_SHARE = 0.5;

typedef struct {
    const System *system;
    const double *q, *change; /* or, to compare residuals, the new state in place of the change */
    double share;
    const double *r;
    double *out;
} Move;

/* The component whose logarithm moves this one, and to which power; or -1. */
static int carrier_of(const System *system, int c, double *power)
{
    const ComponentScale *own = &system->scales.of[c];
    *power = own->power > 0 ? own->power : 1;
    return own->power > 0 ? own->carrier % system->op->m : own->carries ? c : -1;
}

static void excess_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    const Move *move = context;
    const int c = chunk->component;
    const double *q = move->q + chunk->offset, *change = move->change + chunk->offset;
    const double *local = space->local ? space->local + chunk->offset : NULL;
    const bool logarithmic = move->system->scales.of[c].carries;
    double most = 1;
    if (logarithmic || move->system->model->components[c].flags & THETA_POSITIVE) {
        for (ptrdiff_t k = 0; k < chunk->count; k++) {
            const double value = q[k] + TRACE * space->scale[c] * (local ? local[k] : 1);
            const double moved =
                logarithmic ? fabs(change[k]) / GREATEST_LOG : -change[k] / GREATEST_FALL;
            most = moved > most * value && value > 0 ? moved / value : most;
        }
    }
    *result = most;
}

double safe_share(const System *system, const double *q, const double *change)
{
    const Space *space = system_space(system);
    double each[MAX_COMPONENTS], excess = 1;
    space_visit(space, excess_chunk, &(Move){.system = system, .q = q, .change = change},
                REDUCE_MAX, 1, each);
    for (int c = 0; c < space->m; c++)
        excess = fmax(excess, each[c]);
    return fmax(1 / excess, LEAST_SHARE);
}

/* Linear down to the greatest fall, and exponential with the same slope beyond it. */
static double damped(double value, double step)
{
    const double knee = (1 - GREATEST_FALL) * value, moved = value + step;
    return moved >= knee ? moved
           : value > 0   ? fmax(FLOOR * value, knee * exp(moved / knee - 1))
                         : 0;
}

static void advance_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)result;
    const Move *move = context;
    const double *q = move->q + chunk->offset, *change = move->change + chunk->offset;
    const bool positive = move->system->model->components[chunk->component].flags & THETA_POSITIVE;
    double *out = move->out + chunk->offset, power;
    const int carrier = carrier_of(move->system, chunk->component, &power);
    if (positive)
        for (ptrdiff_t k = 0; k < chunk->count; k++)
            out[k] = damped(q[k], move->share * change[k]);
    else
        space->streams->blend(chunk->count, out, 1, q, move->share, change);
    for (ptrdiff_t k = 0; carrier >= 0 && k < chunk->count; k++) {
        const ptrdiff_t at = carrier * space->pitch + chunk->cell + k;
        if (!(move->q[at] > 0))
            continue;
        const double growth = move->share * move->change[at] / move->q[at];
        const double own = move->share * change[k] - power * q[k] * growth;
        const double ratio = carrier == chunk->component ? q[k]
                             : positive                  ? damped(q[k], own)
                                                         : q[k] + own;
        out[k] = ratio * exp(power * fmax(fmin(growth, GREATEST_LOG), -GREATEST_LOG));
    }
}

void advance_state(const System *system, const double *q, double share, const double *change,
                   double *out)
{
    space_visit(system_space(system), advance_chunk, &(Move){system, q, change, share, NULL, out},
                REDUCE_SUM, 0, NULL);
}

static void compare_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)result;
    const Move *move = context;
    double power;
    const int carrier = carrier_of(move->system, chunk->component, &power);
    for (ptrdiff_t k = 0; k < chunk->count; k++) {
        const ptrdiff_t at = carrier * space->pitch + chunk->cell + k;
        const double shrinkage =
            carrier >= 0 && move->q[at] > 0 ? move->q[at] / move->change[at] : 1;
        move->out[chunk->offset + k] =
            move->r[chunk->offset + k] * (power == 1 ? shrinkage : sqrt(shrinkage));
    }
}

const double *comparable_residual(const System *system, const Iterate *from, const Iterate *to,
                                  double *room)
{
    if (!system_space(system)->local)
        return to->r;
    space_visit(system_space(system), compare_chunk,
                &(Move){system, from->q, to->q, 1, to->r, room}, REDUCE_SUM, 0, NULL);
    return room;
}
