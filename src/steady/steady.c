/* Steady solves: pseudo-time steps until the residual has fallen far enough. */
#include "base/guest.h"
#include "base/message.h"
#include "state/locate.h"
#include "steady/pseudo_step.h"

#include <float.h>
#include <math.h>

/* A step that small changes nothing but round-off. */
static const double LEAST_COURANT = 1e-12;

/* A residual within this many times the rounding noise cannot fall further. */
static const double NOISE_MARGIN = 4;

/* Times the stiffness, a scaled residual above which there is no need to measure that noise. */
static const double NOISE_BOUND = 1e3 * DBL_EPSILON;

/* The growth from which a component is judged on its own. */
static const double OUTGROWN = 1000;

typedef struct {
    theta_state *state;
    bool at_round_off;
    int unsettled; /* see unsettled_component() */
} Steady;

static double start_norm(const theta_solver *solver)
{
    double squares[MAX_COMPONENTS];
    for (int c = 0; c < solver->op->m; c++)
        squares[c] = solver->components[c].start_square;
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
        solver->components[c].start_square = squares[c];
        solver->components[c].peak_square = state->components[c].peak_square;
    }
    return true;
}

static theta_status begin(theta_solver *solver, Change change, void *context)
{
    const Options *options = &solver->options;
    History *history = &solver->history;
    TRY(options_require_steps(options, "theta_solver_steady"));
    if (options->sequence && solver->op->residual)
        return FAIL(THETA_BAD_ARGUMENT, "option sequence needs flux and source callbacks: a "
                                        "residual routine cannot run on a coarser mesh");
    for (int c = 0; c < solver->op->m && change != CHANGED_NOTHING; c++) {
        ComponentHistory *own = &solver->components[c];
        if (change == CHANGED_BETWEEN_CALLS)
            *own = (ComponentHistory){.total = own->total, .last_square = own->last_square};
        own->start_square = fmax(own->start_square, own->last_square);
    }
    if (change != CHANGED_BETWEEN_CALLS)
        return THETA_OK;
    *history = (History){.mode = MODE_STEADY, .rung = history->rung, .order = history->order};
    implicit_release(&solver->work->implicit);
    TRY(scales_update(solver, INFINITY));
    if (adopt_converged_start(solver, ((const Steady *)context)->state) || !options->sequence)
        return THETA_OK;
    return sequence_start(solver);
}

static void watch_totals(theta_solver *solver)
{
    const Moments *moments = &solver->work->moments;
    for (int c = 0; c < solver->op->m; c++) {
        ComponentHistory *own = &solver->components[c];
        const double noise = DBL_EPSILON * solver->history.stiffness * own->size;
        if (own->closed >= 0 && sqrt(moments->square[c]) > 1e6 * noise)
            own->closed = sums_to_zero(moments, c) || fabs(moments->mean[c]) < noise ? 1 : -1;
    }
}

static void warn_of_totals(theta_solver *solver)
{
    const Component *described = solver->work->model.components;
    double means[MAX_COMPONENTS];
    space_means(space_of(solver), solver->work->q, NULL, means);
    for (int c = solver->op->m - 1; c >= 0; c--) {
        const ComponentHistory *own = &solver->components[c];
        const bool declared = described[c].flags & THETA_CONSERVED;
        const double drift = fabs(means[c] - own->total) / own->scale;
        if (!declared && own->closed > 0 && drift > 1e-8)
            text_format(solver->warning, sizeof solver->warning,
                        "the operator conserves component %d (%s), but its mean drifted from %.9g "
                        "to %.9g, so this is another steady state; declare it THETA_CONSERVED",
                        c, described[c].name, own->total, means[c]);
        else if (declared && own->closed < 0)
            warn_not_conserved(solver, c);
    }
}

/* Sets the message for the end of a solve. */
static theta_status report(theta_solver *solver, theta_status status, const char *verdict,
                           const char *advice)
{
    const Work *work = solver->work;
    warn_of_totals(solver);
    const Place place = place_of_largest(space_of(solver), work->model.components, work->r);
    return FAIL(
        status, "%s after %lld steps: the residual is %.2e of its start, and largest at %s%s%s%s%s",
        verdict, (long long)solver->stats.steps, solver->stats.residual, place.text,
        *advice ? ". " : "", advice, *solver->warning ? ". Warning: " : "", solver->warning);
}

