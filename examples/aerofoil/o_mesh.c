/* Joukowski's map, w = zeta + 1 / zeta, takes a near circle to the aerofoil. Larger copies of that
 * near circle and the rays between them become a mesh that is nearly orthogonal. */
#include "o_mesh.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

/* The four-digit formula leaves a gap at x = 1. It closes here, which is taken as the chord. */
static const double CLOSURE = 1.00893041;

/* The map's poles, w = -2 and 2, lie at the trailing edge and at half the radius of the nose. */
static const double POLE = 0.0078;

/* In chords. The far field holds the undisturbed stream, so a nearer one takes lift away. */
static const double FAR = 150;

static double half_thickness(double x)
{
    x *= CLOSURE;
    return 5 * 0.12 / CLOSURE *
           (0.2969 * sqrt(x) - 0.1260 * x - 0.3516 * x * x + 0.2843 * x * x * x -
            0.1015 * x * x * x * x);
}

/* The point of the near circle for the wall at x = (1 + cos(angle)) / 2. */
static double complex near_circle(double angle)
{
    const double x = (1 + cos(angle)) / 2,
                 y = angle > 0 ? copysign(half_thickness(x), sin(angle)) : 0;
    const double complex w = 4 * (x + I * y - POLE) / (1 - POLE) - 2;
    return (w + csqrt(w - 2) * csqrt(w + 2)) / 2;
}

theta_status o_mesh_create(theta_mesh **mesh, const int cells[2])
{
    const size_t row = (size_t)cells[0] + 1, nodes = row * ((size_t)cells[1] + 1);
    double *x = malloc(2 * nodes * sizeof *x);
    if (!x)
        return THETA_NO_MEMORY;
    double *y = x + nodes;
    /* In the logarithm of the radius, the rings start as far apart as the rays, and then spread. */
    const double last = log(4 * FAR), even = fmin(2 * M_PI * cells[1] / cells[0], last);
    for (int i = 0; i <= cells[0]; i++) {
        const double complex wall = near_circle(2 * M_PI * (i % cells[0]) / cells[0]);
        for (int j = 0; j <= cells[1]; j++) {
            const double out = (double)j / cells[1];
            const double complex zeta = wall * exp(even * out + (last - even) * out * out * out);
            const double complex z = POLE + (1 - POLE) * (zeta + 1 / zeta + 2) / 4;
            x[row * j + i] = creal(z);
            y[row * j + i] = cimag(z);
        }
    }
    const theta_status status =
        theta_mesh_create_curvilinear(mesh, 2, cells, (const double *const[]){x, y});
    free(x);
    return status ? status : theta_mesh_set_periodic(*mesh, 0);
}
