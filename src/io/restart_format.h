/* The restart format, as docs/restart.md describes it. */
#ifndef THETA_RESTART_FORMAT_H
#define THETA_RESTART_FORMAT_H

#include "solver/solver.h"

/* Writes this rank's part, and returns its size; with a NULL buffer, the size alone. */
size_t restart_encode(const theta_solver *solver, const theta_state *state, unsigned char *buffer);

/* Restart data that has been checked, and fits the solver. */
typedef struct Restart {
    Options options;
    theta_stats stats;
    History history;
    ComponentHistory components[MAX_COMPONENTS];
    const unsigned char *arrays;
    size_t array_bytes;
} Restart;

theta_status restart_decode(Restart *restart, const theta_solver *solver, const theta_state *state,
                            const unsigned char *data, size_t size);

/* Cannot fail. */
void restart_install(const Restart *restart, theta_solver *solver, theta_state *state);

#endif
