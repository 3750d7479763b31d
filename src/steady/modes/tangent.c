/* Products, factors and solves of the eigenproblem. */
#include "steady/modes/tangent.h"

#include "base/boxes.h"
#include "system/constraint/levels.h"
#include "system/equation.h"
#include "system/kept.h"
#include "system/linear/inverse.h"
#include "system/linear/matrix_free.h"
#include "system/mass.h"
#include "system/totals.h"

#include <string.h>

/* A singular shift grows by this factor, this many times at most. A factor near 1 stays nearly
 * singular; a large one loses the slow modes. */
static const double SHIFT_RETREAT = 1.7;
enum { MOST_RETREATS = 3 };

/* The mass of a constraint, over its unit. More shifts the eigenvalues, and brings those of the
 * constraint among them; less drowns them in the rounding of the small eigenproblems. */
static const double LEAST_MASS = 1e-8;

/* An eigenvalue this many times the stiffness belongs to a constraint. Less drops the fastest true
 * ones; more keeps the slowest sound waves of the mass above. */
static const double INFINITE_RATE = 100;

static double mass_of(const Tangent *tangent, ptrdiff_t offset)
{
    const double mass = tangent->system->mass[offset];
    return mass == 0 ? LEAST_MASS : mass;
}

typedef struct {
    const Tangent *tangent;
    const double *x; /* NULL for the weights of the system's space */
    double *out;
    bool divide;
} Weighting;

static void weighting_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)result;
    const Weighting *job = context;
    const double *x = job->x ? job->x + chunk->offset : space_metric(space, chunk);
    double *out = job->out + chunk->offset;
    for (ptrdiff_t k = 0; k < chunk->count; k++) {
        const double mass = mass_of(job->tangent, chunk->offset + k);
        out[k] = job->divide ? x[k] / mass : x[k] * (job->x ? mass : fabs(mass));
    }
}

static void apply_mass(Weighting job)
{
    space_visit(system_space(job.tangent->system), weighting_chunk, &job, REDUCE_SUM, 0, NULL);
}

/* M x, which lasts until the next call. Sets `size` to its norm in the system's space, unless it is
 * x itself. */
static const double *with_mass(const Tangent *tangent, const double *x, double *size)
{
    if (!tangent->room)
        return x;
    apply_mass((Weighting){tangent, x, tangent->room, false});
    *size = space_norm(system_space(tangent->system), tangent->room);
    return tangent->room;
}

void tangent_per_mass(const Tangent *tangent, double *r)
{
    if (tangent->room)
        apply_mass((Weighting){tangent, r, r, true});
}

void tangent_weigh(Tangent *tangent)
{
    if (!tangent->room)
        return;
    apply_mass((Weighting){tangent, NULL, tangent->metric, false});
    tangent->weighted = *system_space(tangent->system);
    tangent->weighted.metric = tangent->metric;
    tangent->space = &tangent->weighted;
}

bool tangent_admits(const Tangent *tangent, double complex value)
{
    const System *system = tangent->system;
    return !system->constrained ||
           cabs(value) < INFINITE_RATE * fmax(system->scales.stiffness, system->scales.reduced);
}

static double count_dimensions(const System *system)
{
    const Space *space = system_space(system);
    double size = 0;
    for (int c = 0; c < space->m; c++) {
        size += (double)space->cells;
        for (ptrdiff_t k = 0; system->model->held && k < space->cells; k++)
            size -= is_held(system->model, c * space->pitch + k);
    }
    grid_reduce(space->grid, REDUCE_SUM, &size, 1);
    for (int c = 0; c < space->m; c++)
        size -= fmax(levels_open(system, c), is_conserved(system, c));
    return size;
}

static bool has_strong_factors(const System *system)
{
    const LinearChoice choice = system_choice(system);
    return choice.basis && choice.preconditioner >= PRECONDITIONER_ILU;
}

static theta_status open_own_system(Tangent *tangent, bool exact)
{
    theta_solver *solver = tangent->solver;
    const Options *given = &solver->options;
    const Grid *grid = &solver->op->mesh->grid;
    System *system = tangent->system = &tangent->own;
    tangent->options = options_default();
    tangent->options.time = given->time;
    tangent->options.backend = given->backend;
    tangent->options.threads = given->threads;
    tangent->options.memory_budget = given->memory_budget;
    if (given->preconditioner >= PRECONDITIONER_ILU)
        tangent->options.preconditioner = given->preconditioner;
    system_init(system, solver->op, &tangent->options, &tangent->counts, &tangent->pool);
    TRY(agree_on_memory(grid, &tangent->pool, "the search for modes"));
    system->escalation.order = solver->system.escalation.order;
    system->escalation.dissipative = solver->system.escalation.dissipative;
    system->escalation.level = exact && scheme_has_level(&tangent->options, 1);
    bool rebuilt = false;
    TRY(system_prepare(system, &solver->traffic, &rebuilt));
    TRY(agree_on_memory(grid, &system->model->pool, "the search for modes"));
    system->model->components = solver->system.model->components;
    kept_copy(system->model, solver->system.model);
    for (int c = 0; c < solver->op->m; c++) {
        const ComponentScale *theirs = &solver->system.scales.of[c];
        system->scales.of[c] = exact ? (ComponentScale){0}
                                     : (ComponentScale){.mass = theirs->mass,
                                                        .constraint = theirs->constraint,
                                                        .natural = theirs->natural};
    }
    system->scales.reduced = solver->system.scales.reduced;
    system->guest = !exact;
    system->all_modes = exact;
    TRY(mass_install(system, solver->work->now->q, given->time));
    if (exact && solver->op->has_mass) /* the solver's residual is in other units */
        TRY(iterate_evaluate(system->model, solver->work->now, given->time));
    return scales_update(system, solver->work->now, INFINITY);
}

