/* Creates solvers, sets their options, and keeps their work space. */
#include "solver/solver.h"

#include "base/guest.h"
#include "base/message.h"
#include "operator/finite_volume/volumes.h"
#include "state/locate.h"
#include "system/settings.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

theta_status theta_solver_create(theta_solver **solver, theta_operator *op, theta_scheme scheme)
{
    REQUIRE(solver);
    *solver = NULL;
    REQUIRE(op);
    if ((unsigned)scheme > THETA_NEWTON_KRYLOV)
        return FAIL(THETA_BAD_ARGUMENT, "%s: scheme %d is unknown", __func__, (int)scheme);
    const ptrdiff_t cells = box_size(op->mesh->grid.n);
    Pool pool = {0};
    theta_solver *made = POOL_NEW(&pool, 1, theta_solver);
    ComponentHistory *components = POOL_NEW(&pool, op->m, ComponentHistory);
    double *blocks_state = POOL_NEW(&pool, op->m * row_pitch(cells) + SPACE_SLACK, double);
    double *factored_shift = POOL_NEW(&pool, cells, double);
    if (!made || pool.failed) {
        pool_release(&pool);
        return FAIL(THETA_NO_MEMORY, "%s: out of memory", __func__);
    }
    *made = (theta_solver){.pool = pool,
                           .op = op,
                           .options = options_default(),
                           .components = components,
                           .blocks_state = blocks_state,
                           .factored_shift = factored_shift};
    made->options.scheme = (int)scheme;
    op->references++;
    solver_publish_stats(made);
    *solver = made;
    return THETA_OK;
}

void solver_drop_work(theta_solver *solver)
{
    if (!solver->work)
        return;
    implicit_release(&solver->work->implicit);
    pool_release(&solver->work->model.pool);
    free(solver->work);
    solver->work = NULL;
}

void theta_solver_destroy(theta_solver *solver)
{
    if (!solver)
        return;
    solver_drop_work(solver);
    theta_operator_destroy(solver->op);
    pool_release(&solver->pool);
}

static bool solves_alike(const Options *a, const Options *b)
{
    return a->scheme == b->scheme && a->preconditioner == b->preconditioner &&
           a->precision == b->precision && a->sweeps == b->sweeps &&
           a->line_direction == b->line_direction && a->krylov_max == b->krylov_max &&
           a->memory_budget == b->memory_budget;
}

static bool steps_alike(const Options *a, const Options *b)
{
    return a->scheme == b->scheme && a->step_control == b->step_control && a->dt == b->dt &&
           a->courant == b->courant && a->local_steps == b->local_steps && a->theta == b->theta;
}

static theta_status adopt(theta_solver *solver, const Options *options)
{
    TRY(options_require_fit(options, &solver->op->mesh->grid));
    const bool alike = solves_alike(options, &solver->options);
    if (solver->work && (!alike || options->backend != solver->options.backend))
        implicit_release(&solver->work->implicit);
    if (!alike) {
        implicit_forget(solver);
        solver->history.rung = solver->history.strikes = 0;
    }
    if (!steps_alike(options, &solver->options)) {
        solver->history.control = (Control){0};
        solver->history.next_dt = solver->history.factored_step = 0;
    }
    solver->options = *options;
    solver_publish_stats(solver);
    return THETA_OK;
}

static theta_status set_option(theta_solver *solver, const char *text, const double *value)
{
    Options options = solver->options;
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
    const Grid *grid = &solver->op->mesh->grid;
    const Recipe recipe = recipe_for(&solver->options, grid, solver->op->m,
                                     (int)solver->history.rung, solver->history.wide != 0);
    const Kernels kernels =
        kernels_select(recipe.backend, grid, solver->op->m,
                       recipe.method && recipe.method->stencil & STENCIL_SINGLE_LANE);
    theta_stats *stats = &solver->stats;
    stats->time = solver->options.time;
    stats->scheme =
        options_choice_name("scheme", recipe.basis ? THETA_NEWTON_KRYLOV : solver->options.scheme);
    stats->preconditioner =
        recipe.basis ? options_choice_name("preconditioner", recipe.preconditioner) : "none";
    stats->precision = kernels.movement->real_size == sizeof(float) ? "single" : "double";
    stats->backend = kernels.name;
    stats->warning = solver->warning;
    stats->messages = solver->traffic.messages;
    stats->message_bytes = solver->traffic.bytes;
    stats->reductions = solver->traffic.reductions;
    size_t bytes = solver->pool.bytes;
    if (solver->work) {
        Work *work = solver->work;
        bytes +=
            work->model.pool.bytes + work->implicit.pool.bytes + work->implicit.matrix.pool.bytes;
        stats->residual_evaluations += work->model.evaluations;
        work->model.evaluations = 0;
    }
    stats->memory = (int64_t)bytes;
}

