/* Writes the files that test_vtk.py reads, into the working directory and under the locale of the
 * environment. Component c of cell (i, j, k) holds 1000 c + 100 k + 10 j + i + 1/3. */
#include "quilt.h"

#include <locale.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <thetacfd.h>

enum { M = 3 };
static const int CELLS[3] = {3, 2, 2};

static void must(theta_status status)
{
    if (status != THETA_OK) {
        fprintf(stderr, "%s\n", theta_message());
        exit(1);
    }
}

static int label(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int c = 0; c < M; c++)
        for (int k = 0; k < cells->count; k++)
            out[c][k] = 1000 * c + 100 * cells->index[2][k] + 10 * cells->index[1][k] +
                        cells->index[0][k] + 1.0 / 3;
    return 0;
}

/* The state is interleaved, and one name is another component's default. */
static void write_sample(theta_mesh *mesh, int dimensions, const char *path)
{
    double values[M * 12];
    ptrdiff_t strides[4] = {3, 9, 18};
    theta_state *state;
    strides[dimensions] = 1;
    must(theta_state_wrap(&state, mesh, M, values, strides));
    must(theta_state_describe(state, 0, "\xcf\x81 <a & \"b\"> 'c' %s", 0, 0));
    must(theta_state_describe(state, 1, "q2", 0, 0));
    must(theta_state_fill(state, label, NULL));
    must(theta_state_write_vtk(state, path));
    theta_state_destroy(state);
    theta_mesh_destroy(mesh);
}

/* The Cartesian vector (1, 2, 3) by its components along r, the polar angle and the azimuth on a
 * sphere, and else along r, z and the azimuth. */
static int uniform_wind(const theta_cells *cells, double *const *out, void *context)
{
    const theta_geometry geometry = *(const theta_geometry *)context;
    for (int k = 0; k < cells->count; k++) {
        const double azimuth = cells->position[geometry == THETA_POLAR ? 1 : 2][k];
        const double polar = cells->position[1][k], outward = cos(azimuth) + 2 * sin(azimuth);
        const bool sphere = geometry == THETA_SPHERICAL;
        out[0][k] = sphere ? outward * sin(polar) + 3 * cos(polar) : outward;
        out[1][k] = sphere ? outward * cos(polar) - 3 * sin(polar) : 3;
        out[2][k] = 2 * cos(azimuth) - sin(azimuth);
        out[3][k] = 5, out[4][k] = 4, out[5][k] = 6;
    }
    return 0;
}

static void write_vectors(theta_geometry geometry)
{
    const char *names[] = {"the_wind_r",
                           geometry == THETA_SPHERICAL ? "the_wind_polar" : "the_wind_z",
                           "the_wind_azimuth",
                           "b_y",
                           "b_x",
                           "lone_x"};
    theta_mesh *mesh;
    theta_state *state;
    char path[32];
    must(theta_mesh_create_uniform(&mesh, geometry, 3, CELLS, NULL, (const double[]){1, 2, 3}));
    must(theta_state_create(&state, mesh, 6));
    for (int c = 0; c < 6; c++)
        must(theta_state_describe(state, c, names[c], 0, 0));
    must(theta_state_fill(state, uniform_wind, &geometry));
    snprintf(path, sizeof path, "vectors%d.pvts", geometry);
    must(theta_state_write_vtk(state, path));
    theta_state_destroy(state);
    theta_mesh_destroy(mesh);
}

/* dq/dt = 1 until q nears 100, so that q tells the time. */
static int rise(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = fmin(1, 100 - cells->state[0][k]);
    return 0;
}

static int write_frame(double time, void *sample)
{
    (void)time;
    return theta_state_write_vtk(sample, "a&b.pvd");
}

