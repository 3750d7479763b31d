/* A family of time integrators. A new one is a file with this table. */
#ifndef THETA_INTEGRATOR_H
#define THETA_INTEGRATOR_H

#include "time/integrators/step.h"

/* All are one-step methods, so none has anything of its own to save. */
typedef struct Integrator {
    /* Steps from step->from into step->to. */
    theta_status (*attempt)(Step *step);
    /* After that: `error` = the step's relative error, by accuracy_norm(). */
    theta_status (*estimate)(Step *step, double *error);
    /* After that: change = the state at `share` of the step, less the old one. */
    void (*interpolate)(const Step *step, double share, double *change);
} Integrator;

extern const Integrator integrator_explicit;   /* explicit Runge-Kutta methods */
extern const Integrator integrator_dirk;       /* diagonally implicit ones, iterated */
extern const Integrator integrator_linearised; /* the theta method with one linear solve */
extern const Integrator integrator_rosenbrock; /* one linear solve a stage, with any matrix */

#endif
