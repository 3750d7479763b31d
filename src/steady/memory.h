/* What a steady solve remembers. */
#ifndef THETA_STEADY_MEMORY_H
#define THETA_STEADY_MEMORY_H

#include "solver/solver.h"
#include "steady/control.h"

/* Whether a component's residual was seen to sum to zero. */
typedef enum { DOMAIN_OPEN = -1, DOMAIN_UNKNOWN, DOMAIN_CLOSED } Closure;

typedef struct SteadyComponent {
    double start_square, peak_square;   /* mean squares of R */
    double start_scale;                 /* the scale at the start */
    double lowest_drift, highest_drift; /* of the mean from its total, as far as it was sampled */
    Closure closure;
} SteadyComponent;

extern const MemoryLayout STEADY_MEMORY;

static inline Control *control_of(const theta_solver *solver)
{
    return solver->drivers[MODE_STEADY].whole;
}

static inline SteadyComponent *steady_components(const theta_solver *solver)
{
    return solver->drivers[MODE_STEADY].each;
}

static inline double residual_norm(const theta_solver *solver)
{
    return space_norm_of(space_of(solver), solver->work->now->moments.square);
}

#endif
