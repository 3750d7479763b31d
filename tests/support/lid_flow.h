/* Incompressible flow under a moving lid, with the pressure's equation as a constraint. */
#ifndef TESTS_LID_FLOW_H
#define TESTS_LID_FLOW_H

#include <stdbool.h>
#include <thetacfd.h>

enum { LID_P, LID_U, LID_V, LID_FIELDS };

typedef struct LidFlow {
    /* Set these: */
    int cells;
    double reynolds;
    bool staggered;   /* central differences in a residual routine; else upwind flux callbacks */
    double equation;  /* multiplies -div u; 0 stands for 1 */
    bool undescribed; /* the components get no typical magnitudes */
    theta_mesh *mesh; /* NULL for the unit square; the flow takes it over */
    /* lid_flow_create() sets the rest: */
    theta_state *state, *input, *output;
    theta_operator *op;
    theta_solver *solver;
    const theta_stats *stats;
} LidFlow;

/* Completes `flow`, which must stay where it is, at rest. Aborts on failure, like the rest. */
void lid_flow_create(LidFlow *flow);

/* Makes the cells solid for whose global index `is_solid` holds, and fills them with `filling`. */
void lid_flow_block(LidFlow *flow, bool (*is_solid)(int i, int j), double filling);

/* The least u on the vertical centre line of a mesh in one piece. */
double lid_flow_least_u(const LidFlow *flow);

void lid_flow_destroy(LidFlow *flow);

#endif
