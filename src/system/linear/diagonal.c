/* Puts masses onto the diagonal of the stored Jacobian. */
#include "system/linear/diagonal.h"

#include "base/message.h"
#include "system/kept.h"
#include "system/mass.h"

/* The cells that are rewritten at once. */
enum { RUN = 64 };

/* The pivot of a value that nothing depends on, in the stencil's units. Multigrid adds it to those
 * of fluid cells, so more would pin them; less leaves the range of single precision. */
static const double IDLE_PIVOT = 1e-18;

typedef struct Pivots {
    ptrdiff_t *slots;
    double *entries; /* a vector: the diagonal without any shift, in the stencil's units */
    double *mass;    /* a vector, where the Jacobian was built; NULL for that of the system */
    double *common;  /* for each cell: the shift that all its values have */
    double *blocks;  /* of RUN cells */
} Pivots;

static theta_status prepare(System *system)
{
    LinearSolver *linear = &system->linear;
    const Space *space = system_space(system);
    Pool *pool = &linear->pool;
    if (linear->pivots)
        return THETA_OK;
    Pivots *self = POOL_NEW(pool, 1, Pivots);
    const Pivots arrays = {stencil_slots(&linear->matrix.stencil, pool), space_vector(space, pool),
                           system->op->varying_mass ? space_vector(space, pool) : NULL,
                           POOL_NEW(pool, space->cells, double),
                           POOL_NEW(pool, RUN * space->m * space->m + SPACE_SLACK, double)};
    const theta_status status = agree_on_memory(space->grid, pool, "the matrix's masses");
    pool->failed = false;
    TRY(status);
    *self = arrays;
    linear->pivots = self;
    return THETA_OK;
}

/* The shift of component c in `cell`. Factored schemes divide by it, so held values keep theirs. */
static double shift_of(const System *system, int c, ptrdiff_t cell)
{
    const Pivots *self = system->linear.pivots;
    const ptrdiff_t at = c * system_space(system)->pitch + cell;
    const double *masses = self->mass ? self->mass : system->mass;
    if (is_held(system->model, at))
        return system->linear.choice.basis ? 0 : system->factored_shift[cell];
    const double mass = masses ? masses[at] : 1;
    return (mass == 0 ? system->jacobian.artificial_mass : mass) * system->factored_shift[cell];
}

/* The size of the pivot of component a in the m x m `block`, whose entries are RUN apart: its own
 * entry, and what it gains when the others, with their `shift`, are eliminated. */
static double pivot_size(int m, const double *block, const double *own, const double *shift, int a)
{
    double size = fabs(own[a]);
    for (int b = 0; b < m; b++) {
        const double across = fabs(block[(a * m + b) * RUN] * block[(b * m + a) * RUN]);
        if (b != a && across > 0)
            size += across / fmax(fabs(own[b]) + shift[b], sqrt(across) * FLT_EPSILON);
    }
    return size;
}

static void shift_cell(const System *system, double least, ptrdiff_t cell, double *block)
{
    const Space *space = system_space(system);
    const Pivots *self = system->linear.pivots;
    const int m = space->m;
    const double unit = space->weight[cell] / system->linear.matrix.rate;
    double shift[MAX_COMPONENTS], own[MAX_COMPONENTS], common = INFINITY;
    for (int c = 0; c < m; c++) {
        own[c] = self->entries[c * space->pitch + cell];
        shift[c] = shift_of(system, c, cell) * unit;
        common = shift[c] < common ? shift[c] : common;
    }
    self->common[cell] = common / unit;
    for (int c = 0; c < m; c++) {
        double whole = shift[c];
        if (least > 0 && !(fabs(whole) >= system->factored_shift[cell] * unit))
            whole = fmax(whole, least * pivot_size(m, block, own, shift, c) + IDLE_PIVOT);
        block[c * (m + 1) * RUN] = own[c] + (whole - common);
    }
}

theta_status diagonal_shift(System *system, double least, const double **shift)
{
    const Space *space = system_space(system);
    Preconditioner *matrix = &system->linear.matrix;
    *shift = system->factored_shift;
    if (!system->mass && !system->model->held)
        return THETA_OK;
    TRY(prepare(system));
    const Pivots *self = system->linear.pivots;
    const Movement *move = matrix->stencil.kernels.movement;
    const int m = space->m;
    const bool fresh = !matrix->finished;
    if (fresh && self->mass)
        TRY(mass_at(system, system->jacobian_state, system->jacobian.time, self->mass));
    preconditioner_finish(matrix);
    for (ptrdiff_t first = 0; first < space->cells; first += RUN) {
        const ptrdiff_t count = space->cells - first < RUN ? space->cells - first : RUN;
        void *stored = matrix->stencil.blocks[DIAGONAL];
        move->get(stored, m * m, self->slots + first, count, self->blocks, RUN);
        for (ptrdiff_t k = 0; k < count; k++) {
            for (int c = 0; fresh && c < m; c++)
                self->entries[c * space->pitch + first + k] = self->blocks[c * (m + 1) * RUN + k];
            shift_cell(system, least, first + k, self->blocks + k);
        }
        move->put(stored, m * m, self->slots + first, count, self->blocks, RUN, NULL, false);
    }
    matrix->new_jacobian = true;
    *shift = self->common;
    return THETA_OK;
}
