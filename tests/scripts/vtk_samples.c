/* Writes the files that test_vtk.py reads, into the working directory and under the locale of the
 * environment. Component c of cell (i, j, k) holds 1000 c + 100 k + 10 j + i + 1/3. */
#include <locale.h>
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
    return 0;
}
