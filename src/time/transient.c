/* Time-accurate stepping: steps up to a given time, prescribed or chosen by their error. */
#include "base/guest.h"
#include "solver/driver.h"
#include "solver/step_size.h"
#include "time/advance.h"
#include "time/consistent.h"
#include "time/observe.h"

/* The default of max_steps. Prescribed steps end by themselves, unless they keep failing. */
static const double ADAPTIVE_STEPS = 1e6, PRESCRIBED_STEPS = 1e8;

typedef struct {
    Transient run;
    bool stopped; /* by an event or an output, whose message stands */
} Call;

static theta_status begin(theta_solver *solver, Change change, void *context)
{
    const Transient *run = &((const Call *)context)->run;
    TimeMemory *memory = time_memory(solver);
    TRY(options_require_steps(&solver->options, run->name));
    if (solver->options.local_steps > 0)
        return FAIL(THETA_BAD_ARGUMENT,
                    "%s: per-cell steps have no physical time; set local_steps=off", run->name);
    TRY(observers_require_alike(solver, run->name));
    const bool as_left = change == CHANGED_NOTHING && memory->clock == solver->options.time;
    if (solver->loop.mode != MODE_TIME) {
        solver->loop = (LoopMemory){0};
        memory_clear(solver->drivers[MODE_TIME], solver->op->m);
        system_restart(&solver->system, false);
        memory->clock = NAN;
    } else if (change == CHANGED_BETWEEN_CALLS) {
        scales_forget_peaks(&solver->system);
    }
    /* A host that sets the clock begins a new run. */
    if (!(memory->clock == solver->options.time)) {
        memory->start = memory->clock = solver->options.time;
        solver->loop.mid_call = false;
    }
    if (!solver->loop.mid_call)
        memory->call_start = solver->options.time;
    return as_left ? THETA_OK : make_consistent(solver, run);
}

static theta_status assess(theta_solver *solver, bool *done, void *context)
{
    const Call *call = context;
    const double rounding = call->run.dt > 0 ? 0 : clock_rounding(solver);
    if (fabs(call->run.end - solver->options.time) <= rounding)
        solver->options.time = time_memory(solver)->clock = call->run.end;
    TRY(observe_present(solver));
    if (call->stopped)
        return THETA_STOPPED;
    *done = solver->options.time >= call->run.end;
    if (*done)
        message_set("reached time %g after %lld steps%s%s", solver->options.time,
                    (long long)solver->stats.steps, *solver->warning ? ". Warning: " : "",
                    solver->warning);
    return THETA_OK;
}

static theta_status step(theta_solver *solver, void *context)
{
    Call *call = context;
    return advance_one_step(solver, &call->run, &call->stopped);
}

static void give_up(theta_solver *solver, void *context)
{
    message_set("out of steps at time %g on the way to %g, with dt = %g. Raise max_steps, or call "
                "again to go on",
                solver->options.time, ((const Call *)context)->run.end, solver->stats.dt);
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
    return drive(solver, state, &driver, &(Call){.run = run});
}

static theta_status advance(theta_solver *solver, theta_state *state, double end_time)
{
    const Transient run = {"theta_solver_advance", end_time, 0};
    const double time = solver->options.time;
    return run_until(solver, state, run,
                     isfinite(end_time - time) && end_time >= time - clock_rounding(solver)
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
