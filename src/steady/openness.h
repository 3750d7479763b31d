/* Whether the operator conserves any total. Local steps do not, so they could change the answer. */
#ifndef THETA_OPENNESS_H
#define THETA_OPENNESS_H

#include "steady/memory.h"

/* Notes which components of the residual at work->now sum to zero. */
void watch_totals(theta_solver *solver);

/* Sets `open` unless a total is declared conserved, or the residual conserves a component or a sum
 * of several, as reactions in a closed vessel do. It costs an evaluation a component. Collective.
 */
theta_status domain_is_open(theta_solver *solver, bool *open);

/* Warns of totals that have drifted, or are wrongly declared. Collective. */
void warn_of_totals(theta_solver *solver);

#endif
