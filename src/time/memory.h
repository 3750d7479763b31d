/* What time-accurate stepping remembers. */
#ifndef THETA_TIME_MEMORY_H
#define THETA_TIME_MEMORY_H

#include "solver/solver.h"
#include "time/hierarchy.h"

typedef struct TimeMemory {
    double next_dt;             /* 0 if there is no proposal */
    double last_dt, last_error; /* of the last accepted adaptive step; 0 if there is none */
    double last_trend;          /* by which it raised the step that meets the tolerance */
    double last_roughness;      /* likewise */
    double start;               /* the time at which the run began */
    double call_start;          /* and the call that is going on */
    double clock;               /* as the last step left it */
    int64_t autonomous;         /* the steps for which dR/dt is still taken to be zero */
    int64_t thrifty;            /* and for which Step.thrifty is still set */
    bool needs_double;          /* the factors have once had to be in double precision */
    bool at_event;              /* the last step ended on an event */
    Hierarchy hierarchy;
} TimeMemory;

extern const MemoryLayout TIME_MEMORY;

static inline TimeMemory *time_memory(const theta_solver *solver)
{
    return solver->drivers[MODE_TIME].whole;
}

/* For each component that is a constraint: the time after which its unknown acts on it mainly by
 * way of other components. 0 where that is always so, or has been so in a step. */
static inline double *feedback_times(const theta_solver *solver)
{
    return solver->drivers[MODE_TIME].each;
}

#endif
