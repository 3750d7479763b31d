/* The restart format, as docs/restart.md describes it. */
#ifndef THETA_RESTART_FORMAT_H
#define THETA_RESTART_FORMAT_H

#include "solver/solver.h"

/* Writes this rank's part of `solver` and `state` to `buffer`, and returns its size; with a NULL
 * buffer, the size alone. */
size_t restart_encode(theta_solver *solver, const theta_state *state, unsigned char *buffer);

/* Restart data that has been checked, and fits the solver. */
typedef struct Restart {
    Options options;
    theta_stats stats;
    Reader memory;    /* at what the modules remember */
    bool with_origin; /* the arrays end with the state from which a steady solve started */
    const unsigned char *arrays;
    size_t array_bytes;
} Restart;

/* Checks `size` bytes of `data` against `solver` and `state`, which stay as they are. The `restart`
 * points into the data. */
theta_status restart_decode(Restart *restart, theta_solver *solver, const theta_state *state,
                            const unsigned char *data, size_t size);

/* Makes room for all that `restart` holds. */
theta_status restart_reserve(const Restart *restart, theta_solver *solver);

/* After that, puts a `restart` into `solver` and `state`. Cannot fail. */
void restart_install(const Restart *restart, theta_solver *solver, theta_state *state);

#endif
