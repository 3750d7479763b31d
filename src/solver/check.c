/* The checker. It works a little away from the given state, because at rest many terms vanish and
 * many functions have a kink. */
#include "base/guest.h"
#include "base/message.h"
#include "operator/host_routine/probe.h"
#include "solver/check_history.h"
#include "state/locate.h"
#include "system/kept.h"

#include <math.h>
#include <string.h>

/* The stencil is probed with this share of a component's size, and a far cell has answered if it
 * moves by more than FAR_NOISE of the stiffness. A larger noise misses weak links; a smaller one
 * takes rounding for one. */
static const double STENCIL_STEP = 1e-4, FAR_NOISE = 1e-12;

/* An entry is wrong if it is off by this share of itself, and by this share of its row's largest.
 */
static const double ENTRY_TOLERANCE = 1e-3, ROW_TOLERANCE = 1e-5;

typedef struct {
    theta_solver *solver;
    Model *model;
    const Space *space;
    double size[MAX_COMPONENTS];
    Pool pool;
    Prober prober;
    Preconditioner given, measured;
} Checker;

static theta_status residual(const Checker *checker, const double *q, bool linearising, double *r)
{
    const double time = checker->solver->options.time;
    return checked_residual(checker->model, q, time, linearising, r);
}

/* The host's routine must overwrite whatever its output array holds. */
static theta_status check_output_is_written(const Checker *checker, bool linearising)
{
    const Work *work = checker->solver->work;
    const Space *space = checker->space;
    for (int c = 0; c < space->m; c++)
        for (ptrdiff_t k = 0; k < space->cells; k++)
            work->change[c * space->pitch + k] = NAN;
    TRY(residual(checker, work->now->q, linearising, work->now->r));
    TRY(require_finite(space, checker->model->components, work->now->r, "the residual"));
    state_write(checker->solver->op->output, space, work->change);
    theta_status status = residual(checker, work->now->q, linearising, work->trial->r);
    if (status == THETA_OK &&
        require_finite(space, checker->model->components, work->trial->r, "its NaN marker"))
        status = FAIL(THETA_CHECK_FAILED, "the residual routine does not set all of its output: %s",
                      theta_message());
    state_write(checker->solver->op->output, space, work->now->r);
    return status;
}

/* A field may hold anything where no callback uses it, so this runs only after a failure. */
static theta_status check_fields(const Checker *checker)
{
    const theta_state *fields = checker->solver->op->fields;
    const Points *cells = &checker->model->cells;
    for (int f = 0; f < fields->m; f++)
        for (ptrdiff_t k = 0; k < cells->count; k++)
            if (!isfinite(cells->host[f][k]) &&
                !(checker->model->solid && checker->model->solid[k]))
                return FAIL(THETA_CHECK_FAILED,
                            "the residual is not finite, and the operator's fields hold %g at %s",
                            cells->host[f][k],
                            place_in_box(checker->space->grid, fields->components, k, f).text);
    return THETA_OK;
}

static theta_status check_outputs(const Checker *checker)
{
    Work *work = checker->solver->work;
    const double time = checker->solver->options.time;
    theta_status status = THETA_OK;
    checker->model->checking = true;
    for (int linearising = 0; checker->solver->op->residual && linearising < 2 && !status;
         linearising++)
        status = check_output_is_written(checker, linearising);
    if (status == THETA_OK)
        status = solver_evaluate(checker->solver, work->now);
    if (status == THETA_NOT_FINITE && checker->solver->op->fields)
        TRY(agree(checker->space->grid, check_fields(checker)));
    kept_reveal(checker->model, work->now->q);
    if (status == THETA_OK && checker->solver->op->wave_speed)
        status = model_wave_rates(checker->model, work->now->q, time, work->change);
    kept_hide(checker->model, work->now->q);
    return status;
}

/* Moves work->now->q, unless the operator refuses that. */
static theta_status displace(Checker *checker)
{
    theta_solver *solver = checker->solver;
    Work *work = solver->work;
    const Space *space = checker->space;
    TRY(scales_update(&solver->system, solver->work->now, INFINITY));
    for (int c = 0; c < space->m; c++)
        checker->size[c] = solver->system.scales.of[c].size;
    probe_displace(checker->model, work->now->q, checker->size, work->trial->q);
    const theta_status status = solver_evaluate(solver, work->trial);
    if (status == THETA_OK)
        space_copy(space, work->now->q, work->trial->q);
    return retryable(status) ? THETA_OK : status;
}

