/* One linearised system, by any scheme, and what to try where GMRES falls short. */
#ifndef THETA_SOLVE_H
#define THETA_SOLVE_H

#include "base/memory.h"

typedef struct System System;

typedef enum { ORDER_UNTRIED, ORDER_FORWARD, ORDER_REVERSED } SweepOrder;

typedef struct Escalation {
    theta_scheme scheme; /* the simpler one that stands in for THETA_AUTO, or THETA_AUTO */
    int level;
    bool single_sweeps;   /* a time step has no need of more in a relaxation scheme */
    bool long_basis;      /* GMRES has run out of iterations, so it no longer restarts */
    bool needs_double;    /* single precision was seen not to suffice */
    double failed_solves; /* since the last trial, less a share for each good one */
    SweepOrder order;
    bool dissipative;    /* the preconditioner has its own dissipation */
    int64_t setbacks;    /* the remedies that were tried in vain since one last helped */
    int64_t good_solves; /* in a row, on this level */
    int64_t descents;    /* the steps down that were tried */
} Escalation;

Memory escalation_memory(System *system);

/* With `haste`, a solve that falls short tries remedies at once, however dear they are. Without,
 * the count of failed solves starts again. */
void escalation_hasten(System *system, bool haste);

/* (M shift + A) x = b, with A taken at q. */
typedef struct LinearProblem {
    const double *q, *r; /* r = R(q, time) */
    double time;
    double step; /* the smallest theta dt in the shift */
    const double *b;
    double size;         /* the norm of b */
    double tolerance;    /* the share of that which may be left */
    bool at_round_off;   /* b is noise, so a poor solve is no fault of the preconditioner */
    bool plain;          /* the preconditioner's own answer will do, without GMRES */
    const double *slope; /* unless NULL, A gains the derivative of M(q) times this vector */
} LinearProblem;

typedef struct LinearReport {
    int iterations;
    double left;      /* the share of the linear residual that is left; NaN if it is not known */
    bool fell_short;  /* GMRES ended above the square root of its tolerance */
    double condition; /* the most by which a product was smaller than its terms */
} LinearReport;

/* Solves `problem` into x to its tolerance, or as well as the scheme does, and fills `report`.
 * Where GMRES falls short it tries remedies, and keeps those that pay. */
theta_status system_solve(System *system, LinearProblem problem, double *x, LinearReport *report);

#endif
