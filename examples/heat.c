/* Heat conduction in a square plate with cold edges: dT/dt = div(kappa grad T). */
#include <math.h>
#include <stdio.h>
#include <thetacfd.h>

static int conduction(const theta_faces *faces, double *const *flux, void *context)
{
    const double kappa = *(const double *)context;
    for (int k = 0; k < faces->count; k++)
        flux[0][k] = -kappa * faces->normal_gradient[0][k];
    return 0;
}

static int warm_centre(const theta_cells *cells, double *const *q, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        q[0][k] = sin(M_PI * cells->position[0][k]) * sin(M_PI * cells->position[1][k]);
    return 0;
}

int main(void)
{
    double kappa = 0.05;
    const int cells[] = {101, 101};
    theta_mesh *mesh = NULL;
    theta_state *state = NULL;
    theta_operator *op = NULL;
    theta_solver *solver = NULL;

    const int failed =
        theta_mesh_create_uniform(&mesh, THETA_CARTESIAN, 2, cells, NULL, NULL) ||
        theta_state_create(&state, mesh, 1) || theta_state_fill(state, warm_centre, NULL) ||
        theta_operator_create(&op, mesh, 1, &kappa) || theta_operator_set_flux(op, conduction) ||
        theta_operator_set_boundary(op, THETA_ALL, 0, THETA_VALUE, 0.0) ||
        theta_solver_create(&solver, op, THETA_AUTO) || theta_solver_advance(solver, state, 1.0);
    if (failed)
        fprintf(stderr, "heat: %s\n", theta_message());
    else
        printf("T at the centre at t = 1: %.4f (exact %.4f), after %d steps\n",
               *theta_state_at(state, 0, 50, 50, 0), exp(-2 * M_PI * M_PI * kappa),
               (int)theta_solver_stats(solver)->steps);

    theta_solver_destroy(solver);
    theta_operator_destroy(op);
    theta_state_destroy(state);
    theta_mesh_destroy(mesh);
    return failed;
}
