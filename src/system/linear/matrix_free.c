/* The true Jacobian without a matrix: GMRES on differences of the full residual. */
#include "system/linear/matrix_free.h"

#include "base/message.h"
#include "system/equation.h"
#include "system/linear/inverse.h"
#include "system/linear/viscosity.h"
#include "system/mass.h"
#include "system/totals.h"

/* The limits of a difference step, relative to the components' sizes. Below the first, rounding
 * drowns the product; above the second, curvature does. */
static const double LEAST_STEP = 1e-7, MOST_STEP = 1e-3;

/* How much smaller than its terms a bare product is taken to be, which sets its difference step. */
static const double BARE_CONDITION = 1e3;

typedef struct {
    System *system;
    LinearProblem at;
    double condition;
    double stiffness; /* |dR| in GMRES's norm, for a rough change of the state by its size */
    bool overflowed;  /* the last vector from the preconditioner has */
    bool bare;        /* dR/dq x alone: no shift, and x stays as it is */
    double mean_size[MAX_COMPONENTS]; /* of |q| in conserved components, else 0 */
    /* Of the product in hand: */
    double *x, *y, *out, step;
    double excess[MAX_COMPONENTS];
    const double *base; /* the residual that the perturbed one is compared with */
} Product;

static void precondition(void *context, double factor, const double *b, double *x)
{
    inverse_apply(((const Product *)context)->system, factor, b, 1 / factor, x);
}

static void size_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    const Product *product = context;
    *result = is_conserved(product->system, chunk->component)
                  ? total_size(product->system, chunk, product->at.q) / space->global_cells
                  : 0;
}

/* The sum of x by volume, and that of its square in local units. No weight enters the second, or a
 * tiny cell could get a huge step. */
static void measure_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    const Product *product = context;
    const double *x = product->x + chunk->offset;
    result[0] = product->mean_size[chunk->component] > 0
                    ? total_sum(product->system, chunk, product->x)
                    : 0;
    result[1] = space->local ? 0 : space->streams->dot(chunk->count, x, x, NULL);
    for (ptrdiff_t k = 0; space->local && k < chunk->count; k++) {
        const double relative = x[k] / space->local[chunk->offset + k];
        result[1] += relative * relative;
    }
}

static bool is_positive(const Product *product, const Chunk *chunk)
{
    return product->system->model->components[chunk->component].flags & THETA_POSITIVE;
}

/* q + step x, except where that makes a positive value negative; the result says if it did. */
static void perturb_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    const Product *product = context;
    const double *q = product->at.q + chunk->offset, excess = product->excess[chunk->component];
    double *x = product->x + chunk->offset, *out = product->system->scratch[0] + chunk->offset;
    if (excess != 0)
        space->streams->add_size(chunk->count, x, -excess, q);
    space->streams->blend(chunk->count, out, 1, q, product->step, x);
    *result = is_positive(product, chunk) && space->streams->least(chunk->count, out) < 0;
    for (ptrdiff_t k = 0; *result && k < chunk->count; k++)
        out[k] = out[k] < 0 ? q[k] : out[k];
}

/* The values that perturb_chunk() left alone move the other way, in the base of the difference. */
static void counter_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)space, (void)result;
    const Product *product = context;
    const double *q = product->at.q + chunk->offset, *x = product->x + chunk->offset;
    const bool positive = is_positive(product, chunk);
    double *out = product->system->scratch[0] + chunk->offset;
    for (ptrdiff_t k = 0; k < chunk->count; k++)
        out[k] = positive && out[k] == q[k] ? q[k] - product->step * fmin(x[k], 0) : q[k];
}

/* The step, relative to the components' sizes, that balances truncation against rounding. */
static double relative_step(double condition)
{
    return fmin(fmax(sqrt(DBL_EPSILON * condition), LEAST_STEP), MOST_STEP);
}

static void quotient_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)result;
    const Product *product = context;
    double *y = product->y + chunk->offset;
    space->streams->blend(chunk->count, y, 1, product->base + chunk->offset, -1, y);
    if (product->bare)
        space->streams->blend(chunk->count, y, -1 / product->step, y, 0, y);
    else
        equation_add_inertia(product->system, chunk, y, 1 / product->step, y, 0, y,
                             product->x + chunk->offset);
}

static void inertia_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)space, (void)result;
    const Product *product = context;
    const double *before = product->system->mass, *after = product->system->moved_mass;
    for (ptrdiff_t k = chunk->offset; k < chunk->offset + chunk->count; k++)
        product->out[k] -= (after[k] - before[k]) * product->at.slope[k];
}

/* out = the residual at the first scratch vector, less what the mass has gained there times the
 * slope. */
