/* One step in pseudo-time: its size, the linearised solve, and what it came to. */
#include "steady/pseudo_step.h"

#include "solver/step_size.h"
#include "system/equation.h"
#include "system/linear/inverse.h"
#include "system/positivity.h"
#include "system/totals.h"

/* A step that is better by less than this share is not worth new factors. A wider band holds the
 * step away from its best. */
static const double DEAD_BAND = 0.04;

/* A cell where nothing moves takes no more than this many times the smallest step. More makes its
 * block singular; less couples it to the fastest cell. */
static const double WIDEST_STEP_RATIO = 1e10;

/* A positive component keeps this share of its value. Less empties cells that the step did not wait
 * for; more slows their true decay. */
static const double POSITIVE_FLOOR = 0.1;

/* The share of its residual that GMRES may leave: early, and once the relative residual is below
 * LATE. Tighter solves are wasted on an inexact step; looser ones cost steps. */
static const double EARLY_FORCING = 0.1, LATE_FORCING = 0.05, LATE = 1e-4;

/* The last solve aims at this share of the tolerance, and leaves no more than LOOSEST_FORCING.
 * Looser, it just misses and costs another step; tighter, it costs iterations. */
static const double FINAL_MARGIN = 0.3, LOOSEST_FORCING = 0.5;

double pseudo_step_size(theta_solver *solver, const SchemeTraits *traits)
{
    const Options *options = &solver->options;
    const double fastest = solver->system.fastest;
    Control *control = control_of(solver);
    if (control->courant == 0)
        control->courant = options->dt != OPTION_AUTO        ? options->dt * fastest
                           : options->courant != OPTION_AUTO ? options->courant
                                                             : traits->first_courant;
    const bool adaptive = control_kind(options) == CONTROL_ADAPTIVE;
    double dt = adaptive ? control->courant / fastest
                         : solver->loop.cut * prescribed_step(&solver->system, solver->work->now);
    if (adaptive && !traits->newton && fabs(dt - solver->stats.dt) < DEAD_BAND * dt)
        dt = solver->stats.dt;
    return limit_step(&solver->system,
                      fmin(dt, solver->loop.rejected > 0 ? solver->loop.rejected / 2 : INFINITY));
}

static void set_shift(System *system, double dt, double weight)
{
    if (system->options->local_steps > 0)
        equation_set_local_steps(system, weight, dt,
                                 fmin(dt * WIDEST_STEP_RATIO, system->options->dt_max));
    else
        equation_set_step(system, weight * dt);
}

/* Leaves the defect in the system's first scratch vector. */
static void measure(const theta_solver *solver, double theta, Outcome *outcome)
{
    const Work *work = solver->work;
    const TakenStep step = {work->now, work->trial, work->change, theta, outcome->share};
    const double norm = residual_norm(solver);
    double swing;
    outcome->defect =
        equation_step_defect(&solver->system, &step, solver->system.scratch[0], &swing) / norm;
    outcome->swing = swing / norm;
    outcome->growth = space_norm_of(space_of(solver), work->trial->moments.square) / norm;
    outcome->residual = outcome->growth * solver->stats.residual;
}

/* The change that would remove that defect, over the change that was made. */
static double error_of_change(const theta_solver *solver, const Outcome *outcome)
{
    const System *system = &solver->system;
    const double defect = outcome->defect * residual_norm(solver);
    if (!(defect > 0 && isfinite(defect)))
        return NAN;
    inverse_apply(system, 1, system->scratch[0], defect, system->scratch[1]);
    return space_norm(space_of(solver), system->scratch[1]) /
           space_norm(space_of(solver), solver->work->change);
}

/* Loose while the step is far from the solution anyway, and no tighter than the last step needs. */
static double linear_tolerance(const theta_solver *solver)
{
    const double needed = solver->options.tolerance / solver->stats.residual;
    const double forcing = solver->stats.residual < LATE ? LATE_FORCING : EARLY_FORCING;
    return fmin(LOOSEST_FORCING, fmax(forcing, FINAL_MARGIN * needed));
}

theta_status pseudo_step_attempt(theta_solver *solver, double dt, bool at_round_off,
                                 Outcome *outcome)
{
    System *system = &solver->system;
    const Work *work = solver->work;
    const Iterate *now = work->now;
    const double theta = solver->options.theta == OPTION_AUTO ? 1 : solver->options.theta;
    const double weight = theta > 0 ? theta : 1;
    const LinearProblem problem = {.q = now->q,
                                   .r = now->r,
                                   .time = solver->options.time,
                                   .step = theta * dt,
                                   .b = now->r,
                                   .size = residual_norm(solver),
                                   .tolerance = linear_tolerance(solver),
                                   .at_round_off = at_round_off};
    LinearReport linear = {0};
    set_shift(system, dt, weight);
    theta_status status = THETA_OK;
    if (theta > 0)
        status = system_solve(system, problem, work->change, &linear);
    else
        equation_divide(system, 1, now->r, work->change);
    *outcome = (Outcome){.courant = dt * system->fastest,
                         .linear = linear.left,
                         .error = NAN,
                         .fell_short = linear.fell_short};
    TRY(status);
    outcome->share = fmin(1, weight * safe_share(system, now->q, work->change));
    apply_change(system, now->q, outcome->share / weight, work->change, POSITIVE_FLOOR,
                 work->trial->q);
    restore_totals(system, work->trial->q);
    TRY(solver_evaluate(solver, work->trial));
    measure(solver, weight, outcome);
    const SchemeTraits traits = traits_for(&solver->options);
    if (theta > 0 && control_wants_error(control_of(solver), &traits) &&
        inverse_filters(system, problem.step))
        outcome->error = error_of_change(solver, outcome);
    return THETA_OK;
}
