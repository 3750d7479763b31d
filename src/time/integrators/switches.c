/* Finds by bisection where values gain or lose their mass. */
#include "time/integrators/switches.h"

#include "base/message.h"
#include "system/mass.h"

/* That place is found to this many halvings of the way. Fewer lose what the mass stores on the way;
 * more leave a value so little mass that its rate is beyond the clock. */
enum { HALVINGS = 13 };

/* A mass that changes by this factor leaps, and its values may then move by the second in the norm
 * of errors. Less takes steps in parts that are merely coarse; more passes false solutions. */
static const double LEAP = 10, FAR_LEAP = 0.2;

/* The values of step->to->q, some of which have a mass at one end of their way alone. */
typedef struct {
    const Step *step;
    const double *before, *mass_before;
    bool gained; /* those that gain one are meant, or else those that lose it */
    bool first;  /* stages->last_mass is that of step->to->q, or else of step->change */
} Search;

/* Narrows the way between stages->known, without a mass, and stages->rate, with one. step->change
 * is its middle. */
static void halve_chunk(const Space *space, const Chunk *chunk, double *switching, void *context)
{
    (void)space;
    const Search *search = context;
    const Step *step = search->step;
    double *without = step->stages->known, *with = step->stages->rate, *middle = step->change;
    *switching = 0;
    for (ptrdiff_t at = chunk->offset; at < chunk->offset + chunk->count; at++) {
        const bool has = step->stages->last_mass[at] != 0;
        if (search->first) {
            without[at] = with[at] = step->to->q[at];
            if (has == search->gained && has == (search->mass_before[at] == 0))
                *(has ? &without[at] : &with[at]) = search->before[at];
        } else {
            *(has ? &with[at] : &without[at]) = middle[at];
        }
        middle[at] = without[at] + (with[at] - without[at]) / 2;
        *switching += with[at] != without[at];
    }
}

/* stages->rate = step->to->q, but the values that are meant lie where they just have a mass. */
static theta_status find_switches(Search search, double time)
{
    const Step *step = search.step;
    double switching[MAX_COMPONENTS], any = 1;
    for (int k = 0; k <= HALVINGS && any > 0; k++) {
        search.first = k == 0;
        TRY(mass_at(step->system, k ? step->change : step->to->q, time, step->stages->last_mass));
        space_visit(step->space, halve_chunk, &search, REDUCE_MAX, 1, switching);
        any = 0;
        for (int c = 0; c < step->space->m; c++)
            any += switching[c];
    }
    return THETA_OK;
}

theta_status switches_stop_jump(Step *step, const double *before)
{
    if (!step->system->op->varying_mass)
        return THETA_OK;
    TRY(find_switches((Search){step, before, step->system->mass, true, true}, step->start_time));
    space_copy(step->space, step->to->q, step->stages->rate);
    return THETA_OK;
}

/* A value that has lost its mass may have skipped all that it had yet to store. One that has gained
 * it is off by no more than it has left its constraint behind. */
static void bound_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)space, (void)result;
    const Step *step = context;
    for (ptrdiff_t at = chunk->offset; at < chunk->offset + chunk->count; at++) {
        const double old = step->stages->first_mass[at];
        step->change[at] = step->system->mass[at] == 0
                               ? fmin(old, 1) * (step->stages->rate[at] - step->from->q[at])
                           : old == 0 ? step->to->r[at] / step->system->fastest
                                      : 0;
    }
}

static bool applies(const Step *step)
{
    return step->system->op->varying_mass && step->tableau->family == FAMILY_DIRK;
}

theta_status switches_error(Step *step, double *error)
{
    *error = 0;
    if (!applies(step))
        return THETA_OK;
    TRY(find_switches((Search){step, step->from->q, step->stages->first_mass, false, true},
                      step->end_time));
    space_visit(step->space, bound_chunk, step, REDUCE_SUM, 0, NULL);
    *error = accuracy_norm(&step->stages->accuracy, step->change, LEFT_OUT_DEFECT);
    return THETA_OK;
}

static void leap_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)space, (void)result;
    const Step *step = context;
    for (ptrdiff_t at = chunk->offset; at < chunk->offset + chunk->count; at++) {
        const double old = step->stages->first_mass[at], now = step->system->mass[at];
        const bool leaps = old > LEAP * now || now > LEAP * old;
        step->change[at] = leaps ? step->to->q[at] - step->from->q[at] : 0;
    }
}

bool switches_leap_far(const Step *step)
{
    if (!applies(step))
        return false;
    space_visit(step->space, leap_chunk, (Step *)step, REDUCE_SUM, 0, NULL);
    return accuracy_norm(&step->stages->accuracy, step->change, 1) > FAR_LEAP;
}