static const char *advice_for(const theta_solver *solver)
{
    if (control_kind(&solver->options) != CONTROL_ADAPTIVE)
        return "Try a smaller step, or step_control=adaptive";
    if (!recipe_has_rung(&solver->options, 1))
        return "Try scheme=auto with preconditioner=auto";
    return "There may be no stable steady state: follow the flow with theta_solver_advance(), "
           "check the operator with theta_solver_check(), or try local_steps=on";
}

static theta_status converged(theta_solver *solver, theta_state *state, const char *verdict)
{
    state->converged_print = fingerprint(solver);
    for (int c = 0; c < state->m; c++) {
        state->components[c].start_square = solver->components[c].start_square;
        state->components[c].peak_square = solver->components[c].peak_square;
    }
    if (solver->history.control.boldness > 0)
        text_format(solver->warning, sizeof solver->warning,
                    "the flow came to rest only under steps too long to follow it, so this state "
                    "may be unstable; theta_solver_advance() from a disturbed copy tells");
    return report(solver, THETA_OK, verdict, "");
}

static bool has_outgrown(const ComponentHistory *own)
{
    return own->peak > OUTGROWN * own->start_scale;
}

/* A slow component weighs little in the norm, and one that has outgrown its scale fades from it and
 * raises the rounding noise, though it may have no steady state at all. So unless the host has
 * weighted it aptly, a component also answers to its own residual. */
static bool is_settled(const theta_solver *solver, int c, bool at_round_off)
{
    const ComponentHistory *own = &solver->components[c];
    const Moments *moments = &solver->work->moments;
    const double now = sqrt(moments->square[c]), peak = sqrt(own->peak_square);
    const double tolerance = solver->options.tolerance;
    if (now <= fmin(100 * tolerance, sqrt(tolerance)) * peak)
        return true;
    if (has_outgrown(own))
        return at_round_off && now < 0.01 * peak && fabs(moments->mean[c]) < 0.1 * now;
    return solver->work->model.components[c].typical > 0 || at_round_off ||
           now < NOISE_BOUND * solver->history.stiffness * own->scale;
}

/* The first component that is not settled, or -1. */
static int unsettled_component(theta_solver *solver, bool at_round_off)
{
    int unsettled = -1;
    for (int c = solver->op->m - 1; c >= 0; c--) {
        ComponentHistory *own = &solver->components[c];
        own->start_scale = own->start_scale > 0 ? own->start_scale : own->scale;
        own->peak_square = fmax(own->peak_square, solver->work->moments.square[c]);
        unsettled = is_settled(solver, c, at_round_off) ? unsettled : c;
    }
    return unsettled;
}

static theta_status assess(theta_solver *solver, bool *done, void *context)
{
    Steady *steady = context;
    TRY(scales_update(solver, INFINITY));
    watch_totals(solver);
    const double norm = residual_norm(solver), tolerance = solver->options.tolerance;
    solver->stats.residual = relative(solver, norm);
    double noise = 0;
    if (norm < NOISE_BOUND * solver->history.stiffness)
        TRY(scales_noise(solver, &noise));
    steady->at_round_off = norm <= NOISE_MARGIN * noise;
    steady->unsettled = unsettled_component(solver, steady->at_round_off);
    *done = solver->stats.residual <= tolerance && steady->unsettled < 0;
    if (*done)
        return converged(solver, steady->state, "converged");
    /* A start so close to the solution that even 1e-8 is out of reach is judged by round-off. */
    *done = steady->at_round_off && 1e-8 * start_norm(solver) <= NOISE_MARGIN * noise &&
            tolerance >= 1e-14 && steady->unsettled < 0;
    return *done ? converged(solver, steady->state, "converged to round-off") : THETA_OK;
}

/* Steps without a fall of the residual after which a solve must show other progress. */
static double patience(const theta_solver *solver, const Steady *steady)
{
    const int *n = space_of(solver)->grid->global;
    const double across = (double)n[0] + n[1] + n[2];
    if (habits_for(&solver->options).newton)
        return steady->at_round_off ? 3 : 40 + across / 2;
    return steady->at_round_off ? 200 : 2000 + 100 * across + solver->history.control.busy;
}

/* Samples the means; true if one lies clearly beyond all earlier samples. While a shock or a flame
 * travels to its place the residual holds still, but they move on. In a cycle they come back. */
