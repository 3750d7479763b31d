/* Keeps positive components positive. */
#include "system/positivity.h"

/* The share of its value that a positive component may lose in one pseudo-time step. More lets the
 * linearisation overshoot into a vacuum; less costs steps in every expansion. */
static const double GREATEST_FALL = 0.3;

/* Values below this share of the scale do not hold the others back. Smaller, a vanishing species
 * shortens every step; larger, cells that matter are only clipped. */
static const double TRACE = 0.01;

typedef struct {
    const Component *components;
    const double *q, *change;
    double share, floor;
    double *out;
} Update;

static double largest_over_components(const System *system, ChunkFn visit, Update *update)
{
    const Space *space = system_space(system);
    double each[MAX_COMPONENTS], largest = 0;
    update->components = system->model->components;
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

double safe_share(const System *system, const double *q, const double *change)
{
    return GREATEST_FALL /
           largest_over_components(system, fall_chunk, &(Update){.q = q, .change = change});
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

double apply_change(const System *system, const double *q, double share, const double *change,
                    double floor, double *out)
{
    return largest_over_components(system, update_chunk,
                                   &(Update){NULL, q, change, share, floor, out});
}