theta_status tangent_open(Tangent *tangent, theta_solver *solver, bool exact)
{
    *tangent = (Tangent){.solver = solver, .system = &solver->system};
    if (exact || !has_strong_factors(&solver->system))
        TRY(open_own_system(tangent, exact));
    System *system = tangent->system;
    tangent->space = system_space(system);
    for (int k = 0; k < TANGENT_VECTORS; k++)
        tangent->vector[k] = space_vector(tangent->space, &tangent->pool);
    if (system->mass) {
        tangent->metric = space_vector(tangent->space, &tangent->pool);
        tangent->room = space_vector(tangent->space, &tangent->pool);
    }
    TRY(agree_on_memory(tangent->space->grid, &tangent->pool, "the search for modes"));
    tangent_weigh(tangent);
    tangent->size = count_dimensions(system);
    return jacobian_begin_step(system, solver->work->now->q, solver->options.time);
}

void tangent_close(Tangent *tangent)
{
    if (tangent->own.model) {
        system_publish(&tangent->own);
        tangent->solver->stats.residual_evaluations += tangent->counts.residual_evaluations;
        tangent->solver->stats.jacobian_evaluations += tangent->counts.jacobian_evaluations;
        system_drop_work(&tangent->own);
    }
    pool_release(&tangent->pool);
}

theta_status tangent_reserve(Tangent *tangent, int capacity, bool borrow)
{
    const Gmres *gmres = &tangent->system->linear.gmres;
    double *spare[2 * GMRES_MAX_BASIS];
    const int spares = borrow ? 2 * gmres->capacity : 0;
    for (int k = 0; k < spares; k++)
        spare[k] = (k % 2 ? gmres->basis : gmres->direction)[k / 2];
    eigen_init(&tangent->eigen, tangent->space, capacity, spare, spares, &tangent->pool);
    return agree_on_memory(tangent->space->grid, &tangent->pool, "the search for modes");
}

int tangent_multiply(void *context, const double *x, double *y)
{
    const Tangent *tangent = context;
    const Iterate *now = tangent->solver->work->now;
    const theta_status status =
        matrix_free_multiply(tangent->system, now->q, now->r, tangent->solver->options.time, x, y);
    tangent_per_mass(tangent, y);
    return (int)status;
}

/* The unit of the value at `offset` in a vector, over its component's scale. */
static double local_unit(const Space *space, ptrdiff_t offset)
{
    return space->local ? space->local[offset] : 1;
}

typedef struct {
    const Tangent *tangent;
    double *x;
    double excess[MAX_COMPONENTS];
} Removal;

/* The totals of x, and of the units that it loses. */
static void excess_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    const Removal *job = context;
    const System *system = job->tangent->system;
    result[0] = result[1] = 0;
    if (!is_conserved(system, chunk->component))
        return;
    result[0] = total_sum(system, chunk, job->x);
    const bool uneven = space->local || system->mass || system->model->held;
    for (ptrdiff_t k = 0, at = chunk->offset; uneven && k < chunk->count; k++, at++)
        if (!is_held(system->model, at))
            result[1] += space->weight[chunk->cell + k] * local_unit(space, at) *
                         (system->mass ? system->mass[at] : 1);
}

static void remove_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)result;
    const Removal *job = context;
    const double excess = job->excess[chunk->component];
    for (ptrdiff_t k = chunk->offset; excess != 0 && k < chunk->offset + chunk->count; k++)
        job->x[k] -= excess * local_unit(space, k);
}

void tangent_conserve(const Tangent *tangent, double *x)
{
    const Space *space = tangent->space;
    Removal job = {.tangent = tangent, .x = x};
    double sums[2 * MAX_COMPONENTS];
    bool any = false;
    for (int c = 0; c < space->m; c++)
        any |= is_conserved(tangent->system, c);
    if (any) {
        space_visit(space, excess_chunk, &job, REDUCE_SUM, 2, sums);
        for (int c = 0; c < space->m; c++)
            job.excess[c] =
                sums[2 * c] / (sums[2 * c + 1] > 0 ? sums[2 * c + 1] : space->global_cells);
        space_visit(space, remove_chunk, &job, REDUCE_SUM, 0, NULL);
    }
    kept_hide(tangent->system->model, x);
    levels_remove(tangent->system, x);
}