static theta_status build_work(theta_solver *solver, Isa isa, int threads)
{
    const Grid *grid = &solver->op->mesh->grid;
    Work *work = solver->work = calloc(1, sizeof *work);
    TRY(agree_on_memory(grid, &(Pool){.failed = !work}, "the solver's work space"));
    if (!work)
        return THETA_NO_MEMORY;
    TRY(model_init(&work->model, solver->op, isa, threads, &solver->traffic));
    work->isa = isa;
    work->threads = threads;
    const Space *space = &work->model.space;
    Pool *pool = &work->model.pool;
    double **const vectors[] = {&work->q,      &work->r,       &work->trial,  &work->trial_r,
                                &work->change, &work->scratch, &work->other_r};
    for (size_t k = 0; k < sizeof vectors / sizeof *vectors; k++)
        *vectors[k] = space_vector(space, pool);
    work->rate = POOL_NEW(pool, space->cells, double);
    work->shift = POOL_NEW(pool, space->cells, double);
    work->gain = POOL_NEW(pool, space->m * space->m, double);
    return agree_on_memory(grid, pool, "the solver's vectors");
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
        solver->history = (History){0};
        return status;
    }
    TRY(operator_require_alike(solver->op, caller));
    return state_require_alike(state, caller);
}

theta_status solver_open(theta_solver *solver, const theta_state *state, const char *caller)
{
    const Grid *grid = &solver->op->mesh->grid;
    const Isa isa = backend_for(&solver->options).isa;
    const int threads = (int)solver->options.threads;
    TRY(agree(grid, check_arguments(solver, state, caller)));
    TRY(require_ranks_alike(solver, state, caller));
    const bool revised = solver->work && solver->work->revision != solver->op->revision;
    if (grid_any(grid, revised))
        implicit_forget(solver);
    if (grid_any(grid, !solver->work || revised || solver->work->isa != isa ||
                           solver->work->threads != threads) ||
        !solver->work) {
        solver_drop_work(solver);
        const theta_status status = build_work(solver, isa, threads);
        if (status != THETA_OK) {
            solver_drop_work(solver);
            return status;
        }
        solver->work->revision = solver->op->revision;
    }
    Work *work = solver->work;
    Space *space = &work->model.space;
    for (int c = 0; c < space->m; c++)
        space->scale[c] = solver->components[c].scale > 0 ? solver->components[c].scale : 1;
    state_read(state, space, work->q);
    if (!isfinite(space_norm(space, work->q)))
        TRY(require_finite(space, state->components, work->q, "the state"));
    model_borrow(&work->model, state);
    return THETA_OK;
}

theta_status solver_close(theta_solver *solver, theta_status status)
{
    model_return(&solver->work->model);
    solver_publish_stats(solver);
    return public_status(status);
}

theta_status solver_evaluate(theta_solver *solver, const double *q, double time, double *r,
                             Moments *moments)
{
    Model *model = &solver->work->model;
    TRY(model_residual(model, q, time, r));
    vector_moments(&model->space, r, moments);
    for (int c = 0; c < model->space.m; c++) {
        if (isfinite(moments->square[c]))
            continue;
        TRY(require_finite(&model->space, model->components, r, "the residual"));
        return FAIL(THETA_NOT_FINITE, "the residual's norm overflows; it is largest at %s",
                    place_of_largest(&model->space, model->components, r).text);
    }
    return THETA_OK;
}

static theta_status evaluate_for_host(theta_solver *solver, const theta_state *state,
                                      const char *caller, theta_status arguments)
{
    TRY(agree(&solver->op->mesh->grid, arguments));
    TRY(solver_open(solver, state, caller));
    Work *work = solver->work;
    return solver_close(
        solver, solver_evaluate(solver, work->q, solver->options.time, work->r, &work->moments));
}

static theta_status write_residual(theta_solver *solver, const theta_state *state,
                                   theta_state *residual)
{
    static const char caller[] = "theta_solver_residual";
    TRY(evaluate_for_host(
        solver, state, caller,
        state_require(residual, solver->op->mesh, solver->op->m, caller, "residual")));
    state_write(residual, space_of(solver), solver->work->r);
    return THETA_OK;
}

theta_status theta_solver_residual(theta_solver *solver, const theta_state *state,
                                   theta_state *residual)
{
    REQUIRE(solver);
    RETURN_UNTRAPPED(write_residual(solver, state, residual));
}

static theta_status sum_side(theta_solver *solver, const theta_state *state, int side, double *flux)
{
    static const char caller[] = "theta_solver_boundary_flux";
    theta_status arguments = side_require(solver->op->mesh, side, true, caller);
    if (!flux || !solver->op->flux)
        arguments = FAIL(THETA_BAD_ARGUMENT, "%s: %s", caller,
                         flux ? "the operator has no flux callback" : "flux is NULL");
    TRY(evaluate_for_host(solver, state, caller, arguments));
    if (first_disagreement(&solver->op->mesh->grid, &(double){side}, 1) >= 0)
        return FAIL(THETA_BAD_ARGUMENT, "%s: side differs between ranks", caller);
    volumes_side_flux(&solver->work->model, side, flux);
    return THETA_OK;
}

theta_status theta_solver_boundary_flux(theta_solver *solver, const theta_state *state, int side,
                                        double *flux)
{
    REQUIRE(solver);
    RETURN_UNTRAPPED(sum_side(solver, state, side, flux));
}
