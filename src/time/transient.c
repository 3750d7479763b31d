/* True time: steps up to a given time, prescribed or chosen by their error. */
#include "base/guest.h"
#include "base/message.h"
#include "time/stage.h"

#include <float.h>
#include <math.h>

/* No step gets this far below the one first tried, unless the solution is singular. */
enum { MOST_REJECTIONS = 100 };

/* Scales take account of what can happen within this many steps. */
enum { STEPS_AHEAD = 100 };

typedef struct {
    const char *name;
    double end;
    double dt; /* of theta_solver_step(); 0 leaves the choice to the options */
} Transient;

static bool is_adaptive(const theta_solver *solver, const Transient *run)
{
    return run->dt == 0 && control_kind(&solver->options) == CONTROL_ADAPTIVE;
}

static theta_status allocate_stages(theta_solver *solver, const Transient *run)
{
    Work *work = solver->work;
    const Space *space = space_of(solver);
    Pool *pool = &work->model.pool;
    const int stages = tableau_for(&solver->options, is_adaptive(solver, run)).stages;
    if (work->stages >= stages)
        return THETA_OK;
    work->known = work->known ? work->known : space_vector(space, pool);
    work->defect = work->defect ? work->defect : space_vector(space, pool);
    for (int i = 1; i < stages; i++) {
        work->slope[i] = work->slope[i] ? work->slope[i] : space_vector(space, pool);
        if (i < stages - 1 && !work->value[i])
            work->value[i] = space_vector(space, pool);
    }
    const theta_status status = agree_on_memory(space->grid, pool, "the stages of a time step");
    pool->failed = false;
    work->stages = status == THETA_OK ? stages : work->stages;
    return status;
}

static theta_status begin(theta_solver *solver, Change change, void *context)
{
    const Transient *run = context;
    TRY(options_require_steps(&solver->options, run->name));
    if (solver->options.local_steps)
        return FAIL(THETA_BAD_ARGUMENT,
                    "%s: per-cell steps have no physical time; set local_steps=off", run->name);
    TRY(allocate_stages(solver, run));
    const bool fresh = solver->history.mode != MODE_TIME;
    for (int c = 0; c < solver->op->m; c++) {
        ComponentHistory *own = &solver->components[c];
        if (fresh)
            *own = (ComponentHistory){.total = own->total, .last_square = own->last_square};
        else if (change == CHANGED_BETWEEN_CALLS)
            own->peak = 0;
    }
    if (fresh) {
        solver->history = (History){.mode = MODE_TIME};
        implicit_release(&solver->work->implicit);
    }
    return THETA_OK;
}

static theta_status assess(theta_solver *solver, bool *done, void *context)
{
    *done = solver->options.time >= ((const Transient *)context)->end;
    if (*done)
        message_set("reached time %g after %lld steps%s%s", solver->options.time,
                    (long long)solver->stats.steps, *solver->warning ? ". Warning: " : "",
                    solver->warning);
    return THETA_OK;
}

static double first_adaptive_step(const theta_solver *solver, double remaining)
{
    const Options *options = &solver->options;
    if (options->dt != OPTION_AUTO)
        return options->dt;
    if (options->courant != OPTION_AUTO)
        return options->courant / solver->work->fastest;
    double square = 0;
    for (int c = 0; c < solver->op->m; c++)
        square += solver->work->moments.square[c] / solver->components[c].size /
                  solver->components[c].size;
    return fmax(fmin(0.01 * remaining, 0.01 / sqrt(square)),
                100 * DBL_EPSILON * fabs(options->time));
}

static double wanted_step(const theta_solver *solver, const Transient *run)
{
    const History *history = &solver->history;
    if (!is_adaptive(solver, run))
        return history->control.cut * (run->dt > 0 ? run->dt : prescribed_step(solver));
    return history->next_dt > 0 ? history->next_dt
                                : first_adaptive_step(solver, run->end - solver->options.time);
}

/* Shortens a step so that the run lands on its end, without a sliver for the last step. A step
 * that misses the end only by the clock's rounding keeps its length, so that it does not matter
 * where a run is cut into calls. */
