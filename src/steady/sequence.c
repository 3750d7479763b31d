/* Mesh sequencing: solves on a mesh with half the cells in each direction, and interpolates. */
#include "steady/sequence.h"

#include "mesh/blocks/coarsen.h"
#include "solver/driver.h"
#include "steady/memory.h"
#include "system/kept.h"
#include "system/totals.h"

#include <math.h>
#include <string.h>

/* A direction with fewer cells than this keeps them: coarser, the flow may be another one.
 * More leaves the first solve dear. */
enum { FEWEST_CELLS = 24, FEWEST_IN_BOX = 6 };

/* The same for a mesh of blocks, by the root of its cells. Its joins and cuts keep some planes, and
 * a mesh that keeps more than this share of its cells saves less than it costs. */
static const double FEWEST_ON_BLOCKS = 15, MOST_KEPT = 0.6;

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

/* Leaves *coarse NULL where `mesh` is coarse enough. */
static theta_status coarsen(theta_mesh **coarse, theta_mesh *mesh)
{
    if (!mesh->assembly) {
        const unsigned directions = directions_to_coarsen(&mesh->grid);
        return directions ? mesh_coarsen(coarse, mesh, directions) : THETA_OK;
    }
    TRY(blocks_coarsen(coarse, mesh));
    const double cells = (*coarse)->grid.global[0];
    if (cells < pow(FEWEST_ON_BLOCKS, mesh->grid.dimensions) ||
        cells > MOST_KEPT * mesh->grid.global[0]) {
        theta_mesh_destroy(*coarse);
        *coarse = NULL;
    }
    return THETA_OK;
}

