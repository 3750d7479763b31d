/* A fallen residual is not a small error: a few stiff cells can make up all of its start. The error
 * is A^-1 R, so this applies the preconditioner, or solves, with next to no shift. */
#include "steady/verdict/error.h"

#include "base/boxes.h"
#include "system/assembly.h"
#include "system/constraint/levels.h"
#include "system/equation.h"
#include "system/kept.h"
#include "system/linear/inverse.h"
#include "system/mass.h"
#include "system/totals.h"

/* No step of the estimate is longer than this many times the shortest, which only a cell that does
 * not depend on the state would ask for. It exceeds every step of a solve, so that a runaway shows.
 */
static const double WIDEST_STEP_RATIO = 1e25;

/* The Courant number of the estimate where a total is conserved, and the matrix singular without
 * its shift. A larger one magnifies rounding into an error; a smaller one hides slow modes. */
static const double CLOSED_COURANT = 1e11;

/* The preconditioner's answer counts this many times, for what it underrates; the part of it that
 * its own shift held back counts the second. Less lets errors pass; more costs a step. */
static const double UNDERRATED = 10, HELD_BACK = 100;

/* Where the rates of two neighbours differ by more than this, multigrid may lump together cells
 * that a weak link parts, and underrate their error by that contrast. Less treats stretched meshes
 * so too; more lets errors pass. */
static const double ROUGH = 20;

/* Such a solve ends with banded LU if its band has no more unknowns than this, which costs about 30
 * multigrid cycles. Otherwise it goes on until the contrast is allowed for, or to round-off. */
static const double WIDEST_BAND = 136;

/* The share of the residual that the thorough estimate leaves, and the factor by which its answer
 * must be within the bound. Looser, slow modes stay unseen; tighter costs iterations. */
static const double SOLVE_TOLERANCE = 0.01, SOLVE_MARGIN = 4;

/* One cell's residual over its rate is a lower bound of the error, but for this factor. Less skips
 * the estimate for an accurate start; more makes it for every start. */
static const double PLAIN_MARGIN = 30;

/* A component is measured against at least this share of the largest that it has been. Less chases
 * a solution that is zero for ever; more lets a transient hide the error. */
static const double PEAK_SHARE = 1e-4;

typedef struct {
    const theta_solver *solver;
    const double *vector;
    const double *rate; /* divides it, unless NULL */
    double sought;      /* the largest entry, once that is known */
} Search;

static double magnitude_of(const System *system, int c)
{
    const ComponentScale *own = &system->scales.of[c];
    const double typical = system->model->components[c].typical;
    if (typical > 0 || own->depth > 0)
        return own->depth > 0 || own->power > 0 ? own->scale : typical;
    return fmax(fmax(own->largest, own->coupled),
                PEAK_SHARE * (own->constraint ? own->peak : own->scale));
}

/* A positive value can lose no more than it has, even if the scheme undershoots. */
static double relative_at(const Space *space, const Search *search, double magnitude, bool positive,
                          ptrdiff_t at)
{
    const double unit = space->local ? magnitude * space->local[at] : magnitude;
    const double value = fabs(search->solver->work->now->q[at]);
    return fabs(positive && !search->rate && search->vector[at] < -value ? value
                                                                         : search->vector[at]) /
           (value > unit ? value : unit);
}

/* The same as the largest relative_at(), where all values have one `unit`. NaN counts as infinite.
 */
static double largest_in_one_unit(ptrdiff_t count, const double *q, const double *vector,
                                  double unit, bool positive)
{
    const double deepest = positive ? 0 : INFINITY;
    double largest = 0, sum = 0;
#pragma omp simd reduction(max : largest) reduction(+ : sum)
    for (ptrdiff_t k = 0; k < count; k++) {
        const double value = fabs(q[k]), least = -value - deepest;
        const double entry =
            fabs(vector[k] < least ? least : vector[k]) / (value > unit ? value : unit);
        largest = entry > largest ? entry : largest;
        sum += entry;
    }
    return isnan(sum) ? INFINITY : largest;
}

static void largest_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    const Search *search = context;
    const double magnitude = magnitude_of(&search->solver->system, chunk->component);
    const bool positive =
        search->solver->system.model->components[chunk->component].flags & THETA_POSITIVE;
    double largest = 0, sum = 0;
    if (!space->local && !search->rate) {
        *result = largest_in_one_unit(chunk->count, search->solver->work->now->q + chunk->offset,
                                      search->vector + chunk->offset, magnitude, positive);
        return;
    }
    for (ptrdiff_t k = 0; k < chunk->count; k++) {
        double entry = relative_at(space, search, magnitude, positive, chunk->offset + k);
        if (search->rate)
            entry = search->rate[chunk->cell + k] > 0 ? entry / search->rate[chunk->cell + k] : 0;
        largest = entry > largest ? entry : largest;
        sum += entry;
    }
    *result = isnan(sum) ? INFINITY : largest;
}

