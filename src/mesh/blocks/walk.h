/* Walks from cell to cell through the joins of a whole mesh of blocks, whoever holds the cells. */
#ifndef THETA_WALK_H
#define THETA_WALK_H

#include "mesh/mesh.h"

/* The orders in which a walk can take the three directions. They lead to different cells only round
 * a corner of the boundary, and where three or five blocks meet. */
enum { WALK_ORDERS = 6 };

typedef struct Walker {
    const Grid *grid;
    Join *hand; /* every join from both hands, by block and side */
    int *first; /* [block * 6 + side]: where those begin */
} Walker;

/* A walker on `mesh`, which must outlive it. Check pool->failed afterwards. */
void walker_init(Walker *walker, const theta_mesh *mesh, Pool *pool);

/* Moves `spot` by `offset`, in the directions of its own block as they go on through joins, and in
 * the `order` with that number. False if a boundary is in the way. */
bool walk(const Walker *walker, Spot *spot, const int offset[3], int order);

/* The same in the first order that gets through. */
bool walk_somehow(const Walker *walker, Spot *spot, const int offset[3]);

#endif
