/* What a flow gives: forces, the surface's pressure and friction, and the field. Each function
 * complains if it fails. */
#ifndef RANS_RESULTS_H
#define RANS_RESULTS_H

#include "physics.h"

/* Coefficients for a reference length of 1. */
typedef struct Forces {
    double lift, drag;
    double friction; /* its part of the drag */
} Forces;

/* On the no-slip walls, or on the slip walls if there are no others. */
bool results_forces(const Flow *flow, theta_solver *solver, Forces *forces);

/* Makes `directory` with its parents, and checks that files can be written there. */
bool results_prepare(const char *directory);

/* Writes surface.csv and flow.vtm there. */
bool results_write(const Flow *flow, theta_solver *solver, const char *directory);

#endif
