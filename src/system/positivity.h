/* Keeps the components that the host declared positive from turning negative. */
#ifndef THETA_POSITIVITY_H
#define THETA_POSITIVITY_H

#include "system/system.h"

/* out = q + share change, but no less than `floor` times q in positive components. Returns the
 * most by which the floor raised a value, in units of its scale. */
double apply_change(const System *system, const double *q, double share, const double *change,
                    double floor, double *out);

#endif