static theta_status find_far_reply(const Checker *checker, Spot changed, int b)
{
    const theta_operator *op = checker->solver->op;
    const Work *work = checker->solver->work;
    const Space *space = checker->space;
    const bool star = op->stencil == THETA_STAR;
    for (int a = 0; a < space->m; a++) {
        const double noise =
            FAR_NOISE * checker->solver->system.scales.stiffness * checker->size[a];
        for (ptrdiff_t cell = 0; cell < space->cells; cell++) {
            const ptrdiff_t k = a * space->pitch + cell;
            const Distance *distance = &checker->prober.distance[cell];
            if (fabs(work->trial->r[k] - work->now->r[k]) > local_size(space, noise, k) &&
                (star ? distance->star : distance->box) > op->reach)
                return FAIL(
                    THETA_CHECK_FAILED,
                    "the stencil is wider than the stated %s of reach %d: the residual at "
                    "%s depends on %s",
                    star ? "star" : "box", op->reach,
                    place_in_box(space->grid, checker->model->components, cell, a).text,
                    place_of_spot(space->grid, checker->model->components, changed, b).text);
        }
    }
    return THETA_OK;
}

static theta_status check_stencil(Checker *checker)
{
    const Work *work = checker->solver->work;
    const Space *space = checker->space;
    const Grid *grid = space->grid;
    prober_init(&checker->prober, checker->solver->op->mesh, &checker->pool);
    TRY(agree_on_memory(grid, &checker->pool, "the checker"));
    TRY(residual(checker, work->now->q, true, work->now->r));
    for (int k = 0; k < PROBED_CELLS * space->m; k++) {
        const int b = k % space->m;
        const Spot changed = probed_cell(grid, k / space->m);
        const ptrdiff_t cell = grid_cell(grid, changed), value = b * space->pitch + cell;
        if (b == 0)
            prober_measure(&checker->prober, changed, checker->solver->op->reach);
        space_copy(space, work->trial->q, work->now->q);
        if (cell >= 0 && !is_held(checker->model, value))
            work->trial->q[value] += STENCIL_STEP * local_size(space, checker->size[b], value);
        TRY(residual(checker, work->trial->q, true, work->trial->r));
        TRY(agree(grid, find_far_reply(checker, changed, b)));
    }
    return THETA_OK;
}

static double row_largest(const Stencil *stencil, ptrdiff_t slot, int row)
{
    const int m = stencil->m;
    double largest = 0;
    for (int block = 0; block <= DIAGONAL; block++) {
        if (stencil->blocks[block])
            stencil->kernels.movement->get(stencil->blocks[block], m * m, &slot, 1,
                                           stencil->scratch, 1);
        for (int b = 0; stencil->blocks[block] && b < m; b++)
            largest = fmax(largest, fabs(stencil->scratch[row * m + b]));
    }
    return largest;
}

/* In a ring of two cells both sides lead to the same neighbour, so only their sum is defined.
 * `block` has room for two. */
static void read_block(const Stencil *stencil, int which, ptrdiff_t slot, double *block)
{
    const Movement *move = stencil->kernels.movement;
    const int entries = stencil->m * stencil->m, d = which / 2;
    move->get(stencil->blocks[which], entries, &slot, 1, block, 1);
    if (which == DIAGONAL || !stencil->grid.periodic[d] || stencil->grid.global[d] != 2)
        return;
    move->get(stencil->blocks[which ^ 1], entries, &slot, 1, block + entries, 1);
    for (int e = 0; e < entries; e++)
        block[e] += block[entries + e];
}

static theta_status compare_block(const Checker *checker, const char *what, int box,
                                  const int at[3], int block)
{
    static const char *const names[] = {"low x neighbour",  "high x neighbour", "low y neighbour",
                                        "high y neighbour", "low z neighbour",  "high z neighbour",
                                        "own state"};
    const Stencil *given = &checker->given.stencil, *measured = &checker->measured.stencil;
    const Component *components = checker->model->components;
    const int m = given->m;
    const ptrdiff_t slot = stencil_slot(given, box, at),
                    cell = grid_box(&given->grid, box).offset +
                           box_offset(grid_box(&given->grid, box).n, at);
    double *a = given->scratch, *b = given->scratch + m * m;
    read_block(given, block, slot, a);
    read_block(measured, block, slot, b);
    for (int e = 0; e < m * m; e++) {
        const double gap = fabs(a[e] - b[e]);
        if (gap <= ENTRY_TOLERANCE * fabs(b[e]) ||
            gap <= ROW_TOLERANCE * row_largest(measured, slot, e / m))
            continue;
        const double units = -1 / (checker->given.factor[e] * checker->space->weight[cell]);
        return FAIL(THETA_CHECK_FAILED,
                    "the %s callback is wrong at %s, row %d (%s), column %d (%s): dR/dq by the "
                    "cell's %s comes to %.7g, but differences give %.7g",
                    what, place_in_box(&given->grid, NULL, cell, 0).text, e / m,
                    components[e / m].name, e % m, components[e % m].name, names[block],
                    a[e] * units + 0.0, b[e] * units + 0.0);
    }
    return THETA_OK;
}

