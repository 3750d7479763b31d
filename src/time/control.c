/* Chooses the length of time steps. */
#include "time/control.h"

#include "solver/step_size.h"
#include "time/integrators/step.h"

/* The first step changes the state by this share of its size, and is no more than this share of the
 * run. A larger one is rejected; a smaller one costs steps. */
static const double FIRST_SHARE = 0.01;

/* It spans at least this many roundings of the clock, or its length would be inexact. */
static const double FIRST_ROUNDINGS = 100;

/* A step lands on the end if it misses by this share of itself plus the clock's roundings, but
 * never by more than MOST_SLACK. Less leaves slivers; more changes prescribed steps visibly. */
static const double LEAST_SLACK = 1e-10, SLACK_ROUNDINGS = 64, MOST_SLACK = 1e-6;

/* A step follows the clock where rounding changes it by this share. Less makes new factors at every
 * step; more lets the state and the clock part. */
static const double CLOCK_DRIFT = 1e-9;

/* The next step aims at this share of the step that would just meet the tolerance. Nearer to 1
 * costs rejections; farther costs steps. */
static const double SAFETY = 0.9;

/* An error below this share of the tolerance is rounding, and says nothing of the step. */
static const double LEAST_ERROR = 1e-10;

/* The limits of the factor between two steps. Wider ones trust the error's power law too far;
 * narrower ones take long to reach the right step. */
static const double MOST_GROWTH = 5, LEAST_SHRINKAGE = 0.1;

/* The share of a failed step that is tried next. More fails again; less wastes steps. */
static const double ADAPTIVE_RETREAT = 0.25, PRESCRIBED_RETREAT = 0.5;

/* An explicit step also heeds the error before, with these exponents (a PI controller). Without the
 * second it swings about the stability limit and is rejected often; larger ones make it sluggish.
 */
static const double PRESENT_GAIN = 0.7, PAST_GAIN = 0.4, EXPLICIT_SAFETY = 0.94;

/* An earlier error counts as no less than this. Less lets one lucky step shorten the next. */
static const double LEAST_PAST_ERROR = 0.01;

/* A Rosenbrock step that could grow by less than this keeps its length, and so its factors. More
 * costs steps; less costs a factorisation at each. */
static const double WORTH_FACTORS = 1.15;

/* The clock is off by this many roundings, and by one more for each step. Fewer refuse a time that
 * the steps add up to; more take a distinct time for the same. */
static const double CLOCK_ROUNDINGS = 4;

double clock_rounding(const theta_solver *solver)
{
    const double rounding = DBL_EPSILON * fabs(solver->options.time);
    return CLOCK_ROUNDINGS * rounding +
           fmin((double)solver->stats.steps * rounding, MOST_SLACK * solver->stats.dt);
}

/* The operator is probed at the very time of the residual that the probes are compared with. */
theta_status update_time_scales(theta_solver *solver, double horizon, bool follow_values)
{
    const double clock = solver->options.time;
    solver->options.time = solver->work->time;
    const theta_status status = scales_update(&solver->system, solver->work->now, horizon);
    solver->options.time = clock;
    TRY(status);
    accuracy_begin(&solver->work->stages->accuracy, solver->work->now, follow_values);
    return THETA_OK;
}

static double first_adaptive_step(const theta_solver *solver, double remaining)
{
    const Options *options = &solver->options;
    if (options->dt != OPTION_AUTO)
        return options->dt;
    if (options->courant != OPTION_AUTO)
        return options->courant / solver->system.fastest;
    double square = 0;
    for (int c = 0; c < solver->op->m; c++)
        square += solver->work->now->moments.square[c] / solver->system.scales.of[c].size /
                  solver->system.scales.of[c].size;
    return fmax(fmin(FIRST_SHARE * remaining, FIRST_SHARE / sqrt(square)),
                FIRST_ROUNDINGS * DBL_EPSILON * fabs(options->time));
}

