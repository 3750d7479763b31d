/* Times the 5x5 block kernels against LAPACKE on one seeded matrix, and checks that they agree.
 *
 *     kernels NX NY     prints JSON: nanoseconds a cell, and gigabytes a second */
#include "matrix/lines.h"
#include "stopwatch.h"

#include <lapacke.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { M = 5, ENTRIES = M * M, HALF_BAND = 2 * M - 1, BAND_ROWS = 3 * HALF_BAND + 1 };

typedef struct {
    Pool pool;
    Grid grid;
    ptrdiff_t cells;
    double *blocks[DIAGONAL + 1]; /* [cell][row][column] */
    double *b, *x;                /* [cell][component] */
    double *band, *line;
    lapack_int *pivots;
    int direction;
} Plainly;

typedef struct {
    Pool pool;
    Stencil stencil;
    Factors factors;
    ptrdiff_t *slots;
    void *b, *x;
} Packed;

static double next_random(uint64_t *state)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (double)(*state >> 11) * 0x1p-52 - 1;
}

static bool create_plain(Plainly *p, const int n[3])
{
    const ptrdiff_t longest = n[0] > n[1] ? n[0] : n[1];
    uint64_t seed = 1;
    *p = (Plainly){.grid = grid_whole(2, n, NULL), .cells = box_size(n)};
    for (int block = 0; block <= DIAGONAL; block++)
        if (block < 4 || block == DIAGONAL)
            p->blocks[block] = POOL_NEW(&p->pool, p->cells * ENTRIES, double);
    p->b = POOL_NEW(&p->pool, p->cells * M, double);
    p->x = POOL_NEW(&p->pool, p->cells * M, double);
    p->band = POOL_NEW(&p->pool, longest * M * BAND_ROWS, double);
    p->line = POOL_NEW(&p->pool, longest * M, double);
    p->pivots = POOL_NEW(&p->pool, longest * M, lapack_int);
    if (p->pool.failed)
        return false;
    FOR_BOX (at, ORIGIN, n) {
        const ptrdiff_t cell = box_offset(n, at);
        for (int e = 0; e < ENTRIES; e++) {
            for (int side = 0; side < 4; side++)
                p->blocks[side][cell * ENTRIES + e] =
                    grid_touches(&p->grid, at, side) ? 0 : next_random(&seed);
            p->blocks[DIAGONAL][cell * ENTRIES + e] = next_random(&seed) + (e % (M + 1) ? 0 : 12);
        }
        for (int c = 0; c < M; c++)
            p->b[cell * M + c] = next_random(&seed);
    }
    return true;
}

/* `directions` is a bit mask. */
static bool create_packed(Packed *self, const Plainly *p, unsigned directions, bool single)
{
    const Kernels kernels =
        kernels_select((Backend){.isa = isa_best(), .single = single}, &p->grid, M, false);
    const Layout layout = layout_best(&p->grid, kernels.movement->lanes, -1);
    unsigned axes = 0;
    for (int d = 0; d < 2; d++)
        axes |= (directions >> d & 1) << layout_axis(&layout, d);
    *self = (Packed){0};
    stencil_init(&self->stencil, &p->grid, layout, kernels, M,
                 directions ? STENCIL_WHOLE : STENCIL_DIAGONAL, 1, &self->pool);
    factors_init(&self->factors, &self->stencil, axes, DIAGONAL, &self->pool);
    self->slots = stencil_slots(&self->stencil, &self->pool);
    self->b = stencil_array(&self->stencil, M, &self->pool);
    self->x = stencil_array(&self->stencil, M, &self->pool);
    for (ptrdiff_t cell = 0; cell < p->cells && !self->pool.failed; cell++) {
        for (int block = 0; block <= DIAGONAL; block++)
            if (p->blocks[block])
                stencil_put(&self->stencil, block, &self->slots[cell], 1,
                            p->blocks[block] + cell * ENTRIES, 1, NULL, false);
        kernels.movement->put(self->b, M, &self->slots[cell], 1, p->b + cell * M, 1, NULL, false);
    }
    return !self->pool.failed;
}

static void factor(void *packed)
{
    factors_update(&((Packed *)packed)->factors);
}

static void solve(void *context)
{
    const Packed *packed = context;
    factors_solve(&packed->factors, packed->b, packed->x);
}

static void factor_and_solve(void *context)
{
    Packed *packed = context;
    factor(packed);
    solve(packed);
}

/* A row-major block is its transpose to LAPACK, which can solve with that at no cost. */
static void lapacke_cells(void *context)
{
    const Plainly *p = context;
    for (ptrdiff_t cell = 0; cell < p->cells; cell++) {
        double block[ENTRIES];
        lapack_int pivots[M];
        memcpy(block, p->blocks[DIAGONAL] + cell * ENTRIES, sizeof block);
        memcpy(p->x + cell * M, p->b + cell * M, M * sizeof(double));
        LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, M, M, block, M, pivots);
        LAPACKE_dgetrs_work(LAPACK_COL_MAJOR, 'T', M, 1, block, M, pivots, p->x + cell * M, M);
    }
}

