/* Interpolated output, and events. */
#include "time/observe.h"

#include "solver/step_size.h"
#include "system/positivity.h"
#include "time/attempt.h"
#include "time/control.h"

#include <string.h>

/* An event is located to this share of its step. Less is below the interpolant's rounding; more
 * shows in the state at tight tolerances. */
static const double EVENT_RESOLUTION = 1e-12;

/* After an event, its value is first read this share into the next step. Less finds the same event
 * again when the host has reversed the motion; more misses one that follows closely. */
static const double AFTER_EVENT = 1e-6;

/* A step is searched in this many parts. Fewer miss a value that crosses zero and returns; more
 * cost an interpolation each. */
enum { EVENT_PARTS = 2, MOST_ROOT_ITERATIONS = 100 };

static theta_status require_sample(const theta_solver *solver, const theta_state *sample,
                                   const char *caller)
{
    TRY(solver_require_idle(solver, caller));
    return state_require(sample, solver->op->mesh, solver->op->m, caller, "sample");
}

theta_status theta_solver_set_output(theta_solver *solver, theta_state *sample, int count,
                                     const double *times, theta_output_fn output, void *context)
{
    REQUIRE(solver);
    TRY(solver_require_idle(solver, __func__));
    if (count < 0)
        return FAIL(THETA_BAD_ARGUMENT, "%s: count is %d; it must not be negative", __func__,
                    count);
    Outputs made = {0};
    if (output && count > 0) {
        REQUIRE(times);
        TRY(require_sample(solver, sample, __func__));
        for (int k = 0; k < count; k++)
            if (!isfinite(times[k]) || (k > 0 && !(times[k] > times[k - 1])))
                return FAIL(THETA_BAD_ARGUMENT,
                            "%s: times[%d] is %g; times must be finite and rise", __func__, k,
                            times[k]);
        made = (Outputs){.count = count, .call = output, .context = context};
        made.times = POOL_NEW(&made.pool, count, double);
        if (!made.times)
            return FAIL(THETA_NO_MEMORY, "%s: out of memory for %d times", __func__, count);
        memcpy(made.times, times, (size_t)count * sizeof *times);
        made.sample = state_retain(sample);
    }
    theta_state_destroy(solver->outputs.sample);
    pool_release(&solver->outputs.pool);
    solver->outputs = made;
    return THETA_OK;
}

theta_status theta_solver_set_event(theta_solver *solver, theta_state *sample, theta_event_fn event,
                                    void *context)
{
    REQUIRE(solver);
    TRY(event ? require_sample(solver, sample, __func__) : solver_require_idle(solver, __func__));
    const Event made = {event ? state_retain(sample) : NULL, event, context};
    theta_state_destroy(solver->event.sample);
    solver->event = made;
    return THETA_OK;
}

theta_status observers_require_alike(const theta_solver *solver, const char *caller)
{
    const Outputs *outputs = &solver->outputs;
    double marks[] = {solver->event.call != NULL, outputs->count, outputs->next, 0};
    for (int k = 0; solver->op->mesh->grid.peers && k < outputs->count; k++)
        marks[3] += outputs->times[k] / outputs->count;
    const int at = first_disagreement(&solver->op->mesh->grid, marks, 4);
    return at < 0 ? THETA_OK
                  : FAIL(THETA_BAD_ARGUMENT, "%s: the ranks' %s differ", caller,
                         at ? "output times" : "events");
}

/* The state at `share` of the step, in a vector that the next call may overwrite. */
static const double *state_within(const Step *step, double share)
{
    if (share <= 0 || share >= 1)
        return share <= 0 ? step->from->q : step->to->q;
    integrator_of(step->tableau)->interpolate(step, share, step->change);
    apply_change(step->system, step->from->q, 1, step->change, 0, step->stages->known);
    return step->stages->known;
}

/* Calls for the next output with the state `q`. Returns whether any rank asks to stop. */
static bool deliver(theta_solver *solver, const double *q)
{
    Outputs *outputs = &solver->outputs;
    const double time = outputs->times[outputs->next++];
    system_write(&solver->system, outputs->sample, q);
    state_stamp(outputs->sample, time);
    solver->observing = true;
    const bool asked = outputs->call(time, outputs->context) != 0;
    solver->observing = false;
    const bool stop = grid_any(space_of(solver)->grid, asked);
    if (stop)
        message_set("stopped by the output callback at time %.17g", time);
    return stop;
}

