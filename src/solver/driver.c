/* The loop round a solve's steps. The solver holds the state from the start of a call until its
 * end or the next call of the monitor, and each time it takes the state it looks afresh at the
 * host's array and residual. */
#include "solver/driver.h"

#include "base/message.h"
#include "solver/check_history.h"
#include "solver/step_size.h"
#include "state/locate.h"
#include "system/constraint/levels.h"
#include "system/mass.h"
#include "system/totals.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* A residual has changed if it differs by this share of itself, plus this many roundings of the
 * state. Less takes another instruction set for a change; more misses a small one of the host's. */
static const double CHANGED_SHARE = 1e-12, CHANGED_ROUNDINGS = 16;

/* The forcing jumps at the start of a call if the residuals on both sides differ by this share,
 * plus this many roundings of the state. Less takes a smooth forcing for a jump, which costs
 * nothing but the independence of where a run is cut into calls; more misses a small one. */
static const double JUMP_SHARE = 1e-9, JUMP_ROUNDINGS = 1e4;

static void print_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)space;
    const double *q = (const double *)context + chunk->offset;
    uint64_t sum = 0, key = 2 * (uint64_t)chunk->offset + 1;
    for (ptrdiff_t k = 0; k < chunk->count; k++, key += 0x9e3779b97f4a7c16U) {
        uint64_t bits;
        memcpy(&bits, &q[k], sizeof bits);
        sum += (bits ^ bits >> 32) * key;
    }
    *result = (double)((sum ^ sum >> 29) * 0xbf58476d1ce4e5b9U >> 32);
}

static double print_of(const Space *space, double *vector)
{
    double parts[MAX_COMPONENTS], print = 1;
    space_visit(space, print_chunk, vector, REDUCE_SUM, 1, parts);
    for (int c = 0; c < space->m; c++)
        print += parts[c];
    return print;
}

double fingerprint(const theta_solver *solver)
{
    return print_of(space_of(solver), solver->work->now->q);
}

static theta_status require_positive(const theta_solver *solver, const char *caller)
{
    const Model *model = solver->system.model;
    for (int c = 0; c < model->space.m; c++) {
        const double *q = solver->work->now->q + c * model->space.pitch;
        for (ptrdiff_t k = 0; model->components[c].flags & THETA_POSITIVE && k < model->space.cells;
             k++)
            if (q[k] < 0)
                return FAIL(THETA_BAD_ARGUMENT,
                            "%s: the state is %g at %s, which is THETA_POSITIVE", caller, q[k],
                            place_in_box(&model->grid, model->components, k, c).text);
    }
    return THETA_OK;
}

static bool residual_is_as_left(const theta_solver *solver)
{
    double gap = 0;
    for (int c = 0; c < solver->op->m; c++) {
        const double now = sqrt(solver->work->now->moments.square[c]);
        const double then = sqrt(solver->last_square[c] / square_unit(solver, c));
        gap += fmax(0, fabs(now - then) - CHANGED_SHARE * then) / space_of(solver)->scale[c];
    }
    return gap <= CHANGED_ROUNDINGS * DBL_EPSILON * solver->system.scales.stiffness;
}

static void remember_residual(theta_solver *solver)
{
    for (int c = 0; c < solver->op->m; c++)
        solver->last_square[c] = solver->work->now->moments.square[c] * square_unit(solver, c);
}

static theta_status evaluate_at(theta_solver *solver, double time)
{
    solver->work->time = time;
    return iterate_evaluate(solver->system.model, solver->work->now, time);
}

/* A time step leaves the residual from just before its end, and the next goes on with that. A call
 * starts from the one just after, if that is really another. */
