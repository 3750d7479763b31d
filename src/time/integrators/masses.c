/* What a mass changes in a time step. */
#include "time/integrators/masses.h"

#include "base/message.h"
#include "system/kept.h"
#include "system/linear/lines.h"
#include "system/mass.h"

/* A mass has outgrown the factors at this many times theirs. More underrates the error as much;
 * less lets stiff modes limit the step wherever the mass moves. */
static const double OUTGROWN = 2;

/* A multiplier is off by the defect that is left, over the step. So a step that is far shorter than
 * the crossing time holds its constraints tighter, by this share of their ratio, up to the limit.
 * Less leaves errors of several percent in the forces after a sudden start; more costs iterations
 * in every step, and then meets round-off. */
static const double TIGHTENING = 0.1, MOST_TIGHTENING = 1000;

typedef struct {
    const Step *step;
    const double *in;
    double *out;
    double number;
    unsigned kinds;
} Job;

static void run(ChunkFn visit, Job job)
{
    space_visit(job.step->space, visit, &job, REDUCE_SUM, 0, NULL);
}

theta_status masses_begin(Step *step)
{
    System *system = step->system;
    step->first = step->from->r;
    if (!system->mass)
        return THETA_OK;
    TRY(mass_update(system, step->from->q, step->start_time));
    space_copy(step->space, step->stages->first_mass, system->mass);
    mass_divide(system, step->from->r, step->stages->first);
    step->first = step->stages->first;
    for (int c = 0; c < step->space->m; c++)
        step->closed[c] &= !is_constraint(system, c);
    return THETA_OK;
}

static void divide_chunk(const Space *space, const Chunk *chunk, double *zeros, void *context)
{
    (void)space;
    const Job *job = context;
    const double *mass = job->step->stages->last_mass;
    *zeros = 0;
    for (ptrdiff_t at = chunk->offset; at < chunk->offset + chunk->count; at++) {
        job->out[at] = mass[at] != 0 ? job->in[at] / mass[at] : 0;
        *zeros += mass[at] == 0 && !is_held(job->step->system->model, at);
    }
}

theta_status masses_divide(Step *step, const double *q, double time, const double *r, double *rate)
{
    double zeros[MAX_COMPONENTS];
    if (!step->system->mass)
        return THETA_OK;
    TRY(mass_at(step->system, q, time, step->stages->last_mass));
    space_visit(step->space, divide_chunk, &(Job){.step = step, .in = r, .out = rate}, REDUCE_MAX,
                1, zeros);
    for (int c = 0; c < step->space->m && step->tableau->family != FAMILY_DIRK; c++) {
        step->met_constraint = zeros[c] > 0;
        if (step->met_constraint)
            return FAIL(STATUS_UNSOLVED,
                        "the mass of component %d (%s) becomes 0, and the integrator %s cannot "
                        "solve a constraint",
                        c, step->system->model->components[c].name, step->tableau->name);
    }
    return THETA_OK;
}

theta_status masses_of_matrix(Step *step, bool exact)
{
    const System *system = step->system;
    step->matrix_mass = system->mass;
    if (exact || !system->op->varying_mass || !system->linear.choice.method)
        return THETA_OK;
    step->matrix_mass = step->stages->factored_mass;
    return mass_at(system, system->jacobian_state, system->jacobian.time,
                   step->stages->factored_mass);
}

static void weigh_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)result;
    const Job *job = context;
    const double *b = job->in + chunk->offset;
    space->streams->blend_product(chunk->count, job->out + chunk->offset, 0, b, 0, b, b,
                                  job->step->matrix_mass + chunk->offset);
}

const double *masses_weigh(const Step *step, const double *b)
{
    if (!step->system->mass)
        return b;
    run(weigh_chunk, (Job){.step = step, .in = b, .out = step->stages->weighed});
    return step->stages->weighed;
}

