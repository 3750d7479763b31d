/* The steps of difference quotients. */
#ifndef THETA_DIFFERENCE_H
#define THETA_DIFFERENCE_H

#include "state/state.h"

/* The relative step: about the square root of a residual's rounding error. A smaller one drowns the
 * quotient in rounding; a larger one adds the curvature of R to it. */
static const double DIFFERENCE_STEP = 5e-8;

/* A positive quantity such as a density may span decades, and matter in each, so its step follows
 * its value down to this share of its scale. A larger share swamps thin regions; a smaller one
 * loses the step in the rounding of other terms. */
static const double LEAST_POSITIVE_SHARE = 1e-2;

/* `value` plus a step that is relative to its size, or to `least` if that is larger. */
static inline double nudged(double value, double least)
{
    const double size = value < 0 ? -value : value;
    return value + DIFFERENCE_STEP * (size > least ? size : least);
}

/* The `least` of nudged() for a component whose typical size is `scale`. */
static inline double least_size(const Component *component, double scale)
{
    return component->flags & THETA_POSITIVE ? LEAST_POSITIVE_SHARE * scale : scale;
}

#endif
