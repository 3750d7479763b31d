#include "channel.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { P = CHANNEL_P, U = CHANNEL_U, V = CHANNEL_V };

static void insist(bool failed)
{
    if (failed) {
        fprintf(stderr, "channel: %s\n", theta_message());
        abort();
    }
}

/* Jumps at a face are damped as by waves of speed 1. */
static int flux(const theta_faces *faces, double *const *out, void *context)
{
    const Channel *channel = context;
    const double *const *low = faces->left, *const *high = faces->right;
    const int n = U + faces->direction;
    for (int k = 0; k < faces->count; k++) {
        const double volume = (low[n][k] + high[n][k] + low[P][k] - high[P][k]) / 2;
        const double upwinding = sqrt(volume * volume + 1e-4);
        out[P][k] = volume;
        for (int c = U; c <= V; c++)
            out[c][k] = volume * (low[c][k] + high[c][k]) / 2 +
                        upwinding * (low[c][k] - high[c][k]) / 2 -
                        channel->viscosity * faces->normal_gradient[c][k];
        out[n][k] += (low[P][k] + high[P][k] + low[n][k] - high[n][k]) / 2;
    }
    return THETA_CONTINUE;
}

static int let_in(const theta_faces *faces, double *const *out, void *context)
{
    const Channel *channel = context;
    for (int k = 0; k < faces->count && faces->side == THETA_X_LOW; k++)
        out[U][k] = channel->inflow(faces->position[1][k]);
    return THETA_CONTINUE;
}

/* Of the cell with these indices in this rank's box. */
static bool is_solid_cell(const Channel *channel, int i, int j)
{
    int first[3], n[3];
    double x[3];
    insist(theta_mesh_box(channel->mesh, first, n) ||
           theta_mesh_cell(channel->mesh, (int[]){first[0] + i, first[1] + j, 0}, x, NULL));
    return channel->is_solid && channel->is_solid(x[0], x[1]);
}

static void place_solid(const Channel *channel)
{
    theta_state *mask = NULL;
    int first[3], n[3];
    insist(theta_mesh_box(channel->mesh, first, n) || theta_state_create(&mask, channel->mesh, 1));
    for (int j = 0; j < n[1]; j++) {
        for (int i = 0; i < n[0]; i++) {
            const bool solid = is_solid_cell(channel, i, j);
            *theta_state_at(mask, 0, i, j, 0) = solid;
            for (int c = 0; c < CHANNEL_FIELDS && solid; c++)
                *theta_state_at(channel->state, c, i, j, 0) = NAN;
        }
    }
    insist(theta_operator_set_solid(channel->op, mask));
    theta_state_destroy(mask);
}

void channel_create(Channel *channel, const char *options)
{
    insist(theta_state_create(&channel->state, channel->mesh, CHANNEL_FIELDS) ||
           theta_operator_create(&channel->op, channel->mesh, CHANNEL_FIELDS, channel));
    theta_operator *op = channel->op;
    if (channel->is_solid)
        place_solid(channel);
    for (int c = U; c <= V; c++)
        insist(theta_operator_set_boundary(op, THETA_ALL, c, THETA_REFLECT, 0) ||
               theta_operator_set_boundary(op, THETA_X_HIGH, c, THETA_GRADIENT, 0));
    insist(theta_operator_set_boundary(op, THETA_X_HIGH, P, THETA_REFLECT, 0) ||
           theta_operator_set_boundary_values(op, let_in) || theta_operator_set_flux(op, flux) ||
           theta_operator_set_mass(op, (const double[]){0, 1, 1}, NULL) ||
           theta_solver_create(&channel->solver, op, THETA_AUTO) ||
           theta_solver_set_options(channel->solver, options));
    channel->stats = theta_solver_stats(channel->solver);
}

static bool is_step(double x, double y)
{
    return x < 0 && y < 1;
}

static double developed_above_step(double y)
{
    return 6 * (y - 1) * (2 - y);
}

/* Cells are square at the step, and grow towards the inlet at -5 and the outlet at 37. */
Channel channel_with_step(double reynolds, int across)
{
    Channel channel = {
        .viscosity = 2 / reynolds, .inflow = developed_above_step, .is_solid = is_step};
    const int cells[] = {7 * across, 2 * across};
    double *x = malloc((size_t)(cells[0] + cells[1] + 2) * sizeof *x);
    insist(!x);
    double *y = x + cells[0] + 1;
    for (int i = 0; i <= cells[0]; i++) {
        const double s = (double)(i - across) / across;
        x[i] = s + s * s * s * (s < 0 ? 4 : 31.0 / 216);
    }
    for (int j = 0; j <= cells[1]; j++)
        y[j] = (double)j / across;
    insist(
        theta_mesh_create(&channel.mesh, THETA_CARTESIAN, 2, cells, (const double *const[]){x, y}));
    free(x);
    return channel;
}

double channel_gap(const Channel *part, const Channel *whole, const int shift[2])
{
    int first[3], n[3];
    double worst = 0;
    insist(theta_mesh_box(part->mesh, first, n));
    for (int c = 0; c < CHANNEL_FIELDS; c++) {
        double gap = 0, magnitude = 1;
        for (int j = 0; j < n[1]; j++) {
            for (int i = 0; i < n[0]; i++) {
                if (is_solid_cell(part, i, j))
                    continue;
                const double own = *theta_state_at(part->state, c, i, j, 0);
                const double other =
                    *theta_state_at(whole->state, c, i + shift[0], j + shift[1], 0);
                if (!isfinite(own - other))
                    return INFINITY;
                gap = fmax(gap, fabs(own - other));
                magnitude = fmax(magnitude, fabs(own));
            }
        }
        worst = fmax(worst, gap / magnitude);
    }
    return worst;
}

double channel_drag(const Channel *channel, int side)
{
    double force[CHANNEL_FIELDS];
    insist(theta_solver_boundary_flux(channel->solver, channel->state, side, force));
    return force[U];
}

void channel_destroy(Channel *channel)
{
    theta_solver_destroy(channel->solver);
    theta_operator_destroy(channel->op);
    theta_state_destroy(channel->state);
    theta_mesh_destroy(channel->mesh);
}
