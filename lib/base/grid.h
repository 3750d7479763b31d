/* The index space: this process's box of a global grid, and the way to its neighbours. Serial and
 * distributed runs differ only in whether a grid has peers.
 *
 * A `direction` is 0, 1 or 2. A `side` is 2 * direction, plus 1 at the high end. */
#ifndef THETA_GRID_H
#define THETA_GRID_H

#include "base/pool.h"

#include <stdint.h>

enum { MAX_COMPONENTS = 256 };

typedef enum { REDUCE_SUM, REDUCE_MAX } Reduction;

enum { FAULT_SIZE = 400 };

/* The first failure of the network. A rank whose exchange has failed stays in step with the others
 * until they next agree on a status; from then on all are cut off. One whose collective call has
 * failed is cut off at once, since it lacks what the others decide by. */
typedef struct NetworkFault {
    bool failed;
    bool cut_off; /* nothing is sent any more */
    char text[FAULT_SIZE];
} NetworkFault;

/* The exchange-and-reduce interface. All calls are collective. After a fault, what would have been
 * received, gathered or summed is NaN, and a maximum is this rank's own value. */
typedef struct Peers {
    void *context;
    int rank, ranks;
    /* Tells each rank its place among the parts, before any exchange or gather. */
    void (*connect)(void *context, const int parts[3], const int part[3], const bool periodic[3]);
    /* send[0] goes to the low neighbour and receive[0] comes from it; [1] is the high one. */
    void (*exchange)(void *context, int direction, double *const send[2], double *const receive[2],
                     ptrdiff_t count);
    /* In place; every rank gets the same bits. */
    void (*reduce)(void *context, Reduction reduction, double *values, ptrdiff_t count);
    /* Concatenates `count` values from each part along a direction, in order. */
    void (*gather)(void *context, int direction, const double *mine, double *all, ptrdiff_t count);
    void (*release)(void *context);
    NetworkFault *fault;
    int longest; /* the most values in one message; longer arrays go in pieces */
    /* Trades the values from start[p] * width up to start[p + 1] * width with rank[p], for each p
     * below `ranks`. Only those ranks take part. */
    void (*swap)(void *context, int ranks, const int *rank, const ptrdiff_t *start, ptrdiff_t width,
                 const double *send, double *receive);
} Peers;

typedef struct Traffic {
    int64_t messages, bytes, reductions;
} Traffic;

/* Directions that the grid lacks have one cell and one part. */
typedef struct Grid {
    int dimensions;
    int n[3], first[3], global[3];
    bool periodic[3];
    int parts[3], part[3];
    const int *cuts[3];        /* parts + 1 global indices, in directions with several parts */
    const Peers *peers;        /* NULL in a serial run */
    Traffic *traffic;          /* may be NULL */
    const struct Boxes *boxes; /* of a mesh of blocks, whose grid is flat (boxes.h); else NULL */
} Grid;

/* Loops `at` over low <= at < high, first index fastest. The box must not be empty. */
#define FOR_BOX(at, low, high)                                                                     \
    for (int at[3] = {(low)[0], (low)[1], (low)[2]}; at[2] < (high)[2]; box_next(at, low, high))

static const int ORIGIN[3] = {0, 0, 0};

/* Moves `at` to the next index of low <= at < high; after the last, at[2] is high[2]. */
static inline void box_next(int at[3], const int low[3], const int high[3])
{
    if (++at[0] < high[0])
        return;
    at[0] = low[0];
    if (++at[1] < high[1])
        return;
    at[1] = low[1];
    at[2]++;
}

/* The cells in a box of n[0] x n[1] x n[2]. */
static inline ptrdiff_t box_size(const int n[3])
{
    return (ptrdiff_t)n[0] * n[1] * n[2];
}

/* The place of the index `at` in a box of extents n, first index fastest. */
static inline ptrdiff_t box_offset(const int n[3], const int at[3])
{
    return at[0] + n[0] * (at[1] + (ptrdiff_t)n[1] * at[2]);
}

/* The inverse of box_offset(): writes to `at` the index at `offset`. */
static inline void box_index(const int n[3], ptrdiff_t offset, int at[3])
{
    at[0] = (int)(offset % n[0]);
    at[1] = (int)(offset / n[0] % n[1]);
    at[2] = (int)(offset / n[0] / n[1]);
}

/* One periodic cell is its own neighbour, so the direction has no faces that matter. */
static inline bool grid_collapsed(const Grid *grid, int direction)
{
    return grid->periodic[direction] && grid->global[direction] == 1;
}

/* Whether boxes meet other boxes, or themselves, in this direction. The same on all ranks. */
static inline bool grid_has_seam(const Grid *grid, int direction)
{
    return grid->parts[direction] > 1 || (grid->periodic[direction] && grid->global[direction] > 1);
}

/* Whether this side of the box is a physical boundary. */
static inline bool grid_ends_at(const Grid *grid, int side)
{
    const int d = side / 2;
    return !grid->periodic[d] && grid->part[d] == (side % 2 ? grid->parts[d] - 1 : 0);
}

/* Whether the cell `at` of the box has a physical boundary on this side. */
static inline bool grid_touches(const Grid *grid, const int at[3], int side)
{
    return at[side / 2] == (side % 2 ? grid->n[side / 2] - 1 : 0) && grid_ends_at(grid, side);
}

/* Whether a failure of the network has cut this rank off from the others. */
static inline bool grid_cut_off(const Grid *grid)
{
    return grid->peers && grid->peers->fault->cut_off;
}

/* A grid in one piece, with n[d] cells in each of its `dimensions`. `periodic` may be NULL. */
Grid grid_whole(int dimensions, const int n[3], const bool periodic[3]);

/* The global index at which `part` begins along `direction`; parts[direction] gives the end. */
int grid_cut(const Grid *grid, int direction, int part);

/* Pairs the cells of each box in the bit mask `directions`; an odd last cell stays alone. The new
 * cuts come from `pool`. */
Grid grid_coarsen(const Grid *grid, unsigned directions, Pool *pool);

/* Sends `count` values of send[end] to the neighbour at that end of `direction` (0 is low), and
 * takes its values into receive[end], which is left alone at a physical boundary. Collective. */
void grid_exchange(const Grid *grid, int direction, double *const send[2], double *const receive[2],
                   ptrdiff_t count);

/* Replaces `count` values by their sums or maxima over all ranks. Collective. */
void grid_reduce(const Grid *grid, Reduction reduction, double *values, ptrdiff_t count);

/* all = the `count` values `mine` of each part along `direction`, in order. Collective. */
void grid_gather(const Grid *grid, int direction, const double *mine, double *all, ptrdiff_t count);

/* Whether `condition` holds on any rank, or this rank is cut off. Collective. */
bool grid_any(const Grid *grid, bool condition);

#endif
