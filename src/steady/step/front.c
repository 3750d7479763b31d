/* Finds a front that holds a steady solve back, and sets its viscosity. */
#include "steady/step/front.h"

#include "base/message.h"
#include "solver/step_size.h"
#include "system/kept.h"
#include "system/linear/lines.h"

/* A solve crawls until its residual has fallen to this share. Nearer to 1, the passage from one
 * cell to the next counts as progress; farther, slow convergence counts as none. */
static const double PROGRESS = 0.5;

/* A front is the cause while the residual lies in less than this share of the cells, and a step
 * changes some value by MOVING of its magnitude. Laxer tests widen what is smooth or nearly at
 * rest; stricter ones miss flames and weak shocks. */
static const double THIN = 0.1, MOVING = 0.05;

/* It must also fill this much of one layer of cells across the mesh, all of which gets the
 * viscosity. Less widens a troubled spot in a boundary layer; more misses a shock in one cell. */
static const double LEAST_SHEET = 0.9;

/* It is widened after LEAST_WAIT such steps, or WAIT_CELLS over the cells along its path if that is
 * more: on a short path it arrives as soon by itself. Sooner, boundary layers that are still
 * growing pay for it; later, shocks crawl. Each further widening waits WAIT_GROWTH times as long.
 */
static const double LEAST_WAIT = 8, WAIT_CELLS = 2500, WAIT_GROWTH = 8;

/* The first viscosity spreads a shock over about this share of the cells along its path, and over
 * one at least. More takes further stages to undo; less takes more steps to arrive. */
static const double SPREAD = 0.01;

/* A reaction front widens only with the root of the viscosity. So until a front first rests, the
 * viscosity grows by THICKENING after every TRAVEL_STEPS, up to that many times its first square.
 * Faster, it smears shocks that were about to arrive; slower, flames crawl. */
static const double THICKENING = 4, TRAVEL_STEPS = 8;

/* A front rests if a whole step cuts the residual to REST_FALL, leaves no more than REST_INERTIA of
 * it to the time derivative, and changes no value by REST_CHANGE. Laxer, it is sharpened far from
 * its place; stricter, steps polish a state that is thrown away. */
static const double REST_FALL = 0.5, REST_INERTIA = 0.2, REST_CHANGE = 0.1;

/* Then this share of the viscosity is kept, and none below LEAST_VISCOSITY. Larger cuts leave the
 * front more than its width from its new place; smaller ones take more stages. */
static const double SHARPENING = 0.3, LEAST_VISCOSITY = 0.1;

/* The viscosity is given up after this many attempts at one strength. Fewer abandon a front on its
 * way; more delay a solve that it does not help. */
enum { LONGEST_STAGE = 60 };

/* The share of the way to its neighbour that a probe moves a cell. Less is lost in rounding; more
 * meets the kinks of limiters. */
static const double PROBE = 1e-4;

enum { SQUARES = 3, FOURTHS, SUMS };

/* Adds to `sum` for the values of `chunk` from k on that lie in one box. Returns where they end. */
static ptrdiff_t shape_in_box(const theta_solver *solver, const Space *space, const Chunk *chunk,
                              ptrdiff_t k, double *sum)
{
    const Iterate *now = solver->work->now;
    const Box box = grid_box(space->grid, grid_box_of(space->grid, chunk->cell + k));
    const ptrdiff_t in_box = box.offset + box_size(box.n) - chunk->cell;
    const double *q = now->q + chunk->offset, *r = now->r + chunk->offset;
    const double *weight = space_metric(space, chunk), unit = 1 / space->scale[chunk->component];
    int at[3];
    box_index(box.n, chunk->cell + k - box.offset, at);
    for (; k < chunk->count && k < in_box; k++, box_next(at, ORIGIN, box.n)) {
        const double size = fabs(r[k]) * unit, square = weight[k] * size * size;
        for (int d = 0; d < 3; d++) {
            const ptrdiff_t before = k - line_stride(box.n, d);
            if (at[d] > 0 && !is_held(solver->system.model, chunk->offset + before))
                sum[grid_axis(space->grid, box.block, d)] +=
                    weight[k] * size * fabs(q[k] - q[before]) * unit;
        }
        sum[SQUARES] += square;
        sum[FOURTHS] += square * square;
    }
    return k;
}

/* For each direction the sum of |R| times the step of q along it, then those of R^2 and R^4. */
static void shape_chunk(const Space *space, const Chunk *chunk, double *sum, void *solver)
{
    for (int i = 0; i < SUMS; i++)
        sum[i] = 0;
    for (ptrdiff_t k = 0; k < chunk->count;)
        k = shape_in_box(solver, space, chunk, k, sum);
}

/* Returns the share of all cells that hold the residual, and the `direction` in which the state is
 * steepest there. */
static double busy_share(theta_solver *solver, int *direction)
{
    /* In units of the residual's norm, so that fourth powers stay in range. */
    Space space = *space_of(solver);
    double scale[MAX_COMPONENTS], each[SUMS * MAX_COMPONENTS], sum[SUMS] = {0};
    for (int c = 0; c < space.m; c++)
        scale[c] = space.scale[c] * residual_norm(solver);
    space.scale = scale;
    space_visit(&space, shape_chunk, solver, REDUCE_SUM, SUMS, each);
    for (int i = 0; i < SUMS * space.m; i++)
        sum[i % SUMS] += each[i];
    *direction = 0;
    for (int d = 1; d < 3; d++)
        *direction = sum[d] > sum[*direction] ? d : *direction;
    return sum[SQUARES] / sum[FOURTHS] * sum[SQUARES] / space.global_cells;
}

