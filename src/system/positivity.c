/* Keeps positive components positive. */
#include "system/positivity.h"

typedef struct {
    const Component *components;
    const double *q, *change;
    double share, floor;
    double *out;
} Update;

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
    const Space *space = system_space(system);
    double each[MAX_COMPONENTS], largest = 0;
    space_visit(space, update_chunk,
                &(Update){system->model->components, q, change, share, floor, out}, REDUCE_MAX, 1,
                each);
    for (int c = 0; c < space->m; c++)
        largest = fmax(largest, each[c]);
    return largest;
}
