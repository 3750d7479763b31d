/* The slope limiter. */
#ifndef THETA_LIMITER_H
#define THETA_LIMITER_H

#include "operator/finite_volume/isa/vector.h"
#include "operator/finite_volume/rows.h"

#include <float.h>
#include <math.h>

/* Differences below this share of the value are not limited. Among them the limiter would switch
 * on rounding noise and on the steps of difference quotients, and so stall Newton's method.
 * A larger share lets weak shocks overshoot. */
static const double FLAT = 1e-4;

/* How far the limiter is lifted beside an extremum, where it would else steepen a profile faster
 * than upwinding damps it. With less, a captured shock chatters under explicit and relaxation
 * schemes; with more, a square wave overshoots. */
static const double LIFT = 0.125;

ALWAYS_INLINE Vector positive_part(Vector x)
{
    return (Vector)((Mask)x & (x > 0));
}

/* The square of the ratio of differences to value at which the limiter's rounding has faded to a
 * half. With less the corner stays sharp in a captured shock; with more a face state can change
 * sign. */
static const double STRONG = 4;

/* The slopes across a face and behind its cell, and that cell's value over the same distance. */
typedef struct {
    Vector across, behind, value;
} Slopes;

ALWAYS_INLINE Vector strength(Slopes s)
{
    return (s.across * s.across + s.behind * s.behind) / (s.value * s.value + DBL_MIN);
}

/* Van Albada's limiter. A parabola replaces its corner at an extremum, so that it has a continuous
 * derivative. The parabola and the lift fade with the strength of this variable's jump, and with
 * `shock`, that of the positive variables: ahead of a strong shock the least overshoot in velocity
 * would make the pressure negative. */
ALWAYS_INLINE Vector limiter(Slopes s, Vector shock)
{
    const Vector flat = FLAT * FLAT * s.value * s.value;
    const Vector agreement = (2 * s.across * s.behind + flat) /
                             (s.across * s.across + s.behind * s.behind + flat + DBL_MIN);
    const Vector width = STRONG / (STRONG + strength(s) + shock);
    const Vector sharp = positive_part(agreement);
    const Vector inside = positive_part(width - (2 * sharp - agreement));
    const Vector bump = 1 - agreement * agreement;
    return sharp + inside * inside / (4 * width + DBL_MIN) + LIFT * width * bump * bump;
}

/* The slopes of `cell` toward the face at `step` from it. `near` and `far` are 1 / the distances of
 * the centres across that face and behind the cell. */
ALWAYS_INLINE Slopes slopes_at(const double *cell, ptrdiff_t step, Vector near, Vector far)
{
    const Vector value = load(cell);
    return (Slopes){(load(cell + step) - value) * near, (value - load(cell - step)) * far,
                    value * near};
}

/* The summed strength of the positive variables' jumps, in the cells at `at`. In a system that
 * declares none, nothing tells a strong shock, so the limiter keeps its corner. */
ALWAYS_INLINE Vector shock_strength(const Padded *w, const Component *components, ptrdiff_t at,
                                    ptrdiff_t step, Vector near, Vector far)
{
    Vector sum = {0};
    bool told = w->m == 1;
    for (int c = 0; c < w->m; c++) {
        if (!(components[c].flags & THETA_POSITIVE))
            continue;
        sum += strength(slopes_at(w->origin + c * w->pitch + at, step, near, far));
        told = true;
    }
    return told ? sum : sum + (double)INFINITY;
}

#endif
