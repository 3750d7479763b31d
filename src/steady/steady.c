/* Steady solves: pseudo-time steps until the residual has fallen far enough. */
#include "base/guest.h"
#include "base/message.h"
#include "solver/driver.h"
#include "solver/step_size.h"
#include "steady/openness.h"
#include "steady/sequence.h"
#include "steady/stability.h"
#include "steady/step/pseudo_step.h"
#include "steady/verdict/progress.h"
#include "system/constraint/levels.h"

#include <float.h>
#include <math.h>

/* The share of a rejected prescribed step that is tried next. More fails again; less wastes steps.
 */
static const double PRESCRIBED_RETREAT = 0.25;

/* The default of max_steps. Fewer cut off travelling fronts; more let a lost solve run for hours.
 */
static const double NEWTON_STEPS = 1e4, RELAXATION_STEPS = 1e6;

static void raise_start(theta_solver *solver)
{
    for (int c = 0; c < solver->op->m; c++) {
        SteadyComponent *own = &steady_components(solver)[c];
        own->start_square = fmax(own->start_square, solver->last_square[c]);
    }
}

/* Interpolation knows nothing of the levels that the equations leave open. */
static theta_status start_from_coarser(theta_solver *solver)
{
    const Space *space = space_of(solver);
    Work *work = solver->work;
    const Iterate *start = work->now;
    double open = 0;
    TRY(sequence_start(solver, theta_solver_steady));
    for (int c = 0; c < space->m; c++)
        open += levels_open(&solver->system, c);
    if (work->now == start || open == 0)
        return THETA_OK;
    space_blend(space, work->change, 1, work->now->q, -1, start->q);
    levels_remove(&solver->system, work->change);
    space_blend(space, work->trial->q, 1, start->q, 1, work->change);
    const theta_status status = solver_evaluate(solver, work->trial);
    if (status == THETA_OK)
        adopt_trial(solver);
    return retryable(status) ? THETA_OK : status;
}

static theta_status begin(theta_solver *solver, Change change, void *context)
{
    (void)context;
    const Options *options = &solver->options;
    TRY(options_require_steps(options, "theta_solver_steady"));
    if (options->sequence && solver->op->residual)
        return FAIL(THETA_BAD_ARGUMENT, "option sequence needs flux and source callbacks: a "
                                        "residual routine cannot run on a coarser mesh");
    const bool same_state = solver->loop.mode == MODE_STEADY && change == CHANGED_BETWEEN_CALLS &&
                            solver->loop.print == fingerprint(solver);
    if (change == CHANGED_BETWEEN_CALLS)
        memory_clear(solver->drivers[MODE_STEADY], solver->op->m);
    if (change != CHANGED_NOTHING) {
        raise_start(solver);
        convergence_forget(solver);
        steady_memory(solver)->least_error = steady_memory(solver)->awaited = 0;
    }
    if (change != CHANGED_BETWEEN_CALLS)
        return THETA_OK;
    solver->loop = (LoopMemory){0};
    system_restart(&solver->system, true);
    TRY(scales_update(&solver->system, solver->work->now, INFINITY));
    TRY(stability_begin(solver));
    /* A change of the operator alone, however small, is what the host wants to see the effect of.
     */
    steady_memory(solver)->at_start = !same_state;
    for (int c = 0; c < solver->op->m; c++)
        steady_components(solver)[c].start_scale = solver->system.scales.of[c].scale;
    if (!options->sequence)
        return THETA_OK;
    Verdict verdict;
    TRY(convergence_assess(solver, &verdict));
    if (verdict.converged)
        return THETA_OK;
    convergence_forget(solver);
    return start_from_coarser(solver);
}

/* The solve goes on from another state, with a fresh control. */
static void start_again(theta_solver *solver, double courant)
{
    SteadyMemory *memory = steady_memory(solver);
    memory->control = (Control){.courant = courant, .cautious = true};
    memory->least_error = memory->awaited = 0;
    convergence_forget(solver);
    solver->loop.cut = 0;
    raise_start(solver);
    solver->stats.residual = relative_residual(solver);
}