static bool breaks_new_ground(theta_solver *solver)
{
    double means[MAX_COMPONENTS];
    bool beyond = false;
    space_means(space_of(solver), solver->work->q, NULL, means);
    for (int c = 0; c < solver->op->m; c++) {
        ComponentHistory *own = &solver->components[c];
        const double drift = means[c] - own->total;
        const double margin =
            fmax(2e-3 * (own->highest_drift - own->lowest_drift), 1e-6 * own->scale);
        beyond |= !has_outgrown(own) &&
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
    Control *control = &solver->history.control;
    const double residual = solver->stats.residual, most_idle = patience(solver, steady);
    if (residual < 0.9 * control->best) {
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
    const Habits habits = habits_for(&solver->options);
    return control_kind(&solver->options) != CONTROL_ADAPTIVE ||
           !control_embolden(control, &habits);
}

static theta_status check_progress(theta_solver *solver, const Steady *steady)
{
    const double residual = solver->stats.residual;
    double growth = 0;
    for (int c = 0; c < solver->op->m; c++)
        growth = fmax(growth, solver->components[c].peak);
    const bool soaring = residual > 1e10 || growth > 1e90;
    if (!soaring && !is_stuck(solver, steady))
        return THETA_OK;
    const int c = steady->unsettled;
    const bool unstable = soaring && control_kind(&solver->options) != CONTROL_ADAPTIVE;
    const bool growing = !unstable && c >= 0 && has_outgrown(&solver->components[c]);
    if (steady->at_round_off && !growing && !soaring)
        return report(solver, THETA_STALLED, "stalled at round-off", "Try a larger tolerance");
    char advice[MESSAGE_SIZE];
    if (growing)
        text_format(advice, sizeof advice,
                    "Component %d (%s) keeps growing: check that its sources and boundary "
                    "fluxes can balance",
                    c, solver->work->model.components[c].name);
    const bool diverged = soaring || residual > 100;
    return report(solver, diverged ? THETA_DIVERGED : THETA_STALLED,
                  diverged ? "diverged" : "stalled", growing ? advice : advice_for(solver));
}

/* No smaller step is allowed, or worth taking. */
static theta_status dead_end(theta_solver *solver, theta_status cause, double dt)
{
    solver->history.control = (Control){0};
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
    const Habits habits = habits_for(&solver->options);
    const bool adaptive = control_kind(&solver->options) == CONTROL_ADAPTIVE;
    Work *work = solver->work;
    Control *control = &solver->history.control;
    if (control->cut == 0)
        *control =
            (Control){.courant = control->courant, .ceiling = INFINITY, .cut = 1, .best = INFINITY};
    TRY(check_progress(solver, steady));
    for (;;) {
        Moments moments;
        Outcome outcome;
        TRY(implicit_update(solver, work->q, solver->options.time));
        const double dt = pseudo_step_size(solver, &habits);
        const theta_status status =
            pseudo_step_attempt(solver, dt, steady->at_round_off, &moments, &outcome);
        if (status != THETA_OK && !retryable(status))
            return status;
        if (status == THETA_OK &&
            (!adaptive || steady->at_round_off || control_judge(control, &habits, &outcome))) {
            control->cut = fmin(1, 2 * control->cut);
            control->rejected = 0;
            control->idle++;
            solver->stats.pseudo_time += dt;
            accept_trial(solver, &moments, dt);
            return THETA_OK;
        }
        solver->stats.rejected_steps++;
        solver->history.blocks_suspect = solver->history.blocks_age > 0;
        control->rejected = dt;
        control_retreat(control, &habits, outcome.courant);
        if (dt <= solver->options.dt_min || outcome.courant < LEAST_COURANT)
            return dead_end(solver, status, dt);
    }
}

static void give_up(theta_solver *solver, void *context)
{
    (void)context;
    report(solver, THETA_OUT_OF_STEPS, "out of steps",
           habits_for(&solver->options).newton ? "Raise max_steps, or call again to go on"
                                               : "Raise max_steps, or try scheme=auto");
}

static double default_steps(const theta_solver *solver)
{
    return habits_for(&solver->options).newton ? 1e4 : 1e6;
}

theta_status theta_solver_steady(theta_solver *solver, theta_state *state)
{
    static const Driver driver = {"theta_solver_steady", MODE_STEADY, begin, assess, step, give_up,
                                  default_steps};
    REQUIRE(solver);
    RETURN_UNTRAPPED(drive(solver, state, &driver, &(Steady){.state = state}));
}