static theta_status create(Coarse *coarse, const theta_solver *solver)
{
    const int m = solver->op->m;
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

/* Along one direction: the coarse cell that holds a fine one, and a parabola through three coarse
 * centres of the same box, or fewer. */
typedef struct {
    int parent, first, count;
    double weight[3];
} Interpolant;

/* One box on both meshes, with an Interpolant for each of its fine cells along each direction. */
typedef struct {
    Box box;
    const theta_state *values; /* of the coarse mesh */
    Interpolant *along[3];
} Patch;

static void fill_interpolants(const theta_mesh *coarse, const theta_mesh *fine, int d,
                              Interpolant *table)
{
    const int n = coarse->grid.n[d];
    const double *face = coarse->axis[d].face + coarse->grid.first[d];
    for (int i = 0, parent = 0; i < fine->grid.n[d]; i++) {
        const double x = fine->axis[d].centre[fine->grid.first[d] + i];
        parent += face[parent + 1] < x;
        const int count = n == fine->grid.n[d] ? 1 : n < 3 ? n : 3;
        const int first = count == 1 ? parent : (int)fmin(fmax(parent - 1, 0), n - count);
        const double *centre = coarse->axis[d].centre + coarse->grid.first[d] + first;
        table[i] = (Interpolant){parent, first, count, {1, 1, 1}};
        for (int a = 0; a < count; a++)
            for (int b = 0; b < count; b++)
                table[i].weight[a] *= a == b ? 1 : (x - centre[b]) / (centre[a] - centre[b]);
    }
}

static Patch *create_patches(Coarse *coarse, const theta_mesh *fine)
{
    Patch *patches = POOL_NEW(&coarse->pool, grid_boxes(&fine->grid), Patch);
    for (int k = 0; patches && k < grid_boxes(&fine->grid); k++) {
        patches[k] = (Patch){grid_box(&fine->grid, k), state_part(coarse->state, k), {0}};
        for (int d = 0; d < 3; d++)
            if ((patches[k].along[d] = POOL_NEW(&coarse->pool, patches[k].box.n[d], Interpolant)))
                fill_interpolants(mesh_part(coarse->mesh, k), mesh_part(fine, k), d,
                                  patches[k].along[d]);
    }
    return patches;
}

/* Volume means of the fluid cells, which keep the totals. `weights` has room for the coarse box. */
static void average_down(const Patch *patch, const Model *model, const double *q, double *weights)
{
    const Space *space = &model->space;
    const int *n = patch->values->mesh->grid.n;
    ptrdiff_t cell = patch->box.offset;
    memset(weights, 0, (size_t)box_size(n) * sizeof *weights);
    FOR_BOX (at, ORIGIN, patch->box.n) {
        int parent[3];
        for (int d = 0; d < 3; d++)
            parent[d] = patch->along[d][at[d]].parent;
        const ptrdiff_t k = box_offset(n, parent);
        const bool fluid = !model->solid || !model->solid[cell];
        weights[k] += fluid ? space->weight[cell] : 0;
        for (int c = 0; fluid && c < space->m; c++)
            patch->values->components[c].first[k] +=
                space->weight[cell] * q[c * space->pitch + cell];
        cell++;
    }
    for (int c = 0; c < space->m; c++)
        for (ptrdiff_t k = 0; k < box_size(n); k++)
            patch->values->components[c].first[k] /= weights[k] > 0 ? weights[k] : NAN;
}

/* The value of component c in the fine cell `at`; NaN if a solid cell would take part. */
static double interpolate(const Patch *patch, int c, const int at[3], bool positive)
{
    const Interpolant *x = &patch->along[0][at[0]], *y = &patch->along[1][at[1]],
                      *z = &patch->along[2][at[2]];
    double sum = 0, least = INFINITY;
    for (int k = 0; k < z->count; k++) {
        for (int j = 0; j < y->count; j++) {
            const double *row =
                state_value(patch->values, c, (int[]){x->first, y->first + j, z->first + k});
            for (int i = 0; i < x->count; i++) {
                sum += z->weight[k] * y->weight[j] * x->weight[i] * row[i];
                least = row[i] < least ? row[i] : least;
            }
        }
    }
    return positive && sum < least / 2 ? least / 2 : sum;
}

/* Beside solid coarse cells a fine one takes its parent's value, and within them it keeps `start`.
 */
static void interpolate_up(const Patch *patch, const Model *model, const double *start, double *q)
{
    for (int c = 0; c < model->space.m; c++) {
        ptrdiff_t k = c * model->space.pitch + patch->box.offset;
        FOR_BOX (at, ORIGIN, patch->box.n) {
            const int parent[3] = {patch->along[0][at[0]].parent, patch->along[1][at[1]].parent,
                                   patch->along[2][at[2]].parent};
            double value = interpolate(patch, c, at, model->components[c].flags & THETA_POSITIVE);
            value = isnan(value) ? *state_value(patch->values, c, parent) : value;
            q[k] = isnan(value) || is_held(model, k) ? start[k] : value;
            k++;
        }
    }
}

/* Puts NaN in the solid cells of the coarse state. */
static void blank_solid_cells(const Coarse *coarse)
{
    const Model *model = coarse->solver->system.model;
    double *values = state_part(coarse->state, 0)->components[0].first;
    for (ptrdiff_t k = 0; model->solid && k < model->space.m * model->space.cells; k++)
        values[k] = model->solid[k % model->space.cells] ? NAN : values[k];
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
    TRY(agree(&model->grid, coarsen(&coarse->mesh, solver->op->mesh)));
    if (!coarse->mesh)
        return THETA_OK;
    TRY(agree(&model->grid, create(coarse, solver)));
    double *weights = POOL_NEW(&coarse->pool, box_size(coarse->mesh->grid.n), double);
    const Patch *patches = create_patches(coarse, solver->op->mesh);
    TRY(agree_on_memory(&model->grid, &coarse->pool, "mesh sequencing"));
    for (int k = 0; k < grid_boxes(&model->grid); k++)
        average_down(&patches[k], model, work->now->q, weights);
    const theta_status status = steady(coarse->solver, coarse->state);
    add_counts(solver, coarse->solver);
    if (status == THETA_NO_MEMORY || status == THETA_CALLBACK_FAILED)
        return status;
    if (status != THETA_OK)
        return THETA_OK;
    blank_solid_cells(coarse);
    for (int k = 0; k < grid_boxes(&model->grid); k++)
        interpolate_up(&patches[k], model, work->now->q, work->trial->q);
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
    Coarse coarse = {0};
    const theta_status status = solve(&coarse, solver, steady);
    theta_solver_destroy(coarse.solver);
    theta_state_destroy(coarse.state);
    theta_operator_destroy(coarse.op);
    theta_mesh_destroy(coarse.mesh);
    pool_release(&coarse.pool);
    return status;
}
