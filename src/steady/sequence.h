/* Mesh sequencing. */
#ifndef THETA_SEQUENCE_H
#define THETA_SEQUENCE_H

#include "solver/solver.h"

/* Finds the steady state of a coarser solver, which may sequence in turn. */
typedef theta_status (*SteadySolve)(theta_solver *solver, theta_state *state);

/* Replaces work->now by what `steady` finds on a coarser mesh, if that converges. */
theta_status sequence_start(theta_solver *solver, SteadySolve steady);

#endif
