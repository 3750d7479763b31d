/* The loop round a solve's steps. */
#ifndef THETA_DRIVER_H
#define THETA_DRIVER_H

#include "solver/solver.h"

/* What the host has done since the solver last held the state. */
typedef enum { CHANGED_NOTHING, CHANGED_IN_MONITOR, CHANGED_BETWEEN_CALLS } Change;

/* The difference between solving for a steady state and stepping in time. */
typedef struct Driver {
    const char *name; /* of the public call */
    Mode mode;
    const MemoryLayout *layout;
    /* Each time that the solver takes the state, with work->now evaluated. */
    theta_status (*begin)(theta_solver *solver, Change change, void *context);
    /* Says whether the solve is done. */
    theta_status (*assess)(theta_solver *solver, bool *done, void *context);
    /* Takes one accepted step, after as many rejections as it needs. */
    theta_status (*step)(theta_solver *solver, void *context);
    /* Sets the message for a solve that has used its steps. */
    void (*give_up)(theta_solver *solver, void *context);
    double (*default_steps)(const theta_solver *solver);
} Driver;

/* Runs `driver` on `state`, and the monitor between its steps. `context` goes to the driver. */
theta_status drive(theta_solver *solver, theta_state *state, const Driver *driver, void *context);

/* Makes the trial state the good one. */
void adopt_trial(theta_solver *solver);

/* The same, and counts that as a step of `dt` at the Courant number `courant`. */
void accept_trial(theta_solver *solver, double dt, double courant);

/* A number that all but certainly changes when work->now->q does. */
double fingerprint(const theta_solver *solver);

#endif