static void unfilter_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)space, (void)result;
    const Job *job = context;
    const Step *step = job->step;
    for (ptrdiff_t at = chunk->offset; at < chunk->offset + chunk->count; at++)
        if (step->system->mass[at] > OUTGROWN * step->matrix_mass[at])
            job->out[at] = step->gamma_dt * job->in[at];
}

void masses_unfilter(const Step *step, const double *rate, double *filtered)
{
    if (step->system->op->varying_mass)
        run(unfilter_chunk, (Job){.step = step, .in = rate, .out = filtered});
}

void masses_note_moves(Step *step)
{
    const bool iterated = step->tableau->family == FAMILY_DIRK;
    double moved[MAX_COMPONENTS];
    if (!step->system->op->varying_mass)
        return;
    space_largest(step->space, iterated ? step->system->mass : step->stages->last_mass,
                  step->stages->first_mass, moved);
    for (int c = 0; c < step->space->m; c++)
        step->closed[c] &= moved[c] == 0;
}

static void select_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)space, (void)result;
    const Job *job = context;
    const double *mass = job->step->system->mass + chunk->offset, *in = job->in + chunk->offset;
    const unsigned kind = job->step->followed[chunk->component] ? FOLLOWED_VALUES : OTHER_VALUES;
    const double differential = (job->kinds & DIFFERENTIAL_VALUES) != 0,
                 algebraic = (job->kinds & kind) != 0;
    double *out = job->out + chunk->offset;
#pragma omp simd
    for (ptrdiff_t k = 0; k < chunk->count; k++)
        out[k] = in[k] * (mass[k] != 0 ? differential : algebraic);
}

void masses_select(const Step *step, unsigned kinds, const double *vector, double *out)
{
    run(select_chunk, (Job){.step = step, .in = vector, .out = out, .kinds = kinds});
}

double constraint_time(const Step *step)
{
    const int *n = cells_across(step->space->grid);
    const double across = fmax(n[0], fmax(n[1], n[2]));
    return fmax(step->gamma_dt, across / step->system->fastest);
}

double constraint_weight(const Step *step)
{
    const double steps = constraint_time(step) / step->gamma_dt;
    for (int c = 0; c < step->space->m; c++)
        if (is_constraint(step->system, c) && !step->followed[c])
            return steps * fmin(fmax(TIGHTENING * steps, 1), MOST_TIGHTENING);
    return steps;
}

static void defect_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)space, (void)result;
    const Job *job = context;
    const double *mass = job->step->system->mass + chunk->offset, *in = job->in + chunk->offset;
    const double least = job->number;
    double *out = job->out + chunk->offset;
#pragma omp simd
    for (ptrdiff_t k = 0; k < chunk->count; k++)
        out[k] = in[k] / (mass[k] > least ? mass[k] : least);
}

void masses_weigh_defect(const Step *step, const double *defect)
{
    run(defect_chunk, (Job){.step = step,
                            .in = defect,
                            .out = step->stages->weighed,
                            .number = 1 / constraint_weight(step)});
}

static void excuse_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)space, (void)result;
    const Job *job = context;
    const double *mass = job->step->stages->first_mass;
    for (ptrdiff_t at = chunk->offset; at < chunk->offset + chunk->count; at++)
        job->out[at] -= mass[at] == 0 ? job->number * job->in[at] : 0;
}

void masses_excuse(const Step *step, double share, double *defect)
{
    run(excuse_chunk, (Job){.step = step, .in = step->from->r, .out = defect, .number = share});
}

static void secant_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)space, (void)result;
    const Step *step = ((const Job *)context)->step;
    for (ptrdiff_t at = chunk->offset; at < chunk->offset + chunk->count; at++)
        if (step->system->mass[at] == 0 || step->stages->first_mass[at] == 0)
            step->stages->first[at] = step->stages->slope[1][at] =
                (step->to->q[at] - step->from->q[at]) / step->dt;
}

void masses_use_secants(const Step *step)
{
    run(secant_chunk, (Job){.step = step});
}
