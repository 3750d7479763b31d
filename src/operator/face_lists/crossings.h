/* The cell faces at which this rank's boxes meet others or themselves, as links, on any grid: joins
 * of blocks, periodic ends and cuts between ranks. */
#ifndef THETA_CROSSINGS_H
#define THETA_CROSSINGS_H

#include "base/boxes.h"

typedef struct Crossings {
    const Grid *grid;
    ptrdiff_t count;
    const Link *link;
    ptrdiff_t first[7];     /* on a single block: the first link of each side, and the end */
    double *send, *receive; /* [link * width + value] */
} Crossings;

/* The crossings of `grid`, which must outlive them, with room for `width` values a link. Check
 * pool->failed afterwards. */
void crossings_init(Crossings *crossings, const Grid *grid, ptrdiff_t width, Pool *pool);

/* Which of this rank's boxes has link k. */
static inline int crossings_box(const Crossings *crossings, ptrdiff_t k)
{
    return crossings->link[k].here.box -
           (crossings->grid->boxes ? crossings->grid->boxes->first_own : 0);
}

/* Gives each link in `receive` the `width` values that its partner has in `send`. Collective. */
void crossings_swap(const Crossings *crossings, ptrdiff_t width);

#endif
