/* The paper's step, (I/dt + theta A) dq = R, with R taken at t + theta dt. */
#include "base/message.h"
#include "system/mass.h"
#include "time/integrators/error.h"
#include "time/integrators/masses.h"

/* The share of its residual that the one solve leaves. More spoils the order of the method; less is
 * below what difference quotients resolve. */
static const double LINEAR_TOLERANCE = 1e-6;

static theta_status take_linearised(Step *step)
{
    const double time = fmin(step->time + step->gamma_dt, step->end_time);
    LinearReport linear = {0};
    TRY(step_evaluate(step, step->from->q, time));
    TRY(mass_update(step->system, step->from->q, time));
    step_note_sums(step);
    TRY(masses_of_matrix(step, step->system->linear.choice.basis));
    const double *b = masses_weigh(step, step_rate(step));
    const double size = step->system->mass ? space_norm(step->space, b)
                                           : space_norm_of(step->space, step->to->moments.square);
    TRY(system_solve(step->system,
                     (LinearProblem){.q = step->from->q,
                                     .r = step->to->r,
                                     .time = time,
                                     .step = step->gamma_dt,
                                     .b = b,
                                     .size = size,
                                     .tolerance = LINEAR_TOLERANCE,
                                     .slope = step_rate(step)},
                     step->change, &linear));
    if (linear.fell_short)
        return FAIL(STATUS_UNSOLVED, "the linear solve of a time step left %.1e of its residual",
                    linear.left);
    TRY(take_change(step, 1 / step->tableau->gamma));
    if (step->system->op->varying_mass) {
        TRY(mass_at(step->system, step->to->q, step->end_time, step->stages->last_mass));
        masses_note_moves(step);
    }
    return step_finish(step, false);
}

const Integrator integrator_linearised = {take_linearised, tableau_error, step_parabola};
