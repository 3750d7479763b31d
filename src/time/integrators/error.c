/* Estimates and measures the error of a time step. */
#include "time/integrators/error.h"

#include "base/message.h"
#include "system/linear/inverse.h"
#include "system/positivity.h"
#include "time/integrators/masses.h"
#include "time/integrators/switches.h"

/* The errors, in scales, that a step may make in a component that is left out. Less lets it limit
 * the step after all; more lets an instability spoil the other components. */
static const double EXPLICIT_LEEWAY = 3e-3, IMPLICIT_LEEWAY = 10;

/* Roughness is a jump if it is this many times that of the step before. Less takes for one the
 * sound that every step damps; more misses a small jump in a lively flow. */
static const double SUDDEN = 30;

double step_leeway(const Step *step)
{
    return fmax(1, (step->gamma_dt > 0 ? IMPLICIT_LEEWAY : EXPLICIT_LEEWAY) /
                       step->system->options->time_tolerance);
}

/* step->stages->defect = the step's distance from Simpson's rule on the cubic through its ends,
 * over dt. */
static theta_status simpson_error(Step *step)
{
    const double dt = step->dt;
    Moments moments;
    step_hermite(step, 0.5, step->change);
    apply_change(step->system, step->from->q, 1, step->change, 0, step->stages->known);
    TRY(step_evaluate_rate(step, step->stages->known, step->time + dt / 2, step->change, &moments));
    space_combine(step->space, step->stages->defect, 5,
                  (const double[]){1 / dt, -1 / dt, -1.0 / 6, -1.0 / 6, -4.0 / 6},
                  (const double *const[]){step->to->q, step->from->q, step->first,
                                          step_slope(step, 1), step->change});
    return THETA_OK;
}

/* The size of dt times stages->defect, or `enough` if it is less. (I + gamma dt A)^-1 takes out its
 * stiff part, which the step damps. A relaxation scheme's inverse may take out more than that, so
 * it is not used. */
static double filtered_size(const Step *step, double enough)
{
    const Accuracy *accuracy = &step->stages->accuracy;
    const double *estimate = step->stages->defect, leeway = step_leeway(step);
    const bool filters = step->gamma_dt > 0 && inverse_filters(step->system, step->gamma_dt);
    if (step->system->constrained)
        masses_select(step, DIFFERENTIAL_VALUES, estimate, step->stages->defect);
    if (!filters || enough > 0) {
        const double size = step->dt * accuracy_norm(accuracy, estimate, leeway);
        if (!filters || size <= enough)
            return fmax(size, enough);
    }
    const double *b = masses_weigh(step, estimate);
    inverse_apply(step->system, 1, b, space_norm(step->space, b), step->change);
    masses_unfilter(step, estimate, step->change);
    if (step->system->constrained)
        masses_select(step, DIFFERENTIAL_VALUES | FOLLOWED_VALUES, step->change, step->change);
    return fmax(enough, step->dt / inverse_step(step->system) *
                            accuracy_norm(accuracy, step->change, leeway));
}

/* The size of dt times stages->defect in the algebraic values that are followed. They are exact at
 * the end of the step, but must be smooth enough to be interpolated. A jump never is, so it passes
 * once it has been located to the tolerance. */
static double algebraic_size(const Step *step)
{
    if (!step->system->constrained || !step->tableau->error_of_values ||
        step->steps_past * step->system->options->time_tolerance > 1)
        return 0;
    masses_select(step, FOLLOWED_VALUES, step->stages->defect, step->change);
    return step->dt * accuracy_norm(&step->stages->accuracy, step->change, step_leeway(step));
}

theta_status tableau_error(Step *step, double *error)
{
    const Tableau *tableau = step->tableau;
    const double *terms[MAX_STAGES];
    for (int i = 0; i < tableau->stages; i++)
        terms[i] = step_slope(step, i);
    if (tableau->error_by_simpson)
        TRY(simpson_error(step));
    else
        space_combine(step->space, step->stages->defect, tableau->stages, tableau->error, terms);
    if (step->gamma_dt > 0)
        TRY(masses_of_matrix(step, false));
    double algebraic = 0;
    TRY(switches_error(step, &algebraic));
    algebraic = fmax(algebraic, algebraic_size(step));
    *error = fmax(algebraic, filtered_size(step, 0));
    if (tableau->roughness[0] != 0) {
        space_combine(step->space, step->stages->defect, tableau->stages, tableau->roughness,
                      terms);
        step->roughness = filtered_size(step, *error);
        if (step->last_roughness > 0 && step->roughness > SUDDEN * step->last_roughness)
            *error = step->roughness;
    }
    return THETA_OK;
}
