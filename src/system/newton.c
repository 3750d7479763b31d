/* The true Jacobian without a matrix: GMRES on differences of the full residual. */
#include "base/message.h"
#include "solver/solver.h"

#include <float.h>
#include <math.h>

typedef struct {
    theta_solver *solver;
    System at;
    double condition;
    double mean_size[MAX_COMPONENTS]; /* of |q| in conserved components, else 0 */
    /* Of the product in hand: */
    double *x, *y, step;
    double excess[MAX_COMPONENTS];
    const double *base; /* the residual that the perturbed one is compared with */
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

static bool is_positive(const Newton *newton, const Chunk *chunk)
{
    return newton->solver->work->model.components[chunk->component].flags & THETA_POSITIVE;
}

/* q + step x, except where that makes a positive value negative; the result says if it did. */
static void perturb_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    const Newton *newton = context;
    const double *q = newton->at.q + chunk->offset, excess = newton->excess[chunk->component];
    double *x = newton->x + chunk->offset, *out = newton->solver->work->scratch + chunk->offset;
    if (excess != 0)
        space->streams->add_size(chunk->count, x, -excess, q);
    space->streams->blend(chunk->count, out, 1, q, newton->step, x);
    *result = is_positive(newton, chunk) && space->streams->least(chunk->count, out) < 0;
    for (ptrdiff_t k = 0; *result && k < chunk->count; k++)
        out[k] = out[k] < 0 ? q[k] : out[k];
}

/* The values that perturb_chunk() left alone move the other way, in the base of the difference. */
static void counter_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)space, (void)result;
    const Newton *newton = context;
    const double *q = newton->at.q + chunk->offset, *x = newton->x + chunk->offset;
    const bool positive = is_positive(newton, chunk);
    double *out = newton->solver->work->scratch + chunk->offset;
    for (ptrdiff_t k = 0; k < chunk->count; k++)
        out[k] = positive && out[k] == q[k] ? q[k] - newton->step * fmin(x[k], 0) : q[k];
}

/* The step, relative to the components' sizes, that balances truncation against rounding. */
static double relative_step(double condition)
{
    return fmin(fmax(sqrt(DBL_EPSILON * condition), 1e-7), 1e-3);
}

static void quotient_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)result;
    const Newton *newton = context;
    double *y = newton->y + chunk->offset;
    space->streams->blend(chunk->count, y, 1, newton->base + chunk->offset, -1, y);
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
    /* The preconditioner made x from a vector of norm 1, which is about what the product is. */
    const double condition = newton->solver->history.stiffness * sqrt(square);
    newton->condition = fmax(newton->condition, condition);
    newton->step = square > 0 ? relative_step(condition) / sqrt(square) : 1;
    newton->base = newton->at.r;
    double held[MAX_COMPONENTS], any = 0;
    space_visit(space, perturb_chunk, newton, REDUCE_MAX, 1, held);
    theta_status status = model_residual(&work->model, work->scratch, newton->at.time, y);
    for (int c = 0; c < space->m; c++)
        any += held[c];
    if (any > 0 && status == THETA_OK) {
        space_visit(space, counter_chunk, newton, REDUCE_SUM, 0, NULL);
        status = model_residual(&work->model, work->scratch, newton->at.time, work->other_r);
        newton->base = work->other_r;
    }
    space_visit(space, quotient_chunk, newton, REDUCE_SUM, 0, NULL);
    return (int)status;
}

theta_status newton_solve(theta_solver *solver, const System *system, double *x,
                          LinearReport *report)
{
    const Implicit *implicit = &solver->work->implicit;
    Newton newton = {.solver = solver, .at = *system};
    const LinearSystem products = {multiply, precondition, &newton};
    space_visit(space_of(solver), size_chunk, &newton, REDUCE_SUM, 1, newton.mean_size);
    const GmresResult result = gmres_solve(&implicit->gmres, &products, system->b, x,
                                           system->tolerance, implicit->recipe.iterations);
    solver->stats.linear_iterations += result.iterations;
    solver->history.last_iterations += result.iterations;
    *report = (LinearReport){result.iterations, result.residual,
                             !(result.residual <= sqrt(system->tolerance)), newton.condition};
    if (result.failure)
        return (theta_status)result.failure;
    if (isnan(result.residual))
        return FAIL(THETA_NOT_FINITE, "GMRES broke down: the residual is not finite close to the "
                                      "state, or the Jacobian is singular");
    return THETA_OK;
}
