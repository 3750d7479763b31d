/* What is measured on a flow. Integrals cover the whole shell. Every process makes these calls,
 * and a failure has been reported. */
#ifndef SPHERE_DIAGNOSTICS_H
#define SPHERE_DIAGNOSTICS_H

#include "physics.h"

typedef struct Diagnostics {
    double torque_inner; /* that the inner sphere exerts on the gas */
    double torque_outer; /* that the gas exerts on the outer sphere */
    double mass_drift;   /* |mass / initial mass - 1| */
    double ur_equator;   /* radial velocity at mid-gap */
    double kinetic_energy_meridional;
    int circulation_cells; /* in one hemisphere */
} Diagnostics;

bool diagnose(Diagnostics *result, const Sphere *sphere, theta_solver *solver);

#endif
