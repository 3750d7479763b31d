/* When to factor, and what the factors give. */
#include "system/linear/inverse.h"

#include "base/message.h"
#include "base/stopwatch.h"
#include "state/locate.h"
#include "system/assembly.h"
#include "system/constraint/levels.h"
#include "system/equation.h"
#include "system/kept.h"
#include "system/linear/diagonal.h"
#include "system/totals.h"

#include <string.h>

/* GMRES keeps its factors while the step is within this ratio of theirs. A wider one costs
 * iterations, a narrower one factorisations. */
static const double STEP_DRIFT = 1.5;

/* They also stay if no cell's shift has moved by this share of its least one. More misses real
 * changes of the step; less factors again for the drift of the cells' rates. */
static const double NEAR_SHIFT = 0.05;

/* The least shift of the factors, over a cell's rate. The matrix of a closed domain is singular but
 * for its shift, so rounding must not swamp that; but a larger one hides the slowest modes. */
static const double LEAST_SHIFT_SINGLE = 1e-6, LEAST_SHIFT_STEADY = 1e-13, LEAST_SHIFT_TIME = 1e-16;

/* The least shift of a value without mass, over its pivot, in double precision. Less magnifies the
 * noise of differences into a free constant; more hides the slowest modes of a large mesh. */
static const double LEAST_PIVOT = 1e-11;

/* The least shift may change a solution by this share. Less doubles the memory traffic in vain;
 * more leaves the slowest modes to GMRES, which cannot see them in the residual. */
static const double HIDDEN_SHARE = 0.2;

static bool factors_serve(const System *system, double step)
{
    const double ratio = step / system->jacobian.factored_step;
    if (system->linear.choice.basis)
        return ratio < STEP_DRIFT && ratio > 1 / STEP_DRIFT;
    return ratio == 1;
}

static double least_shift_per_rate(const System *system)
{
    if (preconditioner_is_single(&system->linear.matrix))
        return LEAST_SHIFT_SINGLE;
    return system->time_accurate ? LEAST_SHIFT_TIME : LEAST_SHIFT_STEADY;
}

/* The present shift of `cell`, but at least `least` times its rate. */
static double floored_shift(const System *system, double least, ptrdiff_t cell)
{
    const double floor = least * system->rate[cell];
    return system->shift[cell] > floor ? system->shift[cell] : floor;
}

/* Whether the factors of an earlier steady step have about that shift already, as they do under all
 * steps that are long enough. */
static bool shift_is_near(const System *system, double least)
{
    const Space *space = system_space(system);
    if (least == 0 || system->time_accurate || system->jacobian.age == 0)
        return false;
    bool far = false;
    for (ptrdiff_t k = 0; k < space->cells && !far; k++) {
        const double shift = floored_shift(system, least, k);
        far = fabs(shift - system->factored_shift[k]) > NEAR_SHIFT * least * system->rate[k];
    }
    return !grid_any(space->grid, far);
}

static void adopt_shift(System *system, double least)
{
    for (ptrdiff_t k = 0; k < system_space(system)->cells; k++)
        system->factored_shift[k] = floored_shift(system, least, k);
    system->jacobian.artificial_mass = system->artificial_mass;
    system->linear.holds_factors = false;
    system->stats->factorisations++;
}

