/* A block star-stencil matrix M = shift + blocks, packed for a block back end.
 *
 * Rows should be weighted by cell volume, so that sums of rows conserve what the blocks conserve.
 * Packed vectors and block arrays are void pointers, because their precision is the back end's.
 *
 * On a mesh of blocks each of the rank's boxes is a part: a stencil of its own on a serial grid
 * without seams, whose arrays are slices of the whole one's. The whole has one range of slots, its
 * directions are the common ones of chart.h, and its seams hold the blocks across links. */
#ifndef THETA_STENCIL_H
#define THETA_STENCIL_H

#include "matrix/seams.h"

#include <stdatomic.h>

/* Blocks 0 to 5 couple a cell to its neighbour on that side: 2 * direction + (0 or 1). With
 * STENCIL_SPLIT, block DIAGONAL + d is direction d's share of the cell's own block. */
enum { DIAGONAL = 6, BLOCKS = 9 };

enum {
    STENCIL_DIAGONAL = 1,   /* stores each cell's own block */
    STENCIL_NEIGHBOURS = 2, /* stores the blocks toward neighbours */
    STENCIL_WHOLE = STENCIL_DIAGONAL | STENCIL_NEIGHBOURS,
    STENCIL_SPLIT = 4,       /* stores the own block as one share for each direction */
    STENCIL_SINGLE_LANE = 8, /* strips are single lines */
    STENCIL_DECOUPLED = 16   /* keeps only the diagonal entries of each block */
};

/* The slots at the two ends of the lines of one direction. */
typedef struct Ends {
    ptrdiff_t lines;
    ptrdiff_t *inside[2], *ghost[2];
} Ends;

/* What one strip has done in the current pass, on a cache line of its own. */
typedef struct StripProgress {
    _Alignas(64) atomic_ptrdiff_t vectors;
    ptrdiff_t failure;
} StripProgress;

typedef struct Stencil {
    Grid grid;
    Layout layout;
    Kernels kernels;
    int m, threads;
    unsigned flags;
    unsigned axes; /* bit mask of the axes that have neighbours */
    void *blocks[BLOCKS];
    void *shift, *padding;
    void *unit;     /* a packed vector: the units of the unknowns, */
    bool has_units; /* if they differ from cell to cell */
    Ends ends[3];   /* of directions with a seam */
    double *send[2], *receive[2];
    double *scratch;
    uint32_t *pattern;       /* as in a Sweep, m rows for each axis; full until stencil_survey() */
    StripProgress *progress; /* of each strip */
    struct Stencil *parts;   /* on a mesh of blocks; else NULL */
    Seams seams;
    /* Of a part: */
    ptrdiff_t first_slot, first_cell; /* in the whole's packed and plain vectors */
    int along[3];                     /* its own direction along each common one */
} Stencil;

/* Where a factorisation failed, by the index in a block. */
typedef struct Singularity {
    bool found;
    int cell[3], component, block;
} Singularity;

/* Names the cell in `slot`, and its `component`, as singular. */
Singularity stencil_singularity(const Stencil *stencil, ptrdiff_t slot, int component);

/* A zero matrix of m x m blocks on `grid`, stored in `layout` for `kernels`. `flags` are STENCIL_*
 * bits. Passes use up to `threads` threads. Check pool->failed afterwards. */
void stencil_init(Stencil *stencil, const Grid *grid, Layout layout, Kernels kernels, int m,
                  unsigned flags, int threads, Pool *pool);

/* The same on a coarsening `grid`, with all blocks, and otherwise like `model`. */
void stencil_init_like(Stencil *stencil, const Grid *grid, const Stencil *model, Pool *pool);

/* The stencil of this rank's box k: `stencil` itself on a single block. */
static inline const Stencil *stencil_part(const Stencil *stencil, int k)
{
    return stencil->parts ? &stencil->parts[k] : stencil;
}

/* The slice of `part` in a packed `array` of the whole with `entries` numbers a cell, or NULL. */
static inline void *stencil_slice(const Stencil *part, const void *array, int entries)
{
    return array ? (char *)array + part->first_slot * entries * part->kernels.movement->real_size
                 : NULL;
}

