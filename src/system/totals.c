/* Keeps conserved totals. */
#include "system/totals.h"

Memory totals_memory(System *system)
{
    static const Member each[] = {{"total", 0, MEMBER_REAL, ANY_FINITE}, {0}};
    static const MemoryLayout layout = {.each = each, .each_size = sizeof(double)};
    return (Memory){&layout, NULL, system->total};
}

static const double *varying_mass(const System *system, const Chunk *chunk)
{
    return system->op->varying_mass ? system->mass + chunk->offset : NULL;
}

static double size_by_mass(const Space *space, const Chunk *chunk, const double *mass,
                           const double *vector)
{
    const double *weight = space->weight + chunk->cell, *values = vector + chunk->offset;
    double sum = mass ? 0 : space->streams->size(chunk->count, weight, values);
    for (ptrdiff_t k = 0; mass && k < chunk->count; k++)
        sum += weight[k] * mass[k] * fabs(values[k]);
    return sum;
}

double total_sum(const System *system, const Chunk *chunk, const double *vector)
{
    const Space *space = system_space(system);
    return space->streams->dot(chunk->count, space->weight + chunk->cell, vector + chunk->offset,
                               varying_mass(system, chunk));
}

double total_size(const System *system, const Chunk *chunk, const double *vector)
{
    return size_by_mass(system_space(system), chunk, varying_mass(system, chunk), vector);
}

void total_means(const System *system, const double *vector, double *means)
{
    const Space *space = system_space(system);
    const double *mass = system->op->varying_mass ? system->mass : NULL;
    double masses[MAX_COMPONENTS];
    space_means(space, vector, mass, means);
    if (mass)
        space_means(space, mass, NULL, masses);
    for (int c = 0; mass && c < space->m; c++)
        means[c] = masses[c] != 0 ? means[c] / masses[c] : 0;
}

typedef struct {
    const double *mass; /* or NULL */
    double *q;
    const double *target;
    double factor[MAX_COMPONENTS];
} Restoration;

static void sum_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    const Restoration *job = context;
    const double *q = job->q + chunk->offset, *weight = space->weight + chunk->cell;
    const bool wanted = !isnan(job->target[chunk->component]);
    const double *mass = job->mass ? job->mass + chunk->offset : NULL;
    result[0] = wanted ? space->streams->dot(chunk->count, weight, q, mass) : 0;
    result[1] = wanted ? size_by_mass(space, chunk, mass, job->q) : 0;
    result[2] = wanted && mass ? space->streams->dot(chunk->count, weight, mass, NULL) : 0;
}

static void restore_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)result;
    const Restoration *job = context;
    double *q = job->q + chunk->offset;
    if (job->factor[chunk->component] != 0)
        space->streams->add_size(chunk->count, q, job->factor[chunk->component], q);
}

static void restore(const Space *space, const double *mass, const double *target, double *q)
{
    Restoration job = {mass, q, target, {0}};
    double sums[3 * MAX_COMPONENTS];
    bool any = false;
    for (int c = 0; c < space->m; c++)
        any |= !isnan(target[c]);
    if (!any)
        return;
    space_visit(space, sum_chunk, &job, REDUCE_SUM, 3, sums);
    for (int c = 0; c < space->m; c++) {
        const double *sum = sums + 3 * c;
        if (sum[1] > 0)
            job.factor[c] = (target[c] * (mass ? sum[2] : space->global_cells) - sum[0]) / sum[1];
    }
    space_visit(space, restore_chunk, &job, REDUCE_SUM, 0, NULL);
}

void restore_means(const Space *space, const double *target, double *q)
{
    restore(space, NULL, target, q);
}

void restore_total_means(const System *system, const double *target, double *q)
{
    restore(system_space(system), system->op->varying_mass ? system->mass : NULL, target, q);
}

void restore_totals(const System *system, double *q)
{
    double target[MAX_COMPONENTS] = {0};
    for (int c = 0; c < system->op->m; c++)
        target[c] = is_conserved(system, c) ? system->total[c] : NAN;
    restore_total_means(system, target, q);
}
