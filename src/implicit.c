/* One linearised system, by any scheme: when to make new blocks, when to factor, and the solve. */
#include "locate.h"
#include "message.h"
#include "solver.h"
#include "tune.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* Blocks are kept until the state has moved by a share of its size, or for so many steps. GMRES
 * makes up for old blocks; a stationary scheme diverges with them. */
#define STATIONARY_DRIFT TUNE(SDRIFT, 0.02)
#define KRYLOV_DRIFT TUNE(KDRIFT, 0.2)
enum { OLDEST_BLOCKS = 50 };

/* GMRES keeps its factors while the step is within this ratio of theirs. */
#define STEP_DRIFT TUNE(DTDRIFT, 1.5)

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
    const Recipe recipe = recipe_for(&solver->options, space->grid, space->m, (int)solver->history.rung);
    const MethodSettings settings = {
        .sweeps = recipe.sweeps, .line_direction = line_direction_for(&solver->options, solver->op->mesh)};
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
    const Sink sink = {.matrix = implicit->recipe.method ? &implicit->matrix : NULL,
                       .rate = solver->op->wave_speed ? NULL : work->rate,
                       .scale = size};
    implicit->holds_blocks = implicit->holds_factors = false;
    if (sink.matrix)
        preconditioner_begin(sink.matrix, size, solver->history.blocks_rate);
    TRY(model_linearise(&work->model, solver->blocks_state, solver->history.blocks_time, &sink));
    if (sink.rate)
        TRY(check_rates(solver));
    implicit->holds_blocks = true;
    return THETA_OK;
}

static bool blocks_serve(const theta_solver *solver, const double *q)
{
    const History *history = &solver->history;
    const Options *options = &solver->options;
    if (!history->has_blocks || history->blocks_suspect)
        return false;
    if (options->lag != OPTION_AUTO || (options->linearised && history->mode == MODE_TIME))
        return history->blocks_age < fmax(options->lag, 1);
    const double limit = solver->work->implicit.recipe.basis ? KRYLOV_DRIFT : STATIONARY_DRIFT;
    double drift[MAX_COMPONENTS];
    bool serve = history->blocks_age < OLDEST_BLOCKS;
    space_largest(space_of(solver), q, solver->blocks_state, drift);
    for (int c = 0; c < solver->op->m; c++)
        serve &= drift[c] <= limit * solver->components[c].size;
    return serve;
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
    if (!blocks_serve(solver, q)) {
        space_copy(space_of(solver), solver->blocks_state, q);
        for (int c = 0; c < solver->op->m; c++)
            solver->components[c].blocks_size = solver->components[c].size;
        history->blocks_time = time;
        history->blocks_rate = history->stiffness > DBL_MIN ? history->stiffness : 1;
        history->blocks_age = history->blocks_suspect = history->factored_step = 0;
        work->implicit.holds_blocks = false;
        solver->stats.linearisations++;
    }
    const theta_status status = work->implicit.holds_blocks ? THETA_OK : linearise(solver);
    history->has_blocks = status == THETA_OK;
    return status;
}

static bool factors_serve(const theta_solver *solver, double step)
{
    const double ratio = step / solver->history.factored_step;
    if (solver->work->implicit.recipe.basis)
        return ratio < STEP_DRIFT && ratio > 1 / STEP_DRIFT;
    return ratio == 1;
}

/* The matrix of a closed domain is singular but for its shift, which rounding must not swamp. */
static double least_shift_per_rate(const theta_solver *solver)
{
    return preconditioner_is_single(&solver->work->implicit.matrix) ? TUNE(FLOOR, 1e-6) : 1e-13;
}

