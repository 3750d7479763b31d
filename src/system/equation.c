/* Forms the implicit equation. */
#include "system/equation.h"

void equation_set_step(System *system, double step)
{
    for (ptrdiff_t k = 0; k < system_space(system)->cells; k++)
        system->shift[k] = 1 / step;
}

void equation_set_local_steps(System *system, double weight, double dt, double longest)
{
    const double least = 1 / (weight * longest), per_rate = 1 / (weight * dt * system->fastest);
    for (ptrdiff_t k = 0; k < system_space(system)->cells; k++)
        system->shift[k] = per_rate * system->rate[k] > least ? per_rate * system->rate[k] : least;
}

typedef struct {
    const double *shift, *b;
    double factor, *x;
} Division;

static void divide_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)space, (void)result;
    const Division *job = context;
    const double *b = job->b + chunk->offset, *shift = job->shift + chunk->cell;
    const double factor = job->factor;
    double *x = job->x + chunk->offset;
#pragma omp simd
    for (ptrdiff_t k = 0; k < chunk->count; k++)
        x[k] = factor * b[k] / shift[k];
}

void equation_divide(const System *system, double factor, const double *b, double *x)
{
    space_visit(system_space(system), divide_chunk, &(Division){system->shift, b, factor, x},
                REDUCE_SUM, 0, NULL);
}

double equation_defect(const System *system, double step, const double *known, const double *q,
                       const double *r, double *defect)
{
    return space_combine_norm(system_space(system), defect, 3,
                              (const double[]){1 / step, -1 / step, 1},
                              (const double *const[]){known, q, r});
}

void equation_slope(const System *system, double step, const double *known, const double *q,
                    double *slope)
{
    space_blend(system_space(system), slope, 1 / step, q, -1 / step, known);
}

typedef struct {
    const TakenStep *step;
    const double *shift;
    double *defect;
} Balance;

/* Sums the square of the defect, and R R'. */
static void defect_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    const Balance *job = context;
    const TakenStep *step = job->step;
    const double *before = step->from->r + chunk->offset, *after = step->to->r + chunk->offset;
    const double *weight = space->weight + chunk->cell, implicitness = step->theta / step->share;
    double *defect = job->defect + chunk->offset;
    space->streams->blend_product(chunk->count, defect, -implicitness, after, implicitness - 1,
                                  before, job->shift + chunk->cell, step->change + chunk->offset);
    result[0] = space->streams->dot(chunk->count, weight, defect, defect);
    result[1] = space->streams->dot(chunk->count, weight, before, after);
}

double equation_step_defect(const System *system, const TakenStep *step, double *defect,
                            double *swing)
{
    const Space *space = system_space(system);
    double sums[2 * MAX_COMPONENTS], defects[MAX_COMPONENTS], swings[MAX_COMPONENTS];
    space_visit(space, defect_chunk, &(Balance){step, system->shift, defect}, REDUCE_SUM, 2, sums);
    for (int c = 0; c < space->m; c++) {
        defects[c] = sums[2 * c] / space->global_cells;
        swings[c] = fmax(0, step->to->moments.square[c] + step->from->moments.square[c] -
                                2 * sums[2 * c + 1] / space->global_cells);
    }
    *swing = space_norm_of(space, swings);
    return space_norm_of(space, defects);
}
