/* The NACA 0012 aerofoil at Mach 0.8 and 1.25 degrees: the Euler equations on an O-mesh.
 *
 *     aerofoil [AROUND OUTWARD [PREFIX [OPTION]...]]
 *
 * Prints lift and drag. With a prefix it writes the pressure on the wall to PREFIX.txt, and the
 * flow to PREFIX.vts. */
#include "o_mesh.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* The state is density, momentum and total energy; the variables are density, velocity and
 * pressure. The units are the chord, and the stream's density and speed of sound. */
enum { DENSITY, X, Y, ENERGY, COMPONENTS, PRESSURE = ENERGY };
enum { WALL = THETA_Y_LOW, FAR_FIELD = THETA_Y_HIGH };

static const double GAMMA = 1.4, MACH = 0.8, INCIDENCE = 1.25 * M_PI / 180;

/* Wave speeds are rounded off below this share of the speed of sound. Less admits expansion shocks
 * and gives the flux a corner; more adds drag. */
static const double SLOWEST_WAVE = 0.1;

static int primitive(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    const double *const *q = cells->conserved;
    for (int k = 0; k < cells->count; k++) {
        const double u = q[X][k] / q[DENSITY][k], v = q[Y][k] / q[DENSITY][k];
        out[DENSITY][k] = q[DENSITY][k];
        out[X][k] = u;
        out[Y][k] = v;
        out[PRESSURE][k] = (GAMMA - 1) * (q[ENERGY][k] - (q[X][k] * u + q[Y][k] * v) / 2);
        if (!(out[DENSITY][k] > 0 && out[PRESSURE][k] > 0))
            return THETA_RETRY;
    }
    return THETA_CONTINUE;
}

/* The gas on one side of a face, with its velocity across and along that face. */
typedef struct {
    double density, across, along, pressure, enthalpy;
} Gas;

static inline Gas gas_of(const double *const *w, double nx, double ny, int k)
{
    const double u = w[X][k], v = w[Y][k];
    return (Gas){w[DENSITY][k], u * nx + v * ny, v * nx - u * ny, w[PRESSURE][k],
                 GAMMA / (GAMMA - 1) * w[PRESSURE][k] / w[DENSITY][k] + (u * u + v * v) / 2};
}

/* The speed of a wave if it runs to the left, else 0, with the corner rounded off. */
static inline double leftward(double speed, double sound)
{
    return (speed - sqrt(speed * speed + SLOWEST_WAVE * SLOWEST_WAVE * sound * sound)) / 2;
}

/* Roe's flux: that of the left state, plus what the waves that run to the left bring. It serves the
 * wall and the far field too, where the boundary conditions give the outer state. */
static int flux(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    const int count = faces->count;
#pragma omp simd
    for (int k = 0; k < count; k++) {
        const double nx = faces->normal[0][k], ny = faces->normal[1][k];
        const Gas l = gas_of(faces->left, nx, ny, k), r = gas_of(faces->right, nx, ny, k);
        const double rho = sqrt(l.density * r.density), share = rho / (l.density + rho);
        const double u = l.across + share * (r.across - l.across);
        const double v = l.along + share * (r.along - l.along);
        const double h = l.enthalpy + share * (r.enthalpy - l.enthalpy);
        const double kinetic = (u * u + v * v) / 2, c = sqrt((GAMMA - 1) * (h - kinetic));
        const double squeeze = (r.pressure - l.pressure) / (c * c);
        const double push = rho * (r.across - l.across) / c;
        const double slow = leftward(u - c, c) * (squeeze - push) / 2;
        const double fast = leftward(u + c, c) * (squeeze + push) / 2;
        const double entropy = leftward(u, c) * (r.density - l.density - squeeze);
        const double shear = leftward(u, c) * rho * (r.along - l.along);
        const double mass = l.density * l.across, waves = slow + fast + entropy;
        const double across = mass * l.across + l.pressure + waves * u + (fast - slow) * c;
        const double along = mass * l.along + waves * v + shear;
        out[DENSITY][k] = mass + waves;
        out[X][k] = across * nx - along * ny;
        out[Y][k] = across * ny + along * nx;
        out[ENERGY][k] = mass * l.enthalpy + (slow + fast) * h + (fast - slow) * u * c +
                         entropy * kinetic + shear * v;
    }
    return THETA_CONTINUE;
}

static int wave_speed(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    const double *const *w = cells->state;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = out[1][k] = sqrt(w[X][k] * w[X][k] + w[Y][k] * w[Y][k]) +
                                sqrt(GAMMA * w[PRESSURE][k] / w[DENSITY][k]);
    return THETA_CONTINUE;
}

static int stream(const theta_cells *cells, double *const *q, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++) {
        q[DENSITY][k] = 1;
        q[X][k] = MACH * cos(INCIDENCE);
        q[Y][k] = MACH * sin(INCIDENCE);
        q[ENERGY][k] = 1 / (GAMMA * (GAMMA - 1)) + MACH * MACH / 2;
    }
    return THETA_CONTINUE;
}

