/* Decides how long to keep the stored Jacobian. */
#include "system/jacobian.h"

#include "base/message.h"
#include "system/assembly.h"

#include <string.h>

/* A Jacobian is kept until the state has moved by this share of its size. Beyond the first a
 * relaxation scheme diverges, and beyond the second GMRES crawls; less rebuilds it in vain. */
static const double RELAXATION_DRIFT = 0.02, KRYLOV_DRIFT = 0.7;

/* The most steps that it is kept. More miss changes that the state does not show, such as a
 * coefficient that depends on time; fewer rebuild it in vain. */
enum { OLDEST = 50 };

/* The share of GMRES iterations that an old Jacobian wastes, for each unit of that drift. Too large
 * a value rebuilds it at every step; too small a one pays in iterations. */
static const double WASTE = 5;

/* A new Jacobian and its factors cost BASE_PRICE iterations, and one for each
 * EVALUATIONS_PER_ITERATION coloured residuals. A price too low rebuilds often, one too high
 * seldom. */
static const double BASE_PRICE = 3, EVALUATIONS_PER_ITERATION = 5;

/* A Jacobian of flux callbacks costs about this many residuals, and as many more for each
 * component. Too low a price rebuilds often and tries implicit steps in vain; too high a one does
 * neither. */
static const double CALLBACK_PRICE = 2;

/* The same where there are sources alone. */
static const double SOURCE_PRICE = 0.5;

/* A mismatch of 1 / MISMATCH_COST is as bad as twice the iterations. Less keeps a Jacobian that
 * shortens the steps; more renews it for the nonlinearity within a step. */
static const double MISMATCH_COST = 10;

/* Steps that rest on the Jacobian's word may move the state by this share before it is renewed.
 * More lets a cell freeze whose stiffness has gone; less renews it at every step. */
static const double MOST_RISK = 0.1;

/* A renewal has helped if it leaves this share of the effort. Each that has not doubles the waste
 * that the next one waits for, MOST_PATIENCE times at most. More is slow to see a real change. */
static const double HELPED = 0.85;
enum { MOST_PATIENCE = 4 };

Memory jacobian_memory(System *system)
{
    static const Member whole[] = {
        REMEMBER("has_blocks", JacobianMemory, exists, ANY_FLAG),
        REMEMBER("blocks_suspect", JacobianMemory, suspect, ANY_FLAG),
        REMEMBER("blocks_time", JacobianMemory, time, ANY_FINITE),
        REMEMBER("blocks_age", JacobianMemory, age, ANY_COUNT),
        REMEMBER("blocks_rate", JacobianMemory, rate, ANY_SIZE),
        REMEMBER("blocks_waste", JacobianMemory, waste, ANY_SIZE),
        REMEMBER("last_iterations", JacobianMemory, iterations, ANY_COUNT),
        REMEMBER("factored_step", JacobianMemory, factored_step, ANY_SIZE),
        REMEMBER("factored_mass", JacobianMemory, artificial_mass, ANY_SIZE),
        REMEMBER("strength[0]", JacobianMemory, strength[0], ANY_SIZE),
        REMEMBER("strength[1]", JacobianMemory, strength[1], ANY_SIZE),
        REMEMBER("strength[2]", JacobianMemory, strength[2], ANY_SIZE),
        REMEMBER("blocks_least_effort", JacobianMemory, least_effort, ANY_SIZE),
        REMEMBER("blocks_last_effort", JacobianMemory, last_effort, ANY_SIZE),
        REMEMBER("blocks_patience", JacobianMemory, patience, 0, MOST_PATIENCE),
        {0}};
    static const Member each[] = {{"blocks_size", 0, MEMBER_REAL, ANY_SIZE}, {0}};
    static const MemoryLayout layout = {whole, each, sizeof(JacobianMemory), sizeof(double), NULL};
    return (Memory){&layout, &system->jacobian, system->jacobian_size};
}

void jacobian_invalidate(System *system)
{
    system->jacobian.exists = false;
}

void jacobian_count_step(System *system)
{
    system->jacobian.age++;
}

bool jacobian_blame(System *system, double time)
{
    JacobianMemory *kept = &system->jacobian;
    return kept->suspect = kept->age > 0 || islessgreater(kept->time, time);
}

void jacobian_trust(System *system)
{
    system->jacobian.suspect = false;
}

/* What a new Jacobian and its factors cost, in GMRES iterations. */
static double price_of_jacobian(const System *system)
{
    return BASE_PRICE + model_jacobian_evaluations(system->model) / EVALUATIONS_PER_ITERATION;
}

double jacobian_price(const System *system)
{
    const double each = system->op->flux || system->op->reach ? CALLBACK_PRICE : SOURCE_PRICE;
    return model_jacobian_evaluations(system->model) + each * (1 + system->op->m);
}

/* The same in the iterations of the present scheme, of which a plain one costs about two residuals.
 */
static double price_in_time(const System *system)
{
    return system->linear.choice.basis ? price_of_jacobian(system) : jacobian_price(system) / 2;
}

void jacobian_review(System *system, double iterations, double mismatch, double risk)
{
    JacobianMemory *kept = &system->jacobian;
    const double effort = iterations * (1 + MISMATCH_COST * mismatch);
    if (kept->least_effort == 0 && kept->last_effort > 0)
        kept->patience = effort < HELPED * kept->last_effort
                             ? 0
                             : kept->patience + (kept->patience < MOST_PATIENCE);
    if (kept->least_effort == 0 || effort < kept->least_effort)
        kept->least_effort = effort;
    kept->last_effort = effort;
    kept->waste += effort - kept->least_effort + price_in_time(system) * risk / MOST_RISK;
}

