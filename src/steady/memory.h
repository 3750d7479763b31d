/* What a steady solve remembers. */
#ifndef THETA_STEADY_MEMORY_H
#define THETA_STEADY_MEMORY_H

#include "solver/solver.h"
#include "steady/step/control.h"

typedef struct SteadyComponent {
    double start_square;                /* the mean square of R at the start */
    double start_scale;                 /* the scale at the start */
    double lowest_drift, highest_drift; /* of the mean from its total, as far as it was sampled */
    Closure closure;                    /* whether its residual was seen to sum to zero */
} SteadyComponent;

/* What the look for a growing mode remembers. */
typedef struct StabilityMemory {
    double print;           /* the fingerprint of the state that was looked at last */
    double rate, frequency; /* of the growing mode there, or of the one being followed; else 0 */
    int64_t follows;        /* modes followed in this solve */
    int64_t last_step;  /* the count of steps at which following is given up; 0 if not following */
    int64_t iterations; /* the count of linear iterations when the solve began */
    bool in_vain;       /* following found no stable state */
    bool knows_origin;  /* steady_origin() holds a state */
} StabilityMemory;

/* Whether the error is being sought in the thinnest cells of positive components. */
typedef enum { DEPTHS_UNTRIED, DEPTHS_SOUNDED, DEPTHS_GIVEN_UP } Depths;

typedef struct SteadyMemory {
    Control control;
    StabilityMemory stability;
    bool at_start; /* no step has been taken */
    /* The last judgement, and its two tolerances; these are 0 once the state has moved on: */
    bool converged;
    double tolerance, error_tolerance;
    /* The last estimate of the error, and where that was largest: */
    double error;
    Spot error_spot;
    int error_component;
    double least_error; /* of all estimates so far; 0 before one */
    int64_t futile;     /* estimates since that fell */
    double awaited;     /* the relative residual at which a relaxation scheme estimates again */
    Depths depths;
} SteadyMemory;

extern const MemoryLayout STEADY_MEMORY;

static inline SteadyMemory *steady_memory(const theta_solver *solver)
{
    return solver->drivers[MODE_STEADY].whole;
}

static inline Control *control_of(const theta_solver *solver)
{
    return &steady_memory(solver)->control;
}

/* A vector that restart data holds too: the start of the solve, or the unstable state that it left.
 * NULL until steady_reserve_origin() has made room. */
static inline double *steady_origin(const theta_solver *solver)
{
    return solver->system.origin;
}

/* Makes room for that vector, unless there is some. Not collective. */
theta_status steady_reserve_origin(theta_solver *solver);

static inline SteadyComponent *steady_components(const theta_solver *solver)
{
    return solver->drivers[MODE_STEADY].each;
}

static inline double residual_norm(const theta_solver *solver)
{
    return space_norm_of(space_of(solver), solver->work->now->moments.square);
}

#endif
