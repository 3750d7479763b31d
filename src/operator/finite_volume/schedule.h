/* The order in which cells are linearised. */
#ifndef THETA_SCHEDULE_H
#define THETA_SCHEDULE_H

#include "operator/face_lists/lists.h"

/* Where the cells of one box go in the matrix. */
typedef struct BoxOrder {
    Layout layout;
    /* The slot of the cell `at` is the sum of slot[d][at[d]], from at[d] = -1 on. */
    ptrdiff_t *slot[3];
} BoxOrder;

/* Batches of the fluid cells of one box that have the same kind of face on each side, each kind in
 * the order of a matrix's slots. */
typedef struct Schedule {
    BoxOrder *boxes;
    ptrdiff_t *cells;
    ptrdiff_t batches;
    ptrdiff_t *start; /* of each batch in `cells`, and the end of the last */
    ptrdiff_t *next;  /* room to count the kinds */
} Schedule;

/* Takes from its pool the room for any order of the cells of `model`, whose faces may be
 * `listed`. */
void schedule_init(Schedule *schedule, Model *model, bool listed);

/* Orders the cells for `stencil`, unless they are so already; row by row if it is NULL. `lists` are
 * the model's, or NULL. */
void schedule_update(Schedule *schedule, const Model *model, const FaceLists *lists,
                     const Stencil *stencil);

#endif
