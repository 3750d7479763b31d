/* Colours on a mesh of blocks. Cells take the colours of their places on the mesh's chart, which
 * serves across all joins that lie flat on it or close it to a ring. Beside the others, such as a
 * wake cut, cells whose colours clash get new ones. All ranks get the same result. */
#ifndef THETA_PALETTE_H
#define THETA_PALETTE_H

#include "mesh/blocks/walk.h"
#include "operator/colours/colouring.h"

typedef struct Palette {
    const Walker *walker;
    Colouring plain; /* of the chart */
    int colours;     /* with the new ones */
    bool flat;       /* all joins are */
    ptrdiff_t slots; /* of a hash table of the recoloured cells: */
    ptrdiff_t *number;
    int *colour;
} Palette;

/* A grid of one block that spans the chart, for stencils of up to this `reach`. It is periodic
 * where joins close it to a ring, and goes on where they lead elsewhere. */
Grid palette_lattice(const Walker *walker, int reach);

/* Makes `plain`, a colouring of that grid, fit the mesh. Check pool->failed afterwards. */
void palette_init(Palette *self, const Walker *walker, const Colouring *plain, Pool *pool);

/* The colour of the cell at `spot`. On a flat mesh, `colouring` may be any of the plain one's
 * footprint. */
int palette_colour(const Palette *self, const Colouring *colouring, Spot spot);

/* The offset of a `point` of `footprint`, which is on the chart, in the directions of `block`. */
void block_offset(const Grid *grid, int block, const Footprint *footprint, int point,
                  int offset[3]);

#endif
