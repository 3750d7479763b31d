/* Numbers the offsets of star and box stencils. */
#include "operator/colours/footprint.h"

#include <stdlib.h>

Footprint footprint_create(const Grid *grid, bool star, int reach)
{
    Footprint self = {.star = star, .reach = reach, .points = 1};
    for (int d = 0; d < 3; d++) {
        const int n = grid->global[d];
        const int back = grid->periodic[d] ? (n - 1) / 2 : n - 1;
        const int ahead = grid->periodic[d] ? n / 2 : n - 1;
        self.low[d] = back < reach ? -back : -reach;
        self.width[d] = (ahead < reach ? ahead : reach) - self.low[d] + 1;
        self.points = star ? self.points + self.width[d] - 1 : self.points * self.width[d];
    }
    return self;
}

void footprint_offset(const Footprint *footprint, int point, int offset[3])
{
    if (!footprint->star) {
        box_index(footprint->width, point, offset);
        for (int d = 0; d < 3; d++)
            offset[d] += footprint->low[d];
        return;
    }
    for (int d = 0, arm = point - 1; d < 3; arm -= footprint->width[d++] - 1) {
        const int along = footprint->low[d] + arm;
        offset[d] = arm >= 0 && arm < footprint->width[d] - 1 ? along + (along >= 0) : 0;
    }
}

void cell_distance(const Grid *grid, const int a[3], const int b[3], int distance[3])
{
    for (int d = 0; d < 3; d++) {
        const int direct = abs(a[d] - b[d]), round = grid->global[d] - direct;
        distance[d] = grid->periodic[d] && round < direct ? round : direct;
    }
}
