/* Axisymmetric compressible flow between a rotating sphere and a resting one round it. */
#ifndef SPHERE_PHYSICS_H
#define SPHERE_PHYSICS_H

#include <stdbool.h>
#include <thetacfd.h>

/* The state is rho, rho u_r, rho u_polar, rho Omega (r sin)^2 and rho Theta; the primitive
 * variables are rho Theta, u_r, u_polar, Omega and Theta. The pressure is T0 (rho Theta)^(5/3). */
enum { DENSITY, RADIAL, POLAR, SPIN, ENTROPY, COMPONENTS };

/* The inner sphere has radius 1, and the gas starts at density 1. */
typedef struct {
    int cells[2]; /* radial, and polar from the axis to the equator */
    double omega, r_outer, viscosity, temperature;
    bool notch; /* start from Stokes rotation with a slow band at the equator, not from rest */
} SphereCase;

/* The operator points at this struct, so it must stay where it is. */
typedef struct {
    SphereCase setup;
    theta_mesh *mesh;
    theta_state *state;
    theta_operator *op;
    double speed; /* of the flow, as the scale of its numerical dissipation */
} Sphere;

SphereCase sphere_paper_case(void);

/* Two moves, so that the mesh can be distributed in between. */
theta_status sphere_create_mesh(Sphere *sphere, const SphereCase *setup);
theta_status sphere_create_problem(Sphere *sphere);

/* Also after a failure. */
void sphere_destroy(Sphere *sphere);

#endif
