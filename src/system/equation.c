/* Forms the implicit equation. */
#include "system/equation.h"

#include "system/mass.h"

void equation_set_step(System *system, double step)
{
    system->artificial_mass = 0;
    for (ptrdiff_t k = 0; k < system_space(system)->cells; k++)
        system->shift[k] = 1 / step;
}

void equation_set_local_steps(System *system, double weight, double dt, double longest)
{
    const double least = 1 / (weight * longest), per_rate = 1 / (weight * dt * system->fastest);
    system->artificial_mass = 0;
    for (ptrdiff_t k = 0; k < system_space(system)->cells; k++)
        system->shift[k] = per_rate * system->rate[k] > least ? per_rate * system->rate[k] : least;
}

void equation_bound_steps(System *system)
{
    for (ptrdiff_t k = 0; k < system_space(system)->cells; k++) {
        const double least = system->rate[k] / ENDLESS_COURANT;
        system->shift[k] = system->shift[k] > least ? system->shift[k] : least;
    }
}

bool equation_limit_growth(System *system, const Iterate *now, double most, double trace)
{
    const Space *space = system_space(system);
    bool limited = false;
    for (int c = 0; c < space->m; c++) {
        if (!(system->model->components[c].flags & THETA_POSITIVE) ||
            system->scales.of[c].carries || is_constraint(system, c))
            continue;
        const double *q = now->q + c * space->pitch, *r = now->r + c * space->pitch;
        for (ptrdiff_t k = 0; k < space->cells; k++) {
            const double shift = r[k] / (most * (q[k] + trace * space->scale[c]));
            limited |= shift > system->shift[k];
            system->shift[k] = shift > system->shift[k] ? shift : system->shift[k];
        }
    }
    return grid_any(space->grid, limited);
}

static void balance_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)result;
    const System *system = context;
    const double *weight = space_metric(space, chunk), *rate = system->rate + chunk->cell,
                 *shift = system->shift + chunk->cell, fastest = system->fastest;
    double *metric = system->balance + chunk->offset;
#pragma omp simd
    for (ptrdiff_t k = 0; k < chunk->count; k++)
        metric[k] = weight[k] * fastest / (rate[k] + shift[k]);
}

Space equation_balanced(const System *system)
{
    Space space = *system_space(system), weights = space;
    weights.m = space.metric ? space.m : 1; /* without local units all components share theirs */
    space_visit(&weights, balance_chunk, (System *)system, REDUCE_SUM, 0, NULL);
    if (space.metric)
        space.metric = system->balance;
    else
        space.weight = system->balance;
    return space;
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
    mass_divide(system, x, x);
}

void equation_add_inertia(const System *system, const Chunk *chunk, double *out, double alpha,
                          const double *a, double beta, const double *b, const double *x)
{
    const double *shift = system->shift + chunk->cell, artificial = system->artificial_mass;
    if (!system->mass) {
        system_space(system)->streams->blend_product(chunk->count, out, alpha, a, beta, b, shift,
                                                     x);
        return;
    }
    const double *mass = system->mass + chunk->offset;
#pragma omp simd
    for (ptrdiff_t k = 0; k < chunk->count; k++)
        out[k] =
            alpha * a[k] + beta * b[k] + (mass[k] == 0 ? artificial : mass[k]) * shift[k] * x[k];
}

typedef struct {
    const double *mass, *known, *q, *r;
    double step, *defect;
} Defect;

static void massive_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)space, (void)result;
    const Defect *job = context;
    const double shift = 1 / job->step;
#pragma omp simd
    for (ptrdiff_t k = chunk->offset; k < chunk->offset + chunk->count; k++)
        job->defect[k] = job->r[k] - job->mass[k] * shift * (job->q[k] - job->known[k]);
}

double equation_defect(const System *system, double step, const double *known, const double *q,
                       const double *r, double *defect)
{
    if (system->mass) {
        space_visit(system_space(system), massive_chunk,
                    &(Defect){system->mass, known, q, r, step, defect}, REDUCE_SUM, 0, NULL);
        return space_norm(system_space(system), defect);
    }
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
    const System *system;
    double *defect;
} Balance;

enum { SUMS = 5 };

/* Sums the square of the defect, R R', the squares of R and R', and the defect times R'. */
static void defect_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    const Balance *job = context;
    const TakenStep *step = job->step;
    const double *before = step->from->r + chunk->offset, *after = step->to_r + chunk->offset;
    const double *weight = space_metric(space, chunk), implicitness = step->theta / step->share;
    double *defect = job->defect + chunk->offset;
    equation_add_inertia(job->system, chunk, defect, -implicitness, after, implicitness - 1, before,
                         step->change + chunk->offset);
    result[0] = space->streams->dot(chunk->count, weight, defect, defect);
    result[1] = space->streams->dot(chunk->count, weight, before, after);
    result[2] = space->streams->dot(chunk->count, weight, before, before);
    result[3] = space->streams->dot(chunk->count, weight, after, after);
    result[4] = space->streams->dot(chunk->count, weight, defect, after);
}

StepNorms equation_step_defect(const System *system, const Space *space, const TakenStep *step,
                               double *defect)
{
    double sums[SUMS * MAX_COMPONENTS], total[SUMS] = {0};
    space_visit(space, defect_chunk, &(Balance){step, system, defect}, REDUCE_SUM, SUMS, sums);
    for (int c = 0; c < space->m; c++)
        for (int i = 0; i < SUMS; i++)
            total[i] +=
                sums[SUMS * c + i] / space->scale[c] / space->scale[c] / space->global_cells;
    return (StepNorms){.defect = sqrt(total[0]),
                       .swing = sqrt(fmax(0, total[2] + total[3] - 2 * total[1])),
                       .before = sqrt(total[2]),
                       .after = sqrt(total[3]),
                       .inertia = sqrt(fmax(0, total[0] + 2 * total[4] + total[3]))};
}
