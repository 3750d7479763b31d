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
 * so it serves between ranks too.
 *
 * A line may go on through a stiff link at the far end of its box. A relay eliminates what lies
 * beyond that one into z and G, for one more exchange, and each relay reaches one box further. */
#ifndef THETA_BRIDGES_H
#define THETA_BRIDGES_H

#include "matrix/sweep.h"

/* With fewer relays, thin boxes in a row slow the iteration; each takes two blocks for each link.
 */
enum { MOST_RELAYS = 2 };

/* Zeroed, it does nothing. Blocks are by rows, and the arrays have an entry for each link. */
typedef struct Bridges {
    const Factors *factors;
    bool active; /* some rank has a stiff link */
    int relays;  /* the same on all ranks */
    bool *stiff;
    unsigned *sides;        /* of each box: bit mask of those with a stiff link */
    ptrdiff_t *far;         /* the link at the other end of the line, or -1 */
    double *near, *through; /* G C for this link's own block, and for that of the far one */
    /* g_j from z_j and z_i, as an m x 2m matrix by columns: for each relay, and last for the
     * bridge. */
    double *gain[MOST_RELAYS + 1];
    double *change;   /* z in the link's cell */
    double *trace;    /* of the first half of the last gain */
    double *matrix;   /* work space for two blocks */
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
