/* One attempt at a time step of the solver. */
#ifndef THETA_ATTEMPT_H
#define THETA_ATTEMPT_H

#include "solver/solver.h"
#include "time/integrators/integrator.h"

/* The table of the family that `tableau` belongs to. */
const Integrator *integrator_of(const Tableau *tableau);

/* Takes `step` from work->now into work->trial. The caller has set its `tableau`, `dt`, `end`,
 * `timed`, `steps_past`, `steps_left`, `brevity`, `followed` and `adaptive`. A step that is shorter
 * than its error asks for iterates to the share `strictness` of the usual tolerance. An adaptive
 * one sets `error` to its error over the tolerance. */
theta_status attempt_time_step(theta_solver *solver, Step *step, double strictness, double *error);

#endif
