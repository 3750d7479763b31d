/* Gas dynamics that no implicit step can speed up much, with an HLL flux: what THETA_AUTO costs
 * there.
 *
 *     waves CASE callbacks|routine [OPTIONS]     prints JSON */
#include "stopwatch.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <thetacfd.h>

enum { CELLS = 400, M = 3 };
static const double GAMMA = 1.4;

/* States are density, velocity and pressure, below and above x = 1/2. */
typedef struct {
    const char *name;
    int spherical;
    double low[M], high[M], end;
    double blast, ripple; /* the energy in the first cell; the amplitude of a standing wave */
} Case;

static const Case CASES[] = {{"sod", 0, {1, 0, 1}, {0.125, 0, 0.1}, 0.2, 0, 0},
                             {"strong", 0, {1, 0, 1000}, {1, 0, 0.01}, 0.012, 0, 0},
                             {"sedov", 1, {1, 0, 1e-5}, {1, 0, 1e-5}, 0.05, 1, 0},
                             {"noh", 1, {1, -1, 1e-6}, {1, -1, 1e-6}, 0.6, 0, 0},
                             {"wave", 0, {1, 0, 1}, {1, 0, 1}, 1, 0, 1e-3}};

static Case chosen;
static double q[M][CELLS], rate[M][CELLS];

static void to_primitive(double density, double momentum, double energy, double w[M])
{
    w[0] = density;
    w[1] = momentum / density;
    w[2] = (GAMMA - 1) * (energy - momentum * w[1] / 2);
}

/* Returns whether both states are admissible. */
static int hll(const double left[M], const double right[M], double flux[M])
{
    const double *const w[2] = {left, right};
    double low = 0, high = 0, u[2][M], f[2][M];
    for (int s = 0; s < 2; s++) {
        if (!(w[s][0] > 0 && w[s][2] > 0))
            return 0;
        const double sound = sqrt(GAMMA * w[s][2] / w[s][0]);
        low = w[s][1] - sound < low ? w[s][1] - sound : low;
        high = w[s][1] + sound > high ? w[s][1] + sound : high;
        u[s][0] = w[s][0];
        f[s][0] = u[s][1] = w[s][0] * w[s][1];
        u[s][2] = w[s][2] / (GAMMA - 1) + u[s][1] * w[s][1] / 2;
        f[s][1] = u[s][1] * w[s][1] + w[s][2];
        f[s][2] = (u[s][2] + w[s][2]) * w[s][1];
    }
    for (int c = 0; c < M; c++)
        flux[c] =
            (high * f[0][c] - low * f[1][c] + low * high * (u[1][c] - u[0][c])) / (high - low);
    return 1;
}

static int primitive(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++) {
        double w[M];
        to_primitive(cells->conserved[0][k], cells->conserved[1][k], cells->conserved[2][k], w);
        if (!(w[0] > 0 && w[2] > 0))
            return THETA_RETRY;
        for (int c = 0; c < M; c++)
            out[c][k] = w[c];
    }
    return THETA_CONTINUE;
}

static int face_flux(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++) {
        double left[M], right[M], flux[M];
        for (int c = 0; c < M; c++)
            left[c] = faces->left[c][k], right[c] = faces->right[c][k];
        if (!hll(left, right, flux))
            return THETA_RETRY;
        for (int c = 0; c < M; c++)
            out[c][k] = flux[c];
    }
    return THETA_CONTINUE;
}

static int hoop_stress(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        out[1][k] = cells->state[2][k] * cells->curvature[0][k];
    return THETA_CONTINUE;
}

static double van_leer(double a, double b)
{
    return a * b > 0 ? a * b / (a + b) : 0;
}

static double area(int face)
{
    return chosen.spherical ? (double)face * face / CELLS / CELLS : 1;
}