theta_status inverse_update(System *system, double step)
{
    LinearSolver *linear = &system->linear;
    const double least = linear->choice.basis ? least_shift_per_rate(system) : 0, *shift = NULL;
    if (!factors_serve(system, step)) {
        const bool same_mass =
            !system->mass || system->jacobian.artificial_mass == system->artificial_mass;
        if (!same_mass || !shift_is_near(system, least))
            adopt_shift(system, least);
        system->jacobian.factored_step = step;
    }
    if (linear->holds_factors)
        return THETA_OK;
    MethodSettings *settings = &linear->matrix.settings;
    double *strength = settings->strength;
    settings->dissipation = inverse_can_dissipate(system) && system->escalation.dissipative;
    settings->exact_work =
        system->time_accurate && !system->escalation.level ? 0 : linear->choice.exact_work;
    settings->exact_bytes = linear->choice.exact_bytes;
    memcpy(strength, system->jacobian.strength, sizeof system->jacobian.strength);
    const double start = seconds_now();
    TRY(diagonal_shift(system, least > 0 ? fmax(least, LEAST_PIVOT) : 0, &shift));
    const Singularity singularity = preconditioner_factor(&linear->matrix, shift);
    system->stats->factor_seconds += seconds_now() - start;
    memcpy(system->jacobian.strength, strength, sizeof system->jacobian.strength);
    if (linear->matrix.pool.failed) {
        assembly_release(system);
        return agree(system_space(system)->grid,
                     FAIL(THETA_NO_MEMORY, "out of memory for the scheme's factors"));
    }
    const theta_status status =
        require_regular(&linear->matrix.stencil, system->model->components, singularity);
    linear->holds_factors = status == THETA_OK;
    if (status == THETA_NOT_FINITE) /* no other step would cure this Jacobian */
        jacobian_invalidate(system);
    return status;
}

bool inverse_filters(const System *system, double step)
{
    const LinearSolver *linear = &system->linear;
    const int kind = linear->choice.preconditioner;
    /* Factors that drop neighbours turn smooth errors into small ones too, unless there are none.
     */
    const bool whole = kind == PRECONDITIONER_MULTIGRID || kind == PRECONDITIONER_BANDED ||
                       (linear->choice.method && kind != THETA_OPERATOR_SPLIT &&
                        (box_size(system_space(system)->grid->global) == 1 ||
                         (!system->op->flux && !system->op->reach)));
    return whole && linear->holds_factors && factors_serve(system, step);
}

void inverse_apply(const System *system, double factor, const double *b, double size, double *x)
{
    const double start = seconds_now();
    if (system->linear.choice.method)
        preconditioner_apply(&system->linear.matrix, factor, b, size, x);
    else
        equation_divide(system, factor, b, x);
    kept_hide(system->model, x);
    levels_remove(system, x);
    system->stats->sweep_seconds += seconds_now() - start;
}

bool inverse_can_dissipate(const System *system)
{
    const int kind = system->linear.choice.preconditioner;
    return kind == PRECONDITIONER_MULTIGRID || kind == PRECONDITIONER_ILU;
}

typedef struct {
    const System *system;
    const double *x;
    Moments of_product;
    double mean_shift;
} Excess;

/* scratch[0] = (the factors' shift - the true one) x, less any part that changes a total. */
static void excess_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)space, (void)result;
    const Excess *excess = context;
    const System *system = excess->system;
    const bool conserved = is_conserved(system, chunk->component);
    const double offset =
        conserved ? excess->of_product.mean[chunk->component] / excess->mean_shift : 0;
    for (ptrdiff_t k = 0; k < chunk->count; k++) {
        const double added = LEAST_SHIFT_SINGLE * system->rate[chunk->cell + k];
        system->scratch[0][chunk->offset + k] = added * (excess->x[chunk->offset + k] - offset);
    }
}

bool inverse_hides_modes(const System *system, double step, const double *x)
{
    const Space *space = system_space(system);
    if (!preconditioner_is_single(&system->linear.matrix) ||
        step * system->fastest * LEAST_SHIFT_SINGLE < 1)
        return false;
    Space one = *space;
    Excess excess = {.system = system, .x = x, .mean_shift = 1};
    double mean_rate;
    one.m = 1;
    space_means(&one, system->rate, NULL, &mean_rate);
    space_visit(space, excess_chunk, &excess, REDUCE_SUM, 0, NULL);
    vector_moments(space, system->scratch[0], &excess.of_product);
    excess.mean_shift = fmax(LEAST_SHIFT_SINGLE * mean_rate, DBL_MIN);
    space_visit(space, excess_chunk, &excess, REDUCE_SUM, 0, NULL);
    inverse_apply(system, 1, system->scratch[0], space_norm(space, system->scratch[0]),
                  system->scratch[1]);
    return space_norm(space, system->scratch[1]) > HIDDEN_SHARE * space_norm(space, x);
}

void inverse_invalidate(System *system)
{
    system->jacobian.factored_step = 0;
}

double inverse_step(const System *system)
{
    return system->jacobian.factored_step;
}
