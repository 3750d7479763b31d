/* Steps that the options prescribe, and their limits. */
#include "solver/step_size.h"

#include "base/message.h"

#include <math.h>

/* The step of a vanishing residual stops at this Courant number. A larger one loses the shift in
 * rounding; a smaller one holds back the last steps. */
static const double MOST_COURANT = 1e15;

/* Fewer miss a jump at 0.3 in a call that ends at 3 * 0.1; more shift the forcing of steps that are
 * short for their clock. */
static const double INSIDE_ROUNDINGS = 2;

theta_status options_require_steps(const Options *options, const char *caller)
{
    const char *mistake = NULL;
    if (options->step_control == CONTROL_FIXED && options->dt == OPTION_AUTO)
        mistake = "step_control=fixed needs the option dt";
    else if (options->step_control == CONTROL_COURANT && options->courant == OPTION_AUTO)
        mistake = "step_control=courant needs the option courant";
    else if (options->dt_min > options->dt_max)
        mistake = "the option dt_min exceeds dt_max";
    return mistake ? FAIL(THETA_BAD_ARGUMENT, "%s: %s", caller, mistake) : THETA_OK;
}

double prescribed_step(const System *system, const Iterate *now)
{
    const Options *options = system->options;
    if (control_kind(options) == CONTROL_FIXED)
        return options->dt;
    if (control_kind(options) == CONTROL_COURANT)
        return options->courant / system->fastest;
    double each[MAX_COMPONENTS], largest = 0;
    space_largest(system_space(system), now->r, NULL, each);
    for (int c = 0; c < system->op->m; c++)
        largest = fmax(largest, each[c]);
    return fmin(options->alpha * system->model->least_width / largest,
                MOST_COURANT / system->fastest);
}

double limit_step(const System *system, double dt)
{
    const Options *options = system->options;
    const double longest = fmin(options->dt_max, options->courant_max / system->fastest);
    return fmax(fmin(dt, longest), options->dt_min);
}

static double hair(double time)
{
    return fmax(INSIDE_ROUNDINGS * DBL_EPSILON * fabs(time), DBL_MIN);
}

double just_before(double time)
{
    return time - hair(time);
}

double just_after(double time)
{
    return time + hair(time);
}