static double search_largest(Search search)
{
    const Space *space = space_of(search.solver);
    double each[MAX_COMPONENTS], largest = 0;
    space_visit(space, largest_chunk, &search, REDUCE_MAX, 1, each);
    for (int c = 0; c < space->m; c++)
        largest = fmax(largest, each[c]);
    return largest;
}

double relative_largest(const theta_solver *solver, const double *vector)
{
    return search_largest((Search){.solver = solver, .vector = vector});
}

/* One more than the global number of the last cell that holds the entry sought, or 0. */
static void locate_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    const Search *search = context;
    const Grid *grid = space->grid;
    const double magnitude = magnitude_of(&search->solver->system, chunk->component);
    const bool positive =
        search->solver->system.model->components[chunk->component].flags & THETA_POSITIVE;
    largest_chunk(space, chunk, result, context);
    const bool holds = *result >= search->sought;
    *result = 0;
    for (ptrdiff_t k = chunk->count - 1; holds && k >= 0 && *result == 0; k--) {
        if (relative_at(space, search, magnitude, positive, chunk->offset + k) < search->sought)
            continue;
        *result = 1 + (double)grid_number(grid, grid_spot(grid, chunk->cell + k));
    }
}

static double publish(theta_solver *solver, const double *correction)
{
    const Space *space = space_of(solver);
    SteadyMemory *memory = steady_memory(solver);
    double cells[MAX_COMPONENTS];
    memory->error = relative_largest(solver, correction);
    space_visit(space, locate_chunk, &(Search){solver, correction, NULL, memory->error}, REDUCE_MAX,
                1, cells);
    for (int c = 0; c < space->m; c++) {
        if (cells[c] > 0) {
            memory->error_component = c;
            memory->error_spot = grid_numbered(space->grid, (ptrdiff_t)cells[c] - 1);
        }
    }
    return memory->error;
}

theta_status error_is_plain(theta_solver *solver, double bound, bool *plain)
{
    System *system = &solver->system;
    const Iterate *now = solver->work->now;
    double square = 0;
    for (int c = 0; c < solver->op->m; c++)
        square += now->moments.square[c] / pow(system->scales.of[c].size, 2);
    /* The stiffness stands for the cells' rates, and needs no Jacobian. */
    *plain = sqrt(square) > PLAIN_MARGIN * bound * system->scales.stiffness &&
             system->scales.stiffness > DBL_MIN;
    if (*plain)
        return THETA_OK;
    TRY(jacobian_begin_step(system, now->q, solver->options.time));
    *plain = search_largest((Search){solver, now->r, system->rate, 0}) > PLAIN_MARGIN * bound;
    return THETA_OK;
}

static bool is_closed(const theta_solver *solver, int c)
{
    return is_conserved(&solver->system, c) ||
           steady_components(solver)[c].closure == DOMAIN_CLOSED;
}

/* A total that the operator conserves is no part of the error, but the matrix is singular in it.
 * The total of a `residual` owes nothing to the mass. */
static void remove_totals(const theta_solver *solver, double *correction, bool residual)
{
    const Space *space = space_of(solver);
    double means[MAX_COMPONENTS], units[MAX_COMPONENTS];
    if (residual)
        space_means(space, correction, NULL, means);
    else
        total_means(&solver->system, correction, means);
    if (space->local)
        space_means(space, space->local, NULL, units);
    for (int c = 0; c < space->m; c++) {
        if (!is_closed(solver, c))
            continue;
        for (ptrdiff_t k = c * space->pitch; k < c * space->pitch + space->cells; k++)
            correction[k] -= space->local ? means[c] * space->local[k] / units[c] : means[c];
    }
    kept_hide(solver->system.model, correction);
}

/* x1 = M^-1 R is the error but for the modes that the shift of the factors holds back, and
 * x2 = M^-1 shift x1 shows those. */
static bool is_surely_within(theta_solver *solver, double bound)
{
    System *system = &solver->system;
    const Space *space = space_of(solver);
    const Work *work = solver->work;
    double *first = work->change, *held = work->trial->r, *second = work->trial->q;
    space_copy(space, held, work->now->r);
    remove_totals(solver, held, true); /* the singular matrix would magnify their rounding */
    inverse_apply(system, 1, held, space_norm(space, held), first);
    remove_totals(solver, first, false);
    const double error = publish(solver, first);
    if (!(UNDERRATED * error <= bound))
        return false;
    for (int c = 0; c < space->m; c++)
        for (ptrdiff_t k = 0, at = c * space->pitch; k < space->cells; k++, at++)
            held[at] = system->factored_shift[k] * first[at] *
                       (system->mass && system->mass[at] != 0 ? system->mass[at] : 1);
    inverse_apply(system, 1, held, space_norm(space, held), second);
    remove_totals(solver, second, false);
    return UNDERRATED * error + HELD_BACK * relative_largest(solver, second) <= bound;
}

