/* The Jacobian of a residual routine by coloured differences. */
#ifndef THETA_DIFFERENCES_H
#define THETA_DIFFERENCES_H

#include "operator/colours/colouring.h"
#include "operator/host_routine/blocks.h"

typedef struct Differences Differences;

/* What one Jacobian does beside filling its blocks. */
typedef enum {
    EXTRA_NONE,
    EXTRA_SURVEY, /* records the largest entries, if there is room for that */
    EXTRA_CHECK /* spends an evaluation to see whether the residual reads more than was coloured */
} Extra;

typedef struct Findings {
    /* From a survey, else NULL: the largest change of each residual a by each component b at each
     * point, at [(a * m + b) * points + point]. Valid until the next Jacobian. */
    const double *largest;
    bool incomplete; /* from a check */
} Findings;

/* Work space from the pool of `model`, for footprints within `widest` and for up to `evaluations`;
 * more take longer. NULL on failure. */
Differences *differences_create(Model *model, const Footprint *widest, int evaluations);

/* Adds the Jacobian to `blocks`, which the caller has begun. Collective. */
theta_status differences_run(Differences *self, Blocks *blocks, const Colouring *colouring,
                             Extra extra, Findings *findings);

#endif
