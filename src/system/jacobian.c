/* Decides how long to keep the stored Jacobian. */
#include "system/jacobian.h"

#include "base/message.h"
#include "system/assembly.h"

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
        REMEMBER("strength[0]", JacobianMemory, strength[0], ANY_SIZE),
        REMEMBER("strength[1]", JacobianMemory, strength[1], ANY_SIZE),
        REMEMBER("strength[2]", JacobianMemory, strength[2], ANY_SIZE),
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

static bool keep_jacobian(System *system, const double *q)
{
    JacobianMemory *kept = &system->jacobian;
    const Options *options = system->options;
    if (!kept->exists || kept->suspect)
        return false;
    if (options->lag != OPTION_AUTO || (options->linearised && system->time_accurate))
        return kept->age < fmax(options->lag, 1);
    double each[MAX_COMPONENTS], drift = 0;
    space_largest(system_space(system), q, system->jacobian_state, each);
    for (int c = 0; c < system->op->m; c++)
        drift = fmax(drift, each[c] / system->scales.of[c].size);
    if (kept->age >= OLDEST)
        return false;
    if (!system->linear.choice.basis)
        return drift <= RELAXATION_DRIFT;
    kept->waste += (double)kept->iterations * WASTE * drift;
    kept->iterations = 0;
    return drift <= KRYLOV_DRIFT && kept->waste < price_of_jacobian(system);
}

theta_status jacobian_update(System *system, const double *q, double time)
{
    JacobianMemory *kept = &system->jacobian;
    if (!system->linear.ready)
        TRY(assembly_prepare(system));
    if (!system->linear.choice.method && system->op->wave_speed)
        return THETA_OK;
    if (!keep_jacobian(system, q)) {
        space_copy(system_space(system), system->jacobian_state, q);
        for (int c = 0; c < system->op->m; c++)
            system->jacobian_size[c] = system->scales.of[c].size;
        kept->time = time;
        kept->rate = system->scales.stiffness > DBL_MIN ? system->scales.stiffness : 1;
        kept->age = kept->iterations = 0;
        kept->waste = kept->factored_step = 0;
        kept->suspect = false;
        system->linear.holds_jacobian = false;
        system->stats->linearisations++;
    }
    const theta_status status =
        system->linear.holds_jacobian ? THETA_OK : assemble_jacobian(system);
    kept->exists = status == THETA_OK;
    return status;
}

theta_status jacobian_begin_step(System *system, const double *q, double time)
{
    if (system->op->wave_speed)
        TRY(assemble_wave_rates(system, q, time));
    return jacobian_update(system, q, time);
}
