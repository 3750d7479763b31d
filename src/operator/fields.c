/* Brings the host's per-cell fields and mask to cells, to faces and to coarser meshes. */
#include "operator/fields.h"

#include "base/boxes.h"
#include "base/message.h"

#include <math.h>
#include <stdlib.h>

void fields_to_cells(const theta_state *fields, const Points *cells)
{
    for (int f = 0; f < fields->m; f++) {
        double *row = cells->host[f];
        for (int k = 0; k < grid_boxes(&fields->mesh->grid); k++) {
            const theta_state *part = state_part(fields, k);
            FOR_BOX (at, ORIGIN, part->mesh->grid.n)
                *row++ = *state_value(part, f, at);
        }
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

/* Writes the box low <= at < high of the one or two cells of `fine` in each direction that the cell
 * `parent` of `coarse` replaces. */
static void find_children(const Grid *fine, const Grid *coarse, const int parent[3], int low[3],
                          int high[3])
{
    for (int d = 0; d < 3; d++) {
        const int ratio = coarse->n[d] < fine->n[d] ? 2 : 1;
        low[d] = ratio * parent[d];
        high[d] = low[d] + ratio < fine->n[d] ? low[d] + ratio : fine->n[d];
    }
}

/* Sets the cell `parent` of `coarse` from its children in `fine` that are not `solid`, which may be
 * NULL. */
static void average(const theta_state *fine, const unsigned char *solid, const theta_state *coarse,
                    const int parent[3])
{
    const Grid *grid = &fine->mesh->grid;
    int low[3], high[3];
    find_children(grid, &coarse->mesh->grid, parent, low, high);
    double total = 0, geometry[FIELDS];
    FOR_BOX (at, low, high) {
        const int *first = grid->first;
        if (solid && solid[box_offset(grid->n, at)])
            continue;
        geometry_of_cell(fine->mesh, (int[]){first[0] + at[0], first[1] + at[1], first[2] + at[2]},
                         geometry);
        total += geometry[SIZE];
        for (int f = 0; f < fine->m; f++)
            *state_value(coarse, f, parent) += geometry[SIZE] * *state_value(fine, f, at);
    }
    for (int f = 0; f < fine->m && total > 0; f++)
        *state_value(coarse, f, parent) /= total;
}

theta_status fields_coarsen(theta_state **coarse, const theta_operator *op, theta_mesh *mesh)
{
    TRY(theta_state_create(coarse, mesh, op->fields->m));
    for (int k = 0; k < grid_boxes(&mesh->grid); k++) {
        const unsigned char *solid =
            op->mask_components == 1 ? op->mask + grid_box(&op->mesh->grid, k).offset : NULL;
        FOR_BOX (parent, ORIGIN, mesh_part(mesh, k)->grid.n)
            average(state_part(op->fields, k), solid, state_part(*coarse, k), parent);
    }
    return THETA_OK;
}

static unsigned char *create_flags(const theta_mesh *mesh, int components)
{
    return malloc((size_t)box_size(mesh->grid.n) * (size_t)components + 1);
}

theta_status mask_read(unsigned char **flags, const theta_state *mask, const char *caller)
{
    const Grid *grid = &mask->mesh->grid;
    unsigned char *made = create_flags(mask->mesh, mask->m);
    if (!made)
        return FAIL(THETA_NO_MEMORY, "%s: out of memory", caller);
    ptrdiff_t next = 0;
    for (int c = 0; c < mask->m; c++) {
        for (int k = 0; k < grid_boxes(grid); k++) {
            const theta_state *part = state_part(mask, k);
            FOR_BOX (at, ORIGIN, part->mesh->grid.n) {
                if (isnan(*state_value(part, c, at))) {
                    free(made);
                    return FAIL(THETA_BAD_ARGUMENT, "%s: mask is NaN in cell %s", caller,
                                spot_name(grid, grid_spot(grid, next % box_size(grid->n))).text);
                }
                made[next++] = *state_value(part, c, at) != 0;
            }
        }
    }
    *flags = made;
    return THETA_OK;
}

theta_status mask_coarsen(unsigned char **flags, const theta_operator *op, const theta_mesh *mesh)
{
    unsigned char *to = *flags = create_flags(mesh, op->mask_components);
    if (!to)
        return FAIL(THETA_NO_MEMORY, "out of memory for the solid cells of a coarser mesh");
    const unsigned char *from = op->mask;
    for (int c = 0; c < op->mask_components; c++) {
        for (int k = 0; k < grid_boxes(&mesh->grid); k++) {
            const Grid *fine = &mesh_part(op->mesh, k)->grid, *coarse = &mesh_part(mesh, k)->grid;
            FOR_BOX (parent, ORIGIN, coarse->n) {
                int low[3], high[3];
                find_children(fine, coarse, parent, low, high);
                *to = 1;
                FOR_BOX (at, low, high)
                    *to &= from[box_offset(fine->n, at)];
                to++;
            }
            from += box_size(fine->n);
        }
    }
    return THETA_OK;
}
