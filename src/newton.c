/* The true Jacobian without a matrix: GMRES on differences of the full residual. */
#include "message.h"
#include "solver.h"
#include "tune.h"

#include <math.h>

typedef struct {
    theta_solver *solver;
    Point at;
    double mean_size[MAX_COMPONENTS]; /* of |q| in conserved components, else 0 */
    bool clip; /* keeps positive components from going below zero */
    /* Of the product in hand: */
    double *x, *y, step;
    double excess[MAX_COMPONENTS];
} Newton;

static void precondition(void *context, double factor, const double *b, double *x)
{
    implicit_apply(((const Newton *)context)->solver, factor, b, 1 / factor, x);
}

static void size_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    const Newton *newton = context;
    const int flags = newton->solver->work->model.components[chunk->component].flags;
    *result = flags & THETA_CONSERVED
                  ? space->streams->size(chunk->count, space->weight + chunk->cell,
                                         newton->at.q + chunk->offset) /
                        space->global_cells
                  : 0;
}

static void perturb_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)result;
    const Newton *newton = context;
    const Work *work = newton->solver->work;
    const double *q = newton->at.q + chunk->offset, excess = newton->excess[chunk->component];
    double *x = newton->x + chunk->offset, *out = work->scratch + chunk->offset;
    if (excess != 0)
        space->streams->add_size(chunk->count, x, -excess, q);
    space->streams->blend(chunk->count, out, 1, q, newton->step, x);
    if (newton->clip && work->model.components[chunk->component].flags & THETA_POSITIVE)
        for (ptrdiff_t k = 0; k < chunk->count; k++)
            out[k] = fmax(out[k], 0);
}

static void quotient_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)result;
    const Newton *newton = context;
    double *y = newton->y + chunk->offset;
    space->streams->blend(chunk->count, y, 1, newton->at.r + chunk->offset, -1, y);
    space->streams->blend_product(chunk->count, y, 1 / newton->step, y, 0, y,
                                  newton->solver->work->shift + chunk->cell,
                                  newton->x + chunk->offset);
}

/* y = (shift - dR/dq) x. First x loses what it would add to a conserved total: restoring the total
 * afterwards would spoil the solve, and the matrix is nearly singular in just that direction. */
static int multiply(void *context, double *x, double *y)
{
    Newton *newton = context;
    Work *work = newton->solver->work;
    const Space *space = &work->model.space;
    Moments moments;
    double square = 0;
    vector_moments(space, x, &moments);
    for (int c = 0; c < space->m; c++) {
        const double size = newton->solver->components[c].size;
        newton->excess[c] = newton->mean_size[c] > 0 ? moments.mean[c] / newton->mean_size[c] : 0;
        square += moments.square[c] / size / size;
    }
    if (!isfinite(square))
        return FAIL(THETA_NOT_FINITE, "the preconditioner's result is not finite");
    newton->x = x;
    newton->y = y;
    newton->step = square > 0 ? TUNE(EPS, 3e-7) / sqrt(square) : 1;
    space_visit(space, perturb_chunk, newton, REDUCE_SUM, 0, NULL);
    const theta_status status = model_residual(&work->model, work->scratch, newton->at.time, y);
    space_visit(space, quotient_chunk, newton, REDUCE_SUM, 0, NULL);
    return (int)status;
}

theta_status newton_solve(theta_solver *solver, Point at, const double *b, double tolerance,
                          double *x, LinearReport *report)
{
    const Implicit *implicit = &solver->work->implicit;
    Newton newton = {.solver = solver, .at = at};
    const LinearSystem system = {multiply, precondition, &newton};
    space_visit(space_of(solver), size_chunk, &newton, REDUCE_SUM, 1, newton.mean_size);
    GmresResult result;
    do { /* a value at zero may make a callback fail at any step below it */
        result = gmres_solve(&implicit->gmres, &system, b, x, tolerance, implicit->recipe.iterations);
        solver->stats.linear_iterations += result.iterations;
        newton.clip = !newton.clip;
    } while (newton.clip && isnan(result.residual) &&
             (!result.failure || result.failure == (int)STATUS_REFUSED));
    *report = (LinearReport){result.iterations, result.residual,
                             !(result.residual <= sqrt(tolerance))};
    if (result.failure)
        return (theta_status)result.failure;
    if (isnan(result.residual))
        return FAIL(THETA_NOT_FINITE, "GMRES broke down: the residual is not finite close to the "
                                      "state, or the Jacobian is singular");
    return THETA_OK;
}
