/* What the halo is to a single block, for a mesh of blocks: it lets a cell look up the colour and
 * the difference step of each cell that it reads. Arrays have an entry for each of this rank's
 * cells, then one that stands for no cell, then some for cells of other ranks. */
#ifndef THETA_RIM_H
#define THETA_RIM_H

#include "operator/colours/palette.h"

/* A cell of another rank. */
typedef struct Remote {
    Spot spot;
    ptrdiff_t reader;   /* a cell of this rank nearby */
    ptrdiff_t delivery; /* link * reach + depth, where an exchange brings its value; or -1 */
} Remote;

typedef struct Rim {
    const Grid *grid;
    Palette palette;
    ptrdiff_t cells, entries;
    ptrdiff_t *row;    /* of each cell: where its points begin in `source`; -1 away from links */
    ptrdiff_t *source; /* entries */
    Remote *remote;
    double *send, *receive;
    /* Over the entries, for the client to fill: */
    int *colour;
    double **step, *noise;
} Rim;

/* The rim of `grid` for the footprint of `plain`, a colouring of palette_lattice(), with a step for
 * each of m components. Not collective; NULL on failure. */
Rim *rim_create(const Grid *grid, const Walker *walker, const Colouring *plain, int m, Pool *pool);

/* The cell that `entry` stands for, which must be one. */
Spot rim_spot(const Rim *rim, ptrdiff_t entry);

/* entry[k] = what the cell first + k, with the index at[k] in its box, reads at `point`, for
 * `count` cells of one box. */
void rim_look(const Rim *rim, int point, ptrdiff_t first, int count, int (*at)[3],
              ptrdiff_t *entry);

/* Fills the entries of other ranks' cells in `values`. One that lies round a corner from all links
 * takes the value of a cell nearby. Collective. */
void rim_exchange(const Rim *rim, double *values);

#endif