static double fit_step(const theta_solver *solver, const Transient *run, double dt, double *end)
{
    const double time = solver->options.time, remaining = run->end - time;
    const double roundings = 64 + fabs(run->end) / dt; /* one for each step so far */
    const double slack = fmin(1e-10 * dt + roundings * DBL_EPSILON * fabs(run->end), 1e-6 * dt);
    *end = run->end;
    if (dt >= remaining - slack)
        return dt > remaining + slack ? remaining : dt;
    const double least = solver->options.dt_min;
    if (remaining < 2 * dt && (is_adaptive(solver, run) || remaining - dt < least)) {
        if (remaining / 2 >= least)
            dt = remaining / 2;
        else if (limit_step(solver, remaining) == remaining && !solver->history.control.rejected)
            return remaining;
    }
    *end = time + dt;
    return fabs(*end - time - dt) > 1e-9 * dt ? *end - time : dt;
}

static double error_factor(const Tableau *tableau, double error)
{
    return 0.9 * pow(fmax(error, 1e-10), -1.0 / tableau->error_order);
}

static void accept(theta_solver *solver, const Transient *run, const Tableau *tableau, double dt,
                   double wanted, double error)
{
    History *history = &solver->history;
    if (is_adaptive(solver, run)) {
        const double most = history->control.rejected > 0 ? dt : fmax(5 * dt, wanted);
        history->next_dt = fmin(dt * error_factor(tableau, error), most);
    } else if (history->control.cut < 1) {
        text_format(solver->warning, sizeof solver->warning,
                    "a prescribed step failed near time %g, and was taken in parts",
                    solver->options.time);
    }
    history->control.cut = fmin(1, history->control.cut * (history->control.rejected > 0 ? 1 : 2));
    history->control.rejected = 0;
}

/* No smaller step is possible; the message holds the reason for the last rejection. */
static theta_status dead_end(theta_solver *solver, theta_status cause, const char *limit)
{
    const double rejected = solver->history.control.rejected;
    solver->history.control = (Control){0};
    solver->history.next_dt = 0;
    if (rejected == 0)
        return FAIL(THETA_STEP_TOO_SMALL, "the step is too small at time %.17g: %s",
                    solver->options.time, limit);
    return FAIL(cause == STATUS_UNSOLVED ? THETA_STEP_TOO_SMALL : cause,
                "%s. That was at time %.17g with dt = %g, and %s", theta_message(),
                solver->options.time, rejected, limit);
}

static theta_status step(theta_solver *solver, void *context)
{
    const Transient *run = context;
    const Tableau tableau = tableau_for(&solver->options, is_adaptive(solver, run));
    const double time = solver->options.time;
    History *history = &solver->history;
    Control *control = &history->control;
    const double usual = run->dt > 0            ? run->dt
                         : history->next_dt > 0 ? history->next_dt
                                                : solver->options.dt;
    TRY(scales_update(solver, usual > 0 ? STEPS_AHEAD * usual : run->end - time));
    control->cut = control->cut > 0 ? control->cut : 1;
    control->rejected = 0;
    theta_status status = THETA_OK;
    for (int rejections = 0; rejections < MOST_REJECTIONS; rejections++) {
        Moments moments;
        double error = 0, end;
        TRY(implicit_update(solver, solver->work->q, time));
        const double wanted = limit_step(solver, wanted_step(solver, run));
        const double dt = fit_step(solver, run, wanted, &end);
        if (!(end > time) || dt < DBL_MIN)
            return dead_end(solver, status, "t + dt equals t for a smaller one");
        if (control->rejected > 0 && dt >= control->rejected)
            return dead_end(solver, status,
                            control->rejected <= solver->options.dt_min
                                ? "dt_min allows no smaller step"
                                : "t + dt equals t for a smaller step");
        /* An attempt may renew the blocks, and with them the rate that its step was chosen by. */
        const double courant = dt * solver->work->fastest, courant_max = solver->stats.courant_max;
        status = attempt_time_step(solver, &tableau, dt, end, &moments,
                                   is_adaptive(solver, run) ? &error : NULL);
        if (status != THETA_OK && !retryable(status))
            return status;
        if (status == THETA_OK && error <= 1) {
            accept(solver, run, &tableau, dt, wanted, error);
            accept_trial(solver, &moments, dt);
            solver->stats.courant = courant;
            solver->stats.courant_max = fmax(courant_max, courant);
            solver->options.time = end;
            return THETA_OK;
        }
        const double factor = status == THETA_OK && error < 1e300
                                  ? fmax(error_factor(&tableau, error), 0.1)
                              : is_adaptive(solver, run) ? 0.25
                                                         : 0.5;
        if (status == THETA_OK)
            status =
                FAIL(STATUS_UNSOLVED, "a time step's error is %.3g times the tolerance", error);
        else
            history->blocks_suspect = history->blocks_age > 0 || history->blocks_time != time;
        solver->stats.rejected_steps++;
        history->next_dt = is_adaptive(solver, run) ? factor * dt : 0;
        control->cut *= is_adaptive(solver, run) ? 1 : factor * dt / wanted_step(solver, run);
        control->rejected = dt;
        TRY(scales_update(solver, STEPS_AHEAD * factor * dt));
    }
    return dead_end(solver, status, "a hundred ever smaller steps have failed");
}

