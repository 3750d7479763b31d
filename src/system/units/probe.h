/* Probes of the operator by small, rough changes of the state. All of this is collective. */
#ifndef THETA_PROBE_H
#define THETA_PROBE_H

#include "system/system.h"

/* Sizes stay between these, so that their squares and ratios neither vanish nor overflow. */
static const double LEAST_SIZE = 1e-100, MOST_SIZE = 1e100;

/* The share of what other components can drive a component to that counts as its size. More hides
 * the errors of a slow flow; less lets rounding noise set the scale of a fluid at rest. */
static const double COUPLED_SHARE = 0.01;

/* Leaves in the system's second scratch vector the change of R under a rough difference step from
 * `now`, relative to `size[component]`, or 1 if that is NULL, times each value's local unit or,
 * with `own`, the value itself. `answered` is false if that failed in a way which says only that
 * the step was too large. */
theta_status probe_shake(System *system, const Iterate *now, const double *size, bool own,
                         bool *answered);

/* The size of a component with the findings `own`, this `typical` magnitude and `largest` |q|. */
double probe_size(const ComponentScale *own, double typical, double largest);

/* Measures what can drive each component from `now` within the `horizon` in time, and sets the
 * sizes. `largest` holds each one's largest |q|. */
theta_status probe_operator(System *system, const Iterate *now, const double *largest,
                            double horizon);

#endif
