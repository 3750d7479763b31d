/* The implicit equation M (q - known) / step = R(q), which is formed here alone. Its linearisation
 * is (M shift + A) dq = defect, with the shift 1 / step and the defect R(q) - M (q - known) / step.
 * M is system->mass as it stands. */
#ifndef THETA_EQUATION_H
#define THETA_EQUATION_H

#include "system/system.h"

/* Gives every cell the same `step`. */
void equation_set_step(System *system, double step);

/* Gives the fastest cell the step `weight` dt, and the others the same Courant number, but no step
 * beyond `weight` times `longest`. */
void equation_set_local_steps(System *system, double weight, double dt, double longest);

/* The Courant number beyond which a cell's shift is lost in the rounding of its Jacobian. */
static const double ENDLESS_COURANT = 1e15;

/* Shortens the step of each cell that has more than that. */
void equation_bound_steps(System *system);

/* Shortens each cell's step until the residual of `now` raises no positive value by more than
 * `most` times itself, plus the share `trace` of its scale. A longer step would outrun a growing
 * source, and turn its sign. Returns whether any step changed. */
bool equation_limit_growth(System *system, const Iterate *now, double most, double trace);

/* The system's space with each cell's weight divided by its rate plus its shift: for diffusion, the
 * energy norm of the change that a residual causes. Stiff cells then drown no others. It serves for
 * inner products, not for means, and until the next call. */
Space equation_balanced(const System *system);

/* x = factor b / (M shift): the explicit step. */
void equation_divide(const System *system, double factor, const double *b, double *x);

/* out = alpha a + beta b + M shift x over one `chunk`, to which all four point. */
void equation_add_inertia(const System *system, const Chunk *chunk, double *out, double alpha,
                          const double *a, double beta, const double *b, const double *x);

/* defect = r - M (q - known) / step, where r = R(q). Returns its norm. */
double equation_defect(const System *system, double step, const double *known, const double *q,
                       const double *r, double *defect);

/* slope = (q - known) / step: what R(q) / M is where the equation holds. */
void equation_slope(const System *system, double step, const double *known, const double *q,
                    double *slope);

/* A linearised theta step that has been taken. */
typedef struct TakenStep {
    const Iterate *from;
    const double *to_r;   /* the residual after it */
    const double *change; /* the solution of the linear system: theta dq of the full step */
    double theta;
    double share; /* of the full step that was taken */
} TakenStep;

/* The norms of its defect, of R' - R, of R and of R'; and for a whole backward Euler step, of dq /
 * dt. */
typedef struct StepNorms {
    double defect, swing, before, after, inertia;
} StepNorms;

/* defect = M dq / dt - theta R' - (1 - theta) R, less the part of R that a shortened `step` leaves
 * on purpose. Returns the norms in `space`. */
StepNorms equation_step_defect(const System *system, const Space *space, const TakenStep *step,
                               double *defect);

#endif
