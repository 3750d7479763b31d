/* A test problem on a mesh of three blocks, on the public header alone. Two species drift, diffuse
 * and react in an L. Block 0 has the cells (0..5, 0..3) of a bent lattice, block 1 has (6..9, 0..3)
 * turned by a right angle, and block 2 has (0..3, 4..6) mirrored. In 3D all are two cells thick. */
#ifndef TESTS_QUILT_H
#define TESTS_QUILT_H

#include <stdbool.h>
#include <thetacfd.h>

enum { QUILT_BLOCKS = 3, QUILT_SPECIES = 2, QUILT_CELLS = 52 /* in one layer */ };

typedef struct Quilt {
    theta_mesh *mesh;
    theta_state *state;
    theta_operator *op;
    theta_solver *solver;
} Quilt;

/* The cells of each block. */
extern const int QUILT_SIZES[QUILT_BLOCKS][3];

/* *mesh = its first `blocks`, not yet joined. The last of them is moved along y by `shift`. */
theta_status quilt_mesh(theta_mesh **mesh, int dimensions, int blocks, double shift);

/* The problem on `mesh`, which it takes over. Its species, u_x and u_y, start at 1 + x / 10 and 1 +
 * y / 10. With `solid`, the cells (1, 1) of all blocks are solid and hold NaN. */
theta_status quilt_create(Quilt *self, theta_mesh *mesh, bool solid, const char *options);
void quilt_destroy(Quilt *self);

/* Takes that many `steps`, steady or in time; THETA_OUT_OF_STEPS if all goes well. */
theta_status quilt_steps(const Quilt *self, bool steady, int steps);

/* The largest difference between the cells of `part` and the same of `whole`, which has the same
 * boxes or all blocks. Two NaNs are equal; a single one is infinitely far. */
double quilt_gap(const Quilt *part, const Quilt *whole);

#endif
