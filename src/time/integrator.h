/* A family of time integrators. A new one is a file with this table. */
#ifndef THETA_INTEGRATOR_H
#define THETA_INTEGRATOR_H

#include "time/step.h"

/* All are one-step methods, so none has anything of its own to save. */
typedef struct Integrator {
    /* Steps from step->from into step->to. */
    theta_status (*attempt)(Step *step);
    /* After that: stages->defect = the step's error over dt. */
    theta_status (*estimate)(const Step *step);
    /* After that: change = the state at `share` of the step, less the old one. */
    void (*interpolate)(const Step *step, double share, double *change);
} Integrator;

extern const Integrator integrator_explicit;   /* explicit Runge-Kutta methods */
extern const Integrator integrator_dirk;       /* diagonally implicit ones, iterated */
extern const Integrator integrator_linearised; /* the theta method with one linear solve */

#endif
