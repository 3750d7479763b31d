/* What a solver has learnt about the Jacobian of a residual routine, to build the next one in fewer
 * evaluations. */
#ifndef THETA_SPARSITY_H
#define THETA_SPARSITY_H

#include "base/memory.h"
#include "operator/colours/footprint.h"

typedef enum {
    BUILD_WHOLE,      /* all components at all points of the stencil, with a survey */
    BUILD_CHECKED,    /* the couplings seen so far, with a check that there are no more */
    BUILD_UNDERSTATED /* as if the stencil were a star of reach 1 */
} Build;

typedef struct SparsityMemory {
    int64_t stated; /* a code for the operator's stencil and reach, to which the rest applies */
    int64_t builds; /* of Jacobians at different states */
    double print;   /* a fingerprint of the last one's state */
    Build last;     /* how it was built */
    bool box;       /* this and the next are the stencil in use */
    int reach;
    bool surveyed;        /* the couplings are known */
    double far_share;     /* of the Jacobian beyond the face neighbours; 1 if unknown */
    int64_t false_alarms; /* checks that failed although nothing new was then found */
    int64_t wait;         /* whole builds to go before the next check */
    int64_t evaluations;  /* that the next Jacobian is expected to take */
    int64_t iterations;   /* the linear iterations before the last one was built */
} SparsityMemory;

typedef struct Sparsity {
    SparsityMemory kept;
    Couplings *couplings; /* of each component */
    /* Set by the owner before each Jacobian: */
    bool may_be_rough;  /* it only preconditions an iteration that is going well */
    int64_t iterations; /* the linear iterations so far */
} Sparsity;

/* Knows nothing yet about m components. Check pool->failed afterwards. */
void sparsity_init(Sparsity *self, int m, Pool *pool);

Memory sparsity_memory(Sparsity *self);

/* Adds the `largest` entries of a survey of m components over `footprint`, as in Findings, to what
 * is known; NULL stands for no survey. Returns whether the stencil or the couplings have grown. */
bool sparsity_learn(Sparsity *self, int m, const Footprint *footprint, const double *largest);

#endif
