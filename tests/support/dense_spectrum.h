/* The oracle for eigenvalues: the whole Jacobian by central differences of the public residual,
 * and LAPACKE. For a mesh in one piece. */
#ifndef TESTS_DENSE_SPECTRUM_H
#define TESTS_DENSE_SPECTRUM_H

#include <complex.h>
#include <thetacfd.h>

typedef struct {
    int size, cells[3];
    double *matrix;         /* by columns; components are slowest, then cells as usual */
    double complex *values; /* by falling real part, with a positive imaginary part first */
} DenseSpectrum;

DenseSpectrum dense_spectrum(theta_solver *solver, theta_mesh *mesh, theta_state *state,
                             int components);

/* The value with the given place in the matrix. */
double *dense_entry(const DenseSpectrum *dense, const theta_state *state, int place);

/* The largest distance of `count` eigenvalues from the dense ones, from the place `skip` on. */
double dense_gap(const DenseSpectrum *dense, int skip, int count, const double *real,
                 const double *imaginary);

void dense_destroy(DenseSpectrum *dense);

#endif
