/* The blocks of a matrix that couple cells across links, as a list beside the packed arrays.
 *
 * A cell may have any number of links on a side, so the sums of a coarse grid need not match
 * across a seam. Functions that swap values are collective. */
#ifndef THETA_SEAMS_H
#define THETA_SEAMS_H

#include "base/boxes.h"
#include "kernels/kernels.h"

/* Zeroed, it is that of a single block: no links. */
typedef struct Seams {
    Grid grid;
    const Link *link;
    ptrdiff_t count;
    int m, lanes;
    bool single;
    ptrdiff_t *slot;        /* of each link's own cell; the owner fills it in */
    double *block;          /* [link][row][column]: from that cell to its partner */
    double *send, *receive; /* up to m * m values a link */
    double *kept;           /* m values a link */
} Seams;

/* Zero m x m blocks for the links of `grid`, a mesh of blocks, beside arrays that `movement` packs.
 * Check pool->failed afterwards. */
void seams_init(Seams *seams, const Grid *grid, int m, const Movement *movement, Pool *pool);

/* Whether a link leads back to its own cell, as in a periodic sector one cell thick. */
bool link_is_loop(const Link *link);

/* The block of link k. */
static inline double *seams_block(const Seams *seams, ptrdiff_t k)
{
    return seams->block + k * seams->m * seams->m;
}

/* receive = what the partners have in `send`, with `width` values a link. */
void seams_swap(const Seams *seams, int width);

/* values[link * m + component] = the packed vector x in each link's own cell. */
void seams_read(const Seams *seams, const void *x, double *values);

/* receive = the packed vector x in each link's partner. */
void seams_fetch(const Seams *seams, const void *x);

/* The packed vector y gains `factor` times the blocks times `receive`. */
void seams_multiply(const Seams *seams, double factor, void *y);

/* Moves the blocks times `receive` to the right side: b -= C x, until seams_restore(). */
void seams_impose(const Seams *seams, const void *b);
void seams_restore(const Seams *seams, const void *b);

#endif
