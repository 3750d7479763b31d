#include "quilt.h"

#include <math.h>

enum { MOST_NODES = 7 * 5 * 3 };

const int QUILT_SIZES[QUILT_BLOCKS][3] = {{6, 4, 2}, {4, 4, 2}, {4, 3, 2}};

theta_status quilt_mesh(theta_mesh **mesh, int dimensions, int blocks, double shift)
{
    double coordinates[QUILT_BLOCKS][3][MOST_NODES];
    const double *nodes[3 * QUILT_BLOCKS];
    int cells[3 * QUILT_BLOCKS];
    for (int b = 0; b < blocks; b++) {
        const int ni = QUILT_SIZES[b][0] + 1, nj = QUILT_SIZES[b][1] + 1;
        for (int node = 0; node < 3 * ni * nj; node++) {
            const int i = node % ni, j = node / ni % nj, k = node / ni / nj;
            const int x = b == 0   ? i
                          : b == 1 ? 6 + j
                                   : 4 - i,
                      y = b == 0   ? j
                          : b == 1 ? 4 - i
                                   : 4 + j;
            coordinates[b][0][node] = x + y * y / 64.0;
            coordinates[b][1][node] = y + (b == blocks - 1 ? shift : 0);
            coordinates[b][2][node] = k;
        }
        for (int d = 0; d < dimensions; d++) {
            cells[b * dimensions + d] = QUILT_SIZES[b][d];
            nodes[b * dimensions + d] = coordinates[b][d];
        }
    }
    return theta_mesh_create_blocks(mesh, THETA_CARTESIAN, dimensions, blocks, cells, nodes);
}

static int flux(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int c = 0; c < QUILT_SPECIES; c++)
        for (int k = 0; k < faces->count; k++) {
            const double speed = faces->normal[0][k] + 0.5 * faces->normal[1][k];
            out[c][k] = speed * (speed > 0 ? faces->left : faces->right)[c][k] -
                        faces->normal_gradient[c][k];
        }
    return THETA_CONTINUE;
}

static int source(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int c = 0; c < QUILT_SPECIES; c++)
        for (int k = 0; k < cells->count; k++)
            out[c][k] =
                9 * cells->position[c][k] + cells->state[1 - c][k] - pow(cells->state[c][k], 3);
    return THETA_CONTINUE;
}

static int solid_cells(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = cells->index[0][k] == 1 && cells->index[1][k] == 1;
    return THETA_CONTINUE;
}

static int start(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int c = 0; c < QUILT_SPECIES; c++)
        for (int k = 0; k < cells->count; k++)
            out[c][k] = 1 + cells->position[c][k] / 10;
    return THETA_CONTINUE;
}

static void spoil(const Quilt *self, const theta_state *mask)
{
    const theta_box *boxes;
    for (int b = 0; b < theta_mesh_boxes(self->mesh, &boxes); b++) {
        const int *n = boxes[b].cells;
        for (int cell = 0; cell < n[0] * n[1] * n[2]; cell++) {
            const int i = cell % n[0], j = cell / n[0] % n[1], k = cell / n[0] / n[1];
            for (int c = 0; c < QUILT_SPECIES && *theta_state_at_box(mask, b, 0, i, j, k) != 0; c++)
                *theta_state_at_box(self->state, b, c, i, j, k) = NAN;
        }
    }
}

static theta_status make_solid(const Quilt *self)
{
    theta_state *mask = NULL;
    theta_status status = theta_state_create(&mask, self->mesh, 1);
    status = status ? status : theta_state_fill(mask, solid_cells, NULL);
    status = status ? status : theta_operator_set_solid(self->op, mask);
    if (status == THETA_OK)
        spoil(self, mask);
    theta_state_destroy(mask);
    return status;
}

theta_status quilt_create(Quilt *self, theta_mesh *mesh, bool solid, const char *options)
{
    *self = (Quilt){.mesh = mesh};
    theta_status status = theta_state_create(&self->state, mesh, QUILT_SPECIES);
    for (int c = 0; c < QUILT_SPECIES && !status; c++)
        status = theta_state_describe(self->state, c, c ? "u_y" : "u_x", 0, 0);
    status = status ? status : theta_state_fill(self->state, start, NULL);
    status = status ? status : theta_operator_create(&self->op, mesh, QUILT_SPECIES, NULL);
    status = status ? status : theta_operator_set_flux(self->op, flux);
    status = status ? status : theta_operator_set_source(self->op, source);
    status = status || !solid ? status : make_solid(self);
    status = status ? status : theta_solver_create(&self->solver, self->op, THETA_AUTO);
    return status ? status : theta_solver_set_options(self->solver, options);
}

void quilt_destroy(Quilt *self)
{
    theta_solver_destroy(self->solver);
    theta_operator_destroy(self->op);
    theta_state_destroy(self->state);
    theta_mesh_destroy(self->mesh);
}

theta_status quilt_steps(const Quilt *self, bool steady, int steps)
{
    const theta_status status = theta_solver_set_number(self->solver, "max_steps", steps);
    return status   ? status
           : steady ? theta_solver_steady(self->solver, self->state)
                    : theta_solver_advance(self->solver, self->state, 100);
}

double quilt_gap(const Quilt *part, const Quilt *whole)
{
    const theta_box *boxes, *others;
    const int count = theta_mesh_boxes(part->mesh, &boxes);
    const bool alike = theta_mesh_boxes(whole->mesh, &others) == count;
    double gap = 0;
    for (int b = 0; b < count; b++) {
        const int *n = boxes[b].cells, *first = boxes[b].first;
        const int other = alike && others[b].block == boxes[b].block ? b : boxes[b].block;
        for (int value = 0; value < QUILT_SPECIES * n[0] * n[1] * n[2]; value++) {
            const int c = value % QUILT_SPECIES, cell = value / QUILT_SPECIES;
            const int i = cell % n[0], j = cell / n[0] % n[1], k = cell / n[0] / n[1];
            const int *from = others[other].first;
            const double x = *theta_state_at_box(part->state, b, c, i, j, k);
            const double y = *theta_state_at_box(whole->state, other, c, first[0] + i - from[0],
                                                 first[1] + j - from[1], first[2] + k - from[2]);
            gap = isnan(x) != isnan(y) ? INFINITY : fmax(gap, fabs(x - y));
        }
    }
    return gap;
}
