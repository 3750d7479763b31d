/* When a steady solve has converged, and the messages that end it. All of this is collective. */
#ifndef THETA_CONVERGENCE_H
#define THETA_CONVERGENCE_H

#include "steady/memory.h"

typedef struct Verdict {
    bool converged;
    bool at_round_off; /* the residual is noise */
    bool doubtful;     /* converged, but the error would not fall within its bound everywhere */
} Verdict;

/* The norm of the residual at work->now over that at the start of the solve. */
double relative_residual(const theta_solver *solver);

/* Judges work->now, and sets the residual and the error in the statistics. A second call on the
 * same state costs no second estimate. */
theta_status convergence_assess(theta_solver *solver, Verdict *verdict);

/* Sets the message for the end of a solve from a `verdict` and some `advice`, which may be empty,
 * and returns `status`. */
theta_status steady_report(theta_solver *solver, theta_status status, const char *verdict,
                           const char *advice);

/* Makes the next assessment judge anew, after the state or the operator has changed. */
void convergence_forget(theta_solver *solver);

/* Warns that the error of a `doubtful` state is beyond its bound. */
void warn_of_error(theta_solver *solver);

#endif
