/* Products, factors and solves of the eigenproblem. */
#include "steady/modes/tangent.h"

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

/* M x: the one place that knows the mass. */
static const double *with_mass(const Tangent *tangent, const double *x)
{
    (void)tangent;
    return x;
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
    system->guest = !exact;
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
    TRY(agree_on_memory(tangent->space->grid, &tangent->pool, "the search for modes"));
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

double tangent_size(const Tangent *tangent)
{
    double size = tangent->space->m * tangent->space->global_cells;
    for (int c = 0; c < tangent->space->m; c++)
        size -= is_conserved(tangent->system, c);
    return size;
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
    return (int)matrix_free_multiply(tangent->system, now->q, now->r, tangent->solver->options.time,
                                     x, y);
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

static void excess_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    const Removal *job = context;
    const double *weight = space->weight + chunk->cell;
    result[0] = result[1] = 0;
    if (!is_conserved(job->tangent->system, chunk->component))
        return;
    result[0] = space->streams->dot(chunk->count, weight, job->x + chunk->offset, NULL);
    if (space->local)
        result[1] = space->streams->dot(chunk->count, weight, space->local + chunk->offset, NULL);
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
    if (tangent_size(tangent) == space->m * space->global_cells)
        return;
    Removal job = {.tangent = tangent, .x = x};
    double sums[2 * MAX_COMPONENTS];
    space_visit(space, excess_chunk, &job, REDUCE_SUM, 2, sums);
    for (int c = 0; c < space->m; c++)
        job.excess[c] = sums[2 * c] / (sums[2 * c + 1] > 0 ? sums[2 * c + 1] : space->global_cells);
    space_visit(space, remove_chunk, &job, REDUCE_SUM, 0, NULL);
}

/* x = one unit of `component` in the cell with the global `number`. */
static void unit_vector(const Space *space, int component, ptrdiff_t number, double *x)
{
    const Grid *grid = space->grid;
    int at[3];
    bool here = true;
    box_index(grid->global, number, at);
    for (int d = 0; d < 3; d++) {
        at[d] -= grid->first[d];
        here &= at[d] >= 0 && at[d] < grid->n[d];
    }
    memset(x, 0, (size_t)(space->m * space->pitch) * sizeof *x);
    if (here)
        x[component * space->pitch + box_offset(grid->n, at)] = space->scale[component];
}

theta_status tangent_span_all(Tangent *tangent)
{
    const Space *space = tangent->space;
    double *x = tangent->vector[0];
    TRY(tangent_reserve(tangent, (int)tangent_size(tangent), false));
    for (int c = 0; c < space->m; c++) {
        for (ptrdiff_t k = is_conserved(tangent->system, c); k < box_size(space->grid->global);
             k++) {
            unit_vector(space, c, k, x);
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
    inverse_apply(tangent->system, 1, b, size, x);
    tangent_conserve(tangent, x);
}

theta_status tangent_invert(Tangent *tangent, const double *b, double tolerance, double *x,
                            double *left)
{
    const Iterate *now = tangent->solver->work->now;
    const double *driven = with_mass(tangent, b);
    const LinearProblem problem = {.q = now->q,
                                   .r = now->r,
                                   .time = tangent->solver->options.time,
                                   .step = 1 / tangent->shift,
                                   .b = driven,
                                   .size = space_norm(tangent->space, driven),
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
}

void tangent_smooth(const Tangent *tangent, int passes, double *x, double *spare)
{
    double *from = x, *to = spare;
    for (int pass = 0; pass < passes; pass++) {
        tangent_conserve(tangent, from);
        const double size = space_norm(tangent->space, from);
        inverse_apply(tangent->system, 1 / size, with_mass(tangent, from), size, to);
        double *const filled = to;
        to = from;
        from = filled;
    }
    if (from != x)
        space_copy(tangent->space, x, from);
    tangent_conserve(tangent, x);
}
