/* The life of a linearised system: its arrays, its work space and what it remembers. */
#include "system/system.h"

#include "base/message.h"
#include "operator/host_routine/host.h"
#include "system/assembly.h"
#include "system/constraint/levels.h"
#include "system/kept.h"
#include "system/mass.h"
#include "system/totals.h"

#include <stdlib.h>

void system_init(System *system, const theta_operator *op, const Options *options,
                 theta_stats *stats, Pool *pool)
{
    const ptrdiff_t cells = box_size(op->mesh->grid.n);
    *system = (System){.op = op, .options = options, .stats = stats};
    system->scales.of = POOL_NEW(pool, op->m, ComponentScale);
    sparsity_init(&system->sparsity, op->m, pool);
    system->total = POOL_NEW(pool, op->m, double);
    system->jacobian_size = POOL_NEW(pool, op->m, double);
    system->jacobian_state = POOL_NEW(pool, op->m * row_pitch(cells) + SPACE_SLACK, double);
    system->factored_shift = POOL_NEW(pool, cells, double);
}

void system_drop_work(System *system)
{
    if (!system->model)
        return;
    assembly_release(system);
    pool_release(&system->model->pool);
    free(system->model);
    system->model = NULL;
}

static theta_status build_work(System *system, Traffic *traffic)
{
    const Grid *grid = &system->op->mesh->grid;
    Model *model = system->model = calloc(1, sizeof *model);
    TRY(agree_on_memory(grid, &(Pool){.failed = !model}, "the solver's work space"));
    if (!model)
        return THETA_NO_MEMORY;
    TRY(model_init_batched(model, system->op, system->isa, system->threads, system->batch,
                           traffic));
    host_routine_remember(model, &system->sparsity);
    const Space *space = &model->space;
    for (int k = 0; k < 2; k++)
        system->scratch[k] = space_vector(space, &model->pool);
    system->rate = POOL_NEW(&model->pool, space->cells, double);
    system->shift = POOL_NEW(&model->pool, space->cells, double);
    system->gain = POOL_NEW(&model->pool, space->m * space->m, double);
    system->balance = space_vector(space, &model->pool);
    system->local = system->metric = NULL;
    system->fastest = system->artificial_mass = 0;
    system->levels = NULL;
    kept_init(model);
    mass_init(system);
    return THETA_OK;
}

theta_status system_prepare(System *system, Traffic *traffic, bool *rebuilt)
{
    const Grid *grid = &system->op->mesh->grid;
    const Isa isa = backend_for(system->options).isa;
    const int threads = (int)system->options->threads, batch = (int)system->options->batch;
    const bool revised = system->model && system->revision != system->op->revision;
    if (grid_any(grid, revised)) {
        jacobian_invalidate(system);
        mass_forget(system);
    }
    *rebuilt = grid_any(grid, !system->model || revised || system->isa != isa ||
                                  system->threads != threads || system->batch != batch);
    if (*rebuilt) {
        system_drop_work(system);
        system->isa = isa;
        system->threads = threads;
        system->batch = batch;
        system->revision = system->op->revision;
        TRY(build_work(system, traffic));
    }
    scales_install(system);
    return THETA_OK;
}

void system_restart(System *system, bool keep_escalation)
{
    const Escalation kept = {.level = system->escalation.level,
                             .order = system->escalation.order,
                             .dissipative = system->escalation.dissipative};
    memory_clear(scales_memory(system), system->op->m);
    memory_clear(jacobian_memory(system), system->op->m);
    memory_clear(sparsity_memory(&system->sparsity), system->op->m);
    system->escalation = keep_escalation ? kept : (Escalation){0};
    assembly_release(system);
    if (!system->model)
        return;
    system_space(system)->local = system_space(system)->metric = NULL;
    levels_doubt(system);
}

void system_write(const System *system, theta_state *state, const double *q)
{
    kept_reveal(system->model, q);
    state_write(state, system_space(system), q);
    kept_hide(system->model, q);
}

static bool solves_alike(const Options *a, const Options *b)
{
    return a->scheme == b->scheme && a->preconditioner == b->preconditioner &&
           a->precision == b->precision && a->sweeps == b->sweeps &&
           a->line_direction == b->line_direction && a->krylov_max == b->krylov_max &&
           a->memory_budget == b->memory_budget;
}

void system_adopt_options(System *system, const Options *options)
{
    const bool alike = solves_alike(options, system->options);
    if (!alike || options->backend != system->options->backend)
        assembly_release(system);
    if (!alike) {
        jacobian_invalidate(system);
        system->escalation.scheme = THETA_AUTO;
        system->escalation.level = 0;
        system->escalation.failed_solves = 0;
    }
}

void system_use_scheme(System *system, theta_scheme scheme)
{
    if (scheme == system->escalation.scheme)
        return;
    system->escalation.scheme = scheme;
    assembly_release(system);
    jacobian_invalidate(system);
}

void system_use_single(System *system, bool single)
{
    const bool before = system_choice(system).backend.single;
    system->escalation.single_sweeps = single;
    if (system_choice(system).backend.single == before)
        return;
    assembly_release(system);
    jacobian_invalidate(system);
}

size_t system_publish(System *system)
{
    const Grid *grid = &system->op->mesh->grid;
    const LinearChoice choice = system_choice(system);
    const Kernels kernels =
        kernels_select(choice.backend, grid, system->op->m,
                       choice.method && choice.method->stencil & STENCIL_SINGLE_LANE);
    theta_stats *stats = system->stats;
    stats->scheme = options_choice_name("scheme", choice.basis ? THETA_NEWTON_KRYLOV
                                                               : (int)system_scheme(system));
    stats->preconditioner =
        choice.basis ? options_choice_name("preconditioner", choice.preconditioner) : "none";
    stats->precision = kernels.movement->real_size == sizeof(float) ? "single" : "double";
    stats->backend = kernels.name;
    if (!system->model)
        return 0;
    stats->residual_evaluations += system->model->evaluations;
    stats->residual_seconds += system->model->seconds;
    system->model->evaluations = 0;
    system->model->seconds = 0;
    return system->model->pool.bytes + system->linear.pool.bytes + system->linear.matrix.pool.bytes;
}

void system_memories(System *system, Memory modules[SYSTEM_MEMORIES])
{
    modules[0] = scales_memory(system);
    modules[1] = jacobian_memory(system);
    modules[2] = escalation_memory(system);
    modules[3] = sparsity_memory(&system->sparsity);
    modules[4] = totals_memory(system);
}
