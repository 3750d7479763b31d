/* The linear solvers alone, on the host's own blocks. */
#include "base/guest.h"
#include "base/message.h"
#include "krylov/gmres.h"
#include "matrix/line_stream.h"
#include "matrix/sweep.h"
#include "operator/operator.h"
#include "precond/preconditioner.h"
#include "state/locate.h"
#include "system/linear/scheme.h"
#include "system/settings.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { BASIS = 30, MOST_ITERATIONS = 1000 };

/* Under GMRES the factors get this share of each cell's smallest diagonal entry as a shift, so that
 * they exist for a singular matrix. Less lets rounding swamp it; more hides the slowest modes. */
static const double SHIFT_SINGLE = 1e-6, SHIFT_DOUBLE = 1e-12;

struct theta_linear {
    Pool pool;
    theta_mesh *mesh;
    Options options;
    Space space;
    Gmres gmres;
    Preconditioner exact; /* only its stencil, for GMRES's products */
    Preconditioner approximate;
    LineStream stream; /* zeroed unless a solve is one line solve without a seam */
    HostBlocks given[DIAGONAL + 1];
    double *copies[DIAGONAL + 1]; /* of the blocks that were set, and not wrapped */
    bool factored;
    bool streamed; /* the present blocks have served once, so factors may serve again */
    double *b, *x, *residual, *change, *shift;
    double ones[MAX_COMPONENTS];
};

static theta_status allocate(theta_linear *self, int m)
{
    const Grid *grid = &self->mesh->grid;
    const Options *options = &self->options;
    const LinearChoice choice = linear_choice_for(options, grid, m, 0, true);
    const MethodSettings settings = {.sweeps = choice.sweeps,
                                     .exact_work = choice.exact_work,
                                     .exact_bytes = choice.exact_bytes,
                                     .line_direction = line_direction_for(options, self->mesh)};
    Pool *pool = &self->pool;
    Backend backend = backend_for(options);
    space_init(&self->space, grid, m, backend.isa, (int)options->threads, pool);
    if (options->krylov_max != 0)
        preconditioner_init(&self->exact, &self->space, &method_ilu, backend, settings);
    backend.single = options->precision == PRECISION_SINGLE;
    preconditioner_init(&self->approximate, &self->space, choice.method, backend, settings);
    if (options->krylov_max == 0 && choice.method == &method_lines && !backend.single &&
        !backend.lapacke && m <= MAX_SIMD_COMPONENTS && !grid->boxes &&
        !grid_has_seam(grid, settings.line_direction))
        line_stream_init(&self->stream, grid, m, settings.line_direction, backend.isa,
                         (int)options->threads, pool);
    double **const vectors[] = {&self->b, &self->x, &self->residual, &self->change};
    for (int k = 0; k < 4; k++)
        *vectors[k] = space_vector(&self->space, pool);
    self->shift = POOL_NEW(pool, self->space.cells, double);
    if (options->krylov_max != 0)
        gmres_init(&self->gmres, &self->space, BASIS, pool);
    for (int c = 0; c < m; c++)
        self->ones[c] = 1;
    pool->failed |= self->exact.pool.failed || self->approximate.pool.failed;
    return pool->failed ? FAIL(THETA_NO_MEMORY, "theta_linear_create: out of memory") : THETA_OK;
}

static theta_status create(theta_linear **out, theta_mesh *mesh, int m, const char *text)
{
    Options options = options_default();
    TRY(components_require(m, "theta_linear_create"));
    TRY(options_parse(&options, text ? text : ""));
    TRY(options_require_fit(&options, &mesh->grid));
    if (options.scheme != THETA_AUTO)
        return FAIL(THETA_BAD_ARGUMENT, "theta_linear_create: a linear system has no scheme; set "
                                        "the option preconditioner");
    if (options.preconditioner == THETA_EXPLICIT || options.preconditioner == THETA_AFM)
        return FAIL(THETA_BAD_ARGUMENT,
                    "theta_linear_create: preconditioner %s needs a time step, which blocks do not "
                    "show; adi comes closest",
                    options_choice_name("preconditioner", options.preconditioner));
    Pool pool = {0};
    theta_linear *self = *out = POOL_NEW(&pool, 1, theta_linear);
    if (!self)
        return FAIL(THETA_NO_MEMORY, "theta_linear_create: out of memory");
    *self = (theta_linear){.pool = pool, .mesh = mesh_retain(mesh), .options = options};
    return allocate(self, m);
}

