/* One status for all ranks. A rank that fails goes on through every exchange until the next
 * agreement, so that no other is left waiting. */
#ifndef THETA_AGREE_H
#define THETA_AGREE_H

#include "base/grid.h"

#include <thetacfd.h>

/* Two statuses that never reach the host: a callback has refused a state, and a time step has not
 * met its tolerance. */
#define STATUS_REFUSED ((theta_status)15)
#define STATUS_UNSOLVED ((theta_status)14)

/* Whether a smaller step may avoid the failure. */
static inline bool retryable(theta_status status)
{
    return status == STATUS_REFUSED || status == STATUS_UNSOLVED || status == THETA_NOT_FINITE ||
           status == THETA_SINGULAR;
}

/* What the host is told for an internal `status`. */
static inline theta_status public_status(theta_status status)
{
    return status == STATUS_REFUSED ? THETA_CALLBACK_FAILED : status;
}

/* Gives all ranks of `grid` the status and the message of the first one with the gravest failure.
 * `status` is this rank's own. A failure of the network outranks all others, as THETA_IO_ERROR, and
 * every later agreement on that mesh repeats it. */
theta_status agree_among(const Grid *grid, theta_status status);

/* The same, in a form that shows static analysers that a rank's own failure never turns into
 * THETA_OK. */
static inline theta_status agree(const Grid *grid, theta_status status)
{
    const theta_status common = agree_among(grid, status);
    return common != THETA_OK ? common : status;
}

/* THETA_NO_MEMORY on all ranks if `pool` has failed on any. The message says that it was for
 * `what`. */
theta_status agree_on_memory(const Grid *grid, const Pool *pool, const char *what);

/* The index of the first of `count` values that is not the same on all ranks, or -1. None may be
 * NaN. */
int first_disagreement(const Grid *grid, const double *values, int count);

/* THETA_IO_ERROR if a failure of the network has cut this rank off. It may then be out of step with
 * the others, so it must not call host code that communicates. Not collective. */
theta_status require_connected(const Grid *grid);

/* The sum of all ranks' `word`, modulo 2^64. */
uint64_t sum_of_ranks(const Grid *grid, uint64_t word);

/* The rank whose `value` is largest, the first among equals, hands its message to all. */
void share_message_of_largest(const Grid *grid, double value);

#endif
