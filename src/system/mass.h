/* The mass of M dq/dt = R(q), as the system sees it. Each component's equation is divided by a unit
 * of mass (units/weigh.h), so its residual is a rate of change, and a constant mass is gone. What
 * is left is system->mass: 0 in a constraint, and about 1 where the mass varies. All of this is
 * collective. */
#ifndef THETA_MASS_H
#define THETA_MASS_H

#include "system/system.h"

/* Whether the whole of `component` had no mass when the solve began. */
static inline bool is_constraint(const System *system, int component)
{
    return system->scales.of[component].constraint;
}

/* Whether any component is such a constraint. */
static inline bool has_constraint(const System *system)
{
    bool any = false;
    for (int c = 0; c < system->op->m; c++)
        any |= is_constraint(system, c);
    return any;
}

/* Whether the factors are those of a saddle point problem that no remedy has been tried on. If they
 * fall short, they are more likely unstable than slow or out of date. */
static inline bool is_untried_saddle(const System *system)
{
    const Escalation *escalation = &system->escalation;
    return has_constraint(system) && escalation->setbacks == 0 && !escalation->dissipative &&
           escalation->level == 0;
}

/* Allocates system->mass, if the operator has a varying mass or a zero. Check the model's pool. */
void mass_init(System *system);

/* Forgets the units of mass, after the host has changed the operator. */
void mass_forget(System *system);

/* Makes the model divide its residuals by the remembered units, and system->mass that at q and
 * `time`. */
theta_status mass_install(System *system, const double *q, double time);

/* Brings system->mass and system->constrained to q and `time`. Free unless the mass varies. */
theta_status mass_update(System *system, const double *q, double time);

/* out = the mass over its unit at q and `time`. */
theta_status mass_at(const System *system, const double *q, double time, double *out);

/* out = M x; out may be x. */
void mass_times(const System *system, const double *x, double *out);

/* out = r / M, and 0 where M is; out may be r. */
void mass_divide(const System *system, const double *r, double *out);

/* Refuses by its name a scheme that cannot solve the system's constraints, for the `caller`. */
theta_status mass_require_scheme(const System *system, const char *caller);

#endif
