/* Approximate inverses of I - gamma J. They are cheap enough to be formed afresh at each use. */
#ifndef PEER_PRECONDITIONER_H
#define PEER_PRECONDITIONER_H

#include <stddef.h>

/* Keeps each cell's 2x2 block: its reaction, and the diagonal of its diffusion. */
void precondition_cells(ptrdiff_t n, double gamma, const double *state, const double *b, double *x);

/* Splits the operator into reaction, diffusion along x and diffusion along y, and inverts each
 * exactly. Splitting the diffusion damps rough modes too much, which a few Gauss-Seidel sweeps
 * mend. `work` holds n (n + 2) values. */
void precondition_lines(ptrdiff_t n, double gamma, const double *state, const double *b, double *x,
                        double *work);

#endif
