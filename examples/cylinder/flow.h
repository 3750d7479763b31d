/* Incompressible flow past a cylinder. The units are its diameter and the stream's speed. */
#ifndef CYLINDER_FLOW_H
#define CYLINDER_FLOW_H

#include <stdbool.h>
#include <thetacfd.h>

enum { P, U, V, COMPONENTS };

typedef struct {
    /* Set these: */
    double reynolds;
    int cells;  /* round the cylinder; the rest of the mesh is refined in proportion */
    bool solid; /* solid cells in a Cartesian mesh; else an O-mesh that fits the body */
    /* flow_create() sets the rest: */
    int wall; /* the side that is the cylinder */
    theta_mesh *mesh;
    theta_state *state;
    theta_operator *op;
    theta_solver *solver;
} Flow;

/* Completes `flow`, which must stay where it is, with a uniform stream. True if that fails. */
bool flow_create(Flow *flow);

/* Starts afresh with a cross wind behind the cylinder, which spares the wait for round-off to grow.
 */
theta_status flow_disturb(Flow *flow);

/* The coefficients of drag and lift at present. */
theta_status flow_forces(const Flow *flow, double *drag, double *lift);

void flow_destroy(Flow *flow);

#endif
