/* Where a cell lives in the block kernels' arrays.
 *
 * The grid's directions are permuted into axes. Rows along axis 0 are bundled into strips of
 * `lanes` rows, and each row is shifted by its lane, so that a SIMD vector holds a piece of an
 * anti-diagonal. Its cells do not depend on each other in a line solve along any axis, nor in
 * lexicographic ILU, so each of these is one linear pass:
 *
 *     lane 2   . . . a b c d          axis 0: the vector before
 *     lane 1   . . a b c d .          axis 1: the vector before, one lane down
 *     lane 0   . a b c d . .          axis 2: the same place, one plane before
 *
 * A slot is vector * lanes + lane. An array with e entries a cell is stored [vector][e][lane].
 * Slots without a cell are padding; their blocks are zero. The first vector of each strip, and one
 * after the last strip, are padding that is never written. Directions with a seam have a layer of
 * ghost slots at each end, which are padding too, except that a vector may hold halo values there.
 */
#ifndef THETA_LAYOUT_H
#define THETA_LAYOUT_H

#include "base/grid.h"

typedef struct Layout {
    int lanes;
    int direction[3]; /* of each axis */
    bool reversed;    /* the axes run against their directions */
    int n[3];         /* cells along each axis */
    int ghost[3];     /* ghost layers at each end of each axis: 0 or 1 */
    ptrdiff_t length; /* vectors in a strip */
    ptrdiff_t strips_per_plane, strips, vectors;
} Layout;

/* The layout of `grid` in vectors of `lanes` cells, a power of 2, with axis a along
 * direction[a]. */
Layout layout_create(const Grid *grid, int lanes, const int direction[3]);

/* The order of directions that wastes the fewest slots; `along` fixes axis 0 unless negative. */
Layout layout_best(const Grid *grid, int lanes, int along);

/* From an index along an axis to the one along its direction, or back. */
static inline int layout_mirror(const Layout *layout, int axis, int index)
{
    return layout->reversed ? layout->n[axis] - 1 - index : index;
}

/* The slot of the cell `at`, which is in the grid's order of directions, and may be a ghost. */
static inline ptrdiff_t layout_slot(const Layout *layout, const int at[3])
{
    const int i = layout_mirror(layout, 0, at[layout->direction[0]]) + layout->ghost[0];
    const int j = layout_mirror(layout, 1, at[layout->direction[1]]) + layout->ghost[1];
    const int k = layout_mirror(layout, 2, at[layout->direction[2]]) + layout->ghost[2];
    const int lane = j & (layout->lanes - 1);
    const ptrdiff_t strip =
        k * layout->strips_per_plane + (j >> __builtin_ctz((unsigned)layout->lanes));
    return (strip * layout->length + 1 + i + lane) * layout->lanes + lane;
}

/* The lanes of one vector that hold cells. */
typedef struct Diagonal {
    int first, end;
    int at[3]; /* the cell that lane 0 would hold, in the order of axes */
} Diagonal;

/* The cells in the vector at `position`, from 0 to length - 1, of `strip`. */
static inline Diagonal layout_diagonal(const Layout *layout, ptrdiff_t strip, ptrdiff_t position)
{
    const int i = (int)position - 1 - layout->ghost[0];
    const int j = (int)(strip % layout->strips_per_plane) * layout->lanes - layout->ghost[1];
    const int k = (int)(strip / layout->strips_per_plane) - layout->ghost[2];
    int first = i - layout->n[0] + 1, end = i + 1;
    first = first > -j ? first : -j;
    first = first > 0 ? first : 0;
    end = end < layout->n[1] - j ? end : layout->n[1] - j;
    end = end < layout->lanes ? end : layout->lanes;
    return (Diagonal){first, k < 0 || k >= layout->n[2] || end < first ? first : end, {i, j, k}};
}

/* Writes to `at` the cell in a `lane` of `diagonal`, in the grid's order of directions. */
static inline void diagonal_cell(const Layout *layout, const Diagonal *diagonal, int lane,
                                 int at[3])
{
    at[layout->direction[0]] = layout_mirror(layout, 0, diagonal->at[0] - lane);
    at[layout->direction[1]] = layout_mirror(layout, 1, diagonal->at[1] + lane);
    at[layout->direction[2]] = layout_mirror(layout, 2, diagonal->at[2]);
}

/* Whether `slot` holds a cell, whose index then goes to `at`. */
bool layout_cell(const Layout *layout, ptrdiff_t slot, int at[3]);

/* The axis that runs along `direction`. */
int layout_axis(const Layout *layout, int direction);

#endif
