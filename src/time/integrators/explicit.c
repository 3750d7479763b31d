/* Explicit Runge-Kutta methods. */
#include "base/message.h"
#include "time/integrators/error.h"

/* Without positive components one pass over memory forms the stage. */
static theta_status form_stage(Step *step, int stage)
{
    const bool positive = step_has_positive(step);
    sum_slopes(step, stage, !positive, positive ? step->change : step->to->q);
    return positive ? take_change(step, 1) : THETA_OK;
}

static theta_status take_explicit(Step *step)
{
    const int last = step->tableau->stages - 1;
    for (int i = 1; i < last; i++) {
        TRY(form_stage(step, i));
        TRY(step_evaluate_rate(step, step->to->q, stage_time(step, i), step->stages->slope[i],
                               &step->to->moments));
        step_note_sums(step);
    }
    TRY(form_stage(step, last));
    return step_finish(step, false);
}

const Integrator integrator_explicit = {take_explicit, tableau_error, step_hermite};
