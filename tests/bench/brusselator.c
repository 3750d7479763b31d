/* The two-dimensional Brusselator in true time, as the CVODE peer solves it.
 *
 *     brusselator N TOLERANCE FILE [OPTIONS]     prints JSON, and dumps u, then v, to FILE */
#include "stopwatch.h"

#include <stdio.h>
#include <stdlib.h>
#include <thetacfd.h>

static const double DIFFUSIVITY = 0.02, END_TIME = 6;

static int flux(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int c = 0; c < 2; c++)
        for (int k = 0; k < faces->count; k++)
            out[c][k] = -DIFFUSIVITY * faces->normal_gradient[c][k];
    return 0;
}

static int source(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    const double *u = cells->state[0], *v = cells->state[1];
    for (int k = 0; k < cells->count; k++) {
        const double made = u[k] * u[k] * v[k] - 3.4 * u[k];
        out[0][k] = 1 + made - u[k];
        out[1][k] = -made;
    }
    return 0;
}

static int start(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++) {
        out[0][k] = 0.5 + cells->position[1][k];
        out[1][k] = 1 + 5 * cells->position[0][k];
    }
    return 0;
}

static int dump(const char *path, const theta_state *state, size_t values)
{
    FILE *file = fopen(path, "wb");
    if (!file)
        return 1;
    const size_t written = fwrite(theta_state_at(state, 0, 0, 0, 0), sizeof(double), values, file);
    return fclose(file) != 0 || written != values;
}

int main(int argc, char **argv)
{
    if (argc < 4) {
        fputs("usage: brusselator N TOLERANCE FILE [OPTIONS]\n", stderr);
        return 2;
    }
    const int n = (int)strtol(argv[1], NULL, 10);
    theta_mesh *mesh = NULL;
    theta_state *state = NULL;
    theta_operator *op = NULL;
    theta_solver *solver = NULL;
    const double began = wall_seconds();
    int failed =
        theta_mesh_create_uniform(&mesh, THETA_CARTESIAN, 2, (int[]){n, n}, NULL, NULL) ||
        theta_state_create(&state, mesh, 2) || theta_state_fill(state, start, NULL) ||
        theta_operator_create(&op, mesh, 2, NULL) || theta_operator_set_flux(op, flux) ||
        theta_operator_set_source(op, source) ||
        theta_operator_set_reconstruction(op, THETA_FIRST_ORDER) || /* nothing is advected */
        theta_operator_set_inputs(op, THETA_READS_NORMAL_GRADIENT) ||
        theta_solver_create(&solver, op, THETA_AUTO) ||
        theta_solver_set_number(solver, "time_tolerance", strtod(argv[2], NULL)) ||
        theta_solver_set_options(solver, argc > 4 ? argv[4] : "") ||
        theta_solver_advance(solver, state, END_TIME);
    const double seconds = wall_seconds() - began;
    if (failed) {
        fprintf(stderr, "%s\n", theta_message());
    } else {
        const theta_stats *stats = theta_solver_stats(solver);
        printf("{\"seconds\": %.5f, \"steps\": %lld, \"rejected\": %lld, \"residuals\": %lld, "
               "\"iterations\": %lld, \"linearisations\": %lld, \"factorisations\": %lld}\n",
               seconds, (long long)stats->steps, (long long)stats->rejected_steps,
               (long long)stats->residual_evaluations, (long long)stats->linear_iterations,
               (long long)stats->linearisations, (long long)stats->factorisations);
        failed = dump(argv[3], state, 2 * (size_t)n * (size_t)n);
    }
    theta_solver_destroy(solver);
    theta_operator_destroy(op);
    theta_state_destroy(state);
    theta_mesh_destroy(mesh);
    return failed;
}
