/* Explicit Runge-Kutta methods. */
#include "base/message.h"
#include "time/error.h"

static theta_status take_explicit(Step *step)
{
    for (int i = 1; i < step->tableau->stages; i++) {
        sum_slopes(step, i, false, step->change);
        TRY(take_change(step, i, 1));
    }
    return THETA_OK;
}

const Integrator integrator_explicit = {take_explicit, tableau_estimate, step_hermite};