static theta_status assess(theta_solver *solver, bool *done, void *context)
{
    Verdict *verdict = context;
    double first_dt = 0;
    TRY(convergence_assess(solver, verdict));
    *done = verdict->converged;
    if (!*done)
        return THETA_OK;
    if (verdict->doubtful)
        warn_of_error(solver);
    warn_of_totals(solver);
    TRY(stability_review(solver, done, &first_dt));
    if (*done)
        return steady_report(solver, THETA_OK,
                             solver->stats.residual > solver->options.tolerance &&
                                     verdict->at_round_off
                                 ? "converged to round-off"
                                 : "converged",
                             "");
    verdict->at_round_off = false;
    start_again(solver, first_dt * solver->system.fastest);
    return THETA_OK;
}

/* A shorter step changes nothing but round-off; a longer limit gives up on hard starts. */
static const double LEAST_COURANT = 1e-12;

static theta_status step_until_accepted(theta_solver *solver, const Verdict *verdict)
{
    const SchemeTraits traits = traits_for(&solver->options);
    const bool adaptive = control_kind(&solver->options) == CONTROL_ADAPTIVE;
    Work *work = solver->work;
    Control *control = control_of(solver);
    if (solver->loop.cut == 0) {
        *control = (Control){.courant = control->courant,
                             .cautious = control->cautious,
                             .ceiling = INFINITY,
                             .best = INFINITY};
        solver->loop.cut = 1;
    }
    TRY(progress_check(solver, verdict->at_round_off));
    for (;;) {
        Outcome outcome;
        TRY(jacobian_begin_step(&solver->system, work->now->q, solver->options.time));
        TRY(pseudo_step_choose_kind(solver));
        const double dt = pseudo_step_size(solver, &traits);
        const theta_status status =
            pseudo_step_attempt(solver, dt, verdict->at_round_off, &outcome);
        if (status != THETA_OK && !retryable(status))
            return status;
        control->refused += status != THETA_OK;
        control->unsolved += outcome.fell_short;
        if (outcome.accepted) {
            if (adaptive &&
                !(verdict->at_round_off && !control_accepts(control, &traits, &outcome)))
                control_adapt(control, &traits, &outcome);
            solver->loop.cut = fmin(1, 2 * solver->loop.cut);
            solver->loop.rejected = 0;
            control->idle++;
            control->change = outcome.change;
            control->fall = outcome.growth;
            convergence_forget(solver);
            steady_memory(solver)->at_start = false;
            solver->stats.pseudo_time += dt;
            accept_trial(solver, dt, dt * solver->system.fastest);
            return THETA_OK;
        }
        solver->stats.rejected_steps++;
        jacobian_blame(&solver->system, NAN);
        solver->loop.cut *= PRESCRIBED_RETREAT;
        solver->loop.rejected = dt;
        control_retreat(control, &traits, &outcome);
        if (dt <= solver->options.dt_min || outcome.courant < LEAST_COURANT)
            return progress_dead_end(solver, status, dt);
    }
}

static theta_status step(theta_solver *solver, void *context)
{
    bool returned = false;
    const theta_status status =
        stability_rescue(solver, step_until_accepted(solver, context), &returned);
    if (returned)
        start_again(solver, traits_for(&solver->options).most_courant);
    return status;
}

static void give_up(theta_solver *solver, void *context)
{
    (void)context;
    steady_report(solver, THETA_OUT_OF_STEPS, "out of steps",
                  traits_for(&solver->options).newton ? "Raise max_steps, or call again to go on"
                                                      : "Raise max_steps, or try scheme=auto");
}

static double default_steps(const theta_solver *solver)
{
    return traits_for(&solver->options).newton ? NEWTON_STEPS : RELAXATION_STEPS;
}

theta_status theta_solver_steady(theta_solver *solver, theta_state *state)
{
    static const Driver driver = {
        "theta_solver_steady", MODE_STEADY, &STEADY_MEMORY, begin, assess, step, give_up,
        default_steps};
    REQUIRE(solver);
    RETURN_UNTRAPPED(drive(solver, state, &driver, &(Verdict){0}));
}