/* Counts the steps for which one front has held the solve back. */
static void count_crawl(theta_solver *solver, Front *front)
{
    if (front->residual == 0 || solver->stats.residual < PROGRESS * front->residual) {
        front->residual = solver->stats.residual;
        front->steps = 0;
    } else if (control_of(solver)->change > MOVING) {
        const int before = front->direction;
        const double share = busy_share(solver, &front->direction);
        const bool thin =
            share < THIN &&
            share * cells_across(space_of(solver)->grid)[front->direction] > LEAST_SHEET;
        front->steps = (front->direction == before ? front->steps : 0) + thin;
    }
}

/* In box k, moves every second cell of q toward its neighbour along `direction`, and sets `still`
 * to 1 in the others and to 0 in those. */
static void move_alternately(const theta_solver *solver, int k, int direction, double *q,
                             double *still)
{
    const Space *space = space_of(solver);
    const double *from = solver->work->now->q;
    const Box box = grid_box(space->grid, k);
    const int d = own_direction(space->grid, &box, direction);
    const ptrdiff_t stride = line_stride(box.n, d), end = space->m * space->pitch;
    ptrdiff_t cell = box.offset;
    FOR_BOX (at, ORIGIN, box.n) {
        const bool odd = (box.first[d] + at[d]) % 2;
        for (ptrdiff_t i = cell; odd && at[d] > 0 && i < end; i += space->pitch)
            if (!is_held(solver->system.model, i - stride))
                q[i] += PROBE * (from[i - stride] - from[i]);
        still[cell++] = !odd;
    }
}

/* The `rate` at which cells answer their neighbours along `direction`. Unlike a cell's own rate it
 * leaves out a stiff source: every second cell moves toward its neighbour, and the others respond.
 */
static theta_status measure_transport(theta_solver *solver, int direction, double *rate)
{
    const System *system = &solver->system;
    const Space *space = space_of(solver);
    const Iterate *now = solver->work->now;
    double *q = system->scratch[0], *r = system->scratch[1], *still = solver->work->change;
    space_copy(space, q, now->q);
    for (int k = 0; k < grid_boxes(space->grid); k++)
        move_alternately(solver, k, direction, q, still);
    TRY(plain_residual(system->model, q, solver->options.time, r));
    for (ptrdiff_t cell = 0; cell < space->cells; cell++)
        for (ptrdiff_t k = cell; k < space->m * space->pitch; k += space->pitch) {
            r[k] = still[cell] * (r[k] - now->r[k]);
            q[k] -= now->q[k];
        }
    *rate = space_norm(space, r) / space_norm(space, q);
    return THETA_OK;
}

theta_status front_watch(theta_solver *solver)
{
    const Options *options = &solver->options;
    Control *control = control_of(solver);
    Front *front = &control->front;
    if (!traits_for(options).newton || control_kind(options) != CONTROL_ADAPTIVE) {
        front->viscosity = 0;
        return THETA_OK;
    }
    if (front->viscosity > 0 || !control_hurries(control) || control->cautious ||
        control->before_leap > 0)
        return THETA_OK;
    count_crawl(solver, front);
    const double cells = cells_across(space_of(solver)->grid)[front->direction];
    const double wait = fmax(LEAST_WAIT, WAIT_CELLS / cells);
    if ((double)front->steps < wait * pow(WAIT_GROWTH, (double)front->widenings))
        return THETA_OK;
    *front = (Front){.direction = front->direction, .widenings = front->widenings + 1};
    double transport = 0;
    const theta_status status = measure_transport(solver, front->direction, &transport);
    if (status != THETA_OK || !(transport > 0))
        return retryable(status) ? THETA_OK : status;
    front->viscosity = fmax(SPREAD * cells, 1);
    front->most = THICKENING * front->viscosity * front->viscosity;
    front->rate = transport;
    control->ceiling = INFINITY;
    jacobian_invalidate(&solver->system);
    return jacobian_begin_step(&solver->system, solver->work->now->q, options->time);
}

/* The first rest must last two steps, since the step that spreads the front looks like one. */
void front_sharpen(Front *front, const Outcome *outcome)
{
    const bool rested = front->rests;
    front->rests = outcome->accepted && outcome->share == 1 && outcome->growth < REST_FALL &&
                   outcome->inertia < REST_INERTIA && outcome->change < REST_CHANGE;
    front->steps++;
    if (front->rests && (rested || front->most == 0)) {
        front->most = 0;
        front->viscosity *= SHARPENING * front->viscosity < LEAST_VISCOSITY ? 0 : SHARPENING;
    } else if (!front->rests && front->viscosity < front->most &&
               (double)front->steps >= TRAVEL_STEPS) {
        front->viscosity = fmin(THICKENING * front->viscosity, front->most);
    } else if (front->steps >= LONGEST_STAGE) {
        front->viscosity = 0;
    } else {
        return;
    }
    front->steps = 0;
}
