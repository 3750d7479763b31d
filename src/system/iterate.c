/* Evaluates residuals, with the sums that every step needs. */
#include "system/iterate.h"

#include "base/boxes.h"
#include "base/message.h"
#include "state/locate.h"
#include "system/kept.h"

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

typedef struct {
    const double *unit;
    double *vector;
} Division;

static void divide_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)result;
    const Division *job = context;
    const double unit = job->unit[chunk->component];
    double *values = job->vector + chunk->offset;
    if (unit != 1)
        space->streams->combine(chunk->count, values, 1, &(double){1 / unit},
                                (const double *const[]){values}, 0);
}

void divide_by_mass_units(const Model *model, double *vector)
{
    if (model->op->has_mass)
        space_visit(&model->space, divide_chunk, &(Division){model->mass_unit, vector}, REDUCE_SUM,
                    0, NULL);
}

theta_status plain_residual(Model *model, const double *q, double time, double *r)
{
    kept_reveal(model, q);
    const theta_status status = model_residual(model, q, time, r);
    kept_hide(model, q);
    divide_by_mass_units(model, r);
    return status;
}

theta_status evaluate_residual(Model *model, const double *q, double time, double *r,
                               Moments *moments)
{
    TRY(plain_residual(model, q, time, r));
    moments->time = time;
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
    const Grid *grid = &model->grid;
    const Spot spot = grid->boxes ? grid_spot(grid, cell) : (Spot){0};
    uint64_t bits = (uint64_t)component + 1 + ((uint64_t)spot.block << 32);
    for (int d = 0; d < grid->dimensions; d++)
        bits = (bits + (uint64_t)(grid->boxes ? spot.at[d] : model->cells.index[d][cell])) *
               0x9e3779b97f4a7c15U;
    bits = (bits ^ bits >> 31) * 0xbf58476d1ce4e5b9U;
    return (double)(int64_t)(bits >> 11) * 0x1p-53;
}
