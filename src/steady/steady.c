/* Steady solves: pseudo-time steps until the residual has fallen far enough. */
#include "base/guest.h"
#include "base/message.h"
#include "solver/driver.h"
#include "solver/step_size.h"
#include "state/locate.h"
#include "steady/pseudo_step.h"
#include "steady/sequence.h"
#include "steady/stability.h"

#include <float.h>
#include <math.h>

/* A shorter step changes nothing but round-off; a longer limit gives up on hard starts. */
static const double LEAST_COURANT = 1e-12;

/* A residual within this many times the rounding noise cannot fall further. A narrower margin
 * is never reached; a wider one stops early. */
static const double NOISE_MARGIN = 4;

/* Times the stiffness, a scaled residual above which there is no need to measure that noise. A
 * higher bound costs evaluations; a lower one misses round-off. */
static const double NOISE_BOUND = 1e3 * DBL_EPSILON;

/* The growth from which a component is judged on its own. Less catches flows that start near rest;
 * more lets a runaway pass. */
static const double OUTGROWN = 1000;

/* Its own residual must fall to this many times the tolerance. Fewer fail on components that barely
 * moved; more accept slow ones too soon. */
static const double OWN_TOLERANCE = 100;

/* At round-off these shares will do: of its peak residual, and of the residual for its mean. Larger
 * ones accept a runaway; smaller ones refuse large true solutions. */
static const double SETTLED_FALL = 0.01, SETTLED_MEAN = 0.1;

/* Round-off counts as convergence if it comes before a fall of REACHABLE, unless the tolerance is
 * below TIGHTEST_TOLERANCE. Looser, an unmet tolerance passes; tighter, warm starts stall. */
static const double REACHABLE = 1e-8, TIGHTEST_TOLERANCE = 1e-14;

/* Only a residual this far above its noise shows whether it sums to zero. Nearer, rounding decides;
 * farther, warm starts never tell. */
static const double CLEAR_OF_NOISE = 1e6;

/* A conserved mean may drift by this share of its scale. Less warns of rounding; more hides another
 * steady state. */
static const double HARMLESS_DRIFT = 1e-8;

/* Steps without progress, in general and at round-off, and for each cell that a front may have to
 * cross. Fewer call slow solves stalled; more waste time on cycles. */
static const double NEWTON_PATIENCE = 40, NEWTON_NOISE_STEPS = 3;
static const double RELAXATION_PATIENCE = 2000, RELAXATION_NOISE_STEPS = 200, STEPS_PER_CELL = 100;

/* Progress is a fall to this share of the best residual. Nearer to 1 a cycle passes for it;
 * farther, slow convergence does not. */
static const double PROGRESS = 0.9;

/* Or a mean beyond its range so far, by these shares of that range and of its scale. Smaller, a
 * cycle passes; larger, a slow front does not. */
static const double NEW_GROUND = 2e-3, LEAST_GROUND = 1e-6;

/* A solve ends at once beyond these. Lower, a violent start fails; higher, the state overflows. */
static const double SOARING_RESIDUAL = 1e10, SOARING_STATE = 1e90;

/* A stuck solve above this relative residual has diverged, and below it has stalled. */
static const double DIVERGED_RESIDUAL = 100;

/* The share of a rejected prescribed step that is tried next. More fails again; less wastes steps.
 */
static const double PRESCRIBED_RETREAT = 0.25;

/* The default of max_steps. Fewer cut off travelling fronts; more let a lost solve run for hours.
 */
static const double NEWTON_STEPS = 1e4, RELAXATION_STEPS = 1e6;

typedef struct {
    theta_state *state;
    bool at_round_off;
    int unsettled; /* see unsettled_component() */
} Steady;

static double start_norm(const theta_solver *solver)
{
    double squares[MAX_COMPONENTS];
    for (int c = 0; c < solver->op->m; c++)
        squares[c] = steady_components(solver)[c].start_square;
    return space_norm_of(space_of(solver), squares);
}

static double relative(const theta_solver *solver, double norm)
{
    return norm == 0 ? 0 : norm / start_norm(solver);
}

/* Whether another solver left this very state converged, and it still is. */
static bool adopt_converged_start(theta_solver *solver, const theta_state *state)
{
    double squares[MAX_COMPONENTS];
    if (grid_any(space_of(solver)->grid, state->converged_print != fingerprint(solver)))
        return false;
    for (int c = 0; c < state->m; c++)
        squares[c] = state->components[c].start_square;
    if (residual_norm(solver) >
        solver->options.tolerance * space_norm_of(space_of(solver), squares))
        return false;
    for (int c = 0; c < state->m; c++) {
        steady_components(solver)[c].start_square = squares[c];
        steady_components(solver)[c].peak_square = state->components[c].peak_square;
    }
    return true;
}

