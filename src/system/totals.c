/* Keeps conserved totals. */
#include "system/totals.h"

Memory totals_memory(System *system)
{
    static const Member each[] = {{"total", 0, MEMBER_REAL, ANY_FINITE}, {0}};
    static const MemoryLayout layout = {.each = each, .each_size = sizeof(double)};
    return (Memory){&layout, NULL, system->total};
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

void restore_totals(const System *system, double *q)
{
    const Model *model = system->model;
    double target[MAX_COMPONENTS];
    for (int c = 0; c < model->space.m; c++)
        target[c] = model->components[c].flags & THETA_CONSERVED ? system->total[c] : NAN;
    restore_means(&model->space, target, q);
}