static double contrast_in_box(const double *rate, const int n[3], double contrast)
{
    const ptrdiff_t cells = box_size(n);
    for (ptrdiff_t d = 0, stride = 1; d < 3; stride *= n[d++]) {
        for (ptrdiff_t first = 0; n[d] > 1 && first < cells; first += stride * n[d]) {
            for (ptrdiff_t k = first + stride; k < first + stride * n[d]; k++) {
                const double a = rate[k], b = rate[k - stride];
                if ((a > contrast * b || b > contrast * a) && a > 0 && b > 0)
                    contrast = a > b ? a / b : b / a;
            }
        }
    }
    return contrast;
}

/* The largest ratio of the rates of two neighbours within a box. */
static double rate_contrast(const System *system)
{
    const Grid *grid = system_space(system)->grid;
    double contrast = 1;
    for (int k = 0; k < grid_boxes(grid); k++) {
        const Box box = grid_box(grid, k);
        contrast = contrast_in_box(system->rate + box.offset, box.n, contrast);
    }
    grid_reduce(grid, REDUCE_MAX, &contrast, 1);
    return contrast;
}

static bool exact_is_affordable(const System *system)
{
    const Grid *grid = system_space(system)->grid;
    const int m = system->op->m;
    return system->options->preconditioner == THETA_AUTO &&
           m * m * banded_work(grid) <=
               WIDEST_BAND * WIDEST_BAND * (double)box_size(grid->global) &&
           banded_bytes(grid, m) <= system->options->memory_budget * 1e6;
}

/* Sets `doubt` to how much more than usual the preconditioner may underrate an error. */
static theta_status prepare(theta_solver *solver, double *doubt)
{
    System *system = &solver->system;
    const double *q = solver->work->now->q;
    TRY(jacobian_begin_step(system, q, solver->options.time));
    *doubt = fmax(rate_contrast(system) / ROUGH, 1);
    if (*doubt > 1 && !system->scales.needs_exact && exact_is_affordable(system)) {
        system->scales.needs_exact = true;
        assembly_release(system);
        jacobian_invalidate(system);
        TRY(jacobian_begin_step(system, q, solver->options.time));
    }
    *doubt = system->linear.choice.preconditioner == PRECONDITIONER_BANDED ? 1 : *doubt;
    return THETA_OK;
}

static theta_status estimate(theta_solver *solver, double bound, bool thorough, bool *within)
{
    System *system = &solver->system;
    const Iterate *now = solver->work->now;
    double doubt = 1;
    TRY(prepare(solver, &doubt));
    bool closed = false;
    for (int c = 0; c < solver->op->m; c++)
        closed |= is_closed(solver, c) || (levels_open(system, c) > 0 && !is_constraint(system, c));
    const double step = (closed ? CLOSED_COURANT : ENDLESS_COURANT) / system->fastest;
    equation_set_local_steps(system, 1, step, step * WIDEST_STEP_RATIO);
    if (system->linear.choice.method)
        TRY(inverse_update(system, step));
    if (inverse_filters(system, step)) {
        *within = is_surely_within(solver, bound / doubt);
        if (*within || !thorough)
            return THETA_OK;
    }
    LinearProblem problem = {.q = now->q,
                             .r = now->r,
                             .time = solver->options.time,
                             .step = step,
                             .b = now->r,
                             .size = space_norm(space_of(solver), now->r),
                             .tolerance = SOLVE_TOLERANCE};
    LinearReport report;
    TRY(system_solve(system, problem, solver->work->change, &report));
    remove_totals(solver, solver->work->change, false);
    /* What GMRES left of the residual may stand for as much error again, in proportion. */
    steady_memory(solver)->error =
        publish(solver, solver->work->change) / fmax(1 - report.left, DBL_EPSILON);
    *within = SOLVE_MARGIN * doubt * steady_memory(solver)->error <= bound;
    return THETA_OK;
}

theta_status error_estimate(theta_solver *solver, double bound, bool thorough, bool *within)
{
    System *system = &solver->system;
    const bool borrowed = !traits_for(&solver->options).newton;
    *within = residual_norm(solver) == 0;
    steady_memory(solver)->error = *within ? 0 : INFINITY;
    if (*within)
        return THETA_OK;
    if (borrowed)
        system_use_scheme(system, THETA_NEWTON_KRYLOV);
    const theta_status status = estimate(solver, bound, thorough, within);
    inverse_invalidate(system);
    if (borrowed)
        system_use_scheme(system, THETA_AUTO);
    return retryable(status) ? THETA_OK : status;
}