static void give_up(theta_solver *solver, void *context)
{
    message_set("out of steps at time %g on the way to %g, with dt = %g. Raise max_steps, or call "
                "again to go on",
                solver->options.time, ((const Transient *)context)->end, solver->stats.dt);
}

/* Prescribed steps end by themselves, unless they keep failing. */
static double default_steps(const theta_solver *solver)
{
    return control_kind(&solver->options) == CONTROL_ADAPTIVE ? 1e6 : 1e8;
}

static theta_status run_until(theta_solver *solver, theta_state *state, Transient run,
                              theta_status arguments)
{
    const Driver driver = {run.name, MODE_TIME, begin, assess, step, give_up, default_steps};
    const Grid *grid = &solver->op->mesh->grid;
    double ends[2] = {run.end, -run.end};
    TRY(agree(grid, arguments));
    grid_reduce(grid, REDUCE_MAX, ends, 2);
    if (ends[0] != -ends[1])
        return FAIL(THETA_BAD_ARGUMENT, "%s: ranks ask for times from %.17g to %.17g", run.name,
                    -ends[1], ends[0]);
    return drive(solver, state, &driver, &run);
}

static theta_status advance(theta_solver *solver, theta_state *state, double end_time)
{
    const Transient run = {"theta_solver_advance", end_time, 0};
    const double time = solver->options.time;
    return run_until(solver, state, run,
                     isfinite(end_time - time) && end_time >= time
                         ? THETA_OK
                         : FAIL(THETA_BAD_ARGUMENT,
                                "%s: end_time is %.17g; it must be finite, and not before the "
                                "solver's time %.17g",
                                run.name, end_time, time));
}

theta_status theta_solver_advance(theta_solver *solver, theta_state *state, double end_time)
{
    REQUIRE(solver);
    RETURN_UNTRAPPED(advance(solver, state, end_time));
}

static theta_status step_by(theta_solver *solver, theta_state *state, double dt)
{
    const double time = solver->options.time;
    const Transient run = {"theta_solver_step", time + dt, dt};
    theta_status arguments = THETA_OK;
    if (!(dt > 0 && isfinite(run.end)))
        arguments =
            FAIL(THETA_BAD_ARGUMENT, "%s: dt is %g; it must be positive and finite", run.name, dt);
    else if (dt < solver->options.dt_min)
        arguments = FAIL(THETA_STEP_TOO_SMALL, "%s: dt = %g is below dt_min", run.name, dt);
    else if (run.end == time)
        arguments = FAIL(THETA_STEP_TOO_SMALL, "%s: t + dt equals t, at t = %.17g with dt = %g",
                         run.name, time, dt);
    return run_until(solver, state, run, arguments);
}

theta_status theta_solver_step(theta_solver *solver, theta_state *state, double dt)
{
    REQUIRE(solver);
    RETURN_UNTRAPPED(step_by(solver, state, dt));
}
