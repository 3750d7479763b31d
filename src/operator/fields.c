/* Brings the host's per-cell fields to cells, to faces and to coarser meshes. */
#include "operator/fields.h"

#include "base/message.h"

void fields_to_cells(const theta_state *fields, const Points *cells)
{
    for (int f = 0; f < fields->m; f++) {
        double *row = cells->host[f];
        FOR_BOX (at, ORIGIN, cells->n)
            *row++ = *state_value(fields, f, at);
    }
}

/* The place of field f of the cell `at` in a buffer that holds one layer across direction d. */
static ptrdiff_t in_layer(const Grid *grid, int d, int f, const int at[3])
{
    int n[3] = {grid->n[0], grid->n[1], grid->n[2]}, flat[3] = {at[0], at[1], at[2]};
    n[d] = 1;
    flat[d] = 0;
    return f * box_size(n) + box_offset(n, flat);
}

void fields_exchange(const theta_state *fields, const Grid *grid, int direction,
                     double *const send[2], double *const beyond[2])
{
    for (int end = 0; end < 2; end++) {
        int low[3] = {0, 0, 0}, high[3] = {grid->n[0], grid->n[1], grid->n[2]};
        low[direction] = end * (grid->n[direction] - 1);
        high[direction] = low[direction] + 1;
        for (int f = 0; f < fields->m; f++)
            FOR_BOX (at, low, high)
                send[end][in_layer(grid, direction, f, at)] = *state_value(fields, f, at);
    }
    grid_exchange(grid, direction, send, beyond, in_layer(grid, direction, fields->m, ORIGIN));
}

/* Field f of the cell `at`, which may lie one layer outside this rank's box along d. */
static double value_at(const theta_state *fields, int f, int at[3], int d, double *const beyond[2])
{
    const Grid *grid = &fields->mesh->grid;
    if (at[d] < 0 || at[d] == grid->n[d]) {
        const int end = at[d] >= 0;
        if (!grid_ends_at(grid, 2 * d + end))
            return beyond[end][in_layer(grid, d, f, at)];
        at[d] += end ? -1 : 1;
    }
    return *state_value(fields, f, at);
}

void fields_to_faces(const theta_state *fields, const Points *faces, double *const beyond[2])
{
    const int *low = faces->low, d = faces->direction;
    for (int row = 0; row < 2 * fields->m && faces->count > 0; row++) {
        double *to = faces->host[row];
        FOR_BOX (at, ORIGIN, faces->n) {
            int cell[3] = {low[0] + at[0], low[1] + at[1], low[2] + at[2]};
            cell[d] -= row < fields->m;
            *to++ = value_at(fields, row % fields->m, cell, d, beyond);
        }
    }
}

/* Sets the cell `parent` of `coarse` from the one or two cells of `fine` in each direction. */
static void average(const theta_state *fine, const theta_state *coarse, const int parent[3])
{
    const Grid *grid = &fine->mesh->grid;
    int low[3], high[3];
    for (int d = 0; d < 3; d++) {
        const int ratio = coarse->mesh->grid.global[d] < grid->global[d] ? 2 : 1;
        low[d] = ratio * parent[d];
        high[d] = low[d] + ratio < grid->n[d] ? low[d] + ratio : grid->n[d];
    }
    double total = 0, geometry[FIELDS];
    FOR_BOX (at, low, high) {
        const int *first = grid->first;
        geometry_of_cell(fine->mesh, (int[]){first[0] + at[0], first[1] + at[1], first[2] + at[2]},
                         geometry);
        total += geometry[SIZE];
        for (int f = 0; f < fine->m; f++)
            *state_value(coarse, f, parent) += geometry[SIZE] * *state_value(fine, f, at);
    }
    for (int f = 0; f < fine->m; f++)
        *state_value(coarse, f, parent) /= total;
}

theta_status fields_coarsen(theta_state **coarse, const theta_state *fields, theta_mesh *mesh)
{
    TRY(theta_state_create(coarse, mesh, fields->m));
    FOR_BOX (parent, ORIGIN, mesh->grid.n)
        average(fields, *coarse, parent);
    return THETA_OK;
}
