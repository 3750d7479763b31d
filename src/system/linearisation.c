/* The scheme's matrix: builds it, and keeps its blocks and the cells' rates fit for the state. */
#include "base/message.h"
#include "operator/host_routine/host.h"
#include "solver/solver.h"
#include "state/locate.h"

#include <float.h>
#include <math.h>

/* Blocks are kept until the state has moved by a share of its size, or for so many steps. GMRES
 * makes up for old blocks; a stationary scheme diverges with them. */
static const double STATIONARY_DRIFT = 0.02, KRYLOV_DRIFT = 0.7;
enum { OLDEST_BLOCKS = 50 };

/* The share of GMRES iterations that old blocks waste, for each unit of that drift. */
static const double WASTE = 5;

void implicit_release(Implicit *implicit)
{
    preconditioner_release(&implicit->matrix);
    pool_release(&implicit->pool);
    *implicit = (Implicit){0};
}

void implicit_forget(theta_solver *solver)
{
    solver->history.has_blocks = 0;
}

static theta_status build(theta_solver *solver)
{
    Work *work = solver->work;
    Implicit *implicit = &work->implicit;
    const Space *space = space_of(solver);
    const Recipe recipe = recipe_for(&solver->options, space->grid, space->m,
                                     (int)solver->history.rung, solver->history.wide != 0);
    const MethodSettings settings = {.sweeps = recipe.sweeps,
                                     .reversed = solver->history.order == ORDER_REVERSED,
                                     .short_steps = solver->history.mode == MODE_TIME,
                                     .line_direction =
                                         line_direction_for(&solver->options, solver->op->mesh)};
    implicit_release(implicit);
    implicit->recipe = recipe;
    if (recipe.method)
        preconditioner_init(&implicit->matrix, space, recipe.method, recipe.backend, settings);
    if (recipe.basis)
        gmres_init(&implicit->gmres, space, recipe.basis, &implicit->pool);
    implicit->pool.failed |= implicit->matrix.pool.failed;
    TRY(agree_on_memory(space->grid, &implicit->pool, "the scheme's matrix and vectors"));
    implicit->ready = true;
    return THETA_OK;
}

static theta_status check_rates(theta_solver *solver)
{
    Work *work = solver->work;
    Space one = work->model.space;
    one.m = 1;
    if (!isfinite(space_norm(&one, work->rate))) {
        const char *what = solver->op->wave_speed ? "the wave speed" : "a block";
        TRY(require_finite(&one, NULL, work->rate, what));
    }
    space_largest(&one, work->rate, NULL, &work->fastest);
    /* Where R does not depend on q, any step is stable, and the Courant number is dt itself. */
    work->fastest = work->fastest > 0 ? work->fastest : 1;
    return THETA_OK;
}

/* Makes the blocks that the history describes. */
static theta_status linearise(theta_solver *solver)
{
    Work *work = solver->work;
    Implicit *implicit = &work->implicit;
    double size[MAX_COMPONENTS];
    for (int c = 0; c < solver->op->m; c++)
        size[c] = solver->components[c].blocks_size;
    const JacobianTarget target = {.matrix = implicit->recipe.method ? &implicit->matrix : NULL,
                                   .rate = solver->op->wave_speed ? NULL : work->rate,
                                   .scale = size};
    implicit->holds_blocks = implicit->holds_factors = false;
    if (target.matrix)
        preconditioner_begin(target.matrix, size, solver->history.blocks_rate);
    TRY(model_linearise(&work->model, solver->blocks_state, solver->history.blocks_time, &target));
    if (target.rate)
        TRY(check_rates(solver));
    implicit->holds_blocks = true;
    return THETA_OK;
}

/* What new blocks and factors cost, in GMRES iterations. */
static double price_of_blocks(const theta_solver *solver)
{
    const Model *model = &solver->work->model;
    return 3 + (model->host ? host_evaluations_per_linearisation(model) / 5 : 0);
}

static bool keep_blocks(theta_solver *solver, const double *q)
{
    History *history = &solver->history;
    const Options *options = &solver->options;
    if (!history->has_blocks || history->blocks_suspect)
        return false;
    if (options->lag != OPTION_AUTO || (options->linearised && history->mode == MODE_TIME))
        return history->blocks_age < fmax(options->lag, 1);
    double each[MAX_COMPONENTS], drift = 0;
    space_largest(space_of(solver), q, solver->blocks_state, each);
    for (int c = 0; c < solver->op->m; c++)
        drift = fmax(drift, each[c] / solver->components[c].size);
    if (history->blocks_age >= OLDEST_BLOCKS)
        return false;
    if (!solver->work->implicit.recipe.basis)
        return drift <= STATIONARY_DRIFT;
    history->blocks_waste += history->last_iterations * WASTE * drift;
    history->last_iterations = 0;
    return drift <= KRYLOV_DRIFT && history->blocks_waste < price_of_blocks(solver);
}

theta_status implicit_update(theta_solver *solver, const double *q, double time)
{
    Work *work = solver->work;
    History *history = &solver->history;
    if (!work->implicit.ready)
        TRY(build(solver));
    if (solver->op->wave_speed && q == work->q) {
        TRY(model_wave_rates(&work->model, q, time, work->rate));
        TRY(check_rates(solver));
    }
    if (!work->implicit.recipe.method && solver->op->wave_speed)
        return THETA_OK;
    if (!keep_blocks(solver, q)) {
        space_copy(space_of(solver), solver->blocks_state, q);
        for (int c = 0; c < solver->op->m; c++)
            solver->components[c].blocks_size = solver->components[c].size;
        history->blocks_time = time;
        history->blocks_rate = history->stiffness > DBL_MIN ? history->stiffness : 1;
        history->blocks_age = history->blocks_suspect = history->factored_step = 0;
        history->blocks_waste = history->last_iterations = 0;
        work->implicit.holds_blocks = false;
        solver->stats.linearisations++;
    }
    const theta_status status = work->implicit.holds_blocks ? THETA_OK : linearise(solver);
    history->has_blocks = status == THETA_OK;
    return status;
}
