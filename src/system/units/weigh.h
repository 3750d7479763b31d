/* Chooses the unit of mass that divides each component's equation. A varying mass has its mean. A
 * constraint has the mass that would make it as fast as the other equations: for a pressure, that
 * of artificial compressibility with a sound speed near the flow's. No choice of units or sign for
 * the host's equation then changes the system. All of this is collective. */
#ifndef THETA_WEIGH_H
#define THETA_WEIGH_H

#include "system/system.h"

/* Unless that is known, finds which components are constraints at `now`, and the units of the
 * others; it then sets `stale`. In any case it brings the mass up to `now`. */
theta_status weigh_masses(System *system, Iterate *now, bool *stale);

/* Probes the constraints for their units and their natural sizes, if the sizes are `stale` or the
 * other components have moved far. `largest` holds each one's largest |q|. */
theta_status weigh_constraints(System *system, Iterate *now, const double *largest, bool *stale);

#endif
