/* Evaluates residuals, with the sums that every step needs. */
#include "system/iterate.h"

#include "base/message.h"
#include "state/locate.h"

#include <math.h>

/* A mean below this share of the root mean square is rounding. Smaller, large meshes never count as
 * closed; larger, a weak source is taken for none, and its effect removed. */
static const double CANCELLED = 1e-11;

static void moments_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    const double *v = (const double *)context + chunk->offset,
                 *weight = space->weight + chunk->cell;
    result[0] = space->streams->dot(chunk->count, weight, v, NULL);
    result[1] = space->streams->dot(chunk->count, weight, v, v);
}

void vector_moments(const Space *space, const double *vector, Moments *moments)
{
    double sums[2 * MAX_COMPONENTS];
    space_visit(space, moments_chunk, (double *)vector, REDUCE_SUM, 2, sums);
    for (int c = 0; c < space->m; c++) {
        moments->mean[c] = sums[2 * c] / space->global_cells;
        moments->square[c] = sums[2 * c + 1] / space->global_cells;
    }
}

bool sums_to_zero(const Moments *moments, int component)
{
    return fabs(moments->mean[component]) <= CANCELLED * sqrt(moments->square[component]);
}

theta_status evaluate_residual(Model *model, const double *q, double time, double *r,
                               Moments *moments)
{
    TRY(model_residual(model, q, time, r));
    vector_moments(&model->space, r, moments);
    for (int c = 0; c < model->space.m; c++) {
        if (isfinite(moments->square[c]))
            continue;
        TRY(require_finite(&model->space, model->components, r, "the residual"));
        return FAIL(THETA_NOT_FINITE, "the residual's norm overflows; it is largest at %s",
                    place_of_largest(&model->space, model->components, r).text);
    }
    return THETA_OK;
}

double noise_at(const Model *model, ptrdiff_t cell, int component)
{
    uint64_t bits = (uint64_t)component + 1;
    for (int d = 0; d < model->grid.dimensions; d++)
        bits = (bits + (uint64_t)model->cells.index[d][cell]) * 0x9e3779b97f4a7c15U;
    bits = (bits ^ bits >> 31) * 0xbf58476d1ce4e5b9U;
    return (double)(int64_t)(bits >> 11) * 0x1p-53;
}