static theta_status evaluate_start(theta_solver *solver, Mode mode, bool same_state)
{
    const Space *space = space_of(solver);
    Work *work = solver->work;
    const double time = solver->options.time;
    const bool goes_on = same_state && solver->loop.mode == MODE_TIME && solver->stats.steps > 0;
    if (mode != MODE_TIME)
        return evaluate_at(solver, time);
    if (goes_on && solver->loop.mid_call)
        return evaluate_at(solver, just_before(time));
    TRY(evaluate_at(solver, just_after(time)));
    if (!goes_on)
        return THETA_OK;
    if (print_of(space, work->now->r) != solver->loop.residual_print) {
        Iterate before = {.q = work->now->q, .r = work->trial->r};
        const theta_status status =
            iterate_evaluate(solver->system.model, &before, just_before(time));
        if (status != THETA_OK)
            return retryable(status) ? THETA_OK : status;
        const double gap = space_combine_norm(space, work->change, 2, (const double[]){1, -1},
                                              (const double *const[]){before.r, work->now->r});
        if (gap > JUMP_SHARE * space_norm(space, before.r) +
                      JUMP_ROUNDINGS * DBL_EPSILON * solver->system.scales.stiffness)
            return THETA_OK;
        space_copy(space, work->now->r, before.r);
        work->now->moments = before.moments;
    }
    work->time = just_before(time);
    return THETA_OK;
}

/* A velocity that crosses a rotated join unturned gives a wrong flow, and no other sign of it. */
static void check_vectors(theta_solver *solver, const theta_state *state)
{
    const Grid *grid = &solver->op->mesh->grid;
    bool suspect = state && grid->boxes && grid->boxes->rotates && !solver->op->residual &&
                   state->m >= grid->dimensions;
    for (int c = 0; suspect && c < state->m; c++)
        suspect = !(state->components[c].flags & THETA_VECTOR);
    if (suspect)
        WARN(solver, "%s",
             "a join has an angle, but no component is flagged THETA_VECTOR, so all cross it as "
             "scalars");
}

/* A tolerance that asks for nothing is a slip of the pen. */
static void check_tolerance(theta_solver *solver, Mode mode)
{
    const char *name = mode == MODE_TIME ? "time_tolerance" : "tolerance";
    const double value =
        mode == MODE_TIME ? solver->options.time_tolerance : solver->options.tolerance;
    if (value >= 1)
        WARN(solver,
             "the option %s is %g, which asks for no accuracy at all; is a minus sign missing from "
             "its exponent?",
             name, value);
}

static theta_status take_state(theta_solver *solver, const Driver *driver, bool after_monitor,
                               void *context)
{
    Work *work = solver->work;
    const theta_status reserved = solver_reserve(solver, driver->mode, driver->layout);
    TRY(agree(&solver->system.model->grid,
              reserved ? reserved : require_positive(solver, driver->name)));
    TRY(mass_install(&solver->system, work->now->q, solver->options.time));
    TRY(mass_require_scheme(&solver->system, driver->name));
    if (solver->loop.mode != MODE_NONE && solver->loop.print == 0) {
        /* Loaded from another decomposition, so the residual alone can tell of a change. */
        solver->loop.print = fingerprint(solver);
        total_means(&solver->system, work->now->q, solver->system.total);
    }
    const bool same_state = fingerprint(solver) == solver->loop.print;
    TRY(evaluate_start(solver, driver->mode, same_state));
    const bool same_operator = same_state && residual_is_as_left(solver);
    const bool same_mode = solver->loop.mode == driver->mode;
    if (same_state && !same_operator)
        jacobian_invalidate(&solver->system);
    if (!same_operator || solver->loop.mode != driver->mode)
        levels_doubt(&solver->system);
    if (!same_state)
        total_means(&solver->system, work->now->q, solver->system.total);
    solver->system.time_accurate = driver->mode == MODE_TIME;
    remember_residual(solver);
    const Change change = same_operator && same_mode   ? CHANGED_NOTHING
                          : after_monitor && same_mode ? CHANGED_IN_MONITOR
                                                       : CHANGED_BETWEEN_CALLS;
    const theta_status status = driver->begin(solver, change, context);
    solver->loop.mode = status == THETA_OK ? driver->mode : MODE_NONE;
    return status;
}

