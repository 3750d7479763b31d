/* The diagonal M of M dq/dt = R(q), as the host describes it. */
#ifndef THETA_OPERATOR_MASS_H
#define THETA_OPERATOR_MASS_H

#include "operator/kind.h"

/* The constant mass of `component`, which a varying one starts from. */
static inline double operator_mass(const theta_operator *op, int component)
{
    return op->has_mass ? op->mass[component] : 1;
}

/* mass = the diagonal at the vector q and `time`, and 0 in held values. Refuses one that is
 * negative or not finite, by its cell. Collective. */
theta_status model_mass(Model *model, const double *q, double time, double *mass);

#endif
