/* Local units, for components that span many decades and matter in each. They are a function of the
 * state at which the Jacobian was built, and reach norms, difference steps and the stored matrix
 * through Space.local. All of this is collective. */
#ifndef THETA_LOCAL_H
#define THETA_LOCAL_H

#include "system/system.h"

/* Gives the space the local units that the system's memory describes, or none. */
theta_status local_install(System *system);

/* Renews the units if the state `now` has moved far from them. If the range
 * of a component has changed much, it also decides again which components need them. `largest`
 * holds each component's largest |q|. */
theta_status local_update(System *system, const Iterate *now, const double *largest);

/* Lets the units of positive components without a typical magnitude follow their values at `now`
 * some decades further down. `deepened` says whether any had room to. */
theta_status local_deepen(System *system, const Iterate *now, bool *deepened);

/* Takes back all deepening. */
theta_status local_surface(System *system, const Iterate *now);

#endif
