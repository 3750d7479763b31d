/* A three-dimensional case: the lid-driven cube at Re = 100, by artificial compressibility.
 *
 *     cube N [OPTIONS]     prints JSON */
#include "stopwatch.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <thetacfd.h>

enum { PRESSURE = 3, COMPONENTS = 4 }; /* after the three velocities */

static const double VISCOSITY = 0.01;

/* Pressure waves have speed 1, as the lid has. */
static int flux(const theta_faces *f, double *const *out, void *context)
{
    (void)context;
    const int d = f->direction;
    const double *p_left = f->left[PRESSURE], *p_right = f->right[PRESSURE];
    double *volume = out[PRESSURE];
    for (int k = 0; k < f->count; k++)
        volume[k] = (f->left[d][k] + f->right[d][k] + p_left[k] - p_right[k]) / 2;
    for (int c = 0; c < 3; c++) {
        const double *left = f->left[c], *right = f->right[c], *slope = f->normal_gradient[c];
        const double normal = c == d;
#pragma omp simd
        for (int k = 0; k < f->count; k++)
            out[c][k] = (volume[k] * (left[k] + right[k]) + normal * (p_left[k] + p_right[k]) +
                         (sqrt(volume[k] * volume[k] + 1e-4) + normal) * (left[k] - right[k])) /
                            2 -
                        VISCOSITY * slope[k];
    }
    return 0;
}

static theta_status describe(theta_state *state, theta_operator *op)
{
    theta_status status = theta_state_describe(state, PRESSURE, "p", 1, THETA_CONSERVED);
    for (int c = 0; c < 3 && !status; c++)
        if (!(status = theta_state_describe(state, c, NULL, 1, 0)))
            status = theta_operator_set_boundary(op, THETA_ALL, c, THETA_REFLECT, 0);
    return status ? status : theta_operator_set_boundary(op, THETA_Y_HIGH, 0, THETA_VALUE, 1);
}

int main(int argc, char **argv)
{
    const int n = argc > 1 ? (int)strtol(argv[1], NULL, 10) : 100;
    theta_mesh *mesh = NULL;
    theta_state *state = NULL;
    theta_operator *op = NULL;
    theta_solver *solver = NULL;
    const double began = wall_seconds();
    const int failed =
        theta_mesh_create_uniform(&mesh, THETA_CARTESIAN, 3, (int[]){n, n, n}, NULL, NULL) ||
        theta_state_create(&state, mesh, COMPONENTS) ||
        theta_operator_create(&op, mesh, COMPONENTS, NULL) || theta_operator_set_flux(op, flux) ||
        describe(state, op) || theta_solver_create(&solver, op, THETA_AUTO) ||
        theta_solver_set_options(solver, argc > 2 ? argv[2] : "") ||
        theta_solver_steady(solver, state);
    if (failed) {
        fprintf(stderr, "%s\n", theta_message());
    } else {
        const theta_stats *stats = theta_solver_stats(solver);
        double u_min = 0;
        for (int j = 0; j < n; j++)
            u_min = fmin(u_min, *theta_state_at(state, 0, n / 2, j, n / 2));
        printf(
            "{\"seconds\": %.3f, \"steps\": %lld, \"linear_iterations\": %lld, \"u_min\": %.5f}\n",
            wall_seconds() - began, (long long)stats->steps, (long long)stats->linear_iterations,
            u_min);
    }
    theta_solver_destroy(solver);
    theta_operator_destroy(op);
    theta_state_destroy(state);
    theta_mesh_destroy(mesh);
    return failed;
}
