/* Time steps of M dq/dt = R(q) where system->mass is not NULL. Explicit and linearly implicit
 * methods integrate the rate R / M. Iterated ones solve M (y - known) / h = R(y), and so alone
 * allow zeros. A value whose mass is 0 is called algebraic. All of this is collective. */
#ifndef THETA_TIME_MASSES_H
#define THETA_TIME_MASSES_H

#include "time/integrators/step.h"

/* Brings the system's mass to the start of `step`, and sets step->first. */
theta_status masses_begin(Step *step);

/* rate = r / M(q, time), and 0 in algebraic values; `rate` may be r. Such a value fails any method
 * that does not iterate, and sets step->met_constraint. Without a mass it does nothing. */
theta_status masses_divide(Step *step, const double *q, double time, const double *r, double *rate);

/* Finds the mass in the matrix of linear solves: that of the system if they are `exact`, by GMRES,
 * and else that of the factors. */
theta_status masses_of_matrix(Step *step, bool exact);

/* That mass times the rate `b`: the right-hand side of such a solve. It is `b` itself without a
 * mass, and else stages->weighed. */
const double *masses_weigh(const Step *step, const double *b);

/* Puts gamma dt times the `rate` back into its `filtered` form where the factors have too little of
 * the present mass, and so have taken out more than the step damps. */
void masses_unfilter(const Step *step, const double *rate, double *filtered);

/* Clears step->closed for the components whose mass has moved since the start of the step. */
void masses_note_moves(Step *step);

typedef enum {
    DIFFERENTIAL_VALUES = 1,
    FOLLOWED_VALUES = 2, /* the algebraic values of components that are Step.followed */
    OTHER_VALUES = 4
} ValueKinds;

/* out = those values of `vector` that are of the `kinds`, and 0 elsewhere; out may be `vector`. */
void masses_select(const Step *step, unsigned kinds, const double *vector, double *out);

/* The time after which a defect in a constraint has become an error of that size in the state: at
 * least gamma dt, and that in which the fastest signal crosses the mesh. */
double constraint_time(const Step *step);

/* How many times a constraint's defect counts in a stage, beside that of a unit mass. */
double constraint_weight(const Step *step);

/* stages->weighed = the error that a stage's `defect` may stand for, over gamma dt. */
void masses_weigh_defect(const Step *step, const double *defect);

/* Takes from the constraints in `defect` the `share` of what they lacked at the start of the step.
 */
void masses_excuse(const Step *step, double share, double *defect);

/* After a step of two stages: gives algebraic values the secant for both their slopes. */
void masses_use_secants(const Step *step);

#endif
