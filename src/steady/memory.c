/* The rows of a steady solve in restart data. */
#include "steady/memory.h"

static const Member WHOLE[] = {
    REMEMBER("control.courant", Control, courant, ANY_SIZE),
    REMEMBER("control.ceiling", Control, ceiling, ANY_SIZE),
    REMEMBER("control.best", Control, best, ANY_SIZE),
    REMEMBER("control.busy", Control, busy, ANY_COUNT),
    REMEMBER("control.idle", Control, idle, ANY_COUNT),
    REMEMBER("control.boldness", Control, allowance, 0, 15),
    REMEMBER("control.level", Control, level, ANY_SIZE),
    REMEMBER("control.window.steps", Control, window.steps, ANY_COUNT),
    REMEMBER("control.window.log_residual", Control, window.log_residual, ANY_REAL),
    REMEMBER("control.window.log_courant", Control, window.log_courant, ANY_REAL),
    REMEMBER("control.window.square_swing", Control, window.square_swing, ANY_SIZE),
    {0}};

static const Member EACH[] = {
    REMEMBER("start_square", SteadyComponent, start_square, ANY_SIZE),
    REMEMBER("peak_square", SteadyComponent, peak_square, ANY_SIZE),
    REMEMBER("start_scale", SteadyComponent, start_scale, ANY_SIZE),
    REMEMBER("lowest_drift", SteadyComponent, lowest_drift, ANY_FINITE),
    REMEMBER("highest_drift", SteadyComponent, highest_drift, ANY_FINITE),
    REMEMBER("closed", SteadyComponent, closure, DOMAIN_OPEN, DOMAIN_CLOSED),
    {0}};

static void forget_steps(void *control)
{
    *(Control *)control = (Control){0};
}

const MemoryLayout STEADY_MEMORY = {WHOLE, EACH, sizeof(Control), sizeof(SteadyComponent),
                                    forget_steps};
