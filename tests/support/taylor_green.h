/* The Taylor-Green vortex in a periodic square of side 2 pi, carried along by a uniform stream. The
 * pressure has no mass, and is free up to a constant. */
#ifndef TESTS_TAYLOR_GREEN_H
#define TESTS_TAYLOR_GREEN_H

#include <stdbool.h>
#include <thetacfd.h>

enum { VORTEX_P, VORTEX_U, VORTEX_V, VORTEX_COMPONENTS };

/* Of the stream along x; the vortex adds up to 1. */
static const double VORTEX_STREAM = 1;

typedef struct Vortex {
    int cells;      /* along each side */
    bool staggered; /* by a residual routine, on one rank; else by flux callbacks */
    double viscosity;
    double ripple; /* the amplitude of a gradient that is added to the starting velocity */
    theta_mesh *mesh;
    theta_state *state, *rate;
    theta_operator *op;
    theta_solver *solver;
} Vortex;

/* Makes the mesh alone, which the caller may then distribute. */
theta_status vortex_create_mesh(Vortex *vortex);

/* Makes the rest, and the mesh if there is none. The pressure starts at 0. */
theta_status vortex_create(Vortex *vortex, const char *options);

void vortex_destroy(Vortex *vortex);

/* The largest error of this rank's values of `component` in `state`. On the staggered mesh that is
 * the error in time alone, as the discrete equations have an exact solution. */
double vortex_error(const Vortex *vortex, const theta_state *state, int component, double time);

/* This rank's largest divergence, over the vortex's velocity gradient of 1. Collective. */
double vortex_divergence(const Vortex *vortex);

#endif
