/* Eigenvalues of a large real matrix A by Rayleigh-Ritz on a growing subspace, in the inner product
 * of a Space. The client chooses each new direction: the last product gives Arnoldi's method, and a
 * preconditioned residual gives Davidson's. All of it is collective. */
#ifndef THETA_EIGEN_H
#define THETA_EIGEN_H

#include "krylov/space.h"

#include <complex.h>

enum { EIGEN_MAX_BASIS = SPACE_MAX_TERMS - 2 };

/* y = A x. A nonzero result is a failure. */
typedef int (*EigenProduct)(void *context, const double *x, double *y);

typedef struct Eigen {
    const Space *space;
    int capacity, size;
    double *basis[EIGEN_MAX_BASIS]; /* orthonormal */
    double *image[EIGEN_MAX_BASIS]; /* A times each */
    double *projection;             /* <basis[i], image[j]> at [i + j * capacity] */
    /* The Ritz values, as eigen_solve() left them. Conjugates are neighbours, with the positive
     * imaginary part first. */
    double complex value[EIGEN_MAX_BASIS];
    /* Column k holds the coordinates of Ritz vector k; those of a pair hold the real and the
     * imaginary part of its first vector. A whole vector has norm 1. */
    double *coordinates;
    double *work;
} Eigen;

/* An empty subspace of `space` for `capacity` vectors, at most EIGEN_MAX_BASIS. It uses the
 * `spares` vectors in `spare`, and takes the rest from `pool`. */
void eigen_init(Eigen *eigen, const Space *space, int capacity, double *const *spare, int spares,
                Pool *pool);

/* Adds the direction `x`, which may be an image, unless the subspace is full or holds it already.
 * Returns what `multiply` did, to which `context` goes. */
int eigen_extend(Eigen *eigen, const double *x, EigenProduct multiply, void *context);

/* Finds the Ritz values and vectors; false if there are none, or they are not finite. */
bool eigen_solve(Eigen *eigen);

/* x = column k of the Ritz vectors. */
void eigen_vector(const Eigen *eigen, int k, double *x);

/* r = column k of A u - value u, over the Ritz vectors u. Returns its norm. */
double eigen_residual(const Eigen *eigen, int k, double *r);

/* Shrinks the subspace to the `count` columns in `keep`, which should part no pair. The Ritz values
 * must then be found anew. */
void eigen_restart(Eigen *eigen, const int *keep, int count);

/* The first column of the Ritz pair k, and how many it has. */
static inline int eigen_first(const Eigen *eigen, int k)
{
    return cimag(eigen->value[k]) < 0 ? k - 1 : k;
}

static inline int eigen_columns(const Eigen *eigen, int k)
{
    return cimag(eigen->value[k]) == 0 ? 1 : 2;
}

#endif
