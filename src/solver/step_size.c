/* Steps that the options prescribe, and their limits. */
#include "base/message.h"
#include "solver/solver.h"

#include <math.h>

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

double prescribed_step(const theta_solver *solver)
{
    const Options *options = &solver->options;
    const Work *work = solver->work;
    if (control_kind(options) == CONTROL_FIXED)
        return options->dt;
    if (control_kind(options) == CONTROL_COURANT)
        return options->courant / work->fastest;
    double each[MAX_COMPONENTS], largest = 0;
    space_largest(space_of(solver), work->r, NULL, each);
    for (int c = 0; c < solver->op->m; c++)
        largest = fmax(largest, each[c]);
    return fmin(options->alpha * work->model.least_width / largest, 1e15 / work->fastest);
}

double limit_step(const theta_solver *solver, double dt)
{
    const Options *options = &solver->options;
    const double longest = fmin(options->dt_max, options->courant_max / solver->work->fastest);
    return fmax(fmin(dt, longest), options->dt_min);
}
