/* Mesh sequencing: solves on a mesh with half the cells in each direction, and interpolates. */
#include "steady/sequence.h"

#include "solver/driver.h"
#include "steady/memory.h"
#include "system/totals.h"

#include <math.h>
#include <string.h>

/* A direction with fewer cells than this keeps them: coarser, the flow may be another one.
 * More leaves the first solve dear. */
enum { FEWEST_CELLS = 24, FEWEST_IN_BOX = 6 };

/* The coarse solution is good to its truncation error at best, so a tighter solve is wasted;
 * a looser one may stop before the flow has chosen its state. */
static const double COARSE_TOLERANCE = 1e-5, COARSE_ERROR = 1e-2;

/* The interpolated state is close enough for a far longer step than the coarse solve ended with. A
 * larger boost is rejected, and a smaller one costs steps on the fine mesh. */
static const double COURANT_BOOST = 100;

typedef struct {
    Pool pool;
    theta_mesh *mesh;
    theta_operator *op;
    theta_state *state;
    theta_solver *solver;
    unsigned directions;
} Coarse;

static unsigned directions_to_coarsen(const Grid *grid)
{
    unsigned directions = 0;
    for (int d = 0; d < grid->dimensions; d++) {
        bool thick = grid->global[d] >= FEWEST_CELLS;
        for (int part = 0; part < grid->parts[d]; part++)
            thick &= grid_cut(grid, d, part + 1) - grid_cut(grid, d, part) >= FEWEST_IN_BOX;
        directions |= (unsigned)thick << d;
        if (!thick && grid->global[d] >= FEWEST_CELLS / 2)
            return 0; /* the mesh is coarse enough, and keeps its aspect */
    }
    return directions;
}

static theta_status create(Coarse *coarse, const theta_solver *solver)
{
    const int m = solver->op->m;
    TRY(mesh_coarsen(&coarse->mesh, solver->op->mesh, coarse->directions));
    TRY(operator_move_to(&coarse->op, solver->op, coarse->mesh));
    TRY(theta_state_create(&coarse->state, coarse->mesh, m));
    TRY(theta_solver_create(&coarse->solver, coarse->op, THETA_AUTO));
    for (int c = 0; c < m; c++) {
        double *first = coarse->state->components[c].first;
        coarse->state->components[c] = solver->system.model->components[c];
        coarse->state->components[c].first = first;
    }
    coarse->solver->options = solver->options;
    coarse->solver->options.stability = STABILITY_OFF;
    coarse->solver->options.error_tolerance = fmax(solver->options.error_tolerance, COARSE_ERROR);
    coarse->solver->options.tolerance = fmax(solver->options.tolerance, COARSE_TOLERANCE);
    return THETA_OK;
}

/* Volume means, which keep the totals. */
static void average_down(const Coarse *coarse, const Model *model, const double *q, double *weights)
{
    const Space *space = &model->space;
    const int *n = coarse->mesh->grid.n;
    ptrdiff_t cell = 0;
    FOR_BOX (at, ORIGIN, model->grid.n) {
        int parent[3];
        for (int d = 0; d < 3; d++)
            parent[d] = at[d] >> (coarse->directions >> d & 1);
        const ptrdiff_t k = box_offset(n, parent);
        weights[k] += space->weight[cell];
        for (int c = 0; c < space->m; c++)
            coarse->state->components[c].first[k] +=
                space->weight[cell] * q[c * space->pitch + cell];
        cell++;
    }
    for (int c = 0; c < space->m; c++)
        for (ptrdiff_t k = 0; k < box_size(n); k++)
            coarse->state->components[c].first[k] /= weights[k];
}

/* A parabola through three coarse centres of this rank's box, or the parent alone. */
typedef struct {
    int first, count;
    double weight[3];
} Interpolant;

static Interpolant interpolant(const Coarse *coarse, const theta_mesh *fine, int d, int i)
{
    const Grid *grid = &coarse->mesh->grid;
    if (!(coarse->directions >> d & 1))
        return (Interpolant){i, 1, {1}};
    const int parent = i / 2;
    Interpolant made = {(int)fmin(fmax(parent - 1, 0), grid->n[d] - 3), 3, {1, 1, 1}};
    const double *centre = coarse->mesh->axis[d].centre + grid->first[d] + made.first;
    const double x = fine->axis[d].centre[fine->grid.first[d] + i];
    for (int a = 0; a < 3; a++)
        for (int b = 0; b < 3; b++)
            made.weight[a] *= a == b ? 1 : (x - centre[b]) / (centre[a] - centre[b]);
    return made;
}

