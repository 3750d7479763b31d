/* The rising thermal, ported: the same arrays and the same rate routine, with steps that the
 * temperature alone limits. */
#include "air.h"

#include <math.h>
#include <stdio.h>
#include <thetacfd.h>

static int residual(double time, int linearising, void *air)
{
    (void)time, (void)linearising;
    air_rate(air);
    return THETA_CONTINUE;
}

int main(int argc, char **argv)
{
    Air air;
    if (air_create(&air, argc, argv))
        return 2;
    const ptrdiff_t strides[] = {1, air.row, air.field};
    theta_mesh *mesh = NULL;
    theta_state *state = NULL, *rate = NULL;
    theta_operator *op = NULL;
    theta_solver *solver = NULL;
    const int failed =
        theta_mesh_create_uniform(&mesh, THETA_CARTESIAN, 2, (int[]){air.nx, air.nz}, NULL,
                                  (double[]){air.nx * air.dx, air.nz * air.dz}) ||
        theta_mesh_set_periodic(mesh, 0) ||
        theta_state_wrap(&state, mesh, FIELDS, air.q, strides) ||
        theta_state_wrap(&rate, mesh, FIELDS, air.rate, strides) ||
        /* Sound lives in the pressure and the wind, and need not be followed. */
        theta_state_set_tolerance(state, THETA_ALL, INFINITY) ||
        theta_state_set_tolerance(state, THETA, 1e-3) ||
        theta_operator_create(&op, mesh, FIELDS, &air) ||
        theta_operator_set_residual(op, residual, state, rate, THETA_STAR, GHOSTS) ||
        theta_solver_create(&solver, op, THETA_AUTO) ||
        /* This tells how well their equations must hold, which keeps the error below 2e-3 K. */
        theta_solver_set_number(solver, "time_tolerance", 6e-5) ||
        theta_solver_advance(solver, state, air.end_time);
    if (failed)
        fprintf(stderr, "%s\n", theta_message());
    const long steps = solver ? (long)theta_solver_stats(solver)->steps : 0;
    theta_solver_destroy(solver);
    theta_operator_destroy(op);
    theta_state_destroy(rate);
    theta_state_destroy(state);
    theta_mesh_destroy(mesh);
    return air_finish(&air, steps) || failed;
}
