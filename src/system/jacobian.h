/* The stored Jacobian and the cells' rates: builds them, and keeps them while they serve. */
#ifndef THETA_JACOBIAN_H
#define THETA_JACOBIAN_H

#include "base/memory.h"
#include "system/linear/scheme.h"

typedef struct System System;

typedef struct JacobianMemory {
    bool exists;
    bool suspect;           /* convergence was poor, so build it anew */
    double time;            /* at which it was built */
    int64_t age;            /* in accepted steps */
    double rate;            /* the unit of its entries */
    double waste;           /* the GMRES iterations that its age has cost, by estimate */
    int64_t iterations;     /* those not yet counted in the waste */
    double factored_step;   /* theta dt of the factors; 0 if there are none */
    double artificial_mass; /* that they have */
    double strength[3];     /* of the coupling along each direction, by which multigrid coarsens */
    /* Of time steps: */
    double least_effort; /* of any attempt with this Jacobian; see jacobian_review() */
    double last_effort;  /* of the last attempt */
    int patience;        /* how many renewals in a row have not helped */
} JacobianMemory;

Memory jacobian_memory(System *system);

/* Makes the Jacobian fit for the state `q` at `time`, keeping an old one while it serves. */
theta_status jacobian_update(System *system, const double *q, double time);

/* The same at the start of a step, where rates from a wave speed are renewed too. */
theta_status jacobian_begin_step(System *system, const double *q, double time);

/* The same for an explicit step, which needs the rates alone. Without a wave speed it builds a
 * Jacobian only if the options set a Courant number, and else estimates the fastest rate. */
theta_status jacobian_begin_explicit_step(System *system, const double *q, double time);

/* What a new Jacobian costs, in residual evaluations. */
double jacobian_price(const System *system);

/* Charges the Jacobian for an attempt at a time step that took this many linear `iterations`. A
 * step that iterates on nothing tells by `mismatch` which share of a defect its last solve left,
 * and by `risk` how far, relatively, it moved the state on the Jacobian's word alone. */
void jacobian_review(System *system, double iterations, double mismatch, double risk);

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
