/* A mesh of blocks laid out flat along its largest joins. That names the directions of all blocks
 * alike, however they are turned: a common direction is one of the first block, continued. */
#ifndef THETA_CHART_H
#define THETA_CHART_H

#include "base/boxes.h"

typedef struct Chart {
    int (*toward)[3]; /* [block][d]: the common side that its side 2 d + 1 faces */
    int (*origin)[3]; /* [block][common direction]: where its first cell lies; none is below 0 */
    int extent[3]; /* the cells that the largest connected piece spans in each common direction */
    bool ring[3];  /* some join closes that direction on itself, or folds it back */
} Chart;

/* The common direction along direction d of `block`; d itself on a grid of a single block. */
static inline int grid_axis(const Grid *grid, int block, int d)
{
    return grid->boxes ? grid->boxes->chart->toward[block][d] / 2 : d;
}

#endif
