/* Axisymmetric compressible Navier-Stokes, one line of cells or faces at a time. */
#ifndef PEER_PHYSICS_H
#define PEER_PHYSICS_H

#include "grid.h"

/* Lines for the two sides of each face, all indexed by the face. */
typedef struct {
    const double *left, *right;           /* reconstructed to the face */
    const double *left_cell, *right_cell; /* at the centres */
    const double *along;                  /* the velocities' derivatives along the face */
} face_states;

/* Line j's primitive values and ghosts. `q` points at its first cell. A second-order ghost
 * extrapolates the density. */
void to_primitive(const grid *g, int j, bool second_order, const double *restrict q,
                  double *restrict w);

/* The image of a line in the axis or the equator. */
void mirror_line(const grid *g, const double *w, double *image);

/* Fills lines -1 to nt of g->primitive, to second order. */
void all_to_primitive(const grid *g, const double *q);

/* Sets the states behind the walls from those before them. `outward` holds each cell's value on
 * its outer face and `inward` that on its inner face; they may be the same line. */
void reflect_at_walls(const grid *g, double *outward, double *inward);

/* Flux times area through line j's radial faces, or through the polar faces below it.
 * `least_mach` is the floor of the low-Mach factor; 1 gives plain Roe dissipation. */
void radial_flux(const grid *g, int j, double least_mach, const face_states *s, double *out);
void polar_flux(const grid *g, int j, double least_mach, const face_states *s, double *out);

/* Curvature terms times volume. Only RADIAL and POLAR are written. */
void curvature_source(const grid *g, int j, const double *w, const double *d_dr,
                      const double *d_dpolar, double *restrict out);

#endif