static theta_status evaluate(Product *product, double *out)
{
    const System *system = product->system;
    TRY(plain_residual(system->model, system->scratch[0], product->at.time, out));
    if (!product->at.slope || !system->moved_mass)
        return THETA_OK;
    TRY(mass_at(system, system->scratch[0], product->at.time, system->moved_mass));
    product->out = out;
    space_visit(system_space(system), inertia_chunk, product, REDUCE_SUM, 0, NULL);
    return THETA_OK;
}

/* y = (M shift - dR/dq) x. First x loses what it would add to a conserved total: restoring the
 * total afterwards would spoil the solve, and the matrix is nearly singular in just that direction.
 */
static int multiply(void *context, double *x, double *y)
{
    Product *product = context;
    System *system = product->system;
    const Space *space = system_space(system);
    double sums[2 * MAX_COMPONENTS], square = 0;
    product->x = x;
    space_visit(space, measure_chunk, product, REDUCE_SUM, 2, sums);
    for (int c = 0; c < space->m; c++) {
        const double size = product->system->scales.of[c].size;
        product->excess[c] = product->mean_size[c] > 0
                                 ? sums[2 * c] / space->global_cells / product->mean_size[c]
                                 : 0;
        square += sums[2 * c + 1] / space->global_cells / size / size;
    }
    product->overflowed = !isfinite(square);
    if (product->overflowed)
        return FAIL(THETA_NOT_FINITE, "the preconditioner's result is not finite");
    product->y = y;
    /* The preconditioner made x from a vector of norm 1, which is about what the product is. */
    const double condition = product->bare ? BARE_CONDITION : product->stiffness * sqrt(square);
    product->condition = fmax(product->condition, condition);
    product->step = square > 0 ? relative_step(condition) / sqrt(square) : 1;
    product->base = product->at.r;
    double held[MAX_COMPONENTS], any = 0;
    space_visit(space, perturb_chunk, product, REDUCE_MAX, 1, held);
    theta_status status = evaluate(product, y);
    for (int c = 0; c < space->m; c++)
        any += held[c];
    if (any > 0 && status == THETA_OK) {
        space_visit(space, counter_chunk, product, REDUCE_SUM, 0, NULL);
        status = evaluate(product, system->scratch[1]);
        product->base = system->scratch[1];
    }
    space_visit(space, quotient_chunk, product, REDUCE_SUM, 0, NULL);
    if (system->viscosity)
        viscosity_apply(system->viscosity, space, -1, x, y);
    return (int)status;
}

/* How much larger the response to a rough change is in the balanced norm than in the plain one. */
static double balanced_stiffening(const System *system)
{
    Space one = *system_space(system);
    Moments rates;
    one.m = 1;
    vector_moments(&one, system->rate, &rates);
    return rates.square[0] > 0 ? sqrt(system->fastest * rates.mean[0] / rates.square[0]) : 1;
}

theta_status matrix_free_solve(System *system, const LinearProblem *problem, double *x,
                               LinearReport *report)
{
    const LinearSolver *linear = &system->linear;
    Product product = {.system = system, .at = *problem};
    const Space space = system->time_accurate ? *system_space(system) : equation_balanced(system);
    Gmres gmres = linear->gmres;
    gmres.space = &space;
    gmres.impatient = problem->at_round_off ||
                      (!system->time_accurate && is_untried_saddle(system) &&
                       inverse_can_dissipate(system) && system->options->krylov_max == OPTION_AUTO);
    product.stiffness =
        system->scales.stiffness * (system->time_accurate ? 1 : balanced_stiffening(system));
    const LinearSystem products = {multiply, precondition, &product};
    space_visit(system_space(system), size_chunk, &product, REDUCE_SUM, 1, product.mean_size);
    const GmresResult result = gmres_solve(&gmres, &products, problem->b, x, problem->tolerance,
                                           linear->choice.iterations);
    system->stats->linear_iterations += result.iterations;
    system->jacobian.iterations += result.iterations;
    *report = (LinearReport){result.iterations, result.residual,
                             !(result.residual <= sqrt(problem->tolerance)), product.condition};
    /* Unstable factors of a saddle point problem need a remedy, and no shorter step. */
    if (result.failure && product.overflowed && system->constrained) {
        space_blend(&space, x, 0, problem->b, 0, problem->b);
        *report = (LinearReport){result.iterations, 1, true, 0};
        return THETA_OK;
    }
    if (result.failure)
        return (theta_status)result.failure;
    if (isnan(result.residual))
        return FAIL(THETA_NOT_FINITE, "GMRES broke down: the residual is not finite close to the "
                                      "state, or the Jacobian is singular");
    return THETA_OK;
}

theta_status matrix_free_multiply(System *system, const double *q, const double *r, double time,
                                  const double *x, double *y)
{
    Product product = {.system = system, .at = {.q = q, .r = r, .time = time}, .bare = true};
    return (theta_status)multiply(&product, (double *)x, y);
}
