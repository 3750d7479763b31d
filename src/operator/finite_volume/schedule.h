/* The order in which cells are linearised. */
#ifndef THETA_SCHEDULE_H
#define THETA_SCHEDULE_H

#include "kernels/layout.h"

/* Batches of cells that touch the same boundaries, each kind in the order of a layout's slots. */
typedef struct Schedule {
    Layout layout; /* that it was made for */
    ptrdiff_t *cells;
    int batch; /* the most cells in one */
    ptrdiff_t batches;
    ptrdiff_t *start; /* of each batch in `cells`, and the end of the last */
    ptrdiff_t
        *slot[3]; /* the slot of the cell `at` is the sum of slot[d][at[d]], from at[d] = -1 on */
} Schedule;

/* Takes from `pool` the room for any order of the cells of `grid`, in batches of up to `batch`. */
void schedule_init(Schedule *schedule, const Grid *grid, int batch, Pool *pool);

/* Orders the cells of `grid` for `layout`, unless they are so already. */
void schedule_update(Schedule *schedule, const Grid *grid, const Layout *layout);

#endif
