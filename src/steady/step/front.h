/* Continuation in an artificial viscosity, for a front that has far to go. A linearised step moves
 * a front by about its own width, so the front is widened to a fixed share of the mesh, brought to
 * rest, and sharpened in stages. The viscosity shapes the steps alone: convergence is always judged
 * by the true residual. */
#ifndef THETA_FRONT_H
#define THETA_FRONT_H

#include "steady/memory.h"

/* Before a step: widens a front that has held the solve back for long enough. Collective. */
theta_status front_watch(theta_solver *solver);

/* After an attempt with viscosity and this `outcome`: sharpens a front that has come to rest. */
void front_sharpen(Front *front, const Outcome *outcome);

#endif
