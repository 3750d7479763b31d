/* One attempt at a time step, as every family of integrators sees it. */
#ifndef THETA_STEP_H
#define THETA_STEP_H

#include "time/accuracy/accuracy.h"
#include "time/integrators/tableau.h"

/* A component that is left out of the error control must still satisfy the step's equations, or its
 * errors would spoil the others unseen; but only to this many times the tolerance. Less solves for
 * sound that nobody follows; more lets a poor matrix hold the flow back. */
static const double LEFT_OUT_DEFECT = 200;

/* The vectors of a step, in the pool of the system's model. */
typedef struct Stages {
    Accuracy accuracy;
    bool complete;      /* all ranks have what the counts say */
    int slopes, values; /* how many there are, from index 1 */
    double *known, *defect, *slope[MAX_STAGES + 1], *value[MAX_STAGES];
    /* NULL unless the system has a mass: */
    double *first, *rate;                           /* R / M at the start, and of step->to */
    double *first_mass, *last_mass, *factored_mass; /* M at those two, and in the factors */
    double *weighed;                                /* a work vector */
} Stages;

typedef struct Step {
    System *system;
    const Space *space;
    const Tableau *tableau;
    const Iterate *from;
    Iterate *to;                       /* its residual and moments serve every stage in turn */
    const double *first, *matrix_mass; /* dq/dt at the start; see masses_of_matrix() */
    double *change;                    /* a work vector */
    Stages *stages;
    double time, dt, end;          /* `end` is time + dt as the clock will show it */
    double start_time, end_time;   /* what callbacks are told at both ends */
    double steps_past, steps_left; /* the run so far and the rest of the call, over dt */
    double gamma_dt;
    double brevity;   /* dt over the step that the error would allow, up to 1 */
    double tolerance; /* of a stage's equation */
    bool adaptive;
    int64_t last_iteration; /* unless 0, the count of linear iterations at which it is given up */
    bool timed;             /* the method uses dR/dt, which may not be zero */
    bool clipped;           /* a positive component was held at zero */
    bool plain;             /* Newton-Krylov's preconditioner alone has kept up so far */
    bool thrifty;           /* the estimate spends solves only to prevent a rejection */
    bool solved_in_vain;    /* it has spent them without gain */
    bool met_constraint;    /* it has failed because a mass became 0 */
    bool followed[MAX_COMPONENTS];    /* the error control heeds its values that have no mass */
    bool closed[MAX_COMPONENTS];      /* every residual so far has summed to zero */
    double roughness, last_roughness; /* by Tableau.roughness; the latter 0 if it is not known */
    /* What the error estimate has learnt of the Jacobian, for jacobian_review(): */
    double mismatch, risk;
} Step;

/* Gives `*stages`, which may be NULL, the vectors that `tableau` needs. */
theta_status stages_reserve(Stages **stages, System *system, const Tableau *tableau);

/* step->to gets the residual of `q` at `time`. An iterated method also brings the system's mass
 * there; any other finds step_rate(). */
theta_status step_evaluate(Step *step, const double *q, double time);

/* dq/dt at that evaluation. */
static inline const double *step_rate(const Step *step)
{
    return step->system->mass ? step->stages->rate : step->to->r;
}

/* rate = dq/dt at `q` and `time`. `moments` receives those of the residual. */
theta_status step_evaluate_rate(Step *step, const double *q, double time, double *rate,
                                Moments *moments);

/* Notes which components of that residual sum to zero. */
void step_note_sums(Step *step);

/* Whether the host has declared any component positive. */
bool step_has_positive(const Step *step);

/* The time of a `stage`. */
double stage_time(const Step *step, int stage);

/* out = what the earlier stages add to `stage`, plus the old state if `with_q` is set. */
void sum_slopes(const Step *step, int stage, bool with_q, double *out);

/* The slope of a `stage` of a Runge-Kutta method. */
const double *step_slope(const Step *step, int stage);

/* Moves step->to to the old state plus `share` times step->change. */
theta_status take_change(Step *step, double share);

/* Ends a step whose new state is in step->to: keeps signs and totals, and leaves the residual
 * there. `evaluated` says that it is there already. */
theta_status step_finish(Step *step, bool evaluated);

/* change = the cubic through both ends of the step and their slopes, at `share` of its length,
 * less the old state. */
void step_hermite(const Step *step, double share, double *change);

/* The same for the parabola that does without the first slope, which stiffness spoils. */
void step_parabola(const Step *step, double share, double *change);

/* The weight of `stage` in the tableau's own interpolant, at `share` of the step. */
double dense_weight(const Tableau *tableau, int stage, double share);

#endif
