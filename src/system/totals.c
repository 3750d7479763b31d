/* Keeps conserved totals and positive components. */
#include "base/message.h"
#include "solver/solver.h"

#include <math.h>

/* The share of its value that a positive component may lose in one pseudo-time step. Values below
 * TRACE of the scale do not hold the others back. */
static const double GREATEST_FALL = 0.3, TRACE = 0.01;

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
    return fabs(moments->mean[component]) <= 1e-11 * sqrt(moments->square[component]);
}

typedef struct {
    double *q;
    const double *target;
    double factor[MAX_COMPONENTS];
} Restoration;

static void sum_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    const Restoration *job = context;
    const double *q = job->q + chunk->offset, *weight = space->weight + chunk->cell;
    const bool wanted = !isnan(job->target[chunk->component]);
    result[0] = wanted ? space->streams->dot(chunk->count, weight, q, NULL) : 0;
    result[1] = wanted ? space->streams->size(chunk->count, weight, q) : 0;
}

static void restore_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)result;
    const Restoration *job = context;
    double *q = job->q + chunk->offset;
    if (job->factor[chunk->component] != 0)
        space->streams->add_size(chunk->count, q, job->factor[chunk->component], q);
}

void restore_means(const Space *space, const double *target, double *q)
{
    Restoration job = {q, target, {0}};
    double sums[2 * MAX_COMPONENTS];
    bool any = false;
    for (int c = 0; c < space->m; c++)
        any |= !isnan(target[c]);
    if (!any)
        return;
    space_visit(space, sum_chunk, &job, REDUCE_SUM, 2, sums);
    for (int c = 0; c < space->m; c++)
        if (sums[2 * c + 1] > 0)
            job.factor[c] = (target[c] * space->global_cells - sums[2 * c]) / sums[2 * c + 1];
    space_visit(space, restore_chunk, &job, REDUCE_SUM, 0, NULL);
}

void restore_totals(const theta_solver *solver, double *q)
{
    const Model *model = &solver->work->model;
    double target[MAX_COMPONENTS];
    for (int c = 0; c < model->space.m; c++)
        target[c] =
            model->components[c].flags & THETA_CONSERVED ? solver->components[c].total : NAN;
    restore_means(&model->space, target, q);
}

void warn_not_conserved(theta_solver *solver, int component)
{
    text_format(solver->warning, sizeof solver->warning,
                "component %d (%s) is declared THETA_CONSERVED, but its residual does not sum to "
                "zero; check its sources and boundaries",
                component, solver->work->model.components[component].name);
}

typedef struct {
    const Component *components;
    const double *q, *change;
    double share, floor;
    double *out;
} Update;

static double largest_over_components(const theta_solver *solver, ChunkFn visit, Update *update)
{
    const Space *space = space_of(solver);
    double each[MAX_COMPONENTS], largest = 0;
    update->components = solver->work->model.components;
    space_visit(space, visit, update, REDUCE_MAX, 1, each);
    for (int c = 0; c < space->m; c++)
        largest = fmax(largest, each[c]);
    return largest;
}

static void fall_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    const Update *update = context;
    const double *q = update->q + chunk->offset, *change = update->change + chunk->offset;
    const double trace = TRACE * space->scale[chunk->component];
    double most = GREATEST_FALL;
    if (update->components[chunk->component].flags & THETA_POSITIVE)
        for (ptrdiff_t k = 0; k < chunk->count; k++)
            if (-change[k] > most * (q[k] + trace))
                most = -change[k] / (q[k] + trace);
    *result = most;
}

double safe_share(const theta_solver *solver, const double *q, const double *change)
{
    return GREATEST_FALL /
           largest_over_components(solver, fall_chunk, &(Update){.q = q, .change = change});
}

static void update_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    const Update *update = context;
    const double *q = update->q + chunk->offset, *change = update->change + chunk->offset;
    const double share = update->share, floor = update->floor;
    double *out = update->out + chunk->offset, raised = 0;
    if (update->components[chunk->component].flags & THETA_POSITIVE) {
        for (ptrdiff_t k = 0; k < chunk->count; k++) {
            double value = q[k] + share * change[k];
            if (value < floor * q[k]) {
                raised = fmax(raised, floor * q[k] - value);
                value = floor * q[k];
            }
            out[k] = value;
        }
    } else {
        space->streams->blend(chunk->count, out, 1, q, share, change);
    }
    *result = raised / space->scale[chunk->component];
}

double apply_change(const theta_solver *solver, const double *q, double share, const double *change,
                    double floor, double *out)
{
    return largest_over_components(solver, update_chunk,
                                   &(Update){NULL, q, change, share, floor, out});
}
