/* Links: the cell faces at which boxes meet, whether at a join of blocks or at a cut between ranks.
 * Each such face has two links, one for the cell on either hand, and one exchange serves them all.
 */
#ifndef THETA_LINKS_H
#define THETA_LINKS_H

#include "base/grid.h"

/* A block, or a part of one, that one rank holds. */
typedef struct Box {
    int block, rank;
    int first[3], n[3];
    ptrdiff_t offset; /* the cells in that rank's boxes before it */
} Box;

/* One face of one cell. `box` counts the boxes of all ranks, and `at` counts from its corner. */
typedef struct Facet {
    int box, side, at[3];
} Facet;

typedef struct Link {
    Facet here, there;
    int toward[3]; /* the partner's side that faces the same way as side 2 d + 1 here */
    int turn;      /* what brings the partner's coordinates and vectors here; 0 for nothing */
    double weight; /* 1; coarser grids may let one link stand for several */
} Link;

/* This rank's links. The first `local` have their partner on this rank, at the number k ^ 1. Those
 * to rank[p] follow from start[p] to start[p + 1], in the order in which that rank has theirs. */
typedef struct Links {
    ptrdiff_t count, local;
    Link *link;
    int ranks, *rank;
    ptrdiff_t *start;
} Links;

/* Turns come in pairs: 1 and 2 undo each other, as do 3 and 4. */
static inline int inverse_turn(int turn)
{
    return turn == 0 ? 0 : turn % 2 ? turn + 1 : turn - 1;
}

/* The partner's side that faces the same way as `side` here. */
static inline int link_side(const Link *link, int side)
{
    return link->toward[side / 2] ^ (1 - side % 2);
}

/* The same face as the partner sees it. */
Link link_reversed(const Link *link);

/* Orders the `count` links in links->link, and sets the other members. `box` lists the boxes of all
 * ranks. The reverse of each link must be on its rank. Not collective; check pool->failed. */
void links_arrange(Links *links, const Box *box, Pool *pool);

/* Link k sends the `width` values from send[k * width] on, and gets those of its partner in
 * receive[k * width] on. The arrays may not overlap. Collective. */
void links_swap(const Grid *grid, const Links *links, ptrdiff_t width, const double *send,
                double *receive);

#endif