/* A run to t = 1 goes back to its checkpoint at t = 0.25, and on with other output times. */
static void write_series(void)
{
    theta_mesh *mesh;
    theta_state *state, *sample, *derived;
    theta_operator *op;
    theta_solver *solver;
    must(theta_mesh_create_uniform(&mesh, THETA_CARTESIAN, 2, CELLS, NULL, NULL));
    must(theta_state_create(&state, mesh, 1) || theta_state_create(&sample, mesh, 1) ||
         theta_state_create(&derived, mesh, 1) || theta_operator_create(&op, mesh, 1, NULL) ||
         theta_operator_set_source(op, rise) || theta_solver_create(&solver, op, THETA_AUTO));
    for (int k = 0; k <= 4; k++) {
        must(k == 0 ? THETA_OK : theta_solver_advance(solver, state, k / 4.0));
        must(theta_state_write_vtk(state, "a&b.pvd"));
        must(k == 1 ? theta_solver_save_file(solver, state, "saved") : THETA_OK);
    }
    must(theta_solver_load_file(solver, state, "saved"));
    must(theta_state_write_vtk(state, "loaded.vts"));
    must(theta_solver_set_output(solver, sample, 2, (const double[]){0.375, 0.625}, write_frame,
                                 sample));
    must(theta_solver_advance(solver, state, 0.875));
    must(theta_state_write_vtk(derived, "derived.vts"));
    for (int k = 0; k < CELLS[0] * CELLS[1]; k++)
        theta_state_at(state, 0, 0, 0, 0)[k] = 99.5;
    must(theta_solver_steady(solver, state));
    for (int k = 0; k < 2; k++)
        must(theta_state_write_vtk(state, "steady.pvd"));
    must(rename("saved", "foreign.pvd") ||
         theta_state_write_vtk(state, "foreign.pvd") != THETA_IO_ERROR);
    theta_solver_destroy(solver);
    theta_operator_destroy(op);
    theta_state_destroy(derived);
    theta_state_destroy(sample);
    theta_state_destroy(state);
    theta_mesh_destroy(mesh);
}

/* A state learns of solid cells from the solver, here by a load. */
static void write_quilt(theta_mesh *mesh, bool solid, const char *path)
{
    Quilt quilt;
    must(quilt_create(&quilt, mesh, solid, "time=0.5"));
    must(theta_solver_save_file(quilt.solver, quilt.state, "saved"));
    must(theta_solver_load_file(quilt.solver, quilt.state, "saved"));
    must(theta_state_write_vtk(quilt.state, path));
    quilt_destroy(&quilt);
}

static void write_blocks_and_solid_cells(void)
{
    static const char *const paths[] = {"b&c.vtm",   "deep.vts",    "blocks.pvd",
                                        "solid.vts", "solids.pvts", "single.vtm"};
    for (int k = 0; k < 6; k++) {
        theta_mesh *mesh;
        must(k < 3 ? quilt_mesh(&mesh, 2 + k % 2, QUILT_BLOCKS, 0)
                   : theta_mesh_create_uniform(&mesh, THETA_CARTESIAN, 2, CELLS, NULL, NULL));
        write_quilt(mesh, k > 0, paths[k]);
    }
}

int main(void)
{
    static const double faces[] = {0.5, 1, 1.75, 3};
    theta_mesh *mesh;
    char path[32];
    if (!setlocale(LC_ALL, "") || *localeconv()->decimal_point != ',')
        return 2;
    for (int k = 0; k < 12; k++) {
        must(theta_mesh_create(&mesh, k / 3, 1 + k % 3, CELLS,
                               (const double *[]){faces, faces, faces}));
        snprintf(path, sizeof path, "%d_%d.vts", k / 3, 1 + k % 3);
        write_sample(mesh, 1 + k % 3, path);
    }
    double nodes[3][36];
    for (int n = 0; n < 36; n++) {
        const int i = n % 4, j = n / 4 % 3, k = n / 12;
        nodes[0][n] = i + 0.25 * j * j;
        nodes[1][n] = j;
        nodes[2][n] = k + 0.125 * i;
    }
    for (int dimensions = 2; dimensions <= 3; dimensions++) {
        must(theta_mesh_create_curvilinear(&mesh, dimensions, CELLS,
                                           (const double *[]){nodes[0], nodes[1], nodes[2]}));
        write_sample(mesh, dimensions, dimensions == 2 ? "bent.vts" : "a&b.pvts");
    }
    for (theta_geometry geometry = THETA_CARTESIAN; geometry <= THETA_SPHERICAL; geometry++)
        write_vectors(geometry);
    write_series();
    write_blocks_and_solid_cells();
    return 0;
}