/* Whether the length of steps depends on rates that only a Jacobian gives. */
static bool rates_matter(const System *system)
{
    const Options *options = system->options;
    return !system->op->wave_speed &&
           (options->courant != OPTION_AUTO || isfinite(options->courant_max) ||
            control_kind(options) == CONTROL_RESIDUAL);
}

typedef struct {
    const double *now, *then;
} Drift;

static void drift_chunk(const Space *space, const Chunk *chunk, double *most, void *context)
{
    const Drift *drift = context;
    const double *now = drift->now + chunk->offset, *then = drift->then + chunk->offset;
    *most = space->local ? 0 : space->streams->largest(chunk->count, now, then);
    for (ptrdiff_t k = 0; space->local && k < chunk->count; k++) {
        const double moved = fabs(now[k] - then[k]) / space->local[chunk->offset + k];
        *most = moved > *most ? moved : *most;
    }
}

/* The most that any value of `q` has moved since the Jacobian was built, in its own unit. */
static double drift_of(const System *system, const double *q)
{
    double each[MAX_COMPONENTS], drift = 0;
    space_visit(system_space(system), drift_chunk, &(Drift){q, system->jacobian_state}, REDUCE_MAX,
                1, each);
    for (int c = 0; c < system->op->m; c++)
        drift = fmax(drift, each[c] / system->scales.of[c].size);
    return drift;
}

static bool keep_jacobian(System *system, const double *q)
{
    JacobianMemory *kept = &system->jacobian;
    const Options *options = system->options;
    if (!kept->exists || kept->suspect)
        return false;
    if (options->lag != OPTION_AUTO || (options->linearised && system->time_accurate))
        return kept->age < fmax(options->lag, 1);
    if (system->time_accurate && !rates_matter(system))
        return kept->age == 0 || kept->waste < ldexp(price_in_time(system), kept->patience);
    const double drift = drift_of(system, q);
    if (kept->age >= OLDEST)
        return false;
    if (!system->linear.choice.basis)
        return drift <= RELAXATION_DRIFT;
    kept->waste += (double)kept->iterations * WASTE * drift;
    kept->iterations = 0;
    return drift <= KRYLOV_DRIFT && kept->waste < price_of_jacobian(system);
}

static theta_status renew(System *system, const double *q, double time)
{
    JacobianMemory *kept = &system->jacobian;
    space_copy(system_space(system), system->jacobian_state, q);
    for (int c = 0; c < system->op->m; c++)
        system->jacobian_size[c] = system->scales.of[c].size;
    kept->time = time;
    kept->rate = system->scales.stiffness > DBL_MIN ? system->scales.stiffness : 1;
    kept->age = kept->iterations = 0;
    kept->waste = kept->factored_step = kept->least_effort = 0;
    kept->suspect = false;
    system->stats->linearisations++;
    return assemble_jacobian(system);
}

/* Where the callbacks refuse every difference step about `q`, the old Jacobian goes on serving. */
static theta_status renew_or_keep(System *system, const double *q, double time)
{
    const Space *space = system_space(system);
    JacobianMemory old = system->jacobian;
    double size[MAX_COMPONENTS];
    if (!old.exists)
        return renew(system, q, time);
    memcpy(size, system->jacobian_size, (size_t)space->m * sizeof *size);
    space_copy(space, system->scratch[1], system->jacobian_state);
    const theta_status status = renew(system, q, time);
    if (!retryable(status))
        return status;
    memcpy(system->jacobian_size, size, (size_t)space->m * sizeof *size);
    space_copy(space, system->jacobian_state, system->scratch[1]);
    old.suspect = false;
    old.waste = old.factored_step = 0;
    system->jacobian = old;
    return assemble_jacobian(system);
}

theta_status jacobian_update(System *system, const double *q, double time)
{
    if (!system->linear.ready)
        TRY(assembly_prepare(system));
    if (!system->linear.choice.method && system->op->wave_speed)
        return THETA_OK;
    const theta_status status = !keep_jacobian(system, q)       ? renew_or_keep(system, q, time)
                                : system->linear.holds_jacobian ? THETA_OK
                                                                : assemble_jacobian(system);
    system->jacobian.exists = status == THETA_OK;
    return status;
}

theta_status jacobian_begin_explicit_step(System *system, const double *q, double time)
{
    if (system->op->wave_speed)
        return assemble_wave_rates(system, q, time);
    if (rates_matter(system))
        return jacobian_update(system, q, time);
    /* The stiffness is the response of all components to noise of variance 1/12, and a cell's rate
     * is about 1 / sqrt(2) of the response to noise of variance 1. */
    const double rate = system->scales.stiffness * sqrt(6.0 / system->op->m);
    system->fastest = system->scales.stiffness > DBL_MIN ? rate : 1;
    return THETA_OK;
}

theta_status jacobian_begin_step(System *system, const double *q, double time)
{
    if (system->op->wave_speed)
        TRY(assemble_wave_rates(system, q, time));
    TRY(jacobian_update(system, q, time));
    if (system->time_accurate &&
        !system->op->wave_speed) { /* an explicit step may have replaced it */
        Space one = *system_space(system);
        one.m = 1;
        space_largest(&one, system->rate, NULL, &system->fastest);
        system->fastest = system->fastest > 0 ? system->fastest : 1;
    }
    return THETA_OK;
}
