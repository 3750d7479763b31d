/* The implicit equation (q - known) / step = R(q), which is formed here alone. Its linearisation is
 * (shift + A) dq = defect, with the shift 1 / step and the defect R(q) - (q - known) / step. */
#ifndef THETA_EQUATION_H
#define THETA_EQUATION_H

#include "system/system.h"

/* Gives every cell the same `step`. */
void equation_set_step(System *system, double step);

/* Gives the fastest cell the step `weight` dt, and the others the same Courant number, but no step
 * beyond `weight` times `longest`. */
void equation_set_local_steps(System *system, double weight, double dt, double longest);

/* x = factor b / shift: the explicit step. */
void equation_divide(const System *system, double factor, const double *b, double *x);

/* defect = r - (q - known) / step, where r = R(q). Returns its norm. */
double equation_defect(const System *system, double step, const double *known, const double *q,
                       const double *r, double *defect);

/* slope = (q - known) / step: what R(q) is where the equation holds. */
void equation_slope(const System *system, double step, const double *known, const double *q,
                    double *slope);

/* A linearised theta step that has been taken. */
typedef struct TakenStep {
    const Iterate *from, *to;
    const double *change; /* the solution of the linear system: theta dq of the full step */
    double theta;
    double share; /* of the full step that was taken */
} TakenStep;

/* defect = dq / dt - theta R' - (1 - theta) R, less the part of R that a shortened `step` leaves on
 * purpose. Returns its norm, and sets `swing` to that of R' - R. */
double equation_step_defect(const System *system, const TakenStep *step, double *defect,
                            double *swing);

#endif
