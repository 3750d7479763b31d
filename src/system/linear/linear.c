/* The linear solvers alone, on the host's own blocks. */
#include "base/guest.h"
#include "base/message.h"
#include "krylov/gmres.h"
#include "matrix/sweep.h"
#include "operator/operator.h"
#include "precond/preconditioner.h"
#include "state/locate.h"
#include "system/linear/scheme.h"
#include "system/settings.h"

#include <math.h>
#include <string.h>

enum { BASIS = 30, MOST_ITERATIONS = 1000, CELLS_AT_ONCE = 64 };

struct theta_linear {
    Pool pool;
    theta_mesh *mesh;
    Options options;
    Space space;
    Gmres gmres;
    Preconditioner exact; /* only its stencil: the blocks as given, in double precision */
    Preconditioner approximate;
    void *given[DIAGONAL + 1]; /* the exact stencil's own arrays, unless a direction is collapsed */
    bool factored;
    ptrdiff_t *exact_slots, *approximate_slots;
    double *b, *x, *residual, *change, *zeros, *buffer;
    double ones[MAX_COMPONENTS];
};

static void find_given_arrays(theta_linear *self)
{
    const Stencil *exact = &self->exact.stencil;
    bool folds = false;
    for (int block = 0; block <= DIAGONAL; block++) {
        const bool apart = block < DIAGONAL ? grid_collapsed(&exact->grid, block / 2) : folds;
        self->given[block] =
            apart ? stencil_array(exact, exact->m * exact->m, &self->pool) : exact->blocks[block];
        folds |= apart;
    }
}