double wanted_step(const theta_solver *solver, const Transient *run)
{
    if (!is_adaptive(solver, run))
        return solver->loop.cut *
               (run->dt > 0 ? run->dt : prescribed_step(&solver->system, solver->work->now));
    return time_memory(solver)->next_dt > 0
               ? time_memory(solver)->next_dt
               : first_adaptive_step(solver, run->end - solver->options.time);
}

Outlook outlook_of(const theta_solver *solver, const Transient *run)
{
    const Options *options = &solver->options;
    const double span = run->end - time_memory(solver)->start, remaining = run->end - options->time;
    const bool capped = is_adaptive(solver, run) && isinf(options->dt_max);
    const double cap = fmax(LONGEST_SHARE * span, FIRST_ROUNDINGS * DBL_EPSILON * fabs(run->end));
    return (Outlook){options->dt_min, limit_step(&solver->system, capped ? cap : INFINITY),
                     remaining};
}

/* A step that misses the end only by the clock's rounding keeps its length, so that it does not
 * matter where a run is cut into calls. */
double fit_step(const theta_solver *solver, const Transient *run, double dt, double *end)
{
    const double time = solver->options.time, remaining = run->end - time;
    const double roundings = SLACK_ROUNDINGS + fabs(run->end) / dt; /* one for each step so far */
    const double slack =
        fmin(LEAST_SLACK * dt + roundings * DBL_EPSILON * fabs(run->end), MOST_SLACK * dt);
    *end = run->end;
    if (dt >= remaining - slack)
        return dt > remaining + slack ? remaining : dt;
    const double least = solver->options.dt_min;
    if (remaining < 2 * dt && (is_adaptive(solver, run) || remaining - dt < least)) {
        if (remaining / 2 >= least)
            dt = remaining / 2;
        else if (limit_step(&solver->system, remaining) == remaining && !solver->loop.rejected)
            return remaining;
    }
    *end = time + dt;
    return fabs(*end - time - dt) > CLOCK_DRIFT * dt ? *end - time : dt;
}

static double error_factor(const Tableau *tableau, double error)
{
    return SAFETY * pow(fmax(error, LEAST_ERROR), -1.0 / tableau->error_order);
}

double step_after_success(theta_solver *solver, const Tableau *tableau, double dt, double wanted,
                          double error)
{
    TimeMemory *memory = time_memory(solver);
    const double order = tableau->error_order, past = fmax(memory->last_error, LEAST_PAST_ERROR);
    const bool comparable = memory->last_dt > 0 && error > LEAST_PAST_ERROR && dt >= wanted;
    /* The step that meets the tolerance has changed by this factor, and will go on doing so
     * (Gustafsson). A rise must have been seen twice. */
    const double trend = comparable ? dt / memory->last_dt * pow(past / error, 1 / order) : 1;
    double factor = error_factor(tableau, error);
    if (comparable && tableau->family == FAMILY_EXPLICIT)
        factor = EXPLICIT_SAFETY * pow(error, -PRESENT_GAIN / order) * pow(past, PAST_GAIN / order);
    else if (comparable)
        factor *= fmax(fmin(trend, fmax(1, memory->last_trend)), LEAST_SHRINKAGE);
    memory->last_trend = trend;
    if (tableau->family == FAMILY_ROSENBROCK && !tableau->needs_jacobian &&
        factor > 1 / sqrt(WORTH_FACTORS) && factor < WORTH_FACTORS)
        factor = 1;
    memory->last_dt = dt;
    memory->last_error = error;
    return fmin(dt * factor, solver->loop.rejected > 0 ? dt : fmax(MOST_GROWTH * dt, wanted));
}

double share_after_rejection(const Tableau *tableau, bool adaptive, double error)
{
    return isfinite(error) ? fmax(error_factor(tableau, error), LEAST_SHRINKAGE)
           : adaptive      ? ADAPTIVE_RETREAT
                           : PRESCRIBED_RETREAT;
}
