/* THETA_AUTO in adaptive time steps: the level of the paper's hierarchy at which a unit of time
 * costs the least work. Work is counted in residual evaluations. All of this is collective. */
#ifndef THETA_HIERARCHY_H
#define THETA_HIERARCHY_H

#include "system/system.h"

typedef enum { LEVEL_EXPLICIT, LEVEL_DIAGONAL, LEVEL_FACTORED, LEVEL_KRYLOV, LEVELS } Level;

/* Each failed trial of a level doubles the wait for the next, this many times at most. More are
 * slow to notice that the flow has changed; fewer waste work on a level that never pays. */
enum { MOST_FAILURES = 7 };

typedef struct LevelRecord {
    double work;     /* of one step, with its rejections, as a running mean; 0 if it never ran */
    double tried_at; /* Hierarchy.spent when it last ran */
    int failures;
} LevelRecord;

typedef struct Hierarchy {
    Level level, home;         /* they differ during a trial of `level` */
    int64_t steps;             /* accepted since the level began */
    double pace;               /* their length, as a running mean */
    double mismatch;           /* of their matrix, likewise */
    double home_dt, home_cost; /* the step and the work per time that a trial competes with */
    double spent, wasted;      /* all work so far, and that of failed trials */
    double checked_at;         /* `spent` when the stiffness was last measured */
    LevelRecord of[LEVELS];
} Hierarchy;

/* What lies ahead of a step. */
typedef struct Outlook {
    double shortest, longest; /* the limits of its length */
    double remaining;         /* the time to the end of the call */
} Outlook;

/* Whether `options` leave the choice to the hierarchy. */
bool hierarchy_applies(const Options *options);

/* Whether a trial has yet to take a step. */
static inline bool hierarchy_is_untried(const Hierarchy *self)
{
    return self->level != self->home && self->steps == 0;
}

/* Gives the system the scheme of the present level, and returns that level's integrator. */
int hierarchy_engage(const Hierarchy *self, System *system);

/* The level that the system's scheme belongs to, in an implicit step. */
Level level_of_scheme(const System *system);

/* Counts of what the system has done so far. */
typedef struct Meter {
    int64_t evaluations, jacobians, solves, factorisations;
} Meter;

Meter hierarchy_meter(const System *system);

/* The work since the reading `before`, at the prices of the present level. */
double hierarchy_work(const Hierarchy *self, const System *system, Meter before);

/* Whether explicit steps of `dt` are due for a look at what limits them. */
bool hierarchy_wants_stiffness(const Hierarchy *self, const System *system, double dt,
                               Outlook outlook);

/* Counts an accepted step of length `taken`, with its `work` and its Step.mismatch, and chooses the
 * level of the next one. `dt` holds the step that the error asks for, and receives that of the
 * chosen level. `stiffness` is the rate of the mode that limits explicit steps, or NaN if it was
 * not measured. */
void hierarchy_accept(Hierarchy *self, const System *system, double taken, double work,
                      double mismatch, double stiffness, Outlook outlook, double *dt);

/* After a rejection that cost `work`: ends a trial that has yet to take a step, and sets `dt` to
 * the step that it had interrupted. Returns whether it did. */
bool hierarchy_reject(Hierarchy *self, double work, double *dt);

/* Moves to the most implicit level, where no shorter step helps. Returns false if it is there. */
bool hierarchy_last_resort(Hierarchy *self);

#endif
