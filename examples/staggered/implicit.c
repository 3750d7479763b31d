/* Drives the staggered code to its steady state. Compare explicit.c with implicit.c. */
#include "flow.h"
#include <thetacfd.h>

static int residual(double time, int linearising, void *flow)
{
    (void)time, (void)linearising;
    return flow_rate(flow);
}

int main(void)
{
    static Flow flow;
    flow_start(&flow);
    const double *faces[] = {&flow.r_face[1], &flow.polar_face[1]};
    const ptrdiff_t strides[] = {1, ROW, PLANE};
    static theta_mesh *mesh; /* like the flow, the handles last as long as the program */
    static theta_state *q, *rate;
    static theta_operator *op;
    static theta_solver *solver;
    if (theta_mesh_create(&mesh, THETA_SPHERICAL, 2, (int[]){NR, NP}, faces) ||
        theta_state_wrap(&q, mesh, UNKNOWNS, &flow.q[0][1][1], strides) ||
        theta_state_wrap(&rate, mesh, UNKNOWNS, &flow.rate[0][1][1], strides) ||
        theta_state_describe(q, RHO, "density", 1, THETA_CONSERVED | THETA_POSITIVE) ||
        theta_state_describe(q, U, "radial velocity", 5, 0) ||
        theta_state_describe(q, V, "polar velocity", 5, 0) ||
        theta_operator_create(&op, mesh, UNKNOWNS, &flow) ||
        theta_operator_set_residual(op, residual, q, rate, THETA_BOX, 1) ||
        theta_solver_create(&solver, op, THETA_AUTO) || theta_solver_steady(solver, q))
        return flow_fail(theta_message());
    return flow_report(&flow);
}
