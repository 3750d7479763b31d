/* A host's residual routine on a cut mesh, or on its uncut twin: two reacting species that drift
 * and diffuse. It knows the index space alone, and exchanges through one array of the whole mesh.
 */
#ifndef TESTS_BLOCK_HOST_H
#define TESTS_BLOCK_HOST_H

#include "cut_mesh.h"

#include <stdbool.h>

typedef struct BlockHost {
    const CutMesh *cut;
    bool whole;            /* it works on the uncut mesh */
    bool ring;             /* the first direction is periodic */
    theta_stencil stencil; /* what the routine truly reads */
    int reach;
    void (*sum)(double *values, int count); /* over the ranks; NULL in a serial run */

    double *values;
    theta_state *state, *rate;
    theta_operator *op;
    theta_solver *solver;
} BlockHost;

/* Fills in the second half of `host`, which must stay where it is. The library is told of the
 * `stated` stencil. The state spans several decades. Aborts on failure. */
void block_host_open(BlockHost *host, theta_stencil stated, const char *options);

void block_host_close(BlockHost *host);

#endif