static theta_status allocate(theta_linear *self, int m)
{
    const Grid *grid = &self->mesh->grid;
    const Options *options = &self->options;
    const LinearChoice choice = linear_choice_for(options, grid, m, 0, true);
    const MethodSettings settings = {.sweeps = choice.sweeps,
                                     .line_direction = line_direction_for(options, self->mesh)};
    Pool *pool = &self->pool;
    Backend backend = backend_for(options);
    space_init(&self->space, grid, m, backend.isa, (int)options->threads, pool);
    preconditioner_init(&self->exact, &self->space, &method_ilu, backend, settings);
    backend.single = options->precision == PRECISION_SINGLE;
    preconditioner_init(&self->approximate, &self->space, choice.method, backend, settings);
    find_given_arrays(self);
    self->exact_slots = stencil_slots(&self->exact.stencil, pool);
    self->approximate_slots = stencil_slots(&self->approximate.stencil, pool);
    double **const vectors[] = {&self->b, &self->x, &self->residual, &self->change};
    for (int k = 0; k < 4; k++)
        *vectors[k] = space_vector(&self->space, pool);
    self->zeros = POOL_NEW(pool, self->space.cells, double);
    self->buffer = POOL_NEW(pool, CELLS_AT_ONCE * m * m, double);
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

static bool points_outside(const Grid *grid, const int at[3], int side)
{
    return side != THETA_NO_SIDE && grid_touches(grid, at, side);
}

static theta_status check_blocks(const theta_linear *self, int side, const double *blocks)
{
    const Grid *grid = &self->mesh->grid;
    const int m = self->space.m, entries = m * m;
    if (!blocks)
        return FAIL(THETA_BAD_ARGUMENT, "theta_linear_set_blocks: blocks is NULL");
    if (side != THETA_NO_SIDE)
        TRY(side_require(self->mesh, side, false, "theta_linear_set_blocks"));
    FOR_BOX (at, ORIGIN, grid->n) {
        const ptrdiff_t cell = box_offset(grid->n, at);
        for (int e = 0; e < entries && !points_outside(grid, at, side); e++)
            if (!isfinite(blocks[cell * entries + e]))
                return FAIL(THETA_NOT_FINITE,
                            "theta_linear_set_blocks: the block of %s is not finite in row %d, "
                            "column %d",
                            place_in_box(grid, NULL, cell, 0).text, e / m, e % m);
    }
    return THETA_OK;
}

static theta_status set_blocks(theta_linear *self, int side, const double *blocks)
{
    const Grid *grid = &self->mesh->grid;
    const int entries = self->space.m * self->space.m;
    TRY(agree(grid, check_blocks(self, side, blocks)));
    void *array = self->given[side == THETA_NO_SIDE ? DIAGONAL : side];
    FOR_BOX (at, ORIGIN, grid->n) {
        const ptrdiff_t cell = box_offset(grid->n, at);
        if (!points_outside(grid, at, side))
            self->exact.stencil.kernels.movement->put(array, entries, &self->exact_slots[cell], 1,
                                                      blocks + cell * entries, 1, NULL, false);
    }
    self->factored = false;
    return THETA_OK;
}

theta_status theta_linear_set_blocks(theta_linear *linear, int side, const double *blocks)
{
    REQUIRE(linear);
    RETURN_UNTRAPPED(set_blocks(linear, side, blocks));
}

/* Adds one side's given blocks to a matrix. Returns their largest entry on a diagonal. */
static double copy_blocks(theta_linear *self, int block, Preconditioner *to, const ptrdiff_t *slots)
{
    const int m = self->space.m;
    double largest = 0;
    for (ptrdiff_t first = 0; first < self->space.cells; first += CELLS_AT_ONCE) {
        const ptrdiff_t left = self->space.cells - first;
        const ptrdiff_t count = left < CELLS_AT_ONCE ? left : CELLS_AT_ONCE;
        self->exact.stencil.kernels.movement->get(self->given[block], m * m,
                                                  self->exact_slots + first, count, self->buffer,
                                                  CELLS_AT_ONCE);
        for (int a = 0; a < m; a++)
            for (ptrdiff_t k = 0; k < count; k++)
                largest = fmax(largest, fabs(self->buffer[a * (m + 1) * CELLS_AT_ONCE + k]));
        if (to)
            preconditioner_put(to, block, slots + first, count, self->buffer, CELLS_AT_ONCE, true);
    }
    return largest;
}

/* Blocks toward a collapsed direction belong to the diagonal. */
static void fold_diagonal(theta_linear *self)
{
    Stencil *exact = &self->exact.stencil;
    if (self->given[DIAGONAL] == exact->blocks[DIAGONAL])
        return;
    memset(exact->blocks[DIAGONAL], 0, stencil_array_bytes(exact, exact->m * exact->m));
    preconditioner_begin(&self->exact, self->ones, 1);
    for (int block = 0; block <= DIAGONAL; block++)
        if (self->given[block] && self->given[block] != exact->blocks[block])
            copy_blocks(self, block, &self->exact, self->exact_slots);
}

static theta_status factor(theta_linear *self, const theta_state *x)
{
    Preconditioner *approximate = &self->approximate;
    double rate = copy_blocks(self, DIAGONAL, NULL, NULL);
    grid_reduce(&self->mesh->grid, REDUCE_MAX, &rate, 1);
    fold_diagonal(self);
    stencil_clear(&approximate->stencil);
    preconditioner_begin(approximate, self->space.scale, rate > 0 ? rate : 1);
    for (int block = 0; block <= DIAGONAL; block++)
        if (self->given[block])
            copy_blocks(self, block, approximate, self->approximate_slots);
    const Singularity singularity = preconditioner_factor(approximate, self->zeros);
    if (approximate->pool.failed)
        return FAIL(THETA_NO_MEMORY, "theta_linear_solve: out of memory for the factors");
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

static theta_status solve(theta_linear *self, const theta_state *b, theta_state *x, int *iterations)
{
    Space *space = &self->space;
    TRY(agree(space->grid, check_states(self, b, x)));
    TRY(options_require_alike(&self->options, space->grid, "theta_linear_solve"));
    TRY(state_require_alike(x, "theta_linear_solve"));
    for (int c = 0; c < space->m; c++)
        space->scale[c] = x->components[c].typical > 0 ? x->components[c].typical : 1;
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
