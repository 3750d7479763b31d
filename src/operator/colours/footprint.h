/* The cells that a residual reads, as numbered offsets from its own, and which components it reads
 * in each. */
#ifndef THETA_FOOTPRINT_H
#define THETA_FOOTPRINT_H

#include "base/grid.h"

/* Offsets that lead nowhere are left out. Of those that lead to one cell round a short ring, only
 * the shortest is kept, and of two as short the positive one. */
typedef struct Footprint {
    bool star;
    int reach;
    int low[3], width[3]; /* the offsets along d are the width[d] from low[d] on */
    int points;
} Footprint;

/* A word holds as many bits as restart data can keep in a double. */
enum { COUPLING_WORDS = 4, WORD_BITS = 52, COUPLING_BITS = COUPLING_WORDS * WORD_BITS };

/* What one component of the residual depends on: bit `component * points + point`. */
typedef struct Couplings {
    int64_t word[COUPLING_WORDS];
} Couplings;

static inline bool couplings_hold(const Couplings *row, int bit)
{
    return row->word[bit / WORD_BITS] >> bit % WORD_BITS & 1;
}

/* The stencil on `grid` that extends `reach` cells each way: along the directions only if `star`,
 * else as a box. */
Footprint footprint_create(const Grid *grid, bool star, int reach);

/* The `offset` with the number `point`, from 0 to points - 1. */
void footprint_offset(const Footprint *footprint, int point, int offset[3]);

/* The `distance` along each direction between the cells with global indices `a` and `b`, across a
 * periodic seam where that is shorter. */
void cell_distance(const Grid *grid, const int a[3], const int b[3], int distance[3]);

#endif
