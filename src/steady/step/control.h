/* The adaptive Courant number of steady solves. It knows a scheme only by its traits. */
#ifndef THETA_CONTROL_H
#define THETA_CONTROL_H

#include "system/linear/scheme.h"

/* Sums over a stretch of steps of a relaxation scheme. */
typedef struct Window {
    int64_t steps;
    double log_residual, log_courant, square_swing;
} Window;

/* Whether totals are conserved. */
typedef enum { DOMAIN_OPEN = -1, DOMAIN_UNKNOWN, DOMAIN_CLOSED } Closure;

/* A front that holds the steps back; see front.h. */
typedef struct Front {
    double viscosity; /* its strength; 0 while there is none */
    double most;      /* to which that may still grow; 0 once the front has come to rest */
    double rate;      /* of transport across the front */
    int direction;    /* of the grid lines that cross it */
    bool rests;       /* it did in the last attempt */
    int64_t steps;    /* attempts at this strength; or without one, those that it has held back */
    double residual;  /* the relative one when that count began; 0 before */
    int64_t widenings;
} Front;

typedef struct Control {
    double courant;   /* of the next adaptive step */
    double ceiling;   /* lowered where the scheme is unstable, and raised again slowly */
    double best;      /* the relative residual at the last real progress */
    int64_t busy;     /* steps until then */
    int64_t idle;     /* steps since then */
    int64_t refused;  /* attempts since then that ended in a refusal or a NaN */
    int64_t unsolved; /* and those in which GMRES fell short */
    double change;    /* the largest relative change of the last step */
    double fall;      /* the residual after it over that before */
    /* Newton-Krylov: */
    int64_t slow;           /* steps after which the Courant number could not grow much */
    double nonlinear;       /* the last defect, less what the linear solve left */
    double rejected_growth; /* of the residual in the last attempt, if that was rejected; or 0 */
    Closure domain;         /* of the whole operator */
    bool cautious;    /* the solve has left an unstable state, and is to follow the evolution */
    bool constrained; /* some component is a constraint */
    bool local;       /* each cell takes its own step */
    int64_t leaps;
    double before_leap; /* during one, the Courant number to go back to; else 0 */
    Front front;
    /* Relaxation schemes: */
    double level; /* the geometric mean of the residual over the last window; 0 before one */
    Window window;
} Control;

/* What one pseudo-time step came to. Norms are relative to the residual before it. */
typedef struct Outcome {
    double courant;    /* that it took */
    double defect;     /* what it left of the implicit equation */
    double linear;     /* the part of that which the linear solve left; NaN if unknown */
    double error;      /* of the change, relative to it, that this defect implies; NaN if unknown */
    double change;     /* its largest entry, relative to the magnitude there */
    double growth;     /* the new residual */
    double inertia;    /* dq / dt: the part of that which a longer step would remove */
    double swing;      /* the change of the residual */
    double residual;   /* relative to the start of the solve */
    double share;      /* of the change that was taken */
    bool fell_short;   /* GMRES did, and nothing stronger is to be had */
    bool at_round_off; /* the residual before it was noise, so its defect says nothing */
    bool accepted;
} Outcome;

/* Whether the step with this `outcome` is good enough. */
bool control_accepts(const Control *control, const SchemeTraits *traits, const Outcome *outcome);

/* Sets the Courant number that follows an accepted step with this `outcome`. */
void control_adapt(Control *control, const SchemeTraits *traits, const Outcome *outcome);

/* Whether it is time to find out control->domain. */
bool control_asks_domain(const Control *control);

/* Whether the steps no longer try to follow the true evolution. */
bool control_hurries(const Control *control);

/* After a step with this `outcome` was rejected, for whatever reason. */
void control_retreat(Control *control, const SchemeTraits *traits, const Outcome *outcome);

/* Whether a linear solve that falls short is more likely the fault of the step, which has outrun a
 * growing mode, than of the preconditioner. */
bool control_suspects_step(const Control *control);

/* After an estimate has found an error that the steps do not reach. */
void control_lengthen(Control *control, const SchemeTraits *traits);

#endif
