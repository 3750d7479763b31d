/* Finds the cell and the component to name in a message. */
#include "state/locate.h"

#include "base/message.h"

#include <math.h>

Place place_of_spot(const Grid *grid, const Component *components, Spot spot, int component)
{
    Place place;
    if (components)
        text_format(place.text, sizeof place.text, "cell %s, component %d (%s)",
                    spot_name(grid, spot).text, component, components[component].name);
    else
        text_format(place.text, sizeof place.text, "cell %s", spot_name(grid, spot).text);
    return place;
}

Place place_in_box(const Grid *grid, const Component *components, ptrdiff_t cell, int component)
{
    return place_of_spot(grid, components, grid_spot(grid, cell), component);
}

static theta_status find_not_finite(const Space *space, const Component *components,
                                    const double *vector, const char *what)
{
    for (ptrdiff_t cell = 0; cell < space->cells; cell++) {
        for (int c = 0; c < space->m; c++) {
            const double value = vector[c * space->pitch + cell];
            if (!isfinite(value))
                return FAIL(THETA_NOT_FINITE, "%s is %s at %s", what,
                            isnan(value) ? "NaN" : "infinite",
                            place_in_box(space->grid, components, cell, c).text);
        }
    }
    return THETA_OK;
}

theta_status require_finite(const Space *space, const Component *components, const double *vector,
                            const char *what)
{
    return agree(space->grid, find_not_finite(space, components, vector, what));
}

Place place_of_largest(const Space *space, const Component *components, const double *vector)
{
    double largest = -1;
    ptrdiff_t cell = 0;
    int component = 0;
    for (int c = 0; c < space->m; c++) {
        for (ptrdiff_t k = 0; k < space->cells; k++) {
            const double size = fabs(vector[c * space->pitch + k]) / space->scale[c];
            if (size > largest) {
                largest = size;
                cell = k;
                component = c;
            }
        }
    }
    Place place = place_in_box(space->grid, components, cell, component);
    char earlier[MESSAGE_SIZE];
    text_format(earlier, sizeof earlier, "%s", theta_message());
    message_set("%s", place.text);
    share_message_of_largest(space->grid, largest);
    text_format(place.text, sizeof place.text, "%s", theta_message());
    message_set("%s", earlier);
    return place;
}

/* The row of an entry of the cell's Jacobian blocks that is not finite, or -1. */
static int row_not_finite(const Stencil *stencil, ptrdiff_t slot)
{
    const int m = stencil->m;
    for (int block = 0; block < BLOCKS; block++) {
        if (!stencil->blocks[block])
            continue;
        stencil->kernels.movement->get(stencil->blocks[block], m * m, &slot, 1, stencil->scratch,
                                       1);
        for (int e = 0; e < m * m; e++)
            if (!isfinite(stencil->scratch[e]))
                return e / m;
    }
    return -1;
}

static theta_status not_finite_at(const Grid *grid, const Component *components, ptrdiff_t cell,
                                  int row)
{
    return FAIL(THETA_NOT_FINITE, "a block is not finite at %s",
                place_in_box(grid, components, cell, row).text);
}

/* A factorisation carries a NaN on, so it may fail in another cell than the one that holds it. */
static theta_status explain(const Stencil *stencil, const Component *components,
                            Singularity singularity)
{
    const Grid *grid = &stencil->grid;
    const int m = stencil->m;
    ptrdiff_t cell = 0;
    for (int k = 0; k < grid_boxes(grid); k++) {
        FOR_BOX (at, ORIGIN, stencil_part(stencil, k)->grid.n) {
            const int row = row_not_finite(stencil, stencil_slot(stencil, k, at));
            if (row >= 0)
                return not_finite_at(grid, components, cell, row);
            cell++;
        }
    }
    for (ptrdiff_t e = 0; e < stencil->seams.count * m * m; e++)
        if (!isfinite(stencil->seams.block[e]))
            return not_finite_at(grid, components,
                                 link_cell(grid->boxes, &stencil->seams.link[e / m / m]),
                                 (int)(e / m % m));
    const int *at = singularity.cell;
    return FAIL(THETA_SINGULAR, "the block is singular at %s",
                place_of_spot(grid, components, (Spot){singularity.block, {at[0], at[1], at[2]}},
                              singularity.component)
                    .text);
}

theta_status require_regular(const Stencil *stencil, const Component *components,
                             Singularity singularity)
{
    return agree(&stencil->grid,
                 singularity.found ? explain(stencil, components, singularity) : THETA_OK);
}
