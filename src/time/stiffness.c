/* One step of a power iteration, which the explicit steps themselves have started. */
#include "time/stiffness.h"

#include "system/positivity.h"

/* The size of the probe, in magnitudes. Less drowns in rounding; more meets the nonlinearity. */
static const double PROBE = 1e-6;

theta_status stiffness_of_error(Step *step, double *rate)
{
    const Accuracy *accuracy = &step->stages->accuracy;
    const double size = accuracy_norm(accuracy, step->stages->defect, 1);
    Moments moments;
    *rate = 0;
    if (!(size > DBL_MIN))
        return THETA_OK;
    apply_change(step->system, step->to->q, PROBE / size, step->stages->defect, 0,
                 step->stages->known);
    const theta_status status =
        step_evaluate_rate(step, step->stages->known, step->end_time, step->change, &moments);
    if (status != THETA_OK)
        return retryable(status) ? THETA_OK : status;
    space_blend(step->space, step->change, 1, step->change, -1, step_rate(step));
    *rate = accuracy_norm(accuracy, step->change, 1) / PROBE;
    return THETA_OK;
}
