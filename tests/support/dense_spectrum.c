#include "dense_spectrum.h"

#include <lapacke.h>
#include <math.h>
#include <stdlib.h>

double *dense_entry(const DenseSpectrum *dense, const theta_state *state, int place)
{
    const int *n = dense->cells;
    return theta_state_at(state, place / (n[0] * n[1] * n[2]), place % n[0], place / n[0] % n[1],
                          place / n[0] / n[1] % n[2]);
}

static int by_falling_real_part(const void *first, const void *second)
{
    const double complex gap = *(const double complex *)second - *(const double complex *)first;
    const double key = creal(gap) != 0 ? creal(gap) : cimag(gap);
    return (key > 0) - (key < 0);
}

static void add_column(const DenseSpectrum *dense, theta_solver *solver, theta_state *state,
                       theta_state *residual, int column)
{
    double *value = dense_entry(dense, state, column);
    const double kept = *value, step = 1e-5;
    for (int sign = -1; sign <= 1; sign += 2) {
        *value = kept + sign * step;
        if (theta_solver_residual(solver, state, residual) != THETA_OK)
            abort();
        for (int row = 0; row < dense->size; row++)
            dense->matrix[row + column * dense->size] +=
                sign * *dense_entry(dense, residual, row) / (2 * step);
    }
    *value = kept;
}

DenseSpectrum dense_spectrum(theta_solver *solver, theta_mesh *mesh, theta_state *state,
                             int components)
{
    DenseSpectrum dense = {.cells = {1, 1, 1}};
    int first[3];
    theta_state *residual = NULL;
    if (theta_mesh_box(mesh, first, dense.cells) || theta_state_create(&residual, mesh, components))
        abort();
    const int n = dense.size = components * dense.cells[0] * dense.cells[1] * dense.cells[2];
    const size_t entries = (size_t)n * (size_t)n;
    dense.matrix = calloc(2 * entries + 2 * (size_t)n, sizeof(double));
    dense.values = calloc((size_t)n, sizeof *dense.values);
    double *copy = dense.matrix + entries, *real = copy + entries, *imaginary = real + n;
    for (int column = 0; column < n; column++)
        add_column(&dense, solver, state, residual, column);
    if (LAPACKE_dlacpy(LAPACK_COL_MAJOR, 'A', n, n, dense.matrix, n, copy, n) ||
        LAPACKE_dgeev(LAPACK_COL_MAJOR, 'N', 'N', n, copy, n, real, imaginary, NULL, 1, NULL, 1))
        abort();
    for (int k = 0; k < n; k++)
        dense.values[k] = real[k] + I * imaginary[k];
    qsort(dense.values, (size_t)n, sizeof *dense.values, by_falling_real_part);
    theta_state_destroy(residual);
    return dense;
}

double dense_gap(const DenseSpectrum *dense, int skip, int count, const double *real,
                 const double *imaginary)
{
    double gap = 0;
    for (int k = 0; k < count; k++) {
        const double own = cabs(real[k] + I * imaginary[k] - dense->values[skip + k]);
        gap = isnan(own) ? INFINITY : fmax(gap, own);
    }
    return gap;
}

void dense_destroy(DenseSpectrum *dense)
{
    free(dense->matrix);
    free(dense->values);
}
