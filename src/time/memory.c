/* The rows of restart data for time-accurate stepping. */
#include "time/memory.h"

static void forget_steps(void *memory)
{
    TimeMemory *own = memory;
    *own = (TimeMemory){.start = own->start,
                        .call_start = own->call_start,
                        .clock = own->clock,
                        .at_event = own->at_event};
}

#define ROW(name, member, ...) REMEMBER(name, TimeMemory, member, __VA_ARGS__)
#define LEVEL_ROWS(name, level)                                                                    \
    ROW(name ".work", hierarchy.of[level].work, ANY_SIZE),                                         \
        ROW(name ".tried_at", hierarchy.of[level].tried_at, ANY_SIZE),                             \
        ROW(name ".failures", hierarchy.of[level].failures, 0, MOST_FAILURES)

static const Member MEMBERS[] = {ROW("next_dt", next_dt, ANY_SIZE),
                                 ROW("last_dt", last_dt, ANY_SIZE),
                                 ROW("last_error", last_error, ANY_SIZE),
                                 ROW("last_trend", last_trend, ANY_SIZE),
                                 ROW("last_roughness", last_roughness, ANY_SIZE),
                                 ROW("run_start", start, ANY_FINITE),
                                 ROW("call_start", call_start, ANY_FINITE),
                                 ROW("clock", clock, ANY_FINITE),
                                 ROW("autonomous", autonomous, ANY_COUNT),
                                 ROW("thrifty", thrifty, ANY_COUNT),
                                 ROW("double_factors", needs_double, ANY_FLAG),
                                 ROW("at_event", at_event, ANY_FLAG),
                                 ROW("auto.level", hierarchy.level, 0, LEVELS - 1),
                                 ROW("auto.home", hierarchy.home, 0, LEVELS - 1),
                                 ROW("auto.steps", hierarchy.steps, ANY_COUNT),
                                 ROW("auto.mismatch", hierarchy.mismatch, ANY_SIZE),
                                 ROW("auto.pace", hierarchy.pace, ANY_SIZE),
                                 ROW("auto.home_dt", hierarchy.home_dt, ANY_SIZE),
                                 ROW("auto.home_cost", hierarchy.home_cost, ANY_SIZE),
                                 ROW("auto.spent", hierarchy.spent, ANY_SIZE),
                                 ROW("auto.wasted", hierarchy.wasted, ANY_SIZE),
                                 ROW("auto.checked_at", hierarchy.checked_at, ANY_SIZE),
                                 LEVEL_ROWS("auto0", LEVEL_EXPLICIT),
                                 LEVEL_ROWS("auto1", LEVEL_DIAGONAL),
                                 LEVEL_ROWS("auto2", LEVEL_FACTORED),
                                 LEVEL_ROWS("auto3", LEVEL_KRYLOV),
                                 {0}};

static const Member EACH[] = {{"feedback_time", 0, MEMBER_REAL, ANY_SIZE}, {0}};

const MemoryLayout TIME_MEMORY = {MEMBERS, EACH, sizeof(TimeMemory), sizeof(double), forget_steps};