static theta_status begin(theta_solver *solver, Change change, void *context)
{
    const Options *options = &solver->options;
    TRY(options_require_steps(options, "theta_solver_steady"));
    if (options->sequence && solver->op->residual)
        return FAIL(THETA_BAD_ARGUMENT, "option sequence needs flux and source callbacks: a "
                                        "residual routine cannot run on a coarser mesh");
    if (change == CHANGED_BETWEEN_CALLS)
        memory_clear(solver->drivers[MODE_STEADY], solver->op->m);
    for (int c = 0; c < solver->op->m && change != CHANGED_NOTHING; c++) {
        SteadyComponent *own = &steady_components(solver)[c];
        own->start_square = fmax(own->start_square, solver->last_square[c]);
    }
    if (change != CHANGED_BETWEEN_CALLS)
        return THETA_OK;
    solver->loop = (LoopMemory){0};
    system_restart(&solver->system, true);
    TRY(scales_update(&solver->system, solver->work->now, INFINITY));
    TRY(stability_begin(solver));
    if (adopt_converged_start(solver, ((const Steady *)context)->state) || !options->sequence)
        return THETA_OK;
    return sequence_start(solver, theta_solver_steady);
}

static void watch_totals(theta_solver *solver)
{
    const Moments *moments = &solver->work->now->moments;
    for (int c = 0; c < solver->op->m; c++) {
        SteadyComponent *own = &steady_components(solver)[c];
        const double noise =
            DBL_EPSILON * solver->system.scales.stiffness * solver->system.scales.of[c].size;
        if (own->closure != DOMAIN_OPEN && sqrt(moments->square[c]) > CLEAR_OF_NOISE * noise)
            own->closure = sums_to_zero(moments, c) || fabs(moments->mean[c]) < noise
                               ? DOMAIN_CLOSED
                               : DOMAIN_OPEN;
    }
}

static void warn_of_totals(theta_solver *solver)
{
    const Component *described = solver->system.model->components;
    double means[MAX_COMPONENTS];
    space_means(space_of(solver), solver->work->now->q, NULL, means);
    for (int c = solver->op->m - 1; c >= 0; c--) {
        const SteadyComponent *own = &steady_components(solver)[c];
        const bool declared = described[c].flags & THETA_CONSERVED;
        const double drift =
            fabs(means[c] - solver->system.total[c]) / solver->system.scales.of[c].scale;
        if (!declared && own->closure == DOMAIN_CLOSED && drift > HARMLESS_DRIFT)
            WARN(solver,
                 "the operator conserves component %d (%s), but its mean drifted from %.9g "
                 "to %.9g, so this is another steady state; declare it THETA_CONSERVED",
                 c, described[c].name, solver->system.total[c], means[c]);
        else if (declared && own->closure == DOMAIN_OPEN)
            warn_not_conserved(solver, c);
    }
}

/* Sets the message for the end of a solve. */
static theta_status report(theta_solver *solver, theta_status status, const char *verdict,
                           const char *advice)
{
    const Work *work = solver->work;
    warn_of_totals(solver);
    const Place place =
        place_of_largest(space_of(solver), solver->system.model->components, work->now->r);
    return FAIL(
        status, "%s after %lld steps: the residual is %.2e of its start, and largest at %s%s%s%s%s",
        verdict, (long long)solver->stats.steps, solver->stats.residual, place.text,
        *advice ? ". " : "", advice, *solver->warning ? ". Warning: " : "", solver->warning);
}

static const char *advice_for(const theta_solver *solver)
{
    if (control_kind(&solver->options) != CONTROL_ADAPTIVE)
        return "Try a smaller step, or step_control=adaptive";
    if (!scheme_has_level(&solver->options, 1))
        return "Try scheme=auto with preconditioner=auto";
    return "There may be no stable steady state: follow the flow with theta_solver_advance(), "
           "check the operator with theta_solver_check(), or try local_steps=on";
}

static theta_status converged(theta_solver *solver, theta_state *state, bool *done,
                              const char *verdict)
{
    double first_dt = 0;
    TRY(stability_review(solver, done, &first_dt));
    if (!*done) {
        *control_of(solver) = (Control){.courant = first_dt * solver->system.fastest};
        solver->loop.cut = 0;
        solver->stats.residual = relative(solver, residual_norm(solver));
        return THETA_OK;
    }
    state->converged_print = fingerprint(solver);
    for (int c = 0; c < state->m; c++) {
        state->components[c].start_square = steady_components(solver)[c].start_square;
        state->components[c].peak_square = steady_components(solver)[c].peak_square;
    }
    if (control_of(solver)->allowance > 0)
        WARN(solver, "the flow came to rest only under steps too long to follow it, so this state "
                     "may be unstable; theta_solver_advance() from a disturbed copy tells");
    return report(solver, THETA_OK, verdict, "");
}

