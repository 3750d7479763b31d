/* What more components cost: a ring of stiff reactions among M species that are stirred and diffuse
 * in a periodic square, in a time-accurate run with default options.
 *
 *     components M...     prints JSON: for each M, nanoseconds a cell and residual evaluation */
#include "stopwatch.h"

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <thetacfd.h>

enum { SIDE = 48, RUNS = 3 };
static const double PI = 3.14159265358979323846, DIFFUSIVITY = 0.03, END = 0.2;

static int flux(const theta_faces *faces, double *const *out, void *context)
{
    const double speed = faces->direction ? 0.5 : 1;
    for (int c = 0; c < *(const int *)context; c++)
#pragma omp simd
        for (int k = 0; k < faces->count; k++)
            out[c][k] = speed * faces->left[c][k] - DIFFUSIVITY * faces->normal_gradient[c][k];
    return THETA_CONTINUE;
}

/* Each species turns into the next, helped by the one after that. */
static int source(const theta_cells *cells, double *const *out, void *context)
{
    const int m = *(const int *)context;
    for (int c = 0; c < m; c++) {
        const double constant = c % 2 ? 1e4 : 1e2;
        const double *own = cells->state[c], *helper = cells->state[(c + 2) % m];
        double *loses = out[c], *gains = out[(c + 1) % m];
#pragma omp simd
        for (int k = 0; k < cells->count; k++) {
            const double rate = constant * own[k] * (1 + 0.2 * helper[k]);
            loses[k] -= rate;
            gains[k] += rate;
        }
    }
    return THETA_CONTINUE;
}

static int start(const theta_cells *cells, double *const *q, void *context)
{
    for (int c = 0; c < *(const int *)context; c++)
        for (int k = 0; k < cells->count; k++)
            q[c][k] = 1 + 0.6 * cos(2 * PI * (cells->position[0][k] + cells->position[1][k]));
    return THETA_CONTINUE;
}

/* Nanoseconds a cell and evaluation, or NaN. */
static double cost_of(theta_mesh *mesh, int m)
{
    theta_state *state = NULL;
    theta_operator *op = NULL;
    theta_solver *solver = NULL;
    const double began = wall_seconds();
    const bool failed =
        theta_state_create(&state, mesh, m) || theta_state_fill(state, start, &m) ||
        theta_operator_create(&op, mesh, m, &m) || theta_operator_set_flux(op, flux) ||
        theta_operator_set_source(op, source) || theta_solver_create(&solver, op, THETA_AUTO) ||
        theta_solver_set_options(solver, "threads=1") || theta_solver_advance(solver, state, END);
    const double cost = failed ? NAN
                               : 1e9 * (wall_seconds() - began) / SIDE / SIDE /
                                     (double)theta_solver_stats(solver)->residual_evaluations;
    theta_solver_destroy(solver);
    theta_operator_destroy(op);
    theta_state_destroy(state);
    return cost;
}

int main(int argc, char **argv)
{
    theta_mesh *mesh = NULL;
    bool failed =
        theta_mesh_create_uniform(&mesh, THETA_CARTESIAN, 2, (int[]){SIDE, SIDE}, NULL, NULL) ||
        theta_mesh_set_periodic(mesh, 0) || theta_mesh_set_periodic(mesh, 1);
    printf("{");
    for (int k = 1; k < argc && !failed; k++) {
        const int m = (int)strtol(argv[k], NULL, 10);
        double best = NAN;
        for (int run = 0; run < RUNS; run++)
            best = fmin(best, cost_of(mesh, m));
        failed = isnan(best);
        printf("%s\"%d\": %.0f", k > 1 ? ", " : "", m, best);
    }
    printf("}\n");
    if (failed)
        (void)fprintf(stderr, "components: %s\n", theta_message());
    theta_mesh_destroy(mesh);
    return failed;
}
