/* Estimates and measures the error of a time step. */
#include "time/integrators/error.h"

#include "base/message.h"
#include "system/linear/inverse.h"
#include "system/positivity.h"

/* The errors, in scales, that a step may make in a component that is left out. Less lets it limit
 * the step after all; more lets an instability spoil the other components. */
static const double EXPLICIT_LEEWAY = 0.1, IMPLICIT_LEEWAY = 10;

double step_leeway(const Step *step)
{
    return (step->gamma_dt > 0 ? IMPLICIT_LEEWAY : EXPLICIT_LEEWAY) /
           step->system->options->time_tolerance;
}

/* step->stages->defect = the step's distance from Simpson's rule on the cubic through its ends,
 * over dt. */
static theta_status simpson_error(const Step *step)
{
    const double dt = step->dt;
    Moments moments;
    step_hermite(step, 0.5, step->change);
    apply_change(step->system, step->from->q, 1, step->change, 0, step->stages->known);
    TRY(evaluate_residual(step->system->model, step->stages->known, step->time + dt / 2,
                          step->change, &moments));
    space_combine(step->space, step->stages->defect, 5,
                  (const double[]){1 / dt, -1 / dt, -1.0 / 6, -1.0 / 6, -4.0 / 6},
                  (const double *const[]){step->to->q, step->from->q, step->from->r,
                                          step_slope(step, 1), step->change});
    return THETA_OK;
}

theta_status tableau_error(Step *step, double *error)
{
    const Space *space = step->space;
    const Tableau *tableau = step->tableau;
    const double *terms[MAX_STAGES], *estimate = step->stages->defect;
    double factor = step->dt;
    for (int i = 0; i < tableau->stages; i++)
        terms[i] = step_slope(step, i);
    if (tableau->error_by_simpson)
        TRY(simpson_error(step));
    else
        space_combine(space, step->stages->defect, tableau->stages, tableau->error, terms);
    /* (I + gamma dt A)^-1 takes out the stiff part of the estimate, which the step damps. A
     * relaxation scheme's inverse may take out more than that, so it is not used. */
    if (step->gamma_dt > 0 && inverse_filters(step->system, step->gamma_dt)) {
        inverse_apply(step->system, 1, estimate, space_norm(space, estimate), step->change);
        estimate = step->change;
        factor = step->dt / inverse_step(step->system);
    }
    *error = factor * accuracy_norm(&step->stages->accuracy, estimate, step_leeway(step));
    return THETA_OK;
}
