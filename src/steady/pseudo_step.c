/* One step in pseudo-time: its size, the linearised solve, and what it came to. */
#include "steady/pseudo_step.h"

#include "base/message.h"

#include <math.h>

/* A step that is better by less than this share is not worth new factors. */
static const double DEAD_BAND = 0.04;

/* A cell where nothing moves takes no more than this many times the smallest step. */
static const double WIDEST_STEP_RATIO = 1e10;

double pseudo_step_size(theta_solver *solver, const Habits *habits)
{
    const Options *options = &solver->options;
    const double fastest = solver->work->fastest;
    Control *control = &solver->history.control;
    if (control->courant == 0)
        control->courant = options->dt != OPTION_AUTO        ? options->dt * fastest
                           : options->courant != OPTION_AUTO ? options->courant
                                                             : habits->first_courant;
    const bool adaptive = control_kind(options) == CONTROL_ADAPTIVE;
    double dt = adaptive ? control->courant / fastest : control->cut * prescribed_step(solver);
    if (adaptive && !habits->newton && fabs(dt - solver->stats.dt) < DEAD_BAND * dt)
        dt = solver->stats.dt;
    return limit_step(solver, fmin(dt, control->rejected > 0 ? control->rejected / 2 : INFINITY));
}

static void set_shift(theta_solver *solver, double dt, double weight)
{
    const Work *work = solver->work;
    const double longest = fmin(dt * WIDEST_STEP_RATIO, solver->options.dt_max);
    const double least = 1 / (weight * (solver->options.local_steps ? longest : dt));
    const double per_rate = solver->options.local_steps / (weight * dt * work->fastest);
    for (ptrdiff_t k = 0; k < space_of(solver)->cells; k++)
        work->shift[k] = per_rate * work->rate[k] > least ? per_rate * work->rate[k] : least;
}

typedef struct {
    const Work *work;
    double theta, share;
} Balance;

/* Sums the square of theta R' + (1 - theta) R - dq / dt, less the part of R that a shortened step
 * leaves on purpose, and R R'. The change is theta dq, so that the shift turns it into dq / dt. */
static void defect_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    const Balance *b = context;
    const Work *work = b->work;
    double *defect = work->scratch + chunk->offset;
    space->streams->blend_product(chunk->count, defect, -b->theta / b->share,
                                  work->trial_r + chunk->offset, b->theta / b->share - 1,
                                  work->r + chunk->offset, work->shift + chunk->cell,
                                  work->change + chunk->offset);
    const double *weight = space->weight + chunk->cell;
    result[0] = space->streams->dot(chunk->count, weight, defect, defect);
    result[1] = space->streams->dot(chunk->count, weight, work->r + chunk->offset,
                                    work->trial_r + chunk->offset);
}

static void measure(const theta_solver *solver, double theta, const Moments *moments,
                    Outcome *outcome)
{
    const Space *space = space_of(solver);
    const double norm = residual_norm(solver);
    double sums[2 * MAX_COMPONENTS], defects[MAX_COMPONENTS], swings[MAX_COMPONENTS];
    space_visit(space, defect_chunk, &(Balance){solver->work, theta, outcome->share}, REDUCE_SUM, 2,
                sums);
    for (int c = 0; c < space->m; c++) {
        defects[c] = sums[2 * c] / space->global_cells;
        swings[c] = fmax(0, moments->square[c] + solver->work->moments.square[c] -
                                2 * sums[2 * c + 1] / space->global_cells);
    }
    outcome->defect = space_norm_of(space, defects) / norm;
    outcome->swing = space_norm_of(space, swings) / norm;
    outcome->growth = space_norm_of(space, moments->square) / norm;
    outcome->residual = outcome->growth * solver->stats.residual;
}

/* The change that would remove the defect which measure() left in work->scratch, over the change
 * that was made. */
static double error_of_change(const theta_solver *solver, const Outcome *outcome)
{
    const Work *work = solver->work;
    const double defect = outcome->defect * residual_norm(solver);
    if (!(defect > 0 && isfinite(defect)))
        return NAN;
    implicit_apply(solver, 1, work->scratch, defect, work->other_r);
    return space_norm(space_of(solver), work->other_r) / space_norm(space_of(solver), work->change);
}

/* Loose while the step is far from the solution anyway, and no tighter than the last step needs. */
static double linear_tolerance(const theta_solver *solver)
{
    const double needed = solver->options.tolerance / solver->stats.residual;
    const double eta = solver->stats.residual < 1e-4 ? 0.05 : 0.1;
    return fmin(0.5, fmax(eta, 0.3 * needed));
}

theta_status pseudo_step_attempt(theta_solver *solver, double dt, bool at_round_off,
                                 Moments *moments, Outcome *outcome)
{
    Work *work = solver->work;
    const double theta = solver->options.theta == OPTION_AUTO ? 1 : solver->options.theta;
    const double weight = theta > 0 ? theta : 1, norm = residual_norm(solver);
    const System system = {work->q, work->r, solver->options.time,     theta * dt,
                           work->r, norm,    linear_tolerance(solver), at_round_off,
                           false};
    LinearReport linear = {0};
    set_shift(solver, dt, weight);
    theta_status status = THETA_OK;
    if (theta > 0)
        status = implicit_solve(solver, system, work->change, &linear);
    else
        implicit_divide(solver, 1, work->r, work->change);
    *outcome = (Outcome){.courant = dt * work->fastest,
                         .linear = linear.left,
                         .error = NAN,
                         .starved = linear.starved};
    TRY(status);
    outcome->share = fmin(1, weight * safe_share(solver, work->q, work->change));
    apply_change(solver, work->q, outcome->share / weight, work->change, 0.1, work->trial);
    restore_totals(solver, work->trial);
    TRY(solver_evaluate(solver, work->trial, system.time, work->trial_r, moments));
    measure(solver, weight, moments, outcome);
    const Habits habits = habits_for(&solver->options);
    if (theta > 0 && control_wants_error(&solver->history.control, &habits) &&
        implicit_filters(solver, system.step))
        outcome->error = error_of_change(solver, outcome);
    return THETA_OK;
}
