/* The rate near which to look for modes. */
#ifndef THETA_SHIFT_H
#define THETA_SHIFT_H

#include "steady/modes/tangent.h"

typedef struct Rates {
    double drive; /* at which the state itself amplifies disturbances; 0 if no cell does */
    double flow;  /* positive, and as a rule above every growth rate */
} Rates;

/* Measures `rates` with one product for each component. Overwrites the tangent's vectors. */
theta_status shift_choose(Tangent *tangent, Rates *rates);

#endif
