/* Notices a steady solve that gets nowhere, and names the cause. */
#include "steady/verdict/progress.h"

#include "steady/verdict/causes.h"
#include "system/constraint/levels.h"
#include "system/linear/lines.h"
#include "system/totals.h"

/* Steps without progress, in general and at round-off, and for each cell that a front may have to
 * cross. Fewer call slow solves stalled; more waste time on cycles. */
static const double NEWTON_PATIENCE = 40, NEWTON_NOISE_STEPS = 10;
static const double RELAXATION_PATIENCE = 2000, RELAXATION_NOISE_STEPS = 200, STEPS_PER_CELL = 100;

/* The steps that Newton-Krylov takes in any case, for its allowance to grow. */
static const double NEWTON_EFFORT = 400;

/* Progress is a fall to this share of the best residual. Nearer to 1 a cycle passes for it;
 * farther, slow convergence does not. */
static const double PROGRESS = 0.9;

/* Or a mean beyond its range so far, by these shares of that range and of its scale. Smaller, a
 * cycle passes; larger, a slow front does not. */
static const double NEW_GROUND = 2e-3, LEAST_GROUND = 1e-6;

/* A solve ends at once beyond these. Lower, a violent start fails; higher, the state overflows. */
static const double SOARING_RESIDUAL = 1e10, SOARING_STATE = 1e90;

/* After this many steps without progress a net source in a closed region ends the solve. Fewer
 * blame one that the other components are about to balance; more waste time. */
enum { UNSOLVABLE_STEPS = 10 };

/* A stuck solve above this relative residual has diverged, and below it has stalled. */
static const double DIVERGED_RESIDUAL = 100;

/* Steps without a fall of the residual after which a solve must show other progress. */
static double patience(const theta_solver *solver, bool at_round_off)
{
    const int *n = cells_across(space_of(solver)->grid);
    const double across = (double)n[0] + n[1] + n[2];
    if (traits_for(&solver->options).newton)
        return at_round_off ? NEWTON_NOISE_STEPS : NEWTON_PATIENCE + across / 2;
    return at_round_off ? RELAXATION_NOISE_STEPS
                        : RELAXATION_PATIENCE + STEPS_PER_CELL * across + control_of(solver)->busy;
}

/* Samples the means; true if one lies clearly beyond all earlier samples. While a shock or a flame
 * travels to its place the residual holds still, but they move on. In a cycle they come back. */
static bool breaks_new_ground(theta_solver *solver)
{
    double means[MAX_COMPONENTS];
    bool beyond = false;
    total_means(&solver->system, solver->work->now->q, means);
    for (int c = 0; c < solver->op->m; c++) {
        SteadyComponent *own = &steady_components(solver)[c];
        const double drift = means[c] - solver->system.total[c];
        const double margin = fmax(NEW_GROUND * (own->highest_drift - own->lowest_drift),
                                   LEAST_GROUND * solver->system.scales.of[c].scale);
        beyond |= !has_run_away(solver, c) &&
                  (drift > own->highest_drift + margin || drift < own->lowest_drift - margin);
        own->lowest_drift = fmin(own->lowest_drift, drift);
        own->highest_drift = fmax(own->highest_drift, drift);
    }
    return beyond;
}

static void start_waiting(Control *control, double residual)
{
    control->best = residual;
    control->busy += control->idle;
    control->idle = control->refused = control->unsolved = 0;
}

/* Whether the step control has longer steps left to try. */
static bool worth_waiting(const theta_solver *solver)
{
    const Control *control = control_of(solver);
    return traits_for(&solver->options).newton &&
           control_kind(&solver->options) == CONTROL_ADAPTIVE &&
           (double)(control->busy + control->idle) < NEWTON_EFFORT;
}

static bool is_stuck(theta_solver *solver, bool at_round_off)
{
    Control *control = control_of(solver);
    const double residual = solver->stats.residual, most_idle = patience(solver, at_round_off);
    if (residual < PROGRESS * control->best) {
        start_waiting(control, residual);
        return false;
    }
    if (control->idle == floor(most_idle / 2))
        breaks_new_ground(solver); /* only to sample */
    if (control->idle < most_idle)
        return false;
    if (at_round_off || pinned_component(solver) >= 0 ||
        !(breaks_new_ground(solver) || worth_waiting(solver)))
        return true;
    start_waiting(control, residual);
    return false;
}

theta_status progress_check(theta_solver *solver, bool at_round_off)
{
    const double residual = solver->stats.residual;
    double growth = 0;
    for (int c = 0; c < solver->op->m; c++)
        growth = fmax(growth, solver->system.scales.of[c].peak);
    const bool soaring = residual > SOARING_RESIDUAL || growth > SOARING_STATE;
    if (control_of(solver)->idle >= UNSOLVABLE_STEPS && !at_round_off)
        TRY(constraints_require_solvable(&solver->system, solver->work->now));
    if (!soaring && !is_stuck(solver, at_round_off))
        return THETA_OK;
    char advice[MESSAGE_SIZE];
    const bool named = name_cause(solver, advice);
    start_waiting(control_of(solver), residual); /* for a call that goes on */
    const bool inexact = solver->stats.error > solver->options.error_tolerance;
    if (at_round_off && !named && !soaring && (!inexact || traits_for(&solver->options).newton))
        return steady_report(solver, THETA_STALLED, "stalled at round-off",
                             inexact ? "Its error is still large: the problem is singular, or too "
                                       "ill-conditioned for double precision"
                                     : "Try a larger tolerance");
    const bool diverged = soaring || residual > DIVERGED_RESIDUAL;
    return steady_report(solver, diverged ? THETA_DIVERGED : THETA_STALLED,
                         diverged ? "diverged" : "stalled", advice);
}

theta_status progress_dead_end(theta_solver *solver, theta_status cause, double dt)
{
    char advice[MESSAGE_SIZE], failure[MESSAGE_SIZE];
    text_format(failure, sizeof failure, "%s", theta_message());
    name_cause(solver, advice);
    *control_of(solver) = (Control){0};
    solver->loop.cut = solver->loop.rejected = 0;
    if (cause == THETA_NOT_FINITE && solver->stats.residual > 1)
        return steady_report(solver, THETA_DIVERGED, "diverged", advice);
    if (cause != THETA_OK)
        return FAIL(cause, "%s, and no step down to dt = %g avoids that%s", failure, dt,
                    solver->stats.steps > 0 && has_unlimited_reconstruction(solver->op)
                        ? "; " UNLIMITED_ADVICE
                        : "");
    if (dt <= solver->options.dt_min)
        return steady_report(solver, THETA_STEP_TOO_SMALL, "a step of dt_min was rejected",
                             "Try a smaller dt_min");
    return steady_report(solver, THETA_STALLED, "stalled, with every step rejected,",
                         "The residual may jump, or depend on more than the state");
}
