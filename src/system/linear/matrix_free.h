/* The true Jacobian without a matrix: differences of the full residual. */
#ifndef THETA_MATRIX_FREE_H
#define THETA_MATRIX_FREE_H

#include "system/system.h"

/* Solves `problem` into x by GMRES with the present factors, and fills `report`. */
theta_status matrix_free_solve(System *system, const LinearProblem *problem, double *x,
                               LinearReport *report);

/* y = dR/dq x at the state `q`, whose residual at `time` is `r`. */
theta_status matrix_free_multiply(System *system, const double *q, const double *r, double time,
                                  const double *x, double *y);

#endif
