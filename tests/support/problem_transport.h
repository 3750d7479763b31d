/* Two species a and b that drift, diffuse and react, on any mesh:
 *
 *     da/dt = -div(v a - D grad a) - k (a^2 - b) - decay a + forcing wave(x, t)
 *     db/dt = -div(v b - D grad b) + k (a^2 - b) - decay b
 */
#ifndef TESTS_PROBLEM_TRANSPORT_H
#define TESTS_PROBLEM_TRANSPORT_H

#include "problem.h"

typedef struct {
    double velocity[3], diffusivity, reaction, decay, forcing;
    double frequency; /* of the forcing and the boundary values */
    bool closed;      /* no gradient on the boundaries, in place of values */
} Transport;

/* Every term is present, and nothing depends on time. */
Transport transport_usual(void);

/* Starts from a smooth periodic state between 0.5 and 1.5. `model` must stay where it is. */
Problem transport_create(Shape shape, Transport *model);

int transport_flux(const theta_faces *faces, double *const *out, void *context);
int transport_source(const theta_cells *cells, double *const *out, void *context);

#endif
