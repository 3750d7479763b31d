/* A star matrix on a mesh that is cut into blocks, each turned and mirrored at random. Vectors are
 * the star's, whole on every rank. */
#ifndef TESTS_CUT_STAR_H
#define TESTS_CUT_STAR_H

#include "star_matrix.h"

/* It must stay where it is. Its memory is the star's. */
typedef struct Cut {
    Star *star;
    Boxes boxes;
    Grid grid;
    Facet *where;              /* the box and index of each of the star's cells */
    int (*side)[DIAGONAL + 1]; /* [box][the star's block]: the box's own */
    ptrdiff_t *cell;           /* the star's, for each of this rank's */
    Space space;
    Preconditioner matrix;
} Cut;

/* Cuts `star` at random places into pieces[d] along each direction. The ranks of `peers`, which may
 * be NULL, get a run of blocks each. Block 0 keeps its directions. */
void cut_init(Cut *cut, Star *star, const int pieces[3], uint64_t seed, const Peers *peers);

/* Assembles the star's matrix, by columns if asked, and factors it. `unit` is NULL, or local units.
 * Release cut->matrix afterwards. */
Singularity cut_factor(Cut *cut, const Method *method, Backend backend, MethodSettings settings,
                       bool by_columns, int threads, const double *unit);

/* The method's answer to b. */
double *cut_solve(Cut *cut, const double *b);

/* The product of the stored matrix with x, which must have no local units. */
double *cut_multiply(Cut *cut, const double *x);

/* The iterations in which GMRES, with the method, brings the residual of b down by 1e-8. */
int cut_iterations(Cut *cut, const double *b);

#endif
