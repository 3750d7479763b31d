/* Builds the linear solver, its Jacobian and the cells' rates. jacobian.h decides when. */
#ifndef THETA_ASSEMBLY_H
#define THETA_ASSEMBLY_H

#include "system/system.h"

/* Allocates the matrix and GMRES's vectors of the present choice. */
theta_status assembly_prepare(System *system);

/* Frees them. The next update makes the same Jacobian again. */
void assembly_release(System *system);

/* Builds the Jacobian that the system's memory describes, and without a wave speed the rates. */
theta_status assemble_jacobian(System *system);

/* The rates from the wave speed at `q` and `time`. */
theta_status assemble_wave_rates(System *system, const double *q, double time);

#endif
