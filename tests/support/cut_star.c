/* Builds boxes and links straight from a star's own neighbours. */
#include "cut_star.h"

#include "krylov/gmres.h"
#include "matrix/sweep.h"
#include "mesh/blocks/unfold.h"
#include "seeded.h"
#include "suite.h"

#include <limits.h>

enum { MOST_PIECES = 32 };

/* Each cut lies within a third of a piece of its even place. */
static void draw_cuts(int n, int pieces, uint64_t *seed, int *cuts)
{
    for (int p = 0; p <= pieces; p++) {
        const double off = p % pieces ? seeded_real(seed) / 3 : 0;
        cuts[p] = n < 3 * pieces ? p * n / pieces : (int)((p + off) * n / pieces + 0.5);
    }
}

static void make_block(Cut *cut, int k, const int low[3], const int high[3], uint64_t *seed)
{
    const int dimensions = cut->star->grid.dimensions;
    int own[3] = {0, 1, 2}, *n = cut->boxes.box[k].n;
    for (int d = 1; k > 0 && d < dimensions; d++) {
        const int other = seeded_below(seed, d + 1), kept = own[d];
        own[d] = own[other];
        own[other] = kept;
    }
    for (int d = 0; d < 3; d++) {
        n[own[d]] = high[d] - low[d];
        cut->side[k][2 * d] = 2 * own[d] + (k > 0 && d < dimensions && seeded_below(seed, 2));
        cut->side[k][2 * d + 1] = cut->side[k][2 * d] ^ 1;
    }
    cut->side[k][DIAGONAL] = DIAGONAL;
    FOR_BOX (at, low, high) {
        Facet *where = &cut->where[box_offset(cut->star->grid.n, at)];
        where->box = k;
        for (int d = 0; d < 3; d++)
            where->at[own[d]] = cut->side[k][2 * d] % 2 ? high[d] - 1 - at[d] : at[d] - low[d];
    }
}

/* The side of its neighbour that leads back to `cell`. */
static int side_back(const Star *star, int side, ptrdiff_t cell)
{
    return star->fold && side == 2 && star_neighbour(star, side, cell, false) < 0 ? side : side ^ 1;
}

/* Whether the star's `cell` has a link on its `side`; if so it goes to *link. */
static bool find_link(const Cut *cut, ptrdiff_t cell, int side, Link *link)
{
    const Star *star = cut->star;
    const ptrdiff_t other = star_neighbour(star, side, cell, true);
    if (other < 0 || (cut->where[other].box == cut->where[cell].box &&
                      star_neighbour(star, side, cell, false) >= 0))
        return false;
    *link = (Link){.here = cut->where[cell], .there = cut->where[other], .weight = 1};
    const int *here = cut->side[link->here.box], *there = cut->side[link->there.box];
    const bool folded = side_back(star, side, cell) == side;
    link->here.side = here[side];
    link->there.side = there[side_back(star, side, cell)];
    for (int s = 0; s < DIAGONAL; s++)
        if (here[s] % 2)
            link->toward[here[s] / 2] = there[s ^ (folded && s < 4)];
    return true;
}

/* Each face is a join of its own. */
static void make_links(Cut *cut, int rank)
{
    Star *star = cut->star;
    Links *links = &cut->boxes.links;
    Join *joins = POOL_NEW(&star->pool, DIAGONAL * star->cells, Join), *join = joins;
    links->link = POOL_NEW(&star->pool, DIAGONAL * star->cells, Link);
    for (ptrdiff_t face = 0; face < DIAGONAL * star->cells; face++) {
        Link link;
        if (!find_link(cut, face / DIAGONAL, (int)(face % DIAGONAL), &link))
            continue;
        *join = (Join){{link.here.box, link.there.box}, link.here.side, .n = {1, 1, 1}};
        for (int d = 0; d < 3; d++) {
            join->low[d] = link.here.at[d];
            join->partner[d] = link.there.at[d];
            join->toward[d] = link.toward[d];
        }
        join++;
        if (cut->boxes.box[link.here.box].rank == rank)
            links->link[links->count++] = link;
    }
    links_arrange(links, cut->boxes.box, &star->pool);
    boxes_index_links(&cut->boxes, &star->pool);
    cut->boxes.chart = chart_create(&cut->boxes, (int)(join - joins), joins, &star->pool);
}

/* The place of the star's `cell` in this rank's vectors, or -1. */
static ptrdiff_t own_cell(const Cut *cut, ptrdiff_t cell)
{
    const int k = cut->where[cell].box - cut->boxes.first_own;
    return k < 0 || k >= cut->boxes.own ? -1
                                        : link_cell(&cut->boxes, &(Link){.here = cut->where[cell]});
}