static theta_status create_everywhere(theta_linear **out, theta_mesh *mesh, int m, const char *text)
{
    theta_linear *made = NULL;
    const theta_status status = agree(&mesh->grid, create(&made, mesh, m, text));
    if (status == THETA_OK)
        *out = made;
    else
        theta_linear_destroy(made);
    return status;
}

theta_status theta_linear_create(theta_linear **linear, theta_mesh *mesh, int components,
                                 const char *options)
{
    REQUIRE(linear);
    *linear = NULL;
    REQUIRE(mesh);
    RETURN_UNTRAPPED(create_everywhere(linear, mesh, components, options));
}

void theta_linear_destroy(theta_linear *linear)
{
    if (!linear)
        return;
    preconditioner_release(&linear->exact);
    preconditioner_release(&linear->approximate);
    theta_mesh_destroy(linear->mesh);
    pool_release(&linear->pool);
}

static theta_status require_finite_blocks(const theta_linear *self, const HostBlocks *blocks,
                                          int block, const char *caller)
{
    const Grid *grid = &self->mesh->grid;
    const int m = self->space.m;
    const ptrdiff_t flaw = host_blocks_flaw(blocks, grid, block, m);
    if (flaw < 0)
        return THETA_OK;
    return FAIL(THETA_NOT_FINITE, "%s: the block of %s is not finite in row %d, column %d", caller,
                place_in_box(grid, NULL, flaw / m / m, 0).text, (int)(flaw / m % m),
                (int)(flaw % m));
}

static int block_of(int side)
{
    return side == THETA_NO_SIDE ? DIAGONAL : side;
}

static void adopt(theta_linear *self, int side, HostBlocks blocks)
{
    self->given[block_of(side)] = blocks;
    self->factored = self->streamed = false;
}

static theta_status prepare_copy(theta_linear *self, int side, const HostBlocks *blocks)
{
    if (!blocks->first)
        return FAIL(THETA_BAD_ARGUMENT, "theta_linear_set_blocks: blocks is NULL");
    if (side != THETA_NO_SIDE)
        TRY(side_require(self->mesh, side, false, "theta_linear_set_blocks"));
    TRY(require_finite_blocks(self, blocks, block_of(side), "theta_linear_set_blocks"));
    double **copy = &self->copies[block_of(side)];
    self->pool.failed = false; /* an earlier attempt may have failed */
    *copy = *copy ? *copy : POOL_NEW(&self->pool, self->space.cells * blocks->cell[0], double);
    return *copy ? THETA_OK : FAIL(THETA_NO_MEMORY, "theta_linear_set_blocks: out of memory");
}

static theta_status set_blocks(theta_linear *self, int side, const double *first)
{
    const Grid *grid = &self->mesh->grid;
    const Box box = grid_box(grid, 0);
    const ptrdiff_t m = self->space.m, row = m * m * box.n[0];
    HostBlocks blocks = {first, {m * m, row, row * box.n[1]}, m, 1};
    TRY(agree(grid, prepare_copy(self, side, &blocks)));
    blocks.first = memcpy(self->copies[block_of(side)], first,
                          (size_t)(self->space.cells * m * m) * sizeof *first);
    adopt(self, side, blocks);
    return THETA_OK;
}

theta_status theta_linear_set_blocks(theta_linear *linear, int side, const double *blocks)
{
    REQUIRE(linear);
    RETURN_UNTRAPPED(set_blocks(linear, side, blocks));
}

static theta_status check_wrapping(const theta_linear *self, int side, const double *first,
                                   const ptrdiff_t *strides)
{
    if (!first || !strides)
        return FAIL(THETA_BAD_ARGUMENT, "theta_linear_wrap_blocks: %s is NULL",
                    first ? "strides" : "first");
    const Grid *grid = &self->mesh->grid;
    for (int d = 1; grid_boxes(grid) > 1 && d < grid->dimensions; d++)
        if (strides[d] != 0)
            return FAIL(THETA_BAD_ARGUMENT,
                        "theta_linear_wrap_blocks: this process has %d boxes, whose cells must "
                        "follow each other at strides[0]; strides[%d] must be 0",
                        grid_boxes(grid), d);
    return side == THETA_NO_SIDE
               ? THETA_OK
               : side_require(self->mesh, side, false, "theta_linear_wrap_blocks");
}