static theta_status factor(theta_solver *solver, double step)
{
    Work *work = solver->work;
    Implicit *implicit = &work->implicit;
    History *history = &solver->history;
    if (!factors_serve(solver, step)) {
        const double least = implicit->recipe.basis ? least_shift_per_rate(solver) : 0;
        for (ptrdiff_t k = 0; k < space_of(solver)->cells; k++) {
            const double floor = least * work->rate[k];
            solver->factored_shift[k] = work->shift[k] > floor ? work->shift[k] : floor;
        }
        history->factored_step = step;
        implicit->holds_factors = false;
        solver->stats.factorisations++;
    }
    if (implicit->holds_factors)
        return THETA_OK;
    double *strength = implicit->matrix.settings.strength;
    memcpy(strength, history->strength, sizeof history->strength);
    const Singularity singularity = preconditioner_factor(&implicit->matrix, solver->factored_shift);
    memcpy(history->strength, strength, sizeof history->strength);
    if (implicit->matrix.pool.failed) {
        implicit_release(implicit);
        return FAIL(THETA_NO_MEMORY, "out of memory for the scheme's factors");
    }
    TRY(require_regular(&implicit->matrix.stencil, work->model.components, singularity));
    implicit->holds_factors = true;
    return THETA_OK;
}

bool implicit_filters(const theta_solver *solver, double step)
{
    const Implicit *implicit = &solver->work->implicit;
    const int kind = implicit->recipe.preconditioner;
    /* Factors that drop neighbours turn smooth errors into small ones too, unless there are none. */
    const bool whole = kind == PRECONDITIONER_MULTIGRID || kind == PRECONDITIONER_BANDED ||
                       (implicit->recipe.method && kind != THETA_OPERATOR_SPLIT &&
                        (box_size(space_of(solver)->grid->global) == 1 ||
                         (!solver->op->flux && !solver->op->reach)));
    return whole && implicit->holds_factors && factors_serve(solver, step);
}

typedef struct {
    const double *shift, *b;
    double factor, *x;
} Division;

static void divide_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)space, (void)result;
    const Division *job = context;
    const double *b = job->b + chunk->offset, *shift = job->shift + chunk->cell;
    const double factor = job->factor;
    double *x = job->x + chunk->offset;
#pragma omp simd
    for (ptrdiff_t k = 0; k < chunk->count; k++)
        x[k] = factor * b[k] / shift[k];
}

void implicit_divide(const theta_solver *solver, double factor, const double *b, double *x)
{
    space_visit(space_of(solver), divide_chunk, &(Division){solver->work->shift, b, factor, x},
                REDUCE_SUM, 0, NULL);
}

void implicit_apply(const theta_solver *solver, double factor, const double *b, double size,
                    double *x)
{
    const Work *work = solver->work;
    if (work->implicit.recipe.method)
        preconditioner_apply(&work->implicit.matrix, factor, b, size, x);
    else
        implicit_divide(solver, factor, b, x);
}

theta_status implicit_solve(theta_solver *solver, Point at, double step, const double *b,
                            double size, double tolerance, double *x, LinearReport *report)
{
    const Recipe recipe = solver->work->implicit.recipe;
    *report = (LinearReport){.left = NAN};
    if (recipe.method)
        TRY(factor(solver, step));
    if (solver->options.linear_tolerance != OPTION_AUTO)
        tolerance = solver->options.linear_tolerance;
    if (recipe.basis)
        return newton_solve(solver, at, b, tolerance, x, report);
    implicit_apply(solver, 1, b, size, x);
    report->iterations = 1;
    solver->stats.linear_iterations++;
    return THETA_OK;
}

bool implicit_strengthen(theta_solver *solver)
{
    History *history = &solver->history;
    if (history->has_blocks && history->blocks_age > 0 && !history->blocks_suspect) {
        history->blocks_suspect = 1;
        return true;
    }
    if (!recipe_has_rung(&solver->options, (int)history->rung + 1))
        return false;
    history->rung++;
    history->factored_step = 0;
    memset(history->strength, 0, sizeof history->strength);
    solver->work->implicit.ready = false;
    return true;
}