theta_status observe_present(theta_solver *solver)
{
    Outputs *outputs = &solver->outputs;
    const double time = solver->options.time, rounding = clock_rounding(solver);
    while (outputs->next > 0 && outputs->times[outputs->next - 1] > time + rounding)
        outputs->next--;
    while (outputs->next < outputs->count && outputs->times[outputs->next] <= time + rounding) {
        if (outputs->times[outputs->next] < time - rounding)
            outputs->next++;
        else if (deliver(solver, solver->work->now->q))
            return THETA_STOPPED;
    }
    return THETA_OK;
}

typedef struct {
    double share, value;
} Reading;

/* On several ranks the event's value is the largest of theirs. */
static theta_status read_event(theta_solver *solver, const Step *step, double share,
                               Reading *reading)
{
    const double time = share == 1 ? step->end : step->time + share * step->dt;
    theta_status status = THETA_OK;
    *reading = (Reading){share, NAN};
    system_write(step->system, solver->event.sample, state_within(step, share));
    state_stamp(solver->event.sample, time);
    solver->observing = true;
    const int code = solver->event.call(time, &reading->value, solver->event.context);
    solver->observing = false;
    if (code != 0)
        status = FAIL(code > 0 ? STATUS_REFUSED : THETA_CALLBACK_FAILED,
                      "the event callback returned %d at time %g", code, time);
    else if (!isfinite(reading->value))
        status = FAIL(THETA_NOT_FINITE, "the event callback's value is %g at time %g",
                      reading->value, time);
    TRY(agree(step->space->grid, status));
    grid_reduce(step->space->grid, REDUCE_MAX, &reading->value, 1);
    return THETA_OK;
}

static bool has_crossed(Reading before, Reading after)
{
    return before.value != 0 && (after.value == 0 || (before.value < 0) != (after.value < 0));
}

/* The Illinois method. `after` stays on the far side, so that the next call starts beyond it. */
static theta_status narrow(theta_solver *solver, const Step *step, Reading before, Reading *after)
{
    for (int k = 0, side = 0; k < MOST_ROOT_ITERATIONS && after->value != 0; k++) {
        const double width = after->share - before.share;
        if (width <= EVENT_RESOLUTION)
            break;
        const double offset = width * (before.value / (before.value - after->value));
        Reading middle;
        TRY(read_event(solver, step,
                       before.share +
                           fmin(fmax(offset, EVENT_RESOLUTION / 2), width - EVENT_RESOLUTION / 2),
                       &middle));
        const int now = has_crossed(before, middle) ? 1 : -1;
        *(now > 0 ? after : &before) = middle;
        if (now == side)
            (now > 0 ? &before : after)->value /= 2;
        side = now;
    }
    return THETA_OK;
}

/* Sets `share` to that of the first event in the step, if there is one. */
static theta_status find_event(theta_solver *solver, const Step *step, double *share)
{
    Reading before, after;
    TRY(read_event(solver, step, time_memory(solver)->at_event ? AFTER_EVENT : 0, &before));
    if (before.value == 0)
        TRY(read_event(solver, step, AFTER_EVENT, &before));
    for (int part = 1; part <= EVENT_PARTS; part++, before = after) {
        TRY(read_event(solver, step, (double)part / EVENT_PARTS, &after));
        if (has_crossed(before, after)) {
            TRY(narrow(solver, step, before, &after));
            *share = after.share;
            break;
        }
    }
    return THETA_OK;
}

static theta_status cut_short(Step *step, double share, double end)
{
    if (share >= 1)
        return THETA_OK;
    space_copy(step->space, step->to->q, state_within(step, share));
    step->dt *= share;
    step->end = end;
    step->end_time = just_before(end);
    return step_finish(step, false);
}

theta_status observe_step(theta_solver *solver, Step *step, bool *stop)
{
    const Outputs *outputs = &solver->outputs;
    double event = INFINITY;
    if (solver->event.call)
        TRY(find_event(solver, step, &event));
    const double end = event < 1 ? fmin(step->time + event * step->dt, step->end) : step->end;
    time_memory(solver)->at_event = false;
    /* An output at the very end waits for observe_present(). */
    while (outputs->next < outputs->count && outputs->times[outputs->next] < end) {
        const double time = outputs->times[outputs->next], share = (time - step->time) / step->dt;
        if ((*stop = deliver(solver, state_within(step, share))))
            return cut_short(step, share, time);
    }
    if (event > 1)
        return THETA_OK;
    TRY(cut_short(step, event, end));
    *stop = time_memory(solver)->at_event = true;
    message_set("stopped by the event at time %.17g", end);
    return THETA_OK;
}
