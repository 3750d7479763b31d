/* The stored Jacobian and the cells' rates: builds them, and keeps them while they serve. */
#ifndef THETA_JACOBIAN_H
#define THETA_JACOBIAN_H

#include "base/memory.h"
#include "system/linear/scheme.h"

typedef struct System System;

typedef struct JacobianMemory {
    bool exists;
    bool suspect;         /* convergence was poor, so build it anew */
    double time;          /* at which it was built */
    int64_t age;          /* in accepted steps */
    double rate;          /* the unit of its entries */
    double waste;         /* the GMRES iterations that its age has cost, by estimate */
    int64_t iterations;   /* those not yet counted in the waste */
    double factored_step; /* theta dt of the factors; 0 if there are none */
    double strength[3];   /* of the coupling along each direction, by which multigrid coarsens */
} JacobianMemory;

Memory jacobian_memory(System *system);

/* Makes the Jacobian fit for the state `q` at `time`, keeping an old one while it serves. */
theta_status jacobian_update(System *system, const double *q, double time);

/* The same at the start of a step, where rates from a wave speed are renewed too. */
theta_status jacobian_begin_step(System *system, const double *q, double time);

/* Forgets the Jacobian, as after a change of the host's parameters. */
void jacobian_invalidate(System *system);

/* Counts an accepted step toward the Jacobian's age. */
void jacobian_count_step(System *system);

/* Blames a failure on the Jacobian if it is from an earlier step, or not from `time`: the next
 * update then builds it anew. NaN stands for any time. Returns whether it took the blame. */
bool jacobian_blame(System *system, double time);

/* Withdraws that blame. */
void jacobian_trust(System *system);

#endif