theta_status theta_linear_wrap_blocks(theta_linear *linear, int side, const double *first,
                                      const ptrdiff_t *strides)
{
    REQUIRE(linear);
    const Grid *grid = &linear->mesh->grid;
    TRY(agree(grid, check_wrapping(linear, side, first, strides)));
    HostBlocks blocks = {first, {0}, strides[grid->dimensions], strides[grid->dimensions + 1]};
    memcpy(blocks.cell, strides, (size_t)grid->dimensions * sizeof *strides);
    for (int d = 1; grid->boxes && d < grid->dimensions; d++)
        if (strides[d] == 0)
            blocks.cell[d] = blocks.cell[d - 1] * grid_box(grid, 0).n[d - 1];
    adopt(linear, side, blocks);
    return THETA_OK;
}

/* Sets the shift of the factors, and returns the largest diagonal entry on all ranks. */
static double survey_diagonal(theta_linear *self)
{
    const Grid *grid = &self->mesh->grid;
    const double share = self->options.krylov_max == 0                  ? 0
                         : preconditioner_is_single(&self->approximate) ? SHIFT_SINGLE
                                                                        : SHIFT_DOUBLE;
    double largest = 0, *shift = self->shift;
    for (int k = 0; k < grid_boxes(grid); k++) {
        const Box box = grid_box(grid, k);
        const HostBlocks own = host_blocks_of_box(&self->given[DIAGONAL], grid, k);
        FOR_BOX (at, ORIGIN, box.n) {
            double least = DBL_MAX;
            for (int a = 0; a < self->space.m; a++) {
                const double entry =
                    own.first ? host_block(&own, at)[a * (own.row + own.column)] : 0;
                least = fabs(entry) < fabs(least) ? entry : least;
                largest = fabs(entry) > largest ? fabs(entry) : largest;
            }
            *shift++ = share * least;
        }
    }
    grid_reduce(grid, REDUCE_MAX, &largest, 1);
    return largest;
}

static void fill(const theta_linear *self, Stencil *stencil, const double *factor)
{
    stencil_clear(stencil);
    for (int block = 0; block <= DIAGONAL; block++)
        host_blocks_add(&self->given[block], block, factor, stencil);
}

static theta_status check_wrapped(const theta_linear *self)
{
    for (int block = 0; block <= DIAGONAL; block++)
        if (self->given[block].first != self->copies[block])
            TRY(require_finite_blocks(self, &self->given[block], block, "theta_linear_solve"));
    return THETA_OK;
}

static theta_status factor(theta_linear *self, const theta_state *x)
{
    Preconditioner *approximate = &self->approximate;
    TRY(agree(&self->mesh->grid, check_wrapped(self)));
    const double rate = survey_diagonal(self);
    if (self->exact.method) {
        fill(self, &self->exact.stencil, NULL);
        stencil_close(&self->exact.stencil);
    }
    preconditioner_begin(approximate, self->space.scale, rate > 0 ? rate : 1);
    fill(self, &approximate->stencil, approximate->factor);
    const Singularity singularity = preconditioner_factor(approximate, self->shift);
    if (approximate->pool.failed)
        return agree(self->space.grid,
                     FAIL(THETA_NO_MEMORY, "theta_linear_solve: out of memory for the factors"));
    TRY(require_regular(&approximate->stencil, x->components, singularity));
    self->factored = true;
    return THETA_OK;
}

static int multiply(void *context, double *x, double *y)
{
    theta_linear *self = context;
    const Preconditioner *exact = &self->exact;
    const Space *space = &self->space;
    stencil_pack(&exact->stencil, space->m, x, space->pitch, self->ones, space->weight, NULL,
                 exact->x);
    stencil_residual(&exact->stencil, NULL, exact->x, exact->b);
    stencil_unpack(&exact->stencil, exact->b, self->ones, NULL, y, space->pitch);
    return 0;
}

static void precondition(void *context, double factor, const double *b, double *x)
{
    preconditioner_apply(&((const theta_linear *)context)->approximate, factor, b, 1 / factor, x);
}

