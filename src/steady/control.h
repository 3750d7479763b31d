/* The adaptive Courant number of steady solves. It knows a scheme only by its habits. */
#ifndef THETA_CONTROL_H
#define THETA_CONTROL_H

#include "solver/history.h"
#include "system/scheme.h"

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
    bool starved;    /* the linear solve fell short, and nothing stronger is to be had */
} Outcome;

/* Whether to accept the step; sets the next Courant number if so. */
bool control_judge(Control *control, const Habits *habits, const Outcome *outcome);

/* Whether the solve has taken so long that the error of each step is worth its price. */
bool control_wants_error(const Control *control, const Habits *habits);

/* Allows larger defects to a solve that is stuck; false if that was tried. */
bool control_embolden(Control *control, const Habits *habits);

/* After a rejection, for whatever reason. */
void control_retreat(Control *control, const Habits *habits, double courant);

#endif
