/* One linearised system, by any scheme: when to factor, the solve, and what to try if it fails. */
#include "base/message.h"
#include "solver/solver.h"
#include "state/locate.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* GMRES keeps its factors while the step is within this ratio of theirs. */
static const double STEP_DRIFT = 1.5;

/* THETA_AUTO climbs a rung after this many starved solves; each good one makes up for a share. */
static const double STRIKES = 1.5, FORGIVENESS = 0.1;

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
    if (preconditioner_is_single(&solver->work->implicit.matrix))
        return 1e-6;
    return solver->history.mode == MODE_TIME ? 1e-16 : 1e-13;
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
    const Singularity singularity =
        preconditioner_factor(&implicit->matrix, solver->factored_shift);
    memcpy(history->strength, strength, sizeof history->strength);
    if (implicit->matrix.pool.failed) {
        implicit_release(implicit);
        return FAIL(THETA_NO_MEMORY, "out of memory for the scheme's factors");
    }
    const theta_status status =
        require_regular(&implicit->matrix.stencil, work->model.components, singularity);
    implicit->holds_factors = status == THETA_OK;
    if (status == THETA_NOT_FINITE) /* no other step would cure these blocks */
        implicit_forget(solver);
    return status;
}

bool implicit_filters(const theta_solver *solver, double step)
{
    const Implicit *implicit = &solver->work->implicit;
    const int kind = implicit->recipe.preconditioner;
    /* Factors that drop neighbours turn smooth errors into small ones too, unless there are none.
     */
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

static theta_status solve_once(theta_solver *solver, const System *system, double *x,
                               LinearReport *report)
{
    const Recipe recipe = solver->work->implicit.recipe;
    *report = (LinearReport){.left = NAN};
    if (recipe.method)
        TRY(factor(solver, system->step));
    if (recipe.basis && !system->plain)
        return newton_solve(solver, system, x, report);
    implicit_apply(solver, 1, system->b, system->size, x);
    report->iterations = 1;
    solver->stats.linear_iterations++;
    solver->history.last_iterations++;
    return THETA_OK;
}

static theta_status solve_afresh(theta_solver *solver, const System *system, double *x,
                                 LinearReport *report)
{
    TRY(implicit_update(solver, system->q, system->time));
    return solve_once(solver, system, x, report);
}

static void rebuild(theta_solver *solver)
{
    solver->history.factored_step = 0;
    solver->history.blocks_suspect = 1;
    solver->work->implicit.ready = false;
}

/* Incomplete factors are stable only if each velocity comes before the pressure that it feeds. So
 * on a staggered mesh that keeps velocities on the low faces, they must start at the high corner.
 */
static theta_status try_other_order(theta_solver *solver, const System *system, double *x,
                                    LinearReport *report)
{
    const double forward = log(report->left) / report->iterations;
    solver->history.order = ORDER_REVERSED;
    rebuild(solver);
    const theta_status status = solve_afresh(solver, system, x, report);
    if (status != THETA_OK || !(log(report->left) / report->iterations < 2 * forward)) {
        solver->history.order = ORDER_FORWARD;
        rebuild(solver);
        if (status == THETA_OK || retryable(status))
            return solve_afresh(solver, system, x, report);
    }
    return status;
}

static bool order_matters(const theta_solver *solver)
{
    const int kind = solver->work->implicit.recipe.preconditioner;
    return kind == PRECONDITIONER_MULTIGRID || kind == PRECONDITIONER_ILU;
}

theta_status implicit_solve(theta_solver *solver, System system, double *x, LinearReport *report)
{
    History *history = &solver->history;
    if (solver->options.linear_tolerance != OPTION_AUTO)
        system.tolerance = solver->options.linear_tolerance;
    if (!solver->work->implicit.ready)
        TRY(implicit_update(solver, system.q, system.time));
    TRY(solve_once(solver, &system, x, report));
    /* Rounding the preconditioner's result to single precision now costs iterations. */
    if (!history->wide && report->condition * FLT_EPSILON > 0.3 && !system.at_round_off) {
        history->wide = 1;
        if (preconditioner_is_single(&solver->work->implicit.matrix))
            rebuild(solver);
    }
    if (report->left <= system.tolerance)
        history->strikes = fmax(0, history->strikes - FORGIVENESS);
    if (!(report->left > system.tolerance) || system.at_round_off ||
        solver->options.krylov_max != OPTION_AUTO)
        return THETA_OK;
    if (report->starved && history->blocks_age > 0 && solver->options.lag == OPTION_AUTO) {
        history->blocks_suspect = 1;
        TRY(solve_afresh(solver, &system, x, report));
    }
    if (report->left > system.tolerance && history->order == ORDER_UNTRIED && order_matters(solver))
        TRY(try_other_order(solver, &system, x, report));
    /* A step that is too long for the physics starves any preconditioner, so one failure is not
     * reason enough to pay for a stronger one from here on. */
    if (report->starved && ++history->strikes >= STRIKES &&
        recipe_has_rung(&solver->options, (int)history->rung + 1)) {
        history->rung++;
        history->strikes = 0;
        memset(history->strength, 0, sizeof history->strength);
        rebuild(solver);
        TRY(solve_afresh(solver, &system, x, report));
    }
    return THETA_OK;
}
