/* One attempt at a time step, as every family of integrators sees it. */
#ifndef THETA_STEP_H
#define THETA_STEP_H

#include "system/system.h"
#include "time/tableau.h"

/* The vectors of a step, in the pool of the system's model. */
typedef struct Stages {
    int count; /* that there are vectors for */
    double *known, *defect, *slope[MAX_STAGES], *value[MAX_STAGES];
} Stages;

typedef struct Step {
    System *system;
    const Space *space;
    const Tableau *tableau;
    const Iterate *from;
    Iterate *to;    /* its residual and moments serve every stage in turn */
    double *change; /* a work vector */
    Stages *stages;
    double time, dt, end; /* `end` is time + dt as the clock will show it */
    double gamma_dt;
    double tolerance; /* of a stage's equation */
    bool adaptive;
    bool plain;                  /* Newton-Krylov's preconditioner alone has kept up so far */
    bool closed[MAX_COMPONENTS]; /* every residual so far has summed to zero */
} Step;

/* Gives `*stages`, which may be NULL, the vectors for `count` stages. */
theta_status stages_reserve(Stages **stages, System *system, int count);

/* step->to gets the residual of `q` at `time`. */
theta_status step_evaluate(Step *step, const double *q, double time);

/* Notes which components of that residual sum to zero. */
void step_note_sums(Step *step);

/* The time of a `stage`. */
double stage_time(const Step *step, int stage);

/* out = what the earlier stages add to `stage`, plus the old state if `with_q` is set. */
void sum_slopes(const Step *step, int stage, bool with_q, double *out);

/* Takes a `stage` that needs no iteration: the old state plus `share` times step->change. */
theta_status take_change(Step *step, int stage, double share);

/* change = the cubic through both ends of the step and their slopes, at `share` of its length,
 * less the old state. */
void step_hermite(const Step *step, double share, double *change);

#endif
