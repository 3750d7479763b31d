/* Time-accurate stepping: steps up to a given time, prescribed or chosen by their error. */
#include "time/transient.h"

#include "base/guest.h"
#include "solver/driver.h"
#include "solver/step_size.h"
#include "time/attempt.h"
#include "time/step.h"

/* No step gets this far below the one first tried, unless the solution is singular. */
enum { MOST_REJECTIONS = 100 };

/* Scales take account of what can happen within this many steps. More loosen the tolerance for what
 * never comes; fewer make a component at rest hold the step back. */
enum { STEPS_AHEAD = 100 };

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

/* The default of max_steps. Prescribed steps end by themselves, unless they keep failing. */
static const double ADAPTIVE_STEPS = 1e6, PRESCRIBED_STEPS = 1e8;

typedef struct {
    double next_dt; /* 0 if there is no proposal */
} TimeMemory;

static void forget_steps(void *memory)
{
    *(TimeMemory *)memory = (TimeMemory){0};
}

static const Member MEMBERS[] = {REMEMBER("next_dt", TimeMemory, next_dt, ANY_SIZE), {0}};
const MemoryLayout TIME_MEMORY = {
    .whole = MEMBERS, .whole_size = sizeof(TimeMemory), .forget_steps = forget_steps};

typedef struct {
    const char *name;
    double end;
    double dt; /* of theta_solver_step(); 0 leaves the choice to the options */
} Transient;

static bool is_adaptive(const theta_solver *solver, const Transient *run)
{
    return run->dt == 0 && control_kind(&solver->options) == CONTROL_ADAPTIVE;
}

static double *next_dt(const theta_solver *solver)
{
    return &((TimeMemory *)solver->drivers[MODE_TIME].whole)->next_dt;
}