void cut_init(Cut *cut, Star *star, const int pieces[3], uint64_t seed, const Peers *peers)
{
    static const Turn none = {.rotation = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
    const int count = (int)box_size(pieces);
    Pool *pool = &star->pool;
    Block *block = POOL_NEW(pool, count, Block);
    int cuts[3][MOST_PIECES + 1];
    *cut = (Cut){.star = star, .where = POOL_NEW(pool, star->cells, Facet)};
    cut->side = pool_alloc(pool, (size_t)count, sizeof *cut->side);
    cut->boxes =
        (Boxes){count, block, count, POOL_NEW(pool, count, Box), .turns = 1, .turn = &none};
    for (int d = 0; d < 3; d++)
        draw_cuts(star->grid.n[d], pieces[d], &seed, cuts[d]);
    FOR_BOX (at, ORIGIN, pieces) {
        const int k = (int)box_offset(pieces, at);
        Box *box = &cut->boxes.box[k];
        *box = (Box){.block = k, .rank = peers ? k * peers->ranks / count : 0};
        make_block(cut, k, (int[]){cuts[0][at[0]], cuts[1][at[1]], cuts[2][at[2]]},
                   (int[]){cuts[0][at[0] + 1], cuts[1][at[1] + 1], cuts[2][at[2] + 1]}, &seed);
        block[k] = (Block){{box->n[0], box->n[1], box->n[2]},
                           k ? block[k - 1].offset + box_size(block[k - 1].n) : 0};
    }
    cut->grid = boxes_grid(&cut->boxes, star->grid.dimensions, peers);
    make_links(cut, peers ? peers->rank : 0);
    cut->cell = POOL_NEW(pool, cut->grid.n[0], ptrdiff_t);
    if (pool->failed)
        ck_abort_msg("out of memory");
    for (ptrdiff_t cell = 0; cell < star->cells; cell++)
        if (own_cell(cut, cell) >= 0)
            cut->cell[own_cell(cut, cell)] = cell;
}

static double *import(const Cut *cut, const double *x, int m)
{
    double *vector = space_vector(&cut->space, &cut->star->pool);
    for (ptrdiff_t k = 0; k < cut->space.cells; k++)
        for (int c = 0; c < m; c++)
            vector[c * cut->space.pitch + k] = x[cut->cell[k] * m + c];
    return vector;
}

static void export(const Cut *cut, const double *vector, double *x)
{
    const int m = cut->star->m;
    for (ptrdiff_t k = 0; k < cut->star->size; k++) {
        const ptrdiff_t cell = own_cell(cut, k / m);
        x[k] = cell < 0 ? 0 : vector[k % m * cut->space.pitch + cell];
    }
    grid_reduce(&cut->grid, REDUCE_SUM, x, cut->star->size);
}

/* Puts the block from the star's `cell` toward `side`, or by columns the one back. */
static void put_block(Cut *cut, ptrdiff_t cell, int side, bool by_columns)
{
    const Star *star = cut->star;
    const ptrdiff_t other = star_neighbour(star, side, cell, true);
    Facet where = cut->where[cell];
    const int own = cut->side[where.box][side];
    if (other < 0)
        return;
    if (by_columns)
        where.at[own / 2] += own % 2 ? 1 : -1;
    const ptrdiff_t slot =
        stencil_slot(&cut->matrix.stencil, where.box - cut->boxes.first_own, where.at);
    preconditioner_put(&cut->matrix, own ^ by_columns, &slot, 1,
                       by_columns ? star_block(star, side_back(star, side, cell), other)
                                  : star_block(star, side, cell),
                       1, false);
}

Singularity cut_factor(Cut *cut, const Method *method, Backend backend, MethodSettings settings,
                       bool by_columns, int threads, const double *unit)
{
    Star *star = cut->star;
    space_init(&cut->space, &cut->grid, star->m, backend.isa, threads, &star->pool);
    cut->space.local = unit ? import(cut, unit, star->m) : NULL;
    preconditioner_init(&cut->matrix, &cut->space, method, backend, settings);
    preconditioner_begin(&cut->matrix, cut->space.scale, 1);
    for (ptrdiff_t k = 0; k < cut->space.cells; k++)
        for (int side = 0; side <= DIAGONAL; side++)
            put_block(cut, cut->cell[k], side, by_columns && side < DIAGONAL);
    if (by_columns)
        stencil_collect_ghost_blocks(&cut->matrix.stencil);
    stencil_split_diagonal(&cut->matrix.stencil);
    const Singularity singularity =
        preconditioner_factor(&cut->matrix, import(cut, star->shift, 1));
    if (cut->matrix.pool.failed)
        ck_abort_msg("out of memory");
    return singularity;
}

double *cut_solve(Cut *cut, const double *b)
{
    double *x = space_vector(&cut->space, &cut->star->pool);
    double *plain = star_zeros(cut->star, cut->star->size);
    preconditioner_apply(&cut->matrix, 1, import(cut, b, cut->star->m), 1, x);
    export(cut, x, plain);
    return plain;
}

double *cut_multiply(Cut *cut, const double *x)
{
    const Preconditioner *matrix = &cut->matrix;
    double *y = import(cut, x, cut->star->m), *plain = star_zeros(cut->star, cut->star->size);
    stencil_pack(&matrix->stencil, cut->star->m, y, cut->space.pitch, matrix->ones, matrix->ones,
                 NULL, matrix->x);
    stencil_residual(&matrix->stencil, NULL, matrix->x, matrix->b);
    stencil_unpack(&matrix->stencil, matrix->b, matrix->ones, NULL, y, cut->space.pitch);
    export(cut, y, plain);
    return plain;
}

static int multiply(void *context, double *x, double *y)
{
    Cut *cut = context;
    double *plain = star_zeros(cut->star, cut->star->size);
    export(cut, x, plain);
    space_copy(&cut->space, y, import(cut, star_multiply(cut->star, plain), cut->star->m));
    return 0;
}

static void precondition(void *context, double factor, const double *b, double *x)
{
    preconditioner_apply(&((Cut *)context)->matrix, factor, b, 1 / factor, x);
}

int cut_iterations(Cut *cut, const double *b)
{
    enum { BASIS = 30, MOST = 200 };
    Pool *pool = &cut->star->pool;
    Gmres gmres;
    gmres_init(&gmres, &cut->space, BASIS, pool);
    const GmresResult result =
        gmres_solve(&gmres, &(LinearSystem){multiply, precondition, cut},
                    import(cut, b, cut->star->m), space_vector(&cut->space, pool), 1e-8, MOST);
    return result.residual <= 1e-8 ? result.iterations : INT_MAX;
}