static int set_physics(theta_operator *op, theta_state *state)
{
    const double u = MACH * cos(INCIDENCE), v = MACH * sin(INCIDENCE);
    return theta_state_describe(state, DENSITY, "density", 1, THETA_POSITIVE) ||
           theta_state_describe(state, X, "x_momentum", MACH, 0) ||
           theta_state_describe(state, Y, "y_momentum", MACH, 0) ||
           theta_state_describe(state, ENERGY, "energy", 2, THETA_POSITIVE) ||
           theta_state_fill(state, stream, NULL) || theta_operator_set_primitive(op, primitive) ||
           theta_operator_set_flux(op, flux) || theta_operator_set_wave_speed(op, wave_speed) ||
           theta_operator_set_reconstruction(op, THETA_LIMITED) ||
           theta_operator_set_boundary(op, WALL, THETA_ALL, THETA_EXTRAPOLATE, 0) ||
           theta_operator_set_boundary(op, WALL, X, THETA_SLIP, 0) ||
           theta_operator_set_boundary(op, FAR_FIELD, DENSITY, THETA_VALUE, 1) ||
           theta_operator_set_boundary(op, FAR_FIELD, X, THETA_VALUE, u) ||
           theta_operator_set_boundary(op, FAR_FIELD, Y, THETA_VALUE, v) ||
           theta_operator_set_boundary(op, FAR_FIELD, PRESSURE, THETA_VALUE, 1 / GAMMA);
}

/* The momentum that leaves through the wall is its pressure, against the normal. */
static int print_pressure(const theta_faces *faces, double *const *outward, void *file)
{
    for (int k = 0; k < faces->count; k++) {
        const double p =
            -(outward[X][k] * faces->normal[0][k] + outward[Y][k] * faces->normal[1][k]);
        if (fprintf(file, "%.6f %.6f %.6f\n", faces->position[0][k], faces->position[1][k],
                    (p - 1 / GAMMA) / (MACH * MACH / 2)) < 0)
            return THETA_STOP;
    }
    return THETA_CONTINUE;
}

/* Returns NULL, or what went wrong. */
static const char *write_files(theta_solver *solver, const theta_state *state, const char *prefix)
{
    char table[FILENAME_MAX], flow[FILENAME_MAX];
    if (snprintf(table, sizeof table, "%s.txt", prefix) >= FILENAME_MAX ||
        snprintf(flow, sizeof flow, "%s.vts", prefix) >= FILENAME_MAX)
        return "the prefix is too long";
    if (theta_state_write_vtk(state, flow))
        return theta_message();
    FILE *file = fopen(table, "w");
    const theta_status status =
        file ? theta_solver_boundary_faces(solver, state, WALL, print_pressure, file) : THETA_OK;
    if (!file || fclose(file) != 0)
        return "cannot write the table of pressures";
    return status ? theta_message() : NULL;
}

int main(int argc, char **argv)
{
    int cells[2] = {256, 64};
    for (int d = 0; d < 2 && argc > 1; d++)
        cells[d] = argc > 2 ? (int)strtol(argv[1 + d], NULL, 10) : 0;
    if (cells[0] < 8 || cells[1] < 4 || cells[0] > 1 << 14 || cells[1] > 1 << 14) {
        fputs("usage: aerofoil [AROUND OUTWARD [PREFIX [OPTION]...]], from 8 4 to 16384 16384\n",
              stderr);
        return 2;
    }
    theta_mesh *mesh = NULL;
    theta_state *state = NULL;
    theta_operator *op = NULL;
    theta_solver *solver = NULL;
    double force[COMPONENTS];

    int failed = o_mesh_create(&mesh, cells) || theta_state_create(&state, mesh, COMPONENTS) ||
                 theta_operator_create(&op, mesh, COMPONENTS, NULL) || set_physics(op, state) ||
                 theta_solver_create(&solver, op, THETA_AUTO);
    for (int i = 4; i < argc && !failed; i++)
        failed = theta_solver_set_options(solver, argv[i]) != THETA_OK;
    failed = failed || theta_solver_steady(solver, state) ||
             theta_solver_boundary_flux(solver, state, WALL, force);
    const char *mistake = failed     ? theta_message()
                          : argc > 3 ? write_files(solver, state, argv[3])
                                     : NULL;
    if (mistake) {
        fprintf(stderr, "aerofoil: %s\n", *mistake ? mistake : "out of memory");
    } else {
        const theta_stats *stats = theta_solver_stats(solver);
        const double head = MACH * MACH / 2;
        printf("After %d steps and %d residuals:\n", (int)stats->steps,
               (int)stats->residual_evaluations);
        printf("lift %.4f\n", (force[Y] * cos(INCIDENCE) - force[X] * sin(INCIDENCE)) / head);
        printf("drag %.5f\n", (force[X] * cos(INCIDENCE) + force[Y] * sin(INCIDENCE)) / head);
    }

    theta_solver_destroy(solver);
    theta_operator_destroy(op);
    theta_state_destroy(state);
    theta_mesh_destroy(mesh);
    return mistake != NULL;
}
