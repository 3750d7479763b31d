/* Creates solvers, sets their options, and keeps their work space. */
#include "solver/solver.h"

#include "base/guest.h"
#include "base/message.h"
#include "state/locate.h"
#include "system/kept.h"
#include "system/linear/inverse.h"
#include "system/settings.h"

#include <math.h>

theta_status theta_solver_create(theta_solver **solver, theta_operator *op, theta_scheme scheme)
{
    REQUIRE(solver);
    *solver = NULL;
    REQUIRE(op);
    if ((unsigned)scheme > THETA_NEWTON_KRYLOV)
        return FAIL(THETA_BAD_ARGUMENT, "%s: scheme %d is unknown", __func__, (int)scheme);
    Pool pool = {0};
    theta_solver *made = POOL_NEW(&pool, 1, theta_solver);
    if (made) {
        *made = (theta_solver){.op = op, .options = options_default()};
        made->last_square = POOL_NEW(&pool, op->m, double);
        system_init(&made->system, op, &made->options, &made->stats, &pool);
    }
    if (!made || pool.failed) {
        pool_release(&pool);
        return FAIL(THETA_NO_MEMORY, "%s: out of memory", __func__);
    }
    made->pool = pool;
    made->stats.integrator = "none";
    made->options.scheme = (int)scheme;
    op->references++;
    solver_publish_stats(made);
    *solver = made;
    return THETA_OK;
}

void solver_drop_work(theta_solver *solver)
{
    system_drop_work(&solver->system);
    solver->work = NULL;
}

theta_status solver_reserve(theta_solver *solver, Mode mode, const MemoryLayout *layout)
{
    if (solver->drivers[mode].layout)
        return THETA_OK;
    const Memory memory = {layout, pool_alloc(&solver->pool, 1, layout->whole_size),
                           pool_alloc(&solver->pool, (size_t)solver->op->m, layout->each_size)};
    if (solver->pool.failed) {
        solver->pool.failed = false;
        return FAIL(THETA_NO_MEMORY, "out of memory for the solver's history");
    }
    solver->drivers[mode] = memory;
    return THETA_OK;
}

Memory solver_memory(theta_solver *solver)
{
    static const Member whole[] = {REMEMBER("mode", LoopMemory, mode, MODE_NONE, MODE_TIME),
                                   REMEMBER("print", LoopMemory, print, ANY_SIZE),
                                   REMEMBER("control.cut", LoopMemory, cut, 0, 1),
                                   REMEMBER("control.rejected", LoopMemory, rejected, ANY_SIZE),
                                   REMEMBER("residual_print", LoopMemory, residual_print, ANY_SIZE),
                                   REMEMBER("mid_call", LoopMemory, mid_call, ANY_FLAG),
                                   {0}};
    static const Member each[] = {{"last_square", 0, MEMBER_REAL, ANY_SIZE}, {0}};
    static const MemoryLayout layout = {whole, each, sizeof(LoopMemory), sizeof(double), NULL};
    return (Memory){&layout, &solver->loop, solver->last_square};
}

void warn_not_conserved(theta_solver *solver, int component)
{
    WARN(solver,
         "component %d (%s) is declared THETA_CONSERVED, but its residual does not sum to "
         "zero; check its sources and boundaries",
         component, solver->system.model->components[component].name);
}

void theta_solver_destroy(theta_solver *solver)
{
    if (!solver)
        return;
    solver_drop_work(solver);
    theta_state_destroy(solver->outputs.sample);
    theta_state_destroy(solver->event.sample);
    pool_release(&solver->outputs.pool);
    theta_operator_destroy(solver->op);
    pool_release(&solver->pool);
}

theta_status solver_require_idle(const theta_solver *solver, const char *caller)
{
    return solver->observing
               ? FAIL(THETA_BAD_ARGUMENT,
                      "%s: an output or event callback may not use its own solver", caller)
               : THETA_OK;
}

static bool steps_alike(const Options *a, const Options *b)
{
    return a->scheme == b->scheme && a->step_control == b->step_control && a->dt == b->dt &&
           a->courant == b->courant && a->local_steps == b->local_steps && a->theta == b->theta;
}

static theta_status adopt(theta_solver *solver, const Options *options)
{
    TRY(options_require_fit(options, &solver->op->mesh->grid));
    system_adopt_options(&solver->system, options);
    if (!steps_alike(options, &solver->options)) {
        solver->loop.cut = solver->loop.rejected = 0;
        inverse_invalidate(&solver->system);
        for (int mode = 0; mode < MODES; mode++)
            if (solver->drivers[mode].layout)
                solver->drivers[mode].layout->forget_steps(solver->drivers[mode].whole);
    }
    if (options->time != solver->options.time)
        solver->op->mesh->clock = options->time;
    solver->options = *options;
    solver_publish_stats(solver);
    return THETA_OK;
}

static theta_status set_option(theta_solver *solver, const char *text, const double *value)
{
    Options options = solver->options;
    TRY(solver_require_idle(solver,
                            value ? "theta_solver_set_number" : "theta_solver_set_options"));
    TRY(value ? options_set_number(&options, text, *value) : options_parse(&options, text));
    return adopt(solver, &options);
}

