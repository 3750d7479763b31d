/* The adaptive Courant number of steady solves. It knows a scheme only by its traits. */
#ifndef THETA_CONTROL_H
#define THETA_CONTROL_H

#include "system/linear/scheme.h"

/* Sums over a stretch of steps of a relaxation scheme. */
typedef struct Window {
    int64_t steps;
    double log_residual, log_courant, square_swing;
} Window;

typedef struct Control {
    double courant; /* of the next adaptive step */
    double ceiling; /* lowered where the scheme is unstable, and raised again slowly */
    double best;    /* the relative residual at the last real progress */
    int64_t busy;   /* steps until then */
    int64_t idle;   /* steps since then */
    int allowance;  /* times that the defect allowed to a Newton step was raised */
    double level;   /* the geometric mean of the residual over the last window; 0 before one */
    Window window;
} Control;

/* What one pseudo-time step came to. Norms are relative to the residual before it. */
typedef struct Outcome {
    double courant;  /* that it took */
    double defect;   /* what it left of the implicit equation */
    double linear;   /* the part of that which the linear solve left; NaN if unknown */
    double error;    /* of the change, relative to it, that this defect implies; NaN if unknown */
    double growth;   /* the new residual */
    double swing;    /* the change of the residual */
    double residual; /* relative to the start of the solve */
    double share;    /* of the change that positivity allowed */
    bool fell_short; /* GMRES did, and nothing stronger is to be had */
} Outcome;

/* Whether to accept the step with this `outcome`; sets the next Courant number if so. */
bool control_judge(Control *control, const SchemeTraits *traits, const Outcome *outcome);

/* Whether the solve has taken so long that the error of each step is worth its price. */
bool control_wants_error(const Control *control, const SchemeTraits *traits);

/* Allows larger defects to a solve that is stuck; false if that was tried. */
bool control_raise_allowance(Control *control, const SchemeTraits *traits);

/* After a step at `courant` was rejected, for whatever reason. */
void control_retreat(Control *control, const SchemeTraits *traits, double courant);

#endif