static theta_status compare_matrices(const Checker *checker, const char *what)
{
    for (int k = 0; k < grid_boxes(checker->space->grid); k++) {
        const Box box = grid_box(checker->space->grid, k);
        FOR_BOX (at, ORIGIN, box.n)
            for (int block = DIAGONAL; block >= 0; block--)
                if (checker->given.stencil.blocks[block])
                    TRY(compare_block(checker, what, k, at, block));
    }
    return THETA_OK;
}

static theta_status assemble(Checker *checker, Preconditioner *matrix, JacobianTarget target)
{
    target.matrix = matrix;
    target.step = 1;
    target.scale = checker->size;
    preconditioner_begin(matrix, checker->size, 1);
    const double *q = checker->solver->work->now->q;
    kept_reveal(checker->model, q);
    const theta_status status =
        model_linearise(checker->model, q, checker->solver->options.time, &target);
    kept_hide(checker->model, q);
    return status;
}

static theta_status check_derivatives(Checker *checker)
{
    const theta_operator *op = checker->solver->op;
    const struct {
        bool given;
        const char *name;
        JacobianTarget target;
    } kinds[] = {{op->flux_jacobian != NULL, "flux Jacobian", {.source_by_differences = true}},
                 {op->source_jacobian != NULL, "source Jacobian", {.flux_by_differences = true}},
                 {op->blocks != NULL, "blocks", {0}}};
    const Backend backend = {.lapacke = true};
    preconditioner_init(&checker->given, checker->space, &method_ilu, backend, (MethodSettings){0});
    preconditioner_init(&checker->measured, checker->space, &method_ilu, backend,
                        (MethodSettings){0});
    checker->given.pool.failed |= checker->measured.pool.failed;
    TRY(agree_on_memory(checker->space->grid, &checker->given.pool, "the checker's matrices"));
    TRY(assemble(checker, &checker->measured,
                 (JacobianTarget){.flux_by_differences = true,
                                  .source_by_differences = true,
                                  .blocks_by_differences = true}));
    for (int k = 0; k < 3; k++) {
        if (!kinds[k].given)
            continue;
        TRY(assemble(checker, &checker->given, kinds[k].target));
        TRY(agree(checker->space->grid, compare_matrices(checker, kinds[k].name)));
    }
    return THETA_OK;
}

static theta_status run_checks(Checker *checker)
{
    TRY(check_outputs(checker));
    TRY(displace(checker));
    const theta_operator *op = checker->solver->op;
    for (int linearising = 0; op->residual && linearising < 2; linearising++)
        TRY(check_history(checker->solver, linearising));
    if (op->residual && op->stencil != THETA_FIND_STENCIL)
        TRY(check_stencil(checker));
    TRY(check_derivatives(checker));
    return FAIL(THETA_OK, "the checker found no mistake");
}

/* The checker needs scales, so it borrows the system's, and puts them back. */
static theta_status check(theta_solver *solver, const theta_state *state)
{
    TRY(solver_open(solver, state, "theta_solver_check"));
    System *system = &solver->system;
    const Scales scales = system->scales;
    const size_t bytes = (size_t)state->m * sizeof(ComponentScale);
    ComponentScale components[MAX_COMPONENTS];
    Checker checker = {.solver = solver, .model = system->model, .space = space_of(solver)};
    memcpy(components, system->scales.of, bytes);
    memory_clear(scales_memory(system), state->m);
    system->time_accurate = false;
    const theta_status status = run_checks(&checker);
    checker.model->checking = false;
    pool_release(&checker.pool);
    preconditioner_release(&checker.given);
    preconditioner_release(&checker.measured);
    memcpy(system->scales.of, components, bytes);
    system->scales = scales;
    return solver_close(solver, status);
}

theta_status theta_solver_check(theta_solver *solver, const theta_state *state)
{
    REQUIRE(solver);
    RETURN_UNTRAPPED(check(solver, state));
}
