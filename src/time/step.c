/* What all families of integrators share. */
#include "time/step.h"

#include "base/message.h"
#include "system/positivity.h"

theta_status stages_reserve(Stages **stages, System *system, int count)
{
    const Space *space = system_space(system);
    Pool *pool = &system->model->pool;
    if (*stages && (*stages)->count >= count)
        return THETA_OK;
    Stages *own = *stages = *stages ? *stages : POOL_NEW(pool, 1, Stages);
    if (own) {
        own->known = own->known ? own->known : space_vector(space, pool);
        own->defect = own->defect ? own->defect : space_vector(space, pool);
    }
    for (int i = 1; own && i < count; i++) {
        own->slope[i] = own->slope[i] ? own->slope[i] : space_vector(space, pool);
        if (i < count - 1 && !own->value[i])
            own->value[i] = space_vector(space, pool);
    }
    const theta_status status = agree_on_memory(space->grid, pool, "the stages of a time step");
    pool->failed = false;
    if (own && status == THETA_OK)
        own->count = count;
    return status;
}

theta_status step_evaluate(Step *step, const double *q, double time)
{
    return evaluate_residual(step->system->model, q, time, step->to->r, &step->to->moments);
}

void step_note_sums(Step *step)
{
    for (int c = 0; c < step->space->m; c++)
        step->closed[c] &= sums_to_zero(&step->to->moments, c);
}

double stage_time(const Step *step, int stage)
{
    const Tableau *tableau = step->tableau;
    return stage == tableau->stages - 1 ? step->end : step->time + tableau->c[stage] * step->dt;
}

void sum_slopes(const Step *step, int stage, bool with_q, double *out)
{
    double factors[MAX_STAGES + 1] = {1};
    const double *terms[MAX_STAGES + 1] = {step->from->q};
    for (int j = 0; j < stage; j++) {
        factors[j + 1] = step->dt * step->tableau->a[stage][j];
        terms[j + 1] = j ? step->stages->slope[j] : step->from->r;
    }
    space_combine(step->space, out, stage + with_q, factors + !with_q, terms + !with_q);
}

theta_status take_change(Step *step, int stage, double share)
{
    if (apply_change(step->system, step->from->q, share, step->change, 0, step->to->q) >
        step->tolerance)
        return FAIL(STATUS_UNSOLVED, "a time step makes a positive component negative");
    TRY(step_evaluate(step, step->to->q, stage_time(step, stage)));
    step_note_sums(step);
    space_copy(step->space, step->stages->slope[stage], step->to->r);
    return THETA_OK;
}

void step_hermite(const Step *step, double share, double *change)
{
    const double s = share, rest = 1 - share, rise = s * s * (3 - 2 * s);
    const double *last = step->stages->slope[step->tableau->stages - 1];
    space_combine(
        step->space, change, 4,
        (const double[]){rise, -rise, step->dt * s * rest * rest, -step->dt * s * s * rest},
        (const double *const[]){step->to->q, step->from->q, step->from->r, last});
}
