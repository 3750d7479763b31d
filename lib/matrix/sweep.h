/* Passes over a whole stencil: incomplete factorisation along any set of axes, and its solves.
 *
 * With no axis it is the block diagonal, with one an exact line solve, with all ILU(0). Blocks
 * across a seam or a link are left out of the factors. Threads follow each other through the strips
 * as a pipeline, which keeps the order of all operations. */
#ifndef THETA_SWEEP_H
#define THETA_SWEEP_H

#include "matrix/stencil.h"

typedef struct Factors {
    const Stencil *stencil;
    Sweep *sweeps; /* of each part */
} Factors;

/* Factors F of `stencil` along the bit mask `axes`. `diagonal` is the block that stands on the
 * diagonal: DIAGONAL, or one direction's share. Check pool->failed afterwards. */
void factors_init(Factors *factors, const Stencil *stencil, unsigned axes, int diagonal,
                  Pool *pool);

/* Factors the stencil's present blocks and shift. Reports this rank's first singular pivot. */
Singularity factors_update(Factors *factors);

/* y = F^-1 b; y may be b. Here and below, b, x and y are packed vectors. */
void factors_solve(const Factors *factors, const void *b, void *y);

/* Its two halves in place, on a single block, for `several` packed vectors that follow each other
 * in y. The factors are read once. */
void factors_forward_several(const Factors *factors, int several, void *y);
void factors_backward_several(const Factors *factors, int several, void *y);

/* The first half where y is zero but in cells that are eliminated last, in the SIMD vectors that
 * are `marked`. */
void factors_forward_at(const Factors *factors, int several, const bool *marked, void *y);

/* x += F^-1 b, with y as work space, in the boxes k whose `sides`[k] is not 0. */
void factors_correct(const Factors *factors, const unsigned *sides, const void *b, void *x,
                     void *y);

/* y = F^-1 b with the blocks along one direction alone, that of `side` in each box's own terms, but
 * with the pivots of F. Only in the boxes k whose bit mask `sides`[k] has that side. */
void factors_solve_lines(const Factors *factors, const unsigned *sides, int side, const void *b,
                         void *y);

/* x += F^-1 (b - M x), with y as work space. Fills the halo of x first. */
void factors_relax(const Factors *factors, const void *b, void *x, void *y);

/* The same strip by strip, for factors along axis 0, and from the last strip if `reverse`. The halo
 * is that of x on entry; a `fresh` x is zero, and needs none. */
void factors_relax_strips(const Factors *factors, bool reverse, bool fresh, const void *b, void *x,
                          void *y);

/* y = b - M x, or M x where b is NULL. Fills the halo of x first. */
void stencil_residual(const Stencil *stencil, const void *b, void *x, void *y);

/* y = shift x, plus the diagonal block times x if `with_diagonal`. */
void stencil_scale(const Stencil *stencil, bool with_diagonal, void *x, void *y);

#endif
