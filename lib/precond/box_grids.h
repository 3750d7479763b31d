/* Grids that derive from that of a mesh of blocks: coarser ones, and a copy of the whole. Their
 * boxes keep their numbers. Check pool->failed afterwards. */
#ifndef THETA_BOX_GRIDS_H
#define THETA_BOX_GRIDS_H

#include "matrix/transfer.h"

/* Pairs the cells of each box in the bit mask `directions` of common ones, and describes that in
 * *pairing. Pairs start at even places on the chart, so that they match across joins, and a box's
 * first or last cell may stay alone. Two coarse cells have one link for all those between their
 * children on the same sides, so a side may have several. Not collective. */
Grid boxes_coarsen(const Grid *grid, unsigned directions, Pairing *pairing, Pool *pool);

/* The most cells that a box has along the common direction d. */
int boxes_longest(const Grid *grid, int d);

/* The serial grid of the boxes and links of all ranks. place[k] receives the number there of this
 * rank's link k. Collective. */
Grid boxes_gather(const Grid *grid, ptrdiff_t *place, Pool *pool);

#endif
