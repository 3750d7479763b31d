/* The solver, and the layers of a step:
 *
 *   steady.c, transient.c   drivers: accept, reject, stop
 *   pseudo_step.c           one step in pseudo-time; control.c chooses the next
 *   stage.c                 one implicit equation of a time step
 *   implicit.c              one linearised system, by any scheme; newton.c by GMRES
 *   linearisation.c         its blocks, lagged
 *   scales.c, totals.c      units, conservation and positivity
 *
 * All of it is collective, and every decision rests on values that all ranks share. */
#ifndef THETA_SOLVER_H
#define THETA_SOLVER_H

#include "krylov/gmres.h"
#include "operator/model.h"
#include "solver/history.h"
#include "system/scheme.h"
#include "time/tableau.h"

enum { WARNING_SIZE = 512 };

/* Per component: the weighted mean and the mean square of a vector. */
typedef struct Moments {
    double mean[MAX_COMPONENTS], square[MAX_COMPONENTS];
} Moments;

/* The means of solving a linearised system. */
typedef struct Implicit {
    Pool pool;
    bool ready;
    Recipe recipe;
    Preconditioner matrix; /* unused where the recipe has no method */
    Gmres gmres;
    bool holds_blocks, holds_factors; /* those that the history describes */
} Implicit;

/* Work space. It can be dropped and built again between any two steps without a trace. */
typedef struct Work {
    Model model;
    unsigned revision;
    Isa isa;
    int threads;
    Implicit implicit;
    double *q, *r;   /* the last good state and its residual */
    Moments moments; /* of r */
    double *trial, *trial_r, *change, *scratch, *other_r;
    double *rate, *shift; /* for each cell; the shift is 1 / (theta dt) */
    double fastest;       /* the largest rate */
    double *gain;         /* m * m, for scales.c */
    /* True time only: */
    int stages; /* that there are vectors for */
    double *known, *defect, *slope[MAX_STAGES], *value[MAX_STAGES];
} Work;

struct theta_solver {
    Pool pool;
    theta_operator *op;
    Options options; /* its `time` is the clock */
    theta_monitor_fn monitor;
    void *monitor_context;
    bool monitoring;
    theta_stats stats;
    Traffic traffic;
    char warning[WARNING_SIZE];
    History history;
    ComponentHistory *components;
    double *blocks_state;   /* a vector: where the blocks were made */
    double *factored_shift; /* for each cell */
    Work *work;
};

static inline Space *space_of(const theta_solver *solver)
{
    return &solver->work->model.space;
}

/* solver.c */

/* Checks the arguments, builds the work space, and reads the state into work->q. */
theta_status solver_open(theta_solver *solver, const theta_state *state, const char *caller);

/* Ends what solver_open() began, and makes the status fit for the host. */
theta_status solver_close(theta_solver *solver, theta_status status);

void solver_drop_work(theta_solver *solver);
void solver_publish_stats(theta_solver *solver);

/* Evaluates R and its moments, and refuses one that is not finite. */
theta_status solver_evaluate(theta_solver *solver, const double *q, double time, double *r,
                             Moments *moments);

/* driver.c */

/* What the host has done since the solver last held the state. */
typedef enum { CHANGED_NOTHING, CHANGED_IN_MONITOR, CHANGED_BETWEEN_CALLS } Change;

/* The difference between solving for a steady state and stepping in time. */
typedef struct Driver {
    const char *name;
    int mode;
    theta_status (*begin)(theta_solver *solver, Change change, void *context);
    /* Says whether the solve is done. */
    theta_status (*assess)(theta_solver *solver, bool *done, void *context);
    /* Takes one accepted step, after as many rejections as it needs. */
    theta_status (*step)(theta_solver *solver, void *context);
    /* Sets the message for a solve that has used its steps. */
    void (*give_up)(theta_solver *solver, void *context);
    double (*default_steps)(const theta_solver *solver);
} Driver;

theta_status drive(theta_solver *solver, theta_state *state, const Driver *driver, void *context);

