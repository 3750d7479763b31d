/* The factors of shift + Jacobian, and the approximate inverse that they give. */
#ifndef THETA_INVERSE_H
#define THETA_INVERSE_H

#include "system/system.h"

/* Makes the factors fit for the present shift, whose smallest theta dt is `step`. */
theta_status inverse_update(System *system, double step);

/* Makes the next update factor anew. */
void inverse_invalidate(System *system);

/* The smallest theta dt of the factors. */
double inverse_step(const System *system);

/* x = the scheme's or the preconditioner's own answer to `factor` b. `size` is roughly the norm of
 * b, which keeps single precision in range. */
void inverse_apply(const System *system, double factor, const double *b, double size, double *x);

/* Whether inverse_apply() is close enough to the true inverse at `step` to filter an error. */
bool inverse_filters(const System *system, double step);

/* Whether the preconditioner is one whose stability rests on dissipation and on its order. */
bool inverse_can_dissipate(const System *system);

/* Whether the least shift that single precision needs has spoilt the solution `x` at `step`.
 * Overwrites the system's scratch vectors. */
bool inverse_hides_modes(const System *system, double step, const double *x);

#endif