static bool has_outgrown(const theta_solver *solver, int c)
{
    return solver->system.scales.of[c].peak > OUTGROWN * steady_components(solver)[c].start_scale;
}

/* A slow component weighs little in the norm, and one that has outgrown its scale fades from it and
 * raises the rounding noise, though it may have no steady state at all. So unless the host has
 * weighted it aptly, a component also answers to its own residual. */
static bool is_settled(const theta_solver *solver, int c, bool at_round_off)
{
    const SteadyComponent *own = &steady_components(solver)[c];
    const Moments *moments = &solver->work->now->moments;
    const double now = sqrt(moments->square[c]), peak = sqrt(own->peak_square);
    const double tolerance = solver->options.tolerance;
    if (now <= fmin(OWN_TOLERANCE * tolerance, sqrt(tolerance)) * peak)
        return true;
    if (has_outgrown(solver, c))
        return at_round_off && now < SETTLED_FALL * peak &&
               fabs(moments->mean[c]) < SETTLED_MEAN * now;
    return solver->system.model->components[c].typical > 0 || at_round_off ||
           now < NOISE_BOUND * solver->system.scales.stiffness * solver->system.scales.of[c].scale;
}

/* The first component that is not settled, or -1. */
static int unsettled_component(theta_solver *solver, bool at_round_off)
{
    int unsettled = -1;
    for (int c = solver->op->m - 1; c >= 0; c--) {
        SteadyComponent *own = &steady_components(solver)[c];
        own->start_scale =
            own->start_scale > 0 ? own->start_scale : solver->system.scales.of[c].scale;
        own->peak_square = fmax(own->peak_square, solver->work->now->moments.square[c]);
        unsettled = is_settled(solver, c, at_round_off) ? unsettled : c;
    }
    return unsettled;
}

static theta_status assess(theta_solver *solver, bool *done, void *context)
{
    Steady *steady = context;
    TRY(scales_update(&solver->system, solver->work->now, INFINITY));
    watch_totals(solver);
    const double norm = residual_norm(solver), tolerance = solver->options.tolerance;
    solver->stats.residual = relative(solver, norm);
    double noise = 0;
    if (norm < NOISE_BOUND * solver->system.scales.stiffness)
        TRY(scales_noise(&solver->system, solver->work->now, &noise));
    steady->at_round_off = norm <= NOISE_MARGIN * noise;
    steady->unsettled = unsettled_component(solver, steady->at_round_off);
    *done = solver->stats.residual <= tolerance && steady->unsettled < 0;
    if (*done)
        return converged(solver, steady->state, done, "converged");
    /* A start so close to the solution that even 1e-8 is out of reach is judged by round-off. */
    *done = steady->at_round_off && REACHABLE * start_norm(solver) <= NOISE_MARGIN * noise &&
            tolerance >= TIGHTEST_TOLERANCE && steady->unsettled < 0;
    return *done ? converged(solver, steady->state, done, "converged to round-off") : THETA_OK;
}

/* Steps without a fall of the residual after which a solve must show other progress. */
static double patience(const theta_solver *solver, const Steady *steady)
{
    const int *n = space_of(solver)->grid->global;
    const double across = (double)n[0] + n[1] + n[2];
    if (traits_for(&solver->options).newton)
        return steady->at_round_off ? NEWTON_NOISE_STEPS : NEWTON_PATIENCE + across / 2;
    return steady->at_round_off
               ? RELAXATION_NOISE_STEPS
               : RELAXATION_PATIENCE + STEPS_PER_CELL * across + control_of(solver)->busy;
}

/* Samples the means; true if one lies clearly beyond all earlier samples. While a shock or a flame
 * travels to its place the residual holds still, but they move on. In a cycle they come back. */
