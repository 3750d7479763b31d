/* The paper's step, (I/dt + theta A) dq = R, with R taken at t + theta dt. */
#include "base/message.h"
#include "time/integrators/error.h"

/* The share of its residual that the one solve leaves. More spoils the order of the method; less is
 * below what difference quotients resolve. */
static const double LINEAR_TOLERANCE = 1e-6;

static theta_status take_linearised(Step *step)
{
    const double time = fmin(step->time + step->gamma_dt, step->end_time);
    LinearReport linear = {0};
    TRY(step_evaluate(step, step->from->q, time));
    step_note_sums(step);
    const double size = space_norm_of(step->space, step->to->moments.square);
    TRY(system_solve(step->system,
                     (LinearProblem){step->from->q, step->to->r, time, step->gamma_dt, step->to->r,
                                     size, LINEAR_TOLERANCE, false, false},
                     step->change, &linear));
    if (linear.fell_short)
        return FAIL(STATUS_UNSOLVED, "the linear solve of a time step left %.1e of its residual",
                    linear.left);
    TRY(take_change(step, 1 / step->tableau->gamma));
    return step_finish(step, false);
}

const Integrator integrator_linearised = {take_linearised, tableau_error, step_parabola};
