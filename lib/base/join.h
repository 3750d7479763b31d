/* A join between two blocks, as a map of their indices. */
#ifndef THETA_JOIN_H
#define THETA_JOIN_H

#include "base/boxes.h"

/* A rectangle of faces on one side of a block, and those that they meet. */
typedef struct Join {
    int block[2], side;  /* the side of block[0] */
    int low[3], n[3];    /* its cells there */
    int partner[3];      /* the cell of block[1] that the cell `low` meets */
    int toward[3], turn; /* as in a Link from block[0] to block[1] */
} Join;

/* The cell of block[1] that the cell `at` of block[0] meets. */
static inline void join_partner(const Join *join, const int at[3], int partner[3])
{
    for (int d = 0; d < 3; d++) {
        const int e = join->toward[d] / 2, steps = at[d] - join->low[d];
        partner[e] = join->partner[e] + (join->toward[d] % 2 ? steps : -steps);
    }
}

/* The side of block[1] that `join` covers. */
static inline int join_other_side(const Join *join)
{
    return join->toward[join->side / 2] ^ (join->side % 2);
}

/* The part of `join` that covers the n cells from `low` on. */
static inline Join join_part(const Join *join, const int low[3], const int n[3])
{
    Join part = *join;
    join_partner(join, low, part.partner);
    for (int d = 0; d < 3; d++) {
        part.low[d] = low[d];
        part.n[d] = n[d];
    }
    return part;
}

/* The same join as block[1] sees it. */
static inline Join join_reversed(const Join *join)
{
    Join back = {.block = {join->block[1], join->block[0]},
                 .side = join_other_side(join),
                 .turn = inverse_turn(join->turn)};
    for (int d = 0; d < 3; d++) {
        const int e = join->toward[d] / 2, rising = join->toward[d] % 2;
        const int span = rising ? 0 : join->n[d] - 1;
        back.toward[e] = 2 * d + rising;
        back.n[e] = join->n[d];
        back.low[e] = join->partner[e] - span;
        back.partner[d] = join->low[d] + span;
    }
    return back;
}

/* Narrows `join` to the cells of block[0] from `first` on, n in each direction. False if none is
 * left. */
static inline bool join_clip(Join *join, const int first[3], const int n[3])
{
    int low[3], count[3];
    for (int d = 0; d < 3; d++) {
        const int end = join->low[d] + join->n[d], limit = first[d] + n[d];
        low[d] = join->low[d] > first[d] ? join->low[d] : first[d];
        count[d] = (end < limit ? end : limit) - low[d];
        if (count[d] <= 0)
            return false;
    }
    *join = join_part(join, low, count);
    return true;
}

/* Loops `at` over the cells of block[0] that `join` covers. */
#define FOR_JOIN(at, join)                                                                         \
    FOR_BOX (at, (join)->low,                                                                      \
             ((int[]){(join)->low[0] + (join)->n[0], (join)->low[1] + (join)->n[1],                \
                      (join)->low[2] + (join)->n[2]}))

#endif