/* x = one unit of `component` in the first cell after the global `number` where it is not held.
 * Returns that cell's number, or infinity. */
static double next_unit_vector(const Tangent *tangent, int component, double number, double *x)
{
    const Space *space = tangent->space;
    const Grid *grid = space->grid;
    double first = -INFINITY; /* negated, for a maximum */
    for (ptrdiff_t cell = 0; cell < space->cells; cell++) {
        const double own = (double)grid_number(grid, grid_spot(grid, cell));
        if (own > number && !is_held(tangent->system->model, component * space->pitch + cell))
            first = fmax(first, -own);
    }
    grid_reduce(grid, REDUCE_MAX, &first, 1);
    memset(x, 0, (size_t)(space->m * space->pitch) * sizeof *x);
    const ptrdiff_t cell =
        isinf(first) ? -1 : grid_cell(grid, grid_numbered(grid, (ptrdiff_t)-first));
    if (cell >= 0)
        x[component * space->pitch + cell] = space->scale[component];
    return -first;
}

theta_status tangent_span_all(Tangent *tangent)
{
    double *x = tangent->vector[0];
    TRY(tangent_reserve(tangent, (int)tangent->size, false));
    for (int c = 0; c < tangent->space->m; c++) {
        for (double number = -1; isfinite(number = next_unit_vector(tangent, c, number, x));) {
            tangent_conserve(tangent, x);
            TRY((theta_status)eigen_extend(&tangent->eigen, x, tangent_multiply, tangent));
        }
    }
    if (tangent->eigen.size < tangent->eigen.capacity || !eigen_solve(&tangent->eigen))
        return FAIL(THETA_NOT_FINITE, "the residual is not finite close to the state");
    return THETA_OK;
}

theta_status tangent_factor(Tangent *tangent, double shift)
{
    System *system = tangent->system;
    theta_status status = THETA_SINGULAR;
    for (int k = 0; k <= MOST_RETREATS && status == THETA_SINGULAR; k++) {
        tangent->shift = shift * pow(SHIFT_RETREAT, k);
        equation_set_step(system, 1 / tangent->shift);
        inverse_invalidate(system); /* factors of per-cell steps may pass for these */
        status = inverse_update(system, 1 / tangent->shift);
    }
    return status;
}

void tangent_precondition(const Tangent *tangent, const double *b, double size, double *x)
{
    const double *driven = with_mass(tangent, b, &size);
    inverse_apply(tangent->system, 1, driven, size, x);
    tangent_conserve(tangent, x);
}

theta_status tangent_invert(Tangent *tangent, const double *b, double tolerance, double *x,
                            double *left)
{
    const Iterate *now = tangent->solver->work->now;
    double size = space_norm(tangent->space, b);
    const double *driven = with_mass(tangent, b, &size);
    const LinearProblem problem = {.q = now->q,
                                   .r = now->r,
                                   .time = tangent->solver->options.time,
                                   .step = 1 / tangent->shift,
                                   .b = driven,
                                   .size = size,
                                   .tolerance = tolerance};
    LinearReport report;
    TRY(system_solve(tangent->system, problem, x, &report));
    tangent_conserve(tangent, x);
    *left = report.left;
    return THETA_OK;
}

typedef struct {
    const Model *model;
    int seed;
    double *x;
} Noise;

/* A cell's share of the norm does not depend on its volume. */
static void noise_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)result;
    const Noise *noise = context;
    const int stream = chunk->component + (noise->seed + 1) * MAX_COMPONENTS;
    for (ptrdiff_t k = 0; k < chunk->count; k++)
        noise->x[chunk->offset + k] = (noise_at(noise->model, chunk->cell + k, stream) - 0.5) *
                                      space->scale[chunk->component] *
                                      local_unit(space, chunk->offset + k) /
                                      sqrt(space->weight[chunk->cell + k]);
}

void tangent_noise(const System *system, int seed, double *x)
{
    space_visit(system_space(system), noise_chunk, &(Noise){system->model, seed, x}, REDUCE_SUM, 0,
                NULL);
    kept_hide(system->model, x);
}

void tangent_smooth(const Tangent *tangent, int passes, double *x, double *spare)
{
    double *from = x, *to = spare;
    for (int pass = 0; pass < passes; pass++) {
        tangent_conserve(tangent, from);
        const double length = space_norm(tangent->space, from);
        double size = length;
        const double *driven = with_mass(tangent, from, &size);
        inverse_apply(tangent->system, 1 / length, driven, size, to);
        double *const filled = to;
        to = from;
        from = filled;
    }
    if (from != x)
        space_copy(tangent->space, x, from);
    tangent_conserve(tangent, x);
}
