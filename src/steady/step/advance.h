/* Adds the change of a pseudo-time step to the state. A component with local units of its own moves
 * as its logarithm would, and those that it carries keep their ratio to it, since the equations are
 * nearly linear in those variables. All of this is collective. */
#ifndef THETA_STEADY_ADVANCE_H
#define THETA_STEADY_ADVANCE_H

#include "system/system.h"

/* The largest share of `change`, up to 1, by which no positive component of q moves too far. */
double safe_share(const System *system, const double *q, const double *change);

/* out = q moved by `share` of `change`; positive components stay so. */
void advance_state(const System *system, const double *q, double share, const double *change,
                   double *out);

/* The residual of `to` in the units of `from`, so that the two can be compared. That is to->r
 * itself, or else `room`. */
const double *comparable_residual(const System *system, const Iterate *from, const Iterate *to,
                                  double *room);

#endif