static theta_status begin(theta_solver *solver, Change change, void *context)
{
    const Transient *run = context;
    TRY(options_require_steps(&solver->options, run->name));
    if (solver->options.local_steps > 0)
        return FAIL(THETA_BAD_ARGUMENT,
                    "%s: per-cell steps have no physical time; set local_steps=off", run->name);
    TRY(stages_reserve(&solver->work->stages, &solver->system,
                       tableau_for(&solver->options, is_adaptive(solver, run)).stages));
    if (solver->loop.mode != MODE_TIME) {
        solver->loop = (LoopMemory){0};
        memory_clear(solver->drivers[MODE_TIME], solver->op->m);
        system_restart(&solver->system, false);
    } else if (change == CHANGED_BETWEEN_CALLS) {
        scales_forget_peaks(&solver->system);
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
        return options->courant / solver->system.fastest;
    double square = 0;
    for (int c = 0; c < solver->op->m; c++)
        square += solver->work->now->moments.square[c] / solver->system.scales.of[c].size /
                  solver->system.scales.of[c].size;
    return fmax(fmin(FIRST_SHARE * remaining, FIRST_SHARE / sqrt(square)),
                FIRST_ROUNDINGS * DBL_EPSILON * fabs(options->time));
}

static double wanted_step(const theta_solver *solver, const Transient *run)
{
    if (!is_adaptive(solver, run))
        return solver->loop.cut *
               (run->dt > 0 ? run->dt : prescribed_step(&solver->system, solver->work->now));
    return *next_dt(solver) > 0 ? *next_dt(solver)
                                : first_adaptive_step(solver, run->end - solver->options.time);
}

/* Shortens a step so that the run lands on its end, without a sliver for the last step. A step
 * that misses the end only by the clock's rounding keeps its length, so that it does not matter
 * where a run is cut into calls. */
static double fit_step(const theta_solver *solver, const Transient *run, double dt, double *end)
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

static void accept(theta_solver *solver, const Transient *run, const Tableau *tableau, double dt,
                   double wanted, double error)
{
    if (is_adaptive(solver, run)) {
        const double most = solver->loop.rejected > 0 ? dt : fmax(MOST_GROWTH * dt, wanted);
        *next_dt(solver) = fmin(dt * error_factor(tableau, error), most);
    } else if (solver->loop.cut < 1) {
        WARN(solver, "a prescribed step failed near time %g, and was taken in parts",
             solver->options.time);
    }
    solver->loop.cut = fmin(1, solver->loop.cut * (solver->loop.rejected > 0 ? 1 : 2));
    solver->loop.rejected = 0;
}

/* No smaller step is possible; the message holds the reason for the last rejection. */
static theta_status dead_end(theta_solver *solver, theta_status cause, const char *limit)
{
    const double rejected = solver->loop.rejected;
    solver->loop.cut = solver->loop.rejected = 0;
    *next_dt(solver) = 0;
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
    const double usual = run->dt > 0            ? run->dt
                         : *next_dt(solver) > 0 ? *next_dt(solver)
                                                : solver->options.dt;
    TRY(scales_update(&solver->system, solver->work->now,
                      usual > 0 ? STEPS_AHEAD * usual : run->end - time));
    solver->loop.cut = solver->loop.cut > 0 ? solver->loop.cut : 1;
    solver->loop.rejected = 0;
    theta_status status = THETA_OK;
    for (int rejections = 0; rejections < MOST_REJECTIONS; rejections++) {
        double error = 0, end;
        TRY(jacobian_begin_step(&solver->system, solver->work->now->q, time));
        const double wanted = limit_step(&solver->system, wanted_step(solver, run));
        const double dt = fit_step(solver, run, wanted, &end);
        if (!(end > time) || dt < DBL_MIN)
            return dead_end(solver, status, "t + dt equals t for a smaller one");
        if (solver->loop.rejected > 0 && dt >= solver->loop.rejected)
            return dead_end(solver, status,
                            solver->loop.rejected <= solver->options.dt_min
                                ? "dt_min allows no smaller step"
                                : "t + dt equals t for a smaller step");
        /* An attempt may renew the Jacobian, and with it the rate that its step was chosen by. */
        const double courant = dt * solver->system.fastest;
        status =
            attempt_time_step(solver, &tableau, dt, end, is_adaptive(solver, run) ? &error : NULL);
        if (status != THETA_OK && !retryable(status))
            return status;
        if (status == THETA_OK && error <= 1) {
            accept(solver, run, &tableau, dt, wanted, error);
            accept_trial(solver, dt, courant);
            solver->options.time = end;
            return THETA_OK;
        }
        const double factor = status == THETA_OK && isfinite(error)
                                  ? fmax(error_factor(&tableau, error), LEAST_SHRINKAGE)
                              : is_adaptive(solver, run) ? ADAPTIVE_RETREAT
                                                         : PRESCRIBED_RETREAT;
        if (status == THETA_OK)
            status =
                FAIL(STATUS_UNSOLVED, "a time step's error is %.3g times the tolerance", error);
        else
            jacobian_blame(&solver->system, time);
        solver->stats.rejected_steps++;
        *next_dt(solver) = is_adaptive(solver, run) ? factor * dt : 0;
        solver->loop.cut *= is_adaptive(solver, run) ? 1 : factor * dt / wanted_step(solver, run);
        solver->loop.rejected = dt;
        TRY(scales_update(&solver->system, solver->work->now, STEPS_AHEAD * factor * dt));
    }
    return dead_end(solver, status, "a hundred ever smaller steps have failed");
}

static void give_up(theta_solver *solver, void *context)
{
    message_set("out of steps at time %g on the way to %g, with dt = %g. Raise max_steps, or call "
                "again to go on",
                solver->options.time, ((const Transient *)context)->end, solver->stats.dt);
}

static double default_steps(const theta_solver *solver)
{
    return control_kind(&solver->options) == CONTROL_ADAPTIVE ? ADAPTIVE_STEPS : PRESCRIBED_STEPS;
}

static theta_status run_until(theta_solver *solver, theta_state *state, Transient run,
                              theta_status arguments)
{
    const Driver driver = {run.name, MODE_TIME, &TIME_MEMORY, begin,
                           assess,   step,      give_up,      default_steps};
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
