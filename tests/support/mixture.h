/* A test problem for any mesh size and any number of components, as either kind of operator:
 * species that drift, diffuse into each other and react, on the unit box. With b = a + 1 mod m,
 *
 *     dq_a/dt = -div(u q_a - kappa grad(q_a + q_b / 5)) + feed_a(x) - q_a^2 + (q_b - q_a) / 4.
 *
 * With zero-gradient boundaries and first-order reconstruction, both kinds are the same scheme. */
#ifndef TESTS_MIXTURE_H
#define TESTS_MIXTURE_H

#include <stdbool.h>
#include <thetacfd.h>

typedef struct MixtureSetup {
    int dimensions, cells[3];
    unsigned periodic; /* a bit for each direction */
    int m;
    bool routine;     /* a residual routine, not fluxes and sources */
    bool derivatives; /* Jacobians, or blocks */
    bool wave_speed, typical;
    bool inert; /* no source; if it is periodic, it conserves each species */
    theta_scheme scheme;
    const char *options; /* or NULL */
} MixtureSetup;

/* The operator's context, so it must stay where it is. */
typedef struct Mixture {
    MixtureSetup setup;
    int n[3];
    ptrdiff_t cells, size;
    theta_mesh *mesh;
    theta_state *state, *output;
    theta_operator *op;
    theta_solver *solver;
    double *q, *r; /* of the two states: [component * cells + cell] */
} Mixture;

/* Destroy it after a failure too. */
theta_status mixture_create(Mixture *self, MixtureSetup setup);
void mixture_destroy(Mixture *self);

/* A copy of q, for the caller to free. */
double *mixture_snapshot(const Mixture *self);
bool mixture_holds(const Mixture *self, const double *q);

/* The callbacks, for tests that wrap them. */
int mixture_flux(const theta_faces *faces, double *const *out, void *context);
int mixture_flux_jacobian(const theta_faces *faces, double *const *out, void *context);
int mixture_source(const theta_cells *cells, double *const *out, void *context);
int mixture_source_jacobian(const theta_cells *cells, double *const *out, void *context);
int mixture_wave_speed(const theta_cells *cells, double *const *out, void *context);
int mixture_residual(double time, int linearising, void *context);
int mixture_blocks(const theta_cells *cells, int side, double *const *out, void *context);

#endif
