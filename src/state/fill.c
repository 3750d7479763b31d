/* Sets a state from a callback. */
#include "base/guest.h"
#include "base/message.h"
#include "mesh/points.h"
#include "state/locate.h"

#include <math.h>

static theta_status fill_batch(const theta_state *state, const Points *points, ptrdiff_t batch,
                               const GeometryRows *rows, const Space *space, const double *old,
                               double *values, theta_cell_fn callback, void *context)
{
    const double *q[MAX_COMPONENTS], *zeros[MAX_COMPONENTS];
    double *out[MAX_COMPONENTS];
    const ptrdiff_t first = points_first(points, batch);
    const Geometry geometry = points_view(points, first, rows);
    theta_cells cells = cells_with_geometry(&geometry, points_in_batch(points, batch));
    for (int c = 0; c < state->m; c++) {
        q[c] = old + c * space->pitch + first;
        out[c] = values + c * space->pitch + first;
        zeros[c] = rows->zeros;
    }
    cells.conserved = cells.state = q;
    cells.gradient[0] = cells.gradient[1] = cells.gradient[2] = zeros;
    const int code = callback(&cells, out, context);
    if (code != 0)
        return FAIL(THETA_CALLBACK_FAILED, "theta_state_fill: the callback returned %d", code);
    return THETA_OK;
}

/* The state changes only once every batch has succeeded, on every rank. */
static theta_status fill(theta_state *state, theta_cell_fn callback, void *context, Pool *pool)
{
    const Grid *grid = &state->mesh->grid;
    Space space;
    Points points;
    space_init(&space, grid, state->m, ISA_PORTABLE, 1, pool);
    points_init_cells(&points, state->mesh, BATCH, 1, pool);
    const GeometryRows *rows = geometry_rows_for(BATCH, 0, pool);
    double *old = space_vector(&space, pool), *values = space_vector(&space, pool);
    TRY(agree_on_memory(grid, pool, "theta_state_fill"));
    state_read(state, &space, old);
    space_copy(&space, values, old);
    theta_status status = THETA_OK;
    for (ptrdiff_t batch = 0; batch < points_batches(&points) && status == THETA_OK; batch++)
        status = fill_batch(state, &points, batch, rows, &space, old, values, callback, context);
    TRY(agree(grid, status));
    TRY(require_finite(&space, state->components, values,
                       "theta_state_fill: the callback's value"));
    state_write(state, &space, values);
    return THETA_OK;
}

static theta_status fill_and_release(theta_state *state, theta_cell_fn callback, void *context)
{
    Pool pool = {0};
    const theta_status status = fill(state, callback, context, &pool);
    pool_release(&pool);
    return status;
}

theta_status theta_state_fill(theta_state *state, theta_cell_fn values, void *context)
{
    REQUIRE(state);
    REQUIRE(values);
    RETURN_UNTRAPPED(fill_and_release(state, values, context));
}