/* The same equations as a host would write them, with a wall on the low side. */
static int residual(double time, int linearising, void *context)
{
    (void)time, (void)context;
    static double padded[CELLS + 4][M], flux[CELLS + 1][M];
    double(*w)[M] = padded + 2;
    for (int i = -2; i < CELLS + 2; i++) {
        const int from = i < 0 ? -1 - i : i < CELLS ? i : CELLS - 1;
        to_primitive(q[0][from], i < 0 ? -q[1][from] : q[1][from], q[2][from], w[i]);
    }
    for (int i = 0; i <= CELLS; i++) {
        double left[M], right[M];
        for (int c = 0; c < M; c++) {
            const double jump = linearising ? 0 : w[i][c] - w[i - 1][c];
            left[c] = w[i - 1][c] + van_leer(w[i - 1][c] - w[i - 2][c], jump);
            right[c] = w[i][c] - van_leer(w[i + 1][c] - w[i][c], jump);
        }
        if (!hll(left, right, flux[i]))
            return THETA_RETRY;
    }
    for (int i = 0; i < CELLS; i++) {
        const double low = area(i), high = area(i + 1),
                     volume = (low + high + sqrt(low * high)) / 3 / CELLS;
        for (int c = 0; c < M; c++)
            rate[c][i] =
                (low * flux[i][c] - high * flux[i + 1][c] + (c == 1 ? w[i][2] * (high - low) : 0)) /
                volume;
    }
    return THETA_CONTINUE;
}

static int start(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++) {
        const double x = cells->position[0][k], *w = x < 0.5 ? chosen.low : chosen.high;
        const double squeeze = 1 + chosen.ripple * cos(8 * M_PI * x);
        out[0][k] = w[0] * squeeze;
        out[1][k] = w[0] * w[1];
        out[2][k] = w[2] * pow(squeeze, GAMMA) / (GAMMA - 1) + w[0] * w[1] * w[1] / 2 +
                    (cells->index[0][k] ? 0 : chosen.blast / cells->volume[k]);
    }
    return THETA_CONTINUE;
}

static int use_callbacks(theta_operator *op)
{
    return theta_operator_set_primitive(op, primitive) || theta_operator_set_flux(op, face_flux) ||
           theta_operator_set_source(op, chosen.spherical ? hoop_stress : NULL) ||
           theta_operator_set_reconstruction(op, THETA_LIMITED) ||
           theta_operator_set_boundary(op, THETA_X_LOW, 1, THETA_REFLECT, 0);
}

int main(int argc, char **argv)
{
    for (size_t k = 0; argc > 2 && k < sizeof CASES / sizeof *CASES; k++)
        chosen = strcmp(argv[1], CASES[k].name) ? chosen : CASES[k];
    if (!chosen.name) {
        fputs("usage: waves sod|strong|sedov|noh|wave callbacks|routine [OPTIONS]\n", stderr);
        return 2;
    }
    theta_mesh *mesh = NULL;
    theta_state *state = NULL, *output = NULL;
    theta_operator *op = NULL;
    theta_solver *solver = NULL;
    const double began = wall_seconds();
    const int failed =
        theta_mesh_create_uniform(&mesh, chosen.spherical ? THETA_SPHERICAL : THETA_CARTESIAN, 1,
                                  (int[]){CELLS}, NULL, NULL) ||
        theta_state_wrap(&state, mesh, M, &q[0][0], NULL) ||
        theta_state_wrap(&output, mesh, M, &rate[0][0], NULL) ||
        theta_state_fill(state, start, NULL) || theta_operator_create(&op, mesh, M, NULL) ||
        (strcmp(argv[2], "routine")
             ? use_callbacks(op)
             : (int)theta_operator_set_residual(op, residual, state, output, THETA_STAR, 1)) ||
        theta_solver_create(&solver, op, THETA_AUTO) ||
        theta_solver_set_options(solver, argc > 3 ? argv[3] : "") ||
        theta_solver_advance(solver, state, chosen.end);
    const double seconds = wall_seconds() - began;
    double kinetic = 0;
    for (int i = 0; i < CELLS; i++)
        kinetic += area(i + 1) * q[1][i] * q[1][i] / q[0][i] / 2 / CELLS;
    if (failed)
        fprintf(stderr, "%s\n", theta_message());
    else
        printf("{\"seconds\": %.5f, \"evaluations\": %lld, \"kinetic_energy\": %.8g}\n", seconds,
               (long long)theta_solver_stats(solver)->residual_evaluations, kinetic);
    theta_solver_destroy(solver);
    theta_operator_destroy(op);
    theta_state_destroy(output);
    theta_state_destroy(state);
    theta_mesh_destroy(mesh);
    return failed;
}
