/* Estimates and measures the error of a time step. */
#include "time/error.h"

#include "base/message.h"
#include "system/linear/inverse.h"
#include "system/positivity.h"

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
                                          step->stages->slope[1], step->change});
    return THETA_OK;
}

theta_status tableau_estimate(const Step *step)
{
    const Space *space = step->space;
    const Tableau *tableau = step->tableau;
    const double *terms[MAX_STAGES] = {step->from->r};
    for (int i = 1; i < tableau->stages; i++)
        terms[i] = step->stages->slope[i];
    if (tableau->error_by_simpson)
        TRY(simpson_error(step));
    else
        space_combine(space, step->stages->defect, tableau->stages, tableau->error, terms);
    return THETA_OK;
}

theta_status step_error(const Integrator *integrator, const Step *step, double *error)
{
    const Space *space = step->space;
    TRY(integrator->estimate(step));
    /* (I + gamma dt A)^-1 takes out the stiff part of the estimate, which the step damps. A
     * relaxation scheme's inverse may take out more than that, so it is not used. */
    const double *estimate = step->stages->defect;
    double factor = step->dt, squares[MAX_COMPONENTS], largest[MAX_COMPONENTS], sum = 0;
    const double size = space_norm(space, step->stages->defect);
    if (step->gamma_dt > 0 && size > 0 && inverse_filters(step->system, step->gamma_dt)) {
        inverse_apply(step->system, 1, step->stages->defect, size, step->change);
        estimate = step->change;
        factor = step->dt / inverse_step(step->system);
    }
    space_means(space, estimate, estimate, squares);
    space_largest(space, step->to->q, NULL, largest);
    for (int c = 0; c < space->m; c++) {
        const double scale = scales_for_error(step->system, c, largest[c]);
        sum += squares[c] / scale / scale;
    }
    *error = factor * sqrt(sum) / step->system->options->time_tolerance;
    return THETA_OK;
}
