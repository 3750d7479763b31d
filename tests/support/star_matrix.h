/* Block star-stencil matrices in plain arrays, their dense forms for LAPACKE, and their way into
 * the library. Vectors are indexed [cell * m + component]. */
#ifndef TESTS_STAR_MATRIX_H
#define TESTS_STAR_MATRIX_H

#include "precond/preconditioner.h"

/* Owns all that is made from it. */
typedef struct Star {
    Pool pool;
    Grid grid;
    int m;
    ptrdiff_t cells, size;
    double *blocks[DIAGONAL + 1]; /* [(cell * m + row) * m + column] */
    double *shift;
    int fold; /* the low side of direction 1 meets itself over this many cells, as a C-grid's does
               */
} Star;

/* A grid, with a bit for each periodic direction. */
typedef struct Shape {
    int dimensions, n[3];
    unsigned periodic;
} Shape;

/* All zero. */
Star star_create(Shape shape, int m);

/* Block diagonally dominant, with a positive shift. */
Star star_random(Shape shape, int m, uint64_t seed);

double *star_block(const Star *star, int block, ptrdiff_t cell);

/* The cell that a block points at, or -1. Without `seams`, none lies across a periodic end. */
ptrdiff_t star_neighbour(const Star *star, int block, ptrdiff_t cell, bool seams);

double *star_zeros(Star *star, ptrdiff_t count);
double *star_random_vector(Star *star, uint64_t seed);
double *star_multiply(Star *star, const double *x);

/* The parts of a dense matrix: bit `side` for those blocks, and these. Blocks toward a periodic
 * direction of one cell count as the cell's own. */
enum { WITH_SIDES = 63, WITH_OWN = 1 << DIAGONAL, WITH_SHIFT = 128, WITH_SEAMS = 256 };
enum { WITH_CENTRE = WITH_OWN | WITH_SHIFT, WITH_ALL = WITH_SIDES | WITH_CENTRE | WITH_SEAMS };

/* Row-major. */
double *star_dense(Star *star, unsigned parts);
double *dense_multiply(Star *star, const double *matrix, const double *x);
double *dense_solve(Star *star, const double *matrix, const double *b);

/* Number 0 is LAPACKE, then each instruction set forced in double and single precision, and last
 * the library's own choice. False if this processor lacks it. */
enum { BACKENDS = 8 };
bool backend_numbered(int number, Backend *backend);

/* A method with the factors of a star. It must stay where it is. */
typedef struct Factored {
    Space space;
    Preconditioner matrix;
    Star *star;
} Factored;

Singularity factored_init(Factored *self, Star *star, const Method *method, Backend backend,
                          MethodSettings settings, int threads);
double *factored_solve(const Factored *self, const double *b);
void factored_release(Factored *self);

/* Between these vectors and those of the space. */
double *factored_import(const Factored *self, const double *x);
double *factored_export(const Factored *self, const double *x);

#endif