/* Runs `task` with `context` for each box k of this rank. Those too small for threads of their own
 * run side by side. */
void stencil_each_part(const Stencil *stencil, void (*task)(const void *context, int k),
                       const void *context);

/* The slot of the cell `at` of this rank's box k. It may lie one cell beyond a seam or a link. A
 * part has no ghost slots, so there the index wraps round to the cell at the far end, whose outward
 * block is free during assembly by columns. */
ptrdiff_t stencil_slot(const Stencil *stencil, int k, const int at[3]);

/* A zeroed packed array from `pool`, with `entries` numbers a cell. */
void *stencil_array(const Stencil *stencil, int entries, Pool *pool);

/* The size of such an array. */
size_t stencil_array_bytes(const Stencil *stencil, int entries);

/* The slots of all cells in natural order. */
ptrdiff_t *stencil_slots(const Stencil *stencil, Pool *pool);

/* Sets all blocks to zero, and keeps the shift. */
void stencil_clear(Stencil *stencil);

/* Sets one `block` of the `count` cells in `slots`, or adds to it if `add`: entry e of cell k is
 * factor[e] values[e * pitch + k]. A block that the stencil does not store is dropped. Blocks
 * toward a collapsed direction are added to the cell's own. Blocks that point through a physical
 * boundary must stay zero. */
void stencil_put(Stencil *stencil, int block, const ptrdiff_t *slots, ptrdiff_t count,
                 const double *values, ptrdiff_t pitch, const double *factor, bool add);

/* Assembly by columns leaves blocks in ghost slots; this hands them to the cells that own them. */
void stencil_collect_ghost_blocks(Stencil *stencil);

/* Ends assembly: moves the blocks across links from their cells' slots to the seams. */
void stencil_close(Stencil *stencil);

/* Notes which entries are zero in all blocks along an axis, for the passes to skip. It must be
 * repeated if one beside the diagonal changes. */
void stencil_survey(const Stencil *stencil);

/* Copies the neighbours' entries of the array `blocks` into its ghost slots along direction d. They
 * must be cleared again before the next sweep. */
void stencil_show_blocks(const Stencil *stencil, int d, void *blocks);
void stencil_clear_ghost_blocks(const Stencil *stencil, int d, void *blocks);

/* Splits block DIAGONAL into the directions' shares: minus the sum of a direction's two neighbour
 * blocks, so that a uniform state feels no flux. What remains goes in equal parts to the directions
 * in which the cell touches a boundary, or else to all. */
void stencil_split_diagonal(Stencil *stencil);

/* Fills the ghost slots of the packed vector x from the neighbours, in the bit mask
 * `directions`. */
void stencil_exchange(const Stencil *stencil, void *x, unsigned directions);

/* Whether the cell `at` of box k has a physical boundary on this `side`. */
static inline bool box_touches(const Grid *grid, int k, const int at[3], int side)
{
    if (!grid->boxes)
        return grid_touches(grid, at, side);
    const int n = grid->boxes->box[grid->boxes->first_own + k].n[side / 2];
    return at[side / 2] == (side % 2 ? n - 1 : 0) && grid_link(grid, k, side, at) < 0;
}

/* Packs `entries` numbers a cell: to = entry_factor[e] cell_factor[cell] from / unit, with the last
 * two at [e * pitch + cell]. A NULL `unit` is 1. */
void stencil_pack(const Stencil *stencil, int entries, const double *from, ptrdiff_t pitch,
                  const double *entry_factor, const double *cell_factor, const double *unit,
                  void *to);

/* Unpacks a vector: to = entry_factor[e] unit from. */
void stencil_unpack(const Stencil *stencil, const void *from, const double *entry_factor,
                    const double *unit, double *to, ptrdiff_t pitch);

/* strength[d] = the size of the coupling along the common direction d, summed over a sample of
 * cells, after stencil_close(). Collective. */
void stencil_strengths(const Stencil *stencil, double strength[3]);

#endif
