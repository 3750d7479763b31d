/* The length of time steps. It never knows which scheme runs. */
#ifndef THETA_TIME_CONTROL_H
#define THETA_TIME_CONTROL_H

#include "time/integrators/tableau.h"
#include "time/memory.h"

/* Unless dt_max is set, adaptive steps look at the forcing once in each such share of the run,
 * counted from its start to the end of the call. More steps over a pulse of forcing; less costs
 * steps in every quiet run. */
static const double LONGEST_SHARE = 0.04;

/* One call from the host. */
typedef struct Transient {
    const char *name;
    double end;
    double dt; /* of theta_solver_step(); 0 leaves the choice to the options */
} Transient;

static inline bool is_adaptive(const theta_solver *solver, const Transient *run)
{
    return run->dt == 0 && control_kind(&solver->options) == CONTROL_ADAPTIVE;
}

/* By how much the clock may differ from a time that it has reached in exact arithmetic. */
double clock_rounding(const theta_solver *solver);

/* Brings scales and magnitudes up to the solver's state, as scales_update() and accuracy_begin() do
 * with this `horizon` and `follow_values`. The stages must exist. */
theta_status update_time_scales(theta_solver *solver, double horizon, bool follow_values);

/* The step that the options or the last error ask for, before any limit. */
double wanted_step(const theta_solver *solver, const Transient *run);

/* The limits of the next step, from the options and from the length of the run. */
Outlook outlook_of(const theta_solver *solver, const Transient *run);

/* Shortens `dt` so that the run lands on its end, without a sliver for the last step, and sets
 * `end` to the time that the step reaches. */
double fit_step(const theta_solver *solver, const Transient *run, double dt, double *end);

/* The step to follow one of `dt` by `tableau`, which was accepted with `error` over the tolerance.
 * `wanted` is what it would have been, had the end of the call not shortened it. */
double step_after_success(theta_solver *solver, const Tableau *tableau, double dt, double wanted,
                          double error);

/* The share of a rejected step to try next. An `error` that is not finite stands for a failure. */
double share_after_rejection(const Tableau *tableau, bool adaptive, double error);

#endif
