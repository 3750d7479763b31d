/* An artificial viscosity V along one grid direction. While system->viscosity points to one, the
 * linearised system is that of R(q) + V q. Nothing flows through a boundary, so V conserves what R
 * conserves. All of this is collective. */
#ifndef THETA_VISCOSITY_H
#define THETA_VISCOSITY_H

#include "system/system.h"

typedef struct Viscosity {
    int direction;    /* a common one on a mesh of blocks */
    double strength;  /* the diffusivity over rate * width^2: about the cells that a shock fills */
    double most_rate; /* faster cells count as having this rate */
    ptrdiff_t *next[2];     /* each cell's low and high neighbour, or -1 - its place in `receive` */
    double *rate;           /* of each cell: the fastest of its line in this box, up to most_rate */
    double *conductance[2]; /* of each cell's low and high face, times the cell's weight */
    ptrdiff_t ends;         /* of lines, or links */
    double *send, *receive; /* one value for each of those, and a 0 for boundaries */
} Viscosity;

/* Completes `self`, whose first three members are set, for the system's present rates. Its arrays
 * come from `pool`. */
theta_status viscosity_init(Viscosity *self, const System *system, Pool *pool);

/* y += factor V x. */
void viscosity_apply(const Viscosity *self, const Space *space, double factor, const double *x,
                     double *y);

/* Adds -V to the Jacobian that the system has just assembled. */
theta_status viscosity_linearise(const Viscosity *self, System *system);

#endif
