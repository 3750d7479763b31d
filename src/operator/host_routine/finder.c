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

/* Raises extent[0] to the reach of one component's `answer` to a change at these `distances`, and
 * sets extent[1] if one is diagonal. */
static void measure_answers(const Space *space, const double *answer, const Distance *distances,
                            double extent[2])
{
    double least = 0;
    for (ptrdiff_t k = 0; k < space->cells; k++)
        least =
            fmax(least, fabs(answer[k]) *
                            (distances[k].box <= FURTHEST_FOUND ? ANSWER_SHARE : OVER_BACKGROUND));
    grid_reduce(space->grid, REDUCE_MAX, &least, 1);
    for (ptrdiff_t k = 0; k < space->cells; k++) {
        if (!(fabs(answer[k]) > least))
            continue;
        const bool diagonal = distances[k].star > distances[k].box;
        extent[0] = fmax(extent[0], distances[k].box);
        extent[1] = fmax(extent[1], diagonal);
    }
}

static theta_status probe_cell(Model *model, const Prober *prober, double *const *vectors,
                               const double *size, int number, double extent[2])
{
    const Space *space = &model->space;
    const Spot spot = probed_cell(&model->grid, number);
    const ptrdiff_t cell = grid_cell(&model->grid, spot);
    space_copy(space, vectors[ANSWER], vectors[STATE]);
    for (int c = 0; cell >= 0 && c < space->m; c++) {
        const ptrdiff_t k = c * space->pitch + cell;
        if (!model->held || !model->held[k])
            vectors[ANSWER][k] +=
                PROBE_STEP * (1 + probe_noise(spot, space->m + c)) * local_size(space, size[c], k);
    }
    prober_measure(prober, spot, FURTHEST_FOUND);
    const theta_status status = routine_residual(model, vectors[ANSWER], vectors[ANSWER]);
    if (status != THETA_OK)
        return retryable(status) ? THETA_OK : status;
    space_blend(space, vectors[ANSWER], 1, vectors[ANSWER], -1, vectors[BASE]);
    for (int c = 0; c < space->m; c++) {
        for (ptrdiff_t k = c * space->pitch; k < c * space->pitch + space->cells; k++)
            vectors[ANSWER][k] /= local_size(space, 1, k);
        measure_answers(space, vectors[ANSWER] + c * space->pitch, prober->distance, extent);
    }
    return THETA_OK;
}

static theta_status probe_cells(Model *model, const Prober *prober, const double *q,
                                const double *size, double *const *vectors, double extent[2])
{
    const Space *space = &model->space;
    probe_displace(model, q, size, vectors[STATE]);
    theta_status status = routine_residual(model, vectors[STATE], vectors[BASE]);
    if (retryable(status) || (status == THETA_OK && isnan(space_norm(space, vectors[BASE])))) {
        space_copy(space, vectors[STATE], q);
        status = routine_residual(model, q, vectors[BASE]);
    }
    for (int number = 0; number < PROBED_CELLS && status == THETA_OK; number++)
        status = probe_cell(model, prober, vectors, size, number, extent);
    grid_reduce(&model->grid, REDUCE_MAX, extent, 2);
    return status;
}

theta_status find_stencil(Model *model, const double *q, const double *size, bool *star, int *reach)
{
    Pool pool = {0};
    double *vectors[VECTORS], extent[2] = {*reach, !*star};
    Prober prober;
    prober_init(&prober, model->op->mesh, &pool);
    for (int k = 0; k < VECTORS; k++)
        vectors[k] = space_vector(&model->space, &pool);
    theta_status status = agree_on_memory(&model->grid, &pool, "the search for the stencil");
    if (status == THETA_OK)
        status = probe_cells(model, &prober, q, size, vectors, extent);
    pool_release(&pool);
    *star = extent[1] == 0;
    *reach = (int)extent[0];
    return status;
}