static bool breaks_new_ground(theta_solver *solver)
{
    double means[MAX_COMPONENTS];
    bool beyond = false;
    space_means(space_of(solver), solver->work->now->q, NULL, means);
    for (int c = 0; c < solver->op->m; c++) {
        SteadyComponent *own = &steady_components(solver)[c];
        const double drift = means[c] - solver->system.total[c];
        const double margin = fmax(NEW_GROUND * (own->highest_drift - own->lowest_drift),
                                   LEAST_GROUND * solver->system.scales.of[c].scale);
        beyond |= !has_outgrown(solver, c) &&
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
    control->idle = 0;
}

static bool is_stuck(theta_solver *solver, const Steady *steady)
{
    Control *control = control_of(solver);
    const double residual = solver->stats.residual, most_idle = patience(solver, steady);
    if (residual < PROGRESS * control->best) {
        start_waiting(control, residual);
        return false;
    }
    if (control->idle == floor(most_idle / 2))
        breaks_new_ground(solver); /* only to sample */
    if (control->idle < most_idle)
        return false;
    start_waiting(control, residual);
    if (steady->at_round_off)
        return true;
    if (breaks_new_ground(solver))
        return false;
    const SchemeTraits traits = traits_for(&solver->options);
    return control_kind(&solver->options) != CONTROL_ADAPTIVE ||
           !control_raise_allowance(control, &traits);
}

static theta_status check_progress(theta_solver *solver, const Steady *steady)
{
    const double residual = solver->stats.residual;
    double growth = 0;
    for (int c = 0; c < solver->op->m; c++)
        growth = fmax(growth, solver->system.scales.of[c].peak);
    const bool soaring = residual > SOARING_RESIDUAL || growth > SOARING_STATE;
    if (!soaring && !is_stuck(solver, steady))
        return THETA_OK;
    const int c = steady->unsettled;
    const bool unstable = soaring && control_kind(&solver->options) != CONTROL_ADAPTIVE;
    const bool growing = !unstable && c >= 0 && has_outgrown(solver, c);
    if (steady->at_round_off && !growing && !soaring)
        return report(solver, THETA_STALLED, "stalled at round-off", "Try a larger tolerance");
    char advice[MESSAGE_SIZE];
    if (growing)
        text_format(advice, sizeof advice,
                    "Component %d (%s) keeps growing: check that its sources and boundary "
                    "fluxes can balance",
                    c, solver->system.model->components[c].name);
    const bool diverged = soaring || residual > DIVERGED_RESIDUAL;
    return report(solver, diverged ? THETA_DIVERGED : THETA_STALLED,
                  diverged ? "diverged" : "stalled", growing ? advice : advice_for(solver));
}

/* No smaller step is allowed, or worth taking. */
static theta_status dead_end(theta_solver *solver, theta_status cause, double dt)
{
    *control_of(solver) = (Control){0};
    solver->loop.cut = solver->loop.rejected = 0;
    if (cause == THETA_NOT_FINITE && solver->stats.residual > 1)
        return report(solver, THETA_DIVERGED, "diverged", advice_for(solver));
    if (cause != THETA_OK)
        return FAIL(cause, "%s, and no step down to dt = %g avoids that", theta_message(), dt);
    if (dt <= solver->options.dt_min)
        return report(solver, THETA_STEP_TOO_SMALL, "a step of dt_min was rejected",
                      "Try a smaller dt_min");
    return report(solver, THETA_STALLED, "stalled, with every step rejected,",
                  "The residual may jump, or depend on more than the state");
}

static theta_status step(theta_solver *solver, void *context)
{
    const Steady *steady = context;
    const SchemeTraits traits = traits_for(&solver->options);
    const bool adaptive = control_kind(&solver->options) == CONTROL_ADAPTIVE;
    Work *work = solver->work;
    Control *control = control_of(solver);
    if (solver->loop.cut == 0) {
        *control = (Control){.courant = control->courant, .ceiling = INFINITY, .best = INFINITY};
        solver->loop.cut = 1;
    }
    TRY(check_progress(solver, steady));
    for (;;) {
        Outcome outcome;
        TRY(jacobian_begin_step(&solver->system, work->now->q, solver->options.time));
        const double dt = pseudo_step_size(solver, &traits);
        const theta_status status = pseudo_step_attempt(solver, dt, steady->at_round_off, &outcome);
        if (status != THETA_OK && !retryable(status))
            return status;
        if (status == THETA_OK &&
            (!adaptive || steady->at_round_off || control_judge(control, &traits, &outcome))) {
            solver->loop.cut = fmin(1, 2 * solver->loop.cut);
            solver->loop.rejected = 0;
            control->idle++;
            solver->stats.pseudo_time += dt;
            accept_trial(solver, dt, dt * solver->system.fastest);
            return THETA_OK;
        }
        solver->stats.rejected_steps++;
        jacobian_blame(&solver->system, NAN);
        solver->loop.cut *= PRESCRIBED_RETREAT;
        solver->loop.rejected = dt;
        control_retreat(control, &traits, outcome.courant);
        if (dt <= solver->options.dt_min || outcome.courant < LEAST_COURANT)
            return dead_end(solver, status, dt);
    }
}

static void give_up(theta_solver *solver, void *context)
{
    (void)context;
    report(solver, THETA_OUT_OF_STEPS, "out of steps",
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
    RETURN_UNTRAPPED(drive(solver, state, &driver, &(Steady){.state = state}));
}
