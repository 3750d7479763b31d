/* Carries incomplete factors across stiff links.
 *
 * A sweep holds the values beyond a link fixed. Where the link is much stronger than what ties its
 * two cells to the rest, as across the wake of a C-grid, each cell then only copies the other's old
 * value. A bridge finds what both would have done had their lines been eliminated as one. With z
 * the sweep's change, C the link's block, and G the response of a line at its end cell,
 *
 *     g_i = z_i - G_i C_ij g_j,        g_j = z_j - G_j C_ji g_i,
 *
 * and a further solve with the right side -C g spreads that into the boxes. It takes one exchange,
 * so it serves between ranks too. */
#ifndef THETA_BRIDGES_H
#define THETA_BRIDGES_H

#include "matrix/sweep.h"

/* Zeroed, it does nothing. */
typedef struct Bridges {
    const Factors *factors;
    bool active;      /* some rank has a stiff link */
    bool *stiff;      /* of each link */
    unsigned *sides;  /* of each box: bit mask of those with a stiff link */
    double *gain;     /* of each link: g_j from z_j and z_i, as an m x 2m matrix by columns */
    double *matrix;   /* work space for one m x m system */
    void *right_side; /* a packed vector that is zero between calls */
} Bridges;

/* For `factors` along all axes, which must stay where they are. Leaves it zeroed on a single block.
 * Check pool->failed afterwards. */
void bridges_init(Bridges *bridges, const Factors *factors, Pool *pool);

/* Follows factors_update(). `work` is a packed vector. Collective. */
void bridges_update(Bridges *bridges, void *work);

/* Corrects x after a sweep that changed it by `change`. `change` may be x or `work`, which is a
 * packed vector. Collective. */
void bridges_correct(const Bridges *bridges, const void *change, void *x, void *work);

#endif
