/* Walks through joins. */
#include "mesh/blocks/walk.h"

#include <stdlib.h>

void walker_init(Walker *walker, const theta_mesh *mesh, Pool *pool)
{
    const Assembly *assembly = mesh->assembly;
    const ptrdiff_t sides = 6 * (ptrdiff_t)grid_blocks(&mesh->grid);
    *walker = (Walker){&mesh->grid, POOL_NEW(pool, 2 * (ptrdiff_t)assembly->joins, Join),
                       POOL_NEW(pool, sides + 2, int)};
    for (int pass = 0; pass < 2 && !pool->failed; pass++) { /* count them, then place them */
        for (int k = 0; k < 2 * assembly->joins; k++) {
            const Join hand = k % 2 ? join_reversed(&assembly->join[k / 2]) : assembly->join[k / 2];
            int *next = &walker->first[6 * (ptrdiff_t)hand.block[0] + hand.side + 1];
            if (pass == 0)
                next[1]++;
            else
                walker->hand[(*next)++] = hand;
        }
        for (ptrdiff_t side = 0; pass == 0 && side < sides; side++)
            walker->first[side + 2] += walker->first[side + 1];
    }
}

/* One step toward `side`. `toward` is as in a Join, from the block where the walk began. */
static bool step(const Walker *walker, Spot *spot, int side, int toward[3])
{
    const int d = side / 2, next = spot->at[d] + (side % 2 ? 1 : -1);
    if (next >= 0 && next < grid_block_cells(walker->grid, spot->block)[d]) {
        spot->at[d] = next;
        return true;
    }
    const int *first = &walker->first[6 * (ptrdiff_t)spot->block + side];
    for (int k = first[0]; k < first[1]; k++) {
        Join join = walker->hand[k];
        if (!join_clip(&join, spot->at, (int[]){1, 1, 1}))
            continue;
        *spot = (Spot){join.block[1], {join.partner[0], join.partner[1], join.partner[2]}};
        for (int e = 0; e < 3; e++)
            toward[e] = join.toward[toward[e] / 2] ^ (1 - toward[e] % 2);
        return true;
    }
    return false;
}

bool walk(const Walker *walker, Spot *spot, const int offset[3], int order)
{
    int toward[3] = {THETA_X_HIGH, THETA_Y_HIGH, THETA_Z_HIGH};
    for (int turn = 0; turn < 3; turn++) {
        const int d = (order / 2 + (order % 2 ? 3 - turn : turn)) % 3;
        for (int k = 0; k < abs(offset[d]); k++)
            if (!step(walker, spot, toward[d] ^ (offset[d] < 0), toward))
                return false;
    }
    return true;
}

bool walk_somehow(const Walker *walker, Spot *spot, const int offset[3])
{
    const bool straight = !!offset[0] + !!offset[1] + !!offset[2] <= 1;
    for (int order = 0; order < (straight ? 1 : WALK_ORDERS); order++) {
        Spot there = *spot;
        if (walk(walker, &there, offset, order)) {
            *spot = there;
            return true;
        }
    }
    return false;
}
