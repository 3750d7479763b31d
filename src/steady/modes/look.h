/* A short search for a mode that grows. Collective. */
#ifndef THETA_LOOK_H
#define THETA_LOOK_H

#include "steady/modes/tangent.h"

typedef struct Growth {
    double complex value; /* 0 if no mode grows; else no part is negative */
    double *part[2];      /* the real and the imaginary part of its vector, of norm 1 together */
    double error;         /* of that vector, by estimate */
} Growth;

/* How hard to look. */
typedef struct Effort {
    const double *start; /* NULL, or a state whose departure from the present one may hold a mode */
    double iterations;   /* that the solve took */
    bool thorough;       /* looks for fast and oscillating modes without a hint of them */
} Effort;

/* Sets `mode` to the fastest growing one that a look with this `effort` can confirm. Its vectors
 * belong to the `tangent`. */
theta_status look_for_growth(Tangent *tangent, Effort effort, Growth *mode);

#endif