/* GMRES, until the true residual confirms what its recurrence claims. */
static theta_status iterate(theta_linear *self, const theta_state *x, int *iterations)
{
    const Space *space = &self->space;
    const LinearSystem system = {multiply, precondition, self};
    const int most =
        self->options.krylov_max == OPTION_AUTO ? MOST_ITERATIONS : (int)self->options.krylov_max;
    const double start = space_norm(space, self->b), wanted = self->options.tolerance * start;
    double left = start, before = INFINITY;
    space_copy(space, self->residual, self->b);
    memset(self->x, 0, (size_t)(space->m * space->pitch) * sizeof(double));
    while (left > wanted && left < 0.9 * before && *iterations < most) {
        const GmresResult result = gmres_solve(&self->gmres, &system, self->residual, self->change,
                                               0.9 * wanted / left, most - *iterations);
        *iterations += result.iterations;
        if (isnan(result.residual))
            return FAIL(THETA_SINGULAR, "GMRES broke down: the matrix or its factors are singular");
        space_blend(space, self->x, 1, self->x, 1, self->change);
        multiply(self, self->x, self->residual);
        before = left;
        left = space_combine_norm(space, self->residual, 2, (const double[]){-1, 1},
                                  (const double *const[]){self->residual, self->b});
    }
    if (left <= wanted && isfinite(start))
        return THETA_OK;
    return FAIL(*iterations < most ? THETA_STALLED : THETA_OUT_OF_STEPS,
                "GMRES %s after %d iterations: the residual is %.2e of its start, and largest at "
                "%s. Try another preconditioner",
                *iterations < most ? "stalled" : "reached krylov_max", *iterations, left / start,
                place_of_largest(space, x->components, self->residual).text);
}

static theta_status check_states(const theta_linear *self, const theta_state *b,
                                 const theta_state *x)
{
    TRY(state_require(b, self->mesh, self->space.m, "theta_linear_solve", "b"));
    return state_require(x, self->mesh, self->space.m, "theta_linear_solve", "x");
}

/* A power of two near the size of b, so that its squares neither overflow nor vanish. */
static double unit_of(const Space *space, const double *b)
{
    double largest[MAX_COMPONENTS], size = 0;
    space_largest(space, b, NULL, largest);
    for (int c = 0; c < space->m; c++)
        size = fmax(size, largest[c] / space->scale[c]);
    return ldexp(1, ilogb(fmin(fmax(size, 0x1p-1000), 0x1p1000)));
}

static HostVector vector_of(const theta_state *state)
{
    HostVector vector;
    for (int c = 0; c < state->m; c++)
        vector.first[c] = state_value(state, c, ORIGIN);
    memcpy(vector.stride, state->stride, sizeof vector.stride);
    return vector;
}

/* The short way for new blocks. Whatever it cannot solve takes the long one, which names the cause.
 */
static bool stream_lines(theta_linear *self, const theta_state *b, theta_state *x)
{
    const Grid *grid = &self->mesh->grid;
    if (!self->stream.work)
        return false;
    bool fits = !self->streamed;
    for (int side = 0; side < 2 * grid->dimensions; side++) /* these belong to the diagonal */
        fits &= !(self->given[side].first && grid_collapsed(grid, side / 2));
    self->streamed = true;
    const HostVector right_side = vector_of(b), solution = vector_of(x);
    if (grid_any(grid, !fits || !line_stream_solve(&self->stream, self->given, &right_side)))
        return false;
    line_stream_deliver(&self->stream, &solution);
    state_stamp(x, NAN);
    return true;
}

static theta_status solve(theta_linear *self, const theta_state *b, theta_state *x, int *iterations)
{
    Space *space = &self->space;
    TRY(agree(space->grid, check_states(self, b, x)));
    TRY(options_require_alike(&self->options, space->grid, "theta_linear_solve"));
    TRY(state_require_alike(x, "theta_linear_solve"));
    for (int c = 0; c < space->m; c++)
        space->scale[c] = x->components[c].typical > 0 ? x->components[c].typical : 1;
    if (stream_lines(self, b, x))
        return THETA_OK;
    state_read(b, space, self->b);
    TRY(require_finite(space, b->components, self->b, "theta_linear_solve: b"));
    if (grid_any(space->grid, !self->factored))
        TRY(factor(self, x));
    const double unit = unit_of(space, self->b);
    space_blend(space, self->b, 1 / unit, self->b, 0, self->b);
    if (self->options.krylov_max == 0)
        preconditioner_apply(&self->approximate, 1, self->b, space_norm(space, self->b), self->x);
    else
        TRY(iterate(self, x, iterations));
    space_blend(space, self->x, unit, self->x, 0, self->x);
    TRY(require_finite(space, x->components, self->x, "theta_linear_solve: the solution"));
    state_write(x, space, self->x);
    state_stamp(x, NAN);
    return THETA_OK;
}

theta_status theta_linear_solve(theta_linear *linear, const theta_state *b, theta_state *x,
                                int *iterations)
{
    REQUIRE(linear);
    int ignored;
    iterations = iterations ? iterations : &ignored;
    *iterations = 0;
    RETURN_UNTRAPPED(solve(linear, b, x, iterations));
}
