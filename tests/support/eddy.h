/* A scalar and a vector whose flux and source read every input, and do not depend on how the mesh
 * is numbered or turned. The state is rough, and the same after a quarter turn about z. So two
 * meshes that describe one domain must agree in the cells that lie at one position. Failures abort.
 */
#ifndef TESTS_EDDY_H
#define TESTS_EDDY_H

#include <stdatomic.h>
#include <stdbool.h>
#include <thetacfd.h>

/* Each has other conditions on all boundaries and walls, and another reconstruction. */
enum { EDDY_VARIANTS = 6 };

typedef struct EddySetup {
    int dimensions, variant;
    bool (*solid)(const double x[3]); /* or NULL; q and the field are NaN there */
    const char *options;              /* or NULL */
} EddySetup;

/* The operator's context, so it must stay where it is. */
typedef struct Eddy {
    EddySetup setup;
    int m;
    theta_mesh *mesh;
    theta_state *state, *field;
    theta_state *residual,
        *product;       /* R, and the stored Jacobian times a rough vector, per volume */
    theta_state *rates; /* in component 0, by the wave speed */
    theta_operator *op;
    theta_solver *solver;
    atomic_int refusals, longest; /* of the flux callback, and its longest batch */
} Eddy;

/* Evaluates the residual and the product on `mesh`, which stays the caller's. */
void eddy_create(Eddy *self, theta_mesh *mesh, EddySetup setup);
void eddy_destroy(Eddy *self);

/* The largest differences from `reference`, over its largest values. */
typedef struct EddyGap {
    double residual, product, state; /* the first covers the rates too */
} EddyGap;

/* Compares this rank's fluid cells with the cells of `reference` at the same positions, and its
 * solid ones with 0. NaN counts as infinite. */
EddyGap eddy_gap(const Eddy *self, const Eddy *reference);

/* flux[component] = the outward flux through all boundaries and walls. */
void eddy_outflow(const Eddy *self, double *flux);

/* A third of all space, in pieces of about one cell: thin walls, pockets and corners of all kinds.
 */
bool eddy_speckles(const double x[3]);

/* Rounding allows these gaps. The Jacobian's is that of its difference quotients. */
static inline bool eddy_agrees(EddyGap gap)
{
    return gap.residual < 1e-12 && gap.product < 1e-6;
}

#endif
