/* Grids that derive from that of a mesh of blocks: coarser ones, and a copy of the whole. Their
 * boxes keep their numbers. Check pool->failed afterwards. */
#ifndef THETA_BOX_GRIDS_H
#define THETA_BOX_GRIDS_H

#include "base/boxes.h"

/* Pairs the cells of each box in the bit mask `directions` of common ones; an odd last cell stays
 * alone. Two coarse cells have one link for all those between their children on the same sides, so
 * a side may have several. parent_link[k] receives the number of that which stands for link k, or
 * -1 where both hands have the same parent. Not collective. */
Grid boxes_coarsen(const Grid *grid, unsigned directions, ptrdiff_t *parent_link, Pool *pool);

/* The serial grid of the boxes and links of all ranks. place[k] receives the number there of this
 * rank's link k. Collective. */
Grid boxes_gather(const Grid *grid, ptrdiff_t *place, Pool *pool);

#endif
