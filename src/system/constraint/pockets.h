/* The pockets of a component: the connected regions in which it is not held. */
#ifndef THETA_POCKETS_H
#define THETA_POCKETS_H

#include "operator/kind.h"

/* Consecutive cells of this rank that lie in one pocket. */
typedef struct Run {
    ptrdiff_t first, count, pocket;
    double weight; /* the sum of theirs */
} Run;

typedef struct Pockets {
    ptrdiff_t count; /* on all ranks, which number them alike */
    ptrdiff_t runs;
    Run *run;
} Pockets;

/* Finds the pockets of `component` in `model`, across seams and joins. The runs come from `pool`.
 * Collective. */
theta_status pockets_find(Pockets *pockets, const Model *model, int component, Pool *pool);

#endif
