/* Sod's shock tube: the Euler equations in one dimension, at five times the explicit step limit.
 * Solver options may follow on the command line, such as courant=0.5. */
#include <math.h>
#include <stdio.h>
#include <thetacfd.h>

/* The state is density, momentum and energy; the variables are density, velocity and pressure. */
enum { DENSITY, MOMENTUM, ENERGY, COMPONENTS, VELOCITY = MOMENTUM, PRESSURE = ENERGY };
enum { CELLS = 400 };

static const double GAMMA = 1.4;

static int primitive(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    const double *const *q = cells->conserved;
    for (int k = 0; k < cells->count; k++) {
        const double velocity = q[MOMENTUM][k] / q[DENSITY][k];
        out[DENSITY][k] = q[DENSITY][k];
        out[VELOCITY][k] = velocity;
        out[PRESSURE][k] = (GAMMA - 1) * (q[ENERGY][k] - q[MOMENTUM][k] * velocity / 2);
        if (!(out[DENSITY][k] > 0 && out[PRESSURE][k] > 0))
            return THETA_RETRY;
    }
    return THETA_CONTINUE;
}

typedef struct {
    double conserved[COMPONENTS], flux[COMPONENTS], fastest;
} Gas;

static Gas gas_of(const double *const *variables, int k)
{
    const double rho = variables[DENSITY][k], u = variables[VELOCITY][k],
                 p = variables[PRESSURE][k];
    const double energy = p / (GAMMA - 1) + rho * u * u / 2;
    return (Gas){.conserved = {rho, rho * u, energy},
                 .flux = {rho * u, rho * u * u + p, (energy + p) * u},
                 .fastest = fabs(u) + sqrt(GAMMA * p / rho)};
}

static int rusanov_flux(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++) {
        const Gas left = gas_of(faces->left, k), right = gas_of(faces->right, k);
        const double speed = fmax(left.fastest, right.fastest);
        for (int c = 0; c < COMPONENTS; c++) {
            const double jump = right.conserved[c] - left.conserved[c];
            out[c][k] = (left.flux[c] + right.flux[c] - speed * jump) / 2;
        }
    }
    return THETA_CONTINUE;
}

static int wave_speed(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = gas_of(cells->state, k).fastest;
    return THETA_CONTINUE;
}

static int diaphragm(const theta_cells *cells, double *const *q, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++) {
        const int left = cells->position[0][k] < 0.5;
        q[DENSITY][k] = left ? 1 : 0.125;
        q[ENERGY][k] = (left ? 1 : 0.1) / (GAMMA - 1);
    }
    return THETA_CONTINUE;
}

/* At t = 0.2 the gas between the rarefaction and the shock covers 0.49 < x < 0.85. */
static void report(const theta_state *state, const theta_stats *stats)
{
    const int i = CELLS * 6 / 10;
    const double momentum = *theta_state_at(state, MOMENTUM, i, 0, 0);
    const double velocity = momentum / *theta_state_at(state, DENSITY, i, 0, 0);
    const double energy = *theta_state_at(state, ENERGY, i, 0, 0);
    printf("After %d steps at Courant numbers up to %.3g:\n", (int)stats->steps,
           stats->courant_max);
    printf("star pressure %.5f (exact 0.30313)\n",
           (GAMMA - 1) * (energy - momentum * velocity / 2));
    printf("star velocity %.5f (exact 0.92745)\n", velocity);
}

int main(int argc, char **argv)
{
    theta_mesh *mesh = NULL;
    theta_state *state = NULL;
    theta_operator *op = NULL;
    theta_solver *solver = NULL;

    int failed = theta_mesh_create_uniform(&mesh, THETA_CARTESIAN, 1, (int[]){CELLS}, NULL, NULL) ||
                 theta_state_create(&state, mesh, COMPONENTS) ||
                 theta_state_describe(state, DENSITY, "density", 0, THETA_POSITIVE) ||
                 theta_state_describe(state, ENERGY, "energy", 0, THETA_POSITIVE) ||
                 theta_state_fill(state, diaphragm, NULL) ||
                 theta_operator_create(&op, mesh, COMPONENTS, NULL) ||
                 theta_operator_set_primitive(op, primitive) ||
                 theta_operator_set_flux(op, rusanov_flux) ||
                 theta_operator_set_wave_speed(op, wave_speed) ||
                 theta_operator_set_reconstruction(op, THETA_LIMITED) ||
                 theta_solver_create(&solver, op, THETA_AUTO) ||
                 theta_solver_set_options(solver, "step_control=courant courant=5");
    for (int i = 1; i < argc && !failed; i++)
        failed = theta_solver_set_options(solver, argv[i]) != THETA_OK;
    failed = failed || theta_solver_advance(solver, state, 0.2);
    if (failed)
        fprintf(stderr, "shock_tube: %s\n", theta_message());
    else
        report(state, theta_solver_stats(solver));

    theta_solver_destroy(solver);
    theta_operator_destroy(op);
    theta_state_destroy(state);
    theta_mesh_destroy(mesh);
    return failed;
}
