/* Changes all components of one cell at a time, and sees how far away the residual answers. */
#include "operator/host_routine/finder.h"

#include "base/message.h"
#include "operator/host_routine/probe.h"
#include "operator/host_routine/routine.h"

#include <math.h>

/* A cell is changed by this share of its size, times 1 to 2. A smaller change drowns in rounding
 * and switches no limiter; a larger one may be refused. */
static const double PROBE_STEP = 1e-3;

/* An answer counts if it is this share of the component's largest. A smaller share buys colours for
 * couplings that no step notices; a larger one misses the weak direction of a stretched mesh. */
static const double ANSWER_SHARE = 1e-9;

/* It must also be this many times the largest from beyond the greatest reach, which comes from a
 * global quantity or from rounding. Less takes those for the stencil; more hides its outer cells.
 */
static const double OVER_BACKGROUND = 4;

enum { STATE, BASE, ANSWER, VECTORS };

/* Raises extent[0] to the reach of one component's `answer` to the cell `changed`, and sets
 * extent[1] if one is diagonal. */
static void measure_answers(const Model *model, const double *answer, const int changed[3],
                            double extent[2])
{
    const Grid *grid = &model->grid;
    const Footprint widest = footprint_create(grid, false, FURTHEST_FOUND);
    double least = 0;
    for (int pass = 0; pass < 2; pass++) {
        ptrdiff_t k = 0;
        FOR_BOX (own, ORIGIN, grid->n) {
            const double size = fabs(answer[k++]);
            if (!(size > least))
                continue;
            int at[3], distance[3];
            for (int d = 0; d < 3; d++)
                at[d] = own[d] + grid->first[d];
            cell_distance(grid, at, changed, distance);
            if (pass == 0) {
                const bool near = footprint_reaches(&widest, distance);
                least = fmax(least, size * (near ? ANSWER_SHARE : OVER_BACKGROUND));
                continue;
            }
            extent[0] = fmax(extent[0], fmax(distance[0], fmax(distance[1], distance[2])));
            extent[1] = fmax(extent[1], !!distance[0] + !!distance[1] + !!distance[2] > 1);
        }
        if (pass == 0)
            grid_reduce(grid, REDUCE_MAX, &least, 1);
    }
}

static theta_status probe_cell(Model *model, double *const *vectors, const double *size, int number,
                               double extent[2])
{
    const Space *space = &model->space;
    int at[3], own[3];
    probed_cell(&model->grid, number, at);
    const ptrdiff_t cell = own_cell(&model->grid, at);
    state_write(model->op->input, space, vectors[STATE]);
    for (int c = 0; cell >= 0 && c < space->m; c++) {
        box_index(model->grid.n, cell, own);
        *state_value(model->op->input, c, own) +=
            PROBE_STEP * (1 + probe_noise(at, space->m + c)) *
            local_size(space, size[c], c * space->pitch + cell);
    }
    const theta_status status = routine_call(model, vectors[ANSWER]);
    if (status != THETA_OK)
        return retryable(status) ? THETA_OK : status;
    space_blend(space, vectors[ANSWER], 1, vectors[ANSWER], -1, vectors[BASE]);
    for (int c = 0; c < space->m; c++) {
        for (ptrdiff_t k = c * space->pitch; k < c * space->pitch + space->cells; k++)
            vectors[ANSWER][k] /= local_size(space, 1, k);
        measure_answers(model, vectors[ANSWER] + c * space->pitch, at, extent);
    }
    return THETA_OK;
}

static theta_status probe_cells(Model *model, const double *q, const double *size,
                                double *const *vectors, double extent[2])
{
    const Space *space = &model->space;
    probe_displace(model, q, size, vectors[STATE]);
    theta_status status = routine_residual(model, vectors[STATE], vectors[BASE]);
    if (retryable(status) || (status == THETA_OK && isnan(space_norm(space, vectors[BASE])))) {
        space_copy(space, vectors[STATE], q);
        status = routine_residual(model, q, vectors[BASE]);
    }
    for (int number = 0; number < PROBED_CELLS && status == THETA_OK; number++)
        status = probe_cell(model, vectors, size, number, extent);
    grid_reduce(&model->grid, REDUCE_MAX, extent, 2);
    return status;
}

theta_status find_stencil(Model *model, const double *q, const double *size, Footprint *footprint)
{
    Pool pool = {0};
    double *vectors[VECTORS], extent[2] = {footprint->reach, !footprint->star};
    for (int k = 0; k < VECTORS; k++)
        vectors[k] = space_vector(&model->space, &pool);
    theta_status status = agree_on_memory(&model->grid, &pool, "the search for the stencil");
    if (status == THETA_OK)
        status = probe_cells(model, q, size, vectors, extent);
    pool_release(&pool);
    *footprint = footprint_create(&model->grid, extent[1] == 0, (int)extent[0]);
    return status;
}