static void interpolate_up(const Coarse *coarse, const Model *model, Interpolant *const tables[3],
                           double *q)
{
    const Space *space = &model->space;
    for (int d = 0; d < 3; d++)
        for (int i = 0; i < model->grid.n[d]; i++)
            tables[d][i] = interpolant(coarse, model->op->mesh, d, i);
    for (int c = 0; c < space->m; c++) {
        double *out = q + c * space->pitch;
        FOR_BOX (at, ORIGIN, model->grid.n) {
            const Interpolant *x = &tables[0][at[0]], *y = &tables[1][at[1]],
                              *z = &tables[2][at[2]];
            double sum = 0, least = INFINITY;
            for (int k = 0; k < z->count; k++) {
                for (int j = 0; j < y->count; j++) {
                    const double *row = state_value(coarse->state, c,
                                                    (int[]){x->first, y->first + j, z->first + k});
                    for (int i = 0; i < x->count; i++) {
                        sum += z->weight[k] * y->weight[j] * x->weight[i] * row[i];
                        least = row[i] < least ? row[i] : least;
                    }
                }
            }
            *out++ =
                model->components[c].flags & THETA_POSITIVE && sum < least / 2 ? least / 2 : sum;
        }
    }
}

static void add_counts(theta_solver *solver, const theta_solver *coarse)
{
    solver->stats.steps += coarse->stats.steps;
    solver->stats.rejected_steps += coarse->stats.rejected_steps;
    solver->stats.residual_evaluations += coarse->stats.residual_evaluations;
    solver->stats.linearisations += coarse->stats.linearisations;
    solver->stats.factorisations += coarse->stats.factorisations;
    solver->stats.linear_iterations += coarse->stats.linear_iterations;
    solver->traffic.messages += coarse->traffic.messages;
    solver->traffic.bytes += coarse->traffic.bytes;
    solver->traffic.reductions += coarse->traffic.reductions;
}

static theta_status solve(Coarse *coarse, theta_solver *solver, SteadySolve steady)
{
    Work *work = solver->work;
    const Model *model = solver->system.model;
    TRY(agree(&model->grid, create(coarse, solver)));
    double *weights = POOL_NEW(&coarse->pool, box_size(coarse->mesh->grid.n), double);
    Interpolant *tables[3];
    for (int d = 0; d < 3; d++)
        tables[d] = POOL_NEW(&coarse->pool, model->grid.n[d], Interpolant);
    TRY(agree_on_memory(&model->grid, &coarse->pool, "mesh sequencing"));
    average_down(coarse, model, work->now->q, weights);
    const theta_status status = steady(coarse->solver, coarse->state);
    add_counts(solver, coarse->solver);
    if (status == THETA_NO_MEMORY || status == THETA_CALLBACK_FAILED)
        return status;
    if (status != THETA_OK)
        return THETA_OK;
    interpolate_up(coarse, model, tables, work->trial->q);
    restore_totals(&solver->system, work->trial->q);
    const theta_status fit = solver_evaluate(solver, work->trial);
    if (fit != THETA_OK)
        return retryable(fit) ? THETA_OK : fit;
    adopt_trial(solver);
    const SchemeTraits traits = traits_for(&solver->options);
    if (traits.newton)
        control_of(solver)->courant =
            fmin(COURANT_BOOST * control_of(coarse->solver)->courant, traits.most_courant);
    return THETA_OK;
}

theta_status sequence_start(theta_solver *solver, SteadySolve steady)
{
    Coarse coarse = {.directions = directions_to_coarsen(space_of(solver)->grid)};
    const theta_status status = coarse.directions ? solve(&coarse, solver, steady) : THETA_OK;
    theta_solver_destroy(coarse.solver);
    theta_state_destroy(coarse.state);
    theta_operator_destroy(coarse.op);
    theta_mesh_destroy(coarse.mesh);
    pool_release(&coarse.pool);
    return status;
}