void adopt_trial(theta_solver *solver)
{
    Work *work = solver->work;
    Iterate *const old = work->now;
    work->now = work->trial;
    work->trial = old;
    remember_residual(solver);
}

void accept_trial(theta_solver *solver, double dt, double courant)
{
    adopt_trial(solver);
    jacobian_count_step(&solver->system);
    solver->stats.steps++;
    solver->stats.dt = dt;
    solver->stats.courant = courant;
    solver->stats.courant_max = fmax(solver->stats.courant_max, solver->stats.courant);
}

typedef struct {
    double steps;
    bool done;
    bool monitor_is_due;
} Progress;

/* Steps until the solve is done or has failed, or the monitor has something to see. */
static theta_status run(theta_solver *solver, const Driver *driver, void *context,
                        Progress *progress)
{
    const bool monitored = grid_any(&solver->system.model->grid, solver->monitor != NULL);
    const double most = solver->options.max_steps == OPTION_AUTO ? driver->default_steps(solver)
                                                                 : solver->options.max_steps;
    for (;;) {
        TRY(driver->assess(solver, &progress->done, context));
        if (progress->done || progress->monitor_is_due)
            return THETA_OK;
        if (progress->steps >= most) {
            driver->give_up(solver, context);
            return THETA_OUT_OF_STEPS;
        }
        TRY(driver->step(solver, context));
        progress->steps++;
        progress->monitor_is_due = monitored;
    }
}

static theta_status hold_state(theta_solver *solver, theta_state *state, const Driver *driver,
                               void *context, Progress *progress)
{
    TRY(solver_open(solver, state, driver->name));
    theta_status status = take_state(solver, driver, progress->steps > 0, context);
    if (status != THETA_OK)
        return solver_close(solver, status);
    status = solver_close(solver, blame_history(solver, run(solver, driver, context, progress)));
    if (status == THETA_IO_ERROR) { /* MPI has failed: the ranks' steps may differ */
        progress->monitor_is_due = false;
        return status;
    }
    system_write(&solver->system, state, solver->work->now->q);
    state_stamp(state, driver->mode == MODE_TIME ? solver->options.time : NAN);
    solver->loop.print = fingerprint(solver);
    if (driver->mode == MODE_TIME && !solver->loop.mid_call)
        solver->loop.residual_print = print_of(space_of(solver), solver->work->now->r);
    return status;
}

static bool monitor_says_stop(theta_solver *solver)
{
    char message[MESSAGE_SIZE];
    text_format(message, sizeof message, "%s", theta_message());
    solver->monitoring = true;
    const bool stop = solver->monitor && solver->monitor(&solver->stats, solver->monitor_context);
    solver->monitoring = false;
    message_set("%s", message);
    return grid_any(&solver->op->mesh->grid, stop);
}

theta_status drive(theta_solver *solver, theta_state *state, const Driver *driver, void *context)
{
    if (solver->monitoring)
        return FAIL(THETA_BAD_ARGUMENT, "%s: a monitor may not step its own solver", driver->name);
    TRY(solver_require_idle(solver, driver->name));
    Progress progress = {0};
    solver->warning[0] = '\0';
    check_vectors(solver, state);
    check_tolerance(solver, driver->mode);
    for (;;) {
        const theta_status status = hold_state(solver, state, driver, context, &progress);
        TRY(require_connected(
            &solver->op->mesh->grid)); /* MPI may have failed in the fingerprint */
        if (!progress.monitor_is_due)
            return status;
        const bool stop = monitor_says_stop(solver);
        TRY(agree(&solver->op->mesh->grid, THETA_OK));
        progress.monitor_is_due = false;
        if (status != THETA_OK || (stop && progress.done))
            return status;
        if (stop)
            return FAIL(THETA_STOPPED, "stopped by the monitor after step %lld",
                        (long long)solver->stats.steps);
    }
}
