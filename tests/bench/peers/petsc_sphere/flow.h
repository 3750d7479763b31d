/* Whole states of the sphere flow: their residual, their starts, and what is read off them. */
#ifndef PEER_FLOW_H
#define PEER_FLOW_H

#include "grid.h"

/* The second-order residual dq/dt. Returns the torque on the whole inner sphere. */
double flow_residual(const grid *g, const double *q, double *restrict residual);

void flow_at_rest(const grid *g, double *q);

/* Interpolates a state, bilinearly in its primitive values, to a grid twice as fine. */
void flow_refine(const grid *coarse, const double *coarse_q, const grid *fine, double *q);

/* Rescales mass and entropy to their totals at rest. */
void flow_restore_totals(const grid *g, double *q);

/* u_r at mid-gap, in the line next to the equator. */
double flow_equator_speed(const grid *g, const double *q);

#endif
