/* The Reynolds-averaged Navier-Stokes equations on a domain, as a state and an operator. */
#ifndef RANS_PHYSICS_H
#define RANS_PHYSICS_H

#include "domain.h"
#include "gas.h"

typedef struct Stream {
    double mach;
    double reynolds; /* for a unit of the grid's length */
    double alpha;    /* from the x axis toward y, in degrees */
} Stream;

typedef struct Flow {
    const Domain *domain;
    double mach, viscosity; /* of the free stream */
    Gas far;                /* the free stream itself */
    theta_state *state, *nearness;
    theta_operator *op;
} Flow;

/* Starts from the free stream. The operator points at `flow`, which must stay where it is. */
bool flow_create(Flow *flow, const Domain *domain, Stream stream);

void flow_destroy(Flow *flow);

#endif
