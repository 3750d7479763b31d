/* What all families of integrators share. */
#include "time/integrators/step.h"

#include "base/message.h"
#include "system/mass.h"
#include "system/positivity.h"
#include "system/totals.h"
#include "time/integrators/masses.h"

/* A smaller drift of a mean, over its scale, is not worth an evaluation; a larger one adds up. */
static const double ROUNDING_DRIFT = 1e-16;

static void reserve_for_masses(Stages *own, const Space *space, Pool *pool)
{
    double **const vectors[] = {&own->first,     &own->rate,          &own->first_mass,
                                &own->last_mass, &own->factored_mass, &own->weighed};
    for (size_t k = 0; k < sizeof vectors / sizeof *vectors; k++)
        *vectors[k] = *vectors[k] ? *vectors[k] : space_vector(space, pool);
}

theta_status stages_reserve(Stages **stages, System *system, const Tableau *tableau)
{
    const Space *space = system_space(system);
    const bool iterated = tableau->family == FAMILY_DIRK;
    const int slopes = tableau->stages - (iterated                               ? 1
                                          : tableau->family == FAMILY_ROSENBROCK ? 0
                                                                                 : 2);
    const int values = iterated ? tableau->stages - 2 : 0;
    Pool *pool = &system->model->pool;
    if (*stages && (*stages)->slopes >= slopes && (*stages)->values >= values &&
        (*stages)->complete)
        return THETA_OK;
    Stages *own = *stages = *stages ? *stages : POOL_NEW(pool, 1, Stages);
    if (own) {
        accuracy_init(&own->accuracy, system);
        own->known = own->known ? own->known : space_vector(space, pool);
        own->defect = own->defect ? own->defect : space_vector(space, pool);
        if (system->mass)
            reserve_for_masses(own, space, pool);
    }
    for (int i = 1; own && i <= slopes; i++) {
        own->slope[i] = own->slope[i] ? own->slope[i] : space_vector(space, pool);
        if (i <= values && !own->value[i])
            own->value[i] = space_vector(space, pool);
    }
    const theta_status status = agree_on_memory(space->grid, pool, "the stages of a time step");
    pool->failed = false;
    if (own && status == THETA_OK) {
        own->complete = true;
        own->slopes = slopes > own->slopes ? slopes : own->slopes;
        own->values = values > own->values ? values : own->values;
    }
    return status;
}

theta_status step_evaluate(Step *step, const double *q, double time)
{
    TRY(evaluate_residual(step->system->model, q, time, step->to->r, &step->to->moments));
    return step->tableau->family == FAMILY_DIRK
               ? mass_update(step->system, q, time)
               : masses_divide(step, q, time, step->to->r, step->stages->rate);
}

theta_status step_evaluate_rate(Step *step, const double *q, double time, double *rate,
                                Moments *moments)
{
    TRY(evaluate_residual(step->system->model, q, time, rate, moments));
    return masses_divide(step, q, time, rate, rate);
}

void step_note_sums(Step *step)
{
    for (int c = 0; c < step->space->m; c++)
        step->closed[c] &= sums_to_zero(&step->to->moments, c);
    masses_note_moves(step);
}

bool step_has_positive(const Step *step)
{
    bool positive = false;
    for (int c = 0; c < step->space->m; c++)
        positive |= step->system->model->components[c].flags & THETA_POSITIVE;
    return positive;
}

double stage_time(const Step *step, int stage)
{
    const double c = step->tableau->c[stage];
    return c == 1 ? step->end_time : fmin(step->time + c * step->dt, step->end_time);
}

const double *step_slope(const Step *step, int stage)
{
    const bool is_residual =
        stage == step->tableau->stages - 1 && step->tableau->family != FAMILY_DIRK;
    return stage == 0 ? step->first : is_residual ? step_rate(step) : step->stages->slope[stage];
}

void sum_slopes(const Step *step, int stage, bool with_q, double *out)
{
    double factors[MAX_STAGES + 1] = {1};
    const double *terms[MAX_STAGES + 1] = {step->from->q};
    int count = with_q;
    for (int j = 0; j < stage; j++) {
        factors[count] = step->dt * step->tableau->a[stage][j];
        terms[count] = step_slope(step, j);
        count += step->tableau->a[stage][j] != 0 || count == 0;
    }
    space_combine(step->space, out, count, factors, terms);
}

theta_status take_change(Step *step, double share)
{
    const double raised =
        apply_change(step->system, step->from->q, share, step->change, 0, step->to->q);
    step->clipped |= raised > 0;
    if (raised > step->tolerance)
        return FAIL(STATUS_UNSOLVED, "a time step makes a positive component negative");
    return THETA_OK;
}

/* The exact step would keep a total whose residuals all sum to zero, declared or not. An explicit
 * one does so by itself, unless values were `moved`. Returns whether this has moved any. */
static bool keep_totals(Step *step, bool moved)
{
    const System *system = step->system;
    double before[MAX_COMPONENTS], after[MAX_COMPONENTS];
    bool wanted = false, drifted = false;
    for (int c = 0; c < step->space->m; c++) {
        wanted |= is_conserved(system, c) ||
                  (step->closed[c] && (moved || step->clipped || step->gamma_dt > 0));
    }
    if (!wanted)
        return false;
    total_means(system, step->from->q, before);
    total_means(system, step->to->q, after);
    for (int c = 0; c < step->space->m; c++) {
        if (is_conserved(system, c))
            before[c] = system->total[c];
        else if (!step->closed[c])
            before[c] = NAN;
        drifted |= fabs(after[c] - before[c]) > ROUNDING_DRIFT * system->scales.of[c].scale;
    }
    if (drifted)
        restore_total_means(system, before, step->to->q);
    return drifted;
}

theta_status step_finish(Step *step, bool evaluated)
{
    bool moved =
        step->adaptive && accuracy_keep_signs(&step->stages->accuracy, step->from, step->to->q);
    moved |= keep_totals(step, moved);
    return evaluated && !moved ? THETA_OK : step_evaluate(step, step->to->q, step->end_time);
}

void step_hermite(const Step *step, double share, double *change)
{
    const double s = share, rest = 1 - share, rise = s * s * (3 - 2 * s);
    const double *last = step_slope(step, step->tableau->stages - 1);
    space_combine(
        step->space, change, 4,
        (const double[]){rise, -rise, step->dt * s * rest * rest, -step->dt * s * s * rest},
        (const double *const[]){step->to->q, step->from->q, step->first, last});
}

void step_parabola(const Step *step, double share, double *change)
{
    const double rise = share * (2 - share);
    space_combine(step->space, change, 3,
                  (const double[]){rise, -rise, step->dt * share * (share - 1)},
                  (const double *const[]){step->to->q, step->from->q,
                                          step_slope(step, step->tableau->stages - 1)});
}

double dense_weight(const Tableau *tableau, int stage, double share)
{
    const double(*dense)[MAX_STAGES] = tableau->dense;
    return share *
           (dense[0][stage] +
            share * (dense[1][stage] + share * (dense[2][stage] + share * dense[3][stage])));
}
