/* Heat conduction, as a flux callback. */
#ifndef TESTS_CONDUCTION_H
#define TESTS_CONDUCTION_H

#include <thetacfd.h>

/* Component 0 diffuses with a conductivity of 1. */
static inline int conduct(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++)
        out[0][k] = -faces->normal_gradient[0][k];
    return 0;
}

#endif