theta_status theta_solver_set_options(theta_solver *solver, const char *text)
{
    REQUIRE(solver);
    REQUIRE(text);
    RETURN_UNTRAPPED(set_option(solver, text, NULL));
}

theta_status theta_solver_set_number(theta_solver *solver, const char *key, double value)
{
    REQUIRE(solver);
    REQUIRE(key);
    RETURN_UNTRAPPED(set_option(solver, key, &value));
}

theta_status theta_solver_set_monitor(theta_solver *solver, theta_monitor_fn monitor, void *context)
{
    REQUIRE(solver);
    solver->monitor = monitor;
    solver->monitor_context = context;
    return THETA_OK;
}

const theta_stats *theta_solver_stats(const theta_solver *solver)
{
    return solver ? &solver->stats : NULL;
}

void solver_publish_stats(theta_solver *solver)
{
    theta_stats *stats = &solver->stats;
    stats->time = solver->options.time;
    stats->warning = solver->warning;
    stats->messages = solver->traffic.messages;
    stats->message_bytes = solver->traffic.bytes;
    stats->reductions = solver->traffic.reductions;
    stats->memory = (int64_t)(solver->pool.bytes + system_publish(&solver->system));
}

static theta_status build_work(theta_solver *solver)
{
    bool rebuilt = false;
    TRY(system_prepare(&solver->system, &solver->traffic, &rebuilt));
    if (!rebuilt)
        return THETA_OK;
    const Space *space = space_of(solver);
    Pool *pool = &solver->system.model->pool;
    Work *work = solver->work = POOL_NEW(pool, 1, Work);
    if (work) {
        for (int k = 0; k < 2; k++) {
            work->iterates[k].q = space_vector(space, pool);
            work->iterates[k].r = space_vector(space, pool);
        }
        work->now = &work->iterates[0];
        work->trial = &work->iterates[1];
        work->change = space_vector(space, pool);
    }
    return agree_on_memory(&solver->op->mesh->grid, pool, "the solver's vectors");
}

static theta_status check_arguments(const theta_solver *solver, const theta_state *state,
                                    const char *caller)
{
    TRY(state_require(state, solver->op->mesh, solver->op->m, caller, "state"));
    TRY(operator_require_complete(solver->op, caller));
    if (solver->op->output && states_overlap(solver->op->output, state))
        return FAIL(THETA_BAD_ARGUMENT, "%s: state is the residual routine's output array", caller);
    return THETA_OK;
}

/* An option that one rank has changed has also changed what that rank remembers. */
static theta_status require_ranks_alike(theta_solver *solver, const theta_state *state,
                                        const char *caller)
{
    const theta_status status = options_require_alike(&solver->options, &state->mesh->grid, caller);
    if (status != THETA_OK) {
        solver_drop_work(solver);
        solver->loop = (LoopMemory){0};
        system_restart(&solver->system, false);
        return status;
    }
    TRY(operator_require_alike(solver->op, caller));
    TRY(state_require_alike(state, caller));
    double absolute[MAX_COMPONENTS];
    for (int c = 0; c < state->m; c++)
        absolute[c] = state->components[c].absolute;
    const int at = first_disagreement(&state->mesh->grid, absolute, state->m);
    return at < 0
               ? THETA_OK
               : FAIL(THETA_BAD_ARGUMENT,
                      "%s: the ranks give component %d different absolute tolerances", caller, at);
}

theta_status solver_open(theta_solver *solver, const theta_state *state, const char *caller)
{
    const Grid *grid = &solver->op->mesh->grid;
    TRY(solver_require_idle(solver, caller));
    TRY(agree(grid, check_arguments(solver, state, caller)));
    TRY(require_ranks_alike(solver, state, caller));
    const theta_status status = build_work(solver);
    if (status != THETA_OK) {
        solver_drop_work(solver);
        return status;
    }
    Work *work = solver->work;
    const Space *space = space_of(solver);
    /* What files show of a state is no part of its values. */
    const bool shown = state_show_solid((theta_state *)state, solver->system.model->solid);
    if (solver->system.model->solid)
        TRY(agree(grid,
                  shown ? THETA_OK
                        : FAIL(THETA_NO_MEMORY, "%s: out of memory for the solid cells", caller)));
    state_read(state, space, work->now->q);
    kept_take(solver->system.model, work->now->q);
    for (int c = 0; c < space->m; c++) /* the host sees R itself */
        solver->system.model->mass_unit[c] = 1;
    if (!isfinite(space_norm(space, work->now->q)))
        TRY(require_finite(space, state->components, work->now->q, "the state"));
    model_borrow(solver->system.model, state);
    return THETA_OK;
}

theta_status solver_close(theta_solver *solver, theta_status status)
{
    model_return(solver->system.model);
    solver_publish_stats(solver);
    TRY(agree(&solver->op->mesh->grid, THETA_OK)); /* MPI itself may have failed */
    return public_status(status);
}
