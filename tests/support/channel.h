/* Incompressible flow along x through a box with solid cells, between no-slip walls. */
#ifndef TESTS_CHANNEL_H
#define TESTS_CHANNEL_H

#include <stdbool.h>
#include <thetacfd.h>

enum { CHANNEL_P, CHANNEL_U, CHANNEL_V, CHANNEL_FIELDS };

typedef struct Channel {
    /* Set these: */
    double viscosity;
    double (*inflow)(double y);
    bool (*is_solid)(double x, double y); /* or NULL */
    theta_mesh *mesh;                     /* the channel takes it over */
    /* channel_create() sets the rest: */
    theta_state *state;
    theta_operator *op;
    theta_solver *solver;
    const theta_stats *stats;
} Channel;

/* Completes `channel`, which must stay where it is, with fluid at rest and NaN in solid cells.
 * Aborts on failure, like the rest. */
void channel_create(Channel *channel, const char *options);

/* Sets all but the mesh for a backward-facing step of height 1 at x = 0, under an inlet channel of
 * height 1, and creates a mesh with `across` cells in each. The Reynolds number is that of the mean
 * inflow and twice that height. */
Channel channel_with_step(double reynolds, int across);

/* The largest difference in the fluid cells of `part` from the cells of `whole`, whose indices are
 * higher by `shift`. As in the library's tolerances, it is relative to each component's magnitude:
 * its largest in `part`, or the inflow's 1. NaN counts as infinite. */
double channel_gap(const Channel *part, const Channel *whole, const int shift[2]);

/* The force along x on one side. */
double channel_drag(const Channel *channel, int side);

void channel_destroy(Channel *channel);

#endif