/* Both make the trial state the good one; the second counts that as a step. */
void adopt_trial(theta_solver *solver, const Moments *moments);
void accept_trial(theta_solver *solver, const Moments *moments, double dt);

/* A number that all but certainly changes when work->q does. */
double fingerprint(const theta_solver *solver);

/* step_size.c */

theta_status options_require_steps(const Options *options, const char *caller);

/* The step of every control but the adaptive one. */
double prescribed_step(const theta_solver *solver);

/* The nearest step within the user's limits; dt_min comes first. */
double limit_step(const theta_solver *solver, double dt);

/* scales.c */

/* Brings sizes and scales up to work->q. Nothing beyond the `horizon` in time counts. */
theta_status scales_update(theta_solver *solver, double horizon);

/* The unit of a time step's error in a component, whose largest new |q| is given. A component that
 * was at rest, with nothing to hint at its size, takes its size from that. */
double scales_for_error(theta_solver *solver, int component, double largest);

/* The norm of the residual that rounding work->q causes. */
theta_status scales_noise(theta_solver *solver, double *noise);

/* A fixed pseudo-random number from 0 to 1 for one value of the global state. */
double noise_at(const Model *model, ptrdiff_t cell, int component);

/* totals.c */

void vector_moments(const Space *space, const double *vector, Moments *moments);

/* Whether a component sums to zero by cancellation, as a residual does in a closed domain. */
bool sums_to_zero(const Moments *moments, int component);

/* Gives each component whose `target` is not NaN that mean, in proportion to |q|. */
void restore_means(const Space *space, const double *target, double *q);

/* The same for the components that the host declared conserved. */
void restore_totals(const theta_solver *solver, double *q);

void warn_not_conserved(theta_solver *solver, int component);

/* The largest share of a change, up to 1, by which no positive component falls too far. */
double safe_share(const theta_solver *solver, const double *q, const double *change);

/* out = q + share change, but no less than `floor` times q in positive components. Returns the
 * most by which the floor raised a value, in units of its scale. */
double apply_change(const theta_solver *solver, const double *q, double share, const double *change,
                    double floor, double *out);

/* linearisation.c */

void implicit_release(Implicit *implicit);

/* Forgets the blocks, as after a change of options or of the host's parameters. */
void implicit_forget(theta_solver *solver);

/* Makes the blocks and the rates fit for q, keeping old ones while they serve. */
theta_status implicit_update(theta_solver *solver, const double *q, double time);

/* implicit.c */

typedef struct LinearReport {
    int iterations;
    double left;      /* the share of the linear residual that is left; NaN if it is not known */
    bool starved;     /* the iteration ended well short of its tolerance */
    double condition; /* the most by which a product was smaller than its terms */
} LinearReport;

/* (work->shift + A) x = b, with A taken at q. */
typedef struct System {
    const double *q, *r; /* r = R(q, time) */
    double time;
    double step; /* the smallest theta dt in the shift */
    const double *b;
    double size; /* the norm of b */
    double tolerance;
    bool at_round_off; /* b is noise, so a poor solve is no fault of the preconditioner */
    bool plain;        /* the preconditioner's own answer will do, without GMRES */
} System;

/* Solves to the tolerance, or as well as the scheme does. Where GMRES falls short it tries again:
 * with new blocks, with the sweeps reversed, and with a stronger preconditioner. */
theta_status implicit_solve(theta_solver *solver, System system, double *x, LinearReport *report);

/* x = the scheme's or the preconditioner's own answer, with the factors of the last solve. */
void implicit_apply(const theta_solver *solver, double factor, const double *b, double size,
                    double *x);

/* Whether implicit_apply() is close enough to the inverse for this step to filter an error. */
bool implicit_filters(const theta_solver *solver, double step);

/* x = factor b / work->shift: the explicit step. */
void implicit_divide(const theta_solver *solver, double factor, const double *b, double *x);

/* newton.c */

theta_status newton_solve(theta_solver *solver, const System *system, double *x,
                          LinearReport *report);

/* sequence.c */

/* Replaces work->q by the solution of a coarser mesh, if that converges. */
theta_status sequence_start(theta_solver *solver);

#endif