static void pack_band_row(const Plainly *p, ptrdiff_t cell, int i, int length)
{
    const int blocks[3] = {2 * p->direction, DIAGONAL, 2 * p->direction + 1};
    for (int j = i > 0 ? i - 1 : 0; j <= i + 1 && j < length; j++) {
        const double *block = p->blocks[blocks[j - i + 1]] + cell * ENTRIES;
        for (int a = 0; a < M; a++)
            for (int b = 0; b < M; b++)
                p->band[(j * M + b) * BAND_ROWS + 2 * HALF_BAND + (i - j) * M + a - b] =
                    block[a * M + b];
    }
    memcpy(p->line + i * M, p->b + cell * M, M * sizeof(double));
}

static void lapacke_lines(void *context)
{
    const Plainly *p = context;
    const int d = p->direction, length = p->grid.n[d];
    const ptrdiff_t along = d ? p->grid.n[0] : 1, across = d ? 1 : p->grid.n[0];
    for (int line = 0; line < p->grid.n[1 - d]; line++) {
        memset(p->band, 0, (size_t)length * M * BAND_ROWS * sizeof(double));
        for (int i = 0; i < length; i++)
            pack_band_row(p, line * across + i * along, i, length);
        LAPACKE_dgbsv_work(LAPACK_COL_MAJOR, length * M, HALF_BAND, HALF_BAND, 1, p->band,
                           BAND_ROWS, p->pivots, p->line, length * M);
        for (int i = 0; i < length; i++)
            memcpy(p->x + (line * across + i * along) * M, p->line + i * M, M * sizeof(double));
    }
}

static bool agrees(const Packed *packed, const Plainly *p)
{
    for (ptrdiff_t cell = 0; cell < p->cells; cell++) {
        double x[M];
        packed->stencil.kernels.movement->get(packed->x, M, &packed->slots[cell], 1, x, 1);
        for (int c = 0; c < M; c++)
            if (!(fabs(x[c] - p->x[cell * M + c]) < 1e-13))
                return false;
    }
    return true;
}

static void report(const char *name, const char *suffix, double seconds, const Plainly *p)
{
    printf("\"%s%s\": %.3f, ", name, suffix, 1e9 * seconds / (double)p->cells);
}

static bool compare(Plainly *p, const char *name, unsigned directions)
{
    Packed packed;
    bool good = create_packed(&packed, p, directions, false);
    if (good) {
        p->direction = directions == 2;
        report(name, "", best_seconds(factor_and_solve, &packed), p);
        report(name, "_lapacke", best_seconds(directions ? lapacke_lines : lapacke_cells, p), p);
        good = agrees(&packed, p);
    }
    pool_release(&packed.pool);
    return good;
}

static bool time_ilu(const Plainly *p, const char *name, bool single)
{
    Packed packed;
    const bool good = create_packed(&packed, p, 3, single);
    if (good) {
        report(name, "_factor", best_seconds(factor, &packed), p);
        const double seconds = best_seconds(solve, &packed);
        /* Each way reads two neighbour blocks and an inverse, and reads and writes a vector. */
        const double bytes = 2.0 * (3 * ENTRIES + 2 * M) * (single ? 4 : 8) * (double)p->cells;
        report(name, "_solve", seconds, p);
        printf("\"%s_bandwidth\": %.2f, ", name, 1e-9 * bytes / seconds);
    }
    pool_release(&packed.pool);
    return good;
}

/* Reads all five arrays of blocks side by side, as a sweep does. */
static void stream(void *context)
{
    const Plainly *p = context;
    const double *a = p->blocks[0], *b = p->blocks[1], *c = p->blocks[2], *d = p->blocks[3];
    const double *e = p->blocks[DIAGONAL];
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (ptrdiff_t k = 0; k < p->cells * ENTRIES; k++)
        sum += (a[k] + b[k]) + (c[k] + d[k]) + e[k];
    p->x[0] = sum;
}

int main(int argc, char **argv)
{
    const int n[3] = {argc == 3 ? (int)strtol(argv[1], NULL, 10) : 0,
                      argc == 3 ? (int)strtol(argv[2], NULL, 10) : 0, 1};
    Plainly plain;
    if (n[0] < 2 || n[1] < 2) {
        fputs("usage: kernels NX NY\n", stderr);
        return 2;
    }
    printf("{\"isa\": \"%s\", ", isa_name(isa_best()));
    const bool good = create_plain(&plain, n) && compare(&plain, "cell", 0) &&
                      compare(&plain, "line_x", 1) && compare(&plain, "line_y", 2) &&
                      time_ilu(&plain, "ilu", false) && time_ilu(&plain, "ilu_single", true);
    if (good)
        printf("\"memory_bandwidth\": %.2f}\n",
               1e-9 * 5 * ENTRIES * 8 * (double)plain.cells / best_seconds(stream, &plain));
    else
        fputs("out of memory, or the kernels disagree with LAPACKE\n", stderr);
    pool_release(&plain.pool);
    return !good;
}
