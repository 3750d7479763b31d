/* Line solves. A seam cuts a line into pieces T, each with ghost values g at its ends:
 *
 *     x = T^-1 b + (T^-1 of minus the end blocks) g.
 *
 * The ghosts are the end values of other pieces, or of the same one. So the rows of this equation
 * for the end cells form a small closed system, as in the SPIKE algorithm. Every rank on a line
 * solves it, then solves its piece again with the right ghosts. */
#include "matrix/lines.h"

#include <string.h>

static const Ends *ends_of(const Lines *lines)
{
    return &lines->factors.stencil->ends[lines->direction];
}

/* The responses to this many ghost values are found together. With fewer the factors are read more
 * often; more take as much memory as several blocks, and gain little. */
enum { REPLIES = 10 };

static int replies_of(const Stencil *stencil)
{
    return stencil->m < REPLIES ? stencil->m : REPLIES;
}

void lines_init(Lines *lines, const Stencil *stencil, int direction, int diagonal, Pool *pool)
{
    *lines = (Lines){.direction = direction};
    factors_init(&lines->factors, stencil, 1U << layout_axis(&stencil->layout, direction), diagonal,
                 pool);
    const ptrdiff_t count = ends_of(lines)->lines, piece = 2 * (ptrdiff_t)stencil->m;
    const int parts = stencil->grid.parts[direction];
    if (!count)
        return;
    lines->reduced = POOL_NEW(pool, count, Band);
    for (ptrdiff_t line = 0; line < count && !pool->failed; line++)
        band_init(&lines->reduced[line], piece * parts, 3 * piece - 1, pool);
    lines->replies = stencil_array(stencil, replies_of(stencil) * stencil->m, pool);
    lines->beyond = POOL_NEW(pool, piece * stencil->m * count, double);
    lines->last = POOL_NEW(pool, stencil->layout.vectors, bool);
    for (ptrdiff_t line = 0; line < count && !pool->failed; line++)
        lines->last[ends_of(lines)->inside[!stencil->layout.reversed][line] /
                    stencil->layout.lanes] = true;
    lines->mine = POOL_NEW(pool, piece * count, double);
    lines->all = POOL_NEW(pool, piece * count * parts, double);
    lines->unknowns = POOL_NEW(pool, piece * parts, double);
}

/* The first unknown of one end of a piece; pieces are counted round the ring. */
static ptrdiff_t unknown(const Lines *lines, int part, int end)
{
    const Stencil *stencil = lines->factors.stencil;
    const int parts = stencil->grid.parts[lines->direction];
    return (2 * (ptrdiff_t)ring_place((part + parts) % parts, parts) + end) * stencil->m;
}

/* The unknown that is the ghost at one end of a piece. */
static ptrdiff_t ghost_unknown(const Lines *lines, int part, int end)
{
    return unknown(lines, end ? part + 1 : part - 1, 1 - end);
}

static void gather_end_values(const Lines *lines, const void *x)
{
    const Stencil *stencil = lines->factors.stencil;
    const Ends *ends = ends_of(lines);
    const ptrdiff_t half = stencil->m * ends->lines;
    for (int end = 0; end < 2; end++)
        stencil->kernels.movement->get(x, stencil->m, ends->inside[end], ends->lines,
                                       lines->mine + end * half, ends->lines);
    grid_gather(&stencil->grid, lines->direction, lines->mine, lines->all, 2 * half);
}

/* The entry (a, b) of the blocks that point beyond one end of all lines. */
static double *beyond(const Lines *lines, int end, int a, int b)
{
    const ptrdiff_t m = lines->factors.stencil->m;
    return lines->beyond + ((end * m + a) * m + b) * ends_of(lines)->lines;
}

/* Enters the pieces' `reply` to one component of the ghost at one end. */
static void enter_reply(Lines *lines, int end, int component, const void *reply)
{
    const Stencil *stencil = lines->factors.stencil;
    const ptrdiff_t count = ends_of(lines)->lines, piece = 2 * (ptrdiff_t)stencil->m;
    gather_end_values(lines, reply);
    for (int part = 0; part < stencil->grid.parts[lines->direction]; part++) {
        const ptrdiff_t first = unknown(lines, part, 0);
        const ptrdiff_t column = ghost_unknown(lines, part, end) + component;
        for (ptrdiff_t line = 0; line < count; line++) {
            *band_entry(&lines->reduced[line], column, column) += 1;
            for (ptrdiff_t row = 0; row < piece; row++)
                *band_entry(&lines->reduced[line], first + row, column) +=
                    lines->all[(part * piece + row) * count + line];
        }
    }
}

/* Solves for the columns of the blocks beyond one end, and enters them in the reduced systems. */
static void reduce(Lines *lines, int end)
{
    const Stencil *stencil = lines->factors.stencil;
    const Movement *move = stencil->kernels.movement;
    const ptrdiff_t *slots = ends_of(lines)->inside[end], count = ends_of(lines)->lines;
    const int m = stencil->m;
    const size_t bytes = stencil_array_bytes(stencil, m);
    char *replies = lines->replies;
    move->get(stencil->blocks[2 * lines->direction + end], m * m, slots, count,
              beyond(lines, end, 0, 0), count);
    for (int first = 0; first < m; first += REPLIES) {
        const int several = m - first < REPLIES ? m - first : REPLIES;
        memset(replies, 0, (size_t)several * bytes);
        for (int k = 0; k < several; k++)
            move->put(replies + (size_t)k * bytes, m, slots, count,
                      beyond(lines, end, 0, first + k), m * count, NULL, false);
        if (end == stencil->layout.reversed)
            factors_forward_several(&lines->factors, several, replies);
        else
            factors_forward_at(&lines->factors, several, lines->last, replies);
        factors_backward_several(&lines->factors, several, replies);
        for (int k = 0; k < several; k++)
            enter_reply(lines, end, first + k, replies + (size_t)k * bytes);
    }
}

/* y = T^-1 (b - the blocks beyond the ends times the ghost values in lines->mine). */
static void solve_with_ghosts(const Lines *lines, const void *b, void *y)
{
    const Stencil *stencil = lines->factors.stencil;
    const Ends *ends = ends_of(lines);
    const ptrdiff_t count = ends->lines, m = stencil->m;
    memcpy(y, b, stencil_array_bytes(stencil, stencil->m));
    for (int end = 0; end < 2; end++) {
        double *sum = memset(lines->all, 0, (size_t)(m * count) * sizeof(double));
        for (int e = 0; e < m * m; e++) {
            const double *entry = beyond(lines, end, 0, e),
                         *ghost = lines->mine + (end * m + e % m) * count;
#pragma omp simd
            for (ptrdiff_t line = 0; line < count; line++)
                sum[e / m * count + line] -= entry[line] * ghost[line];
        }
        stencil->kernels.movement->put(y, stencil->m, ends->inside[end], count, sum, count, NULL,
                                       true);
    }
    factors_solve(&lines->factors, y, y);
}

Singularity lines_factor(Lines *lines)
{
    const Stencil *stencil = lines->factors.stencil;
    const Ends *ends = ends_of(lines);
    Singularity singularity = factors_update(&lines->factors);
    for (ptrdiff_t line = 0; line < ends->lines; line++)
        band_clear(&lines->reduced[line]);
    for (int end = 0; ends->lines && end < 2; end++)
        reduce(lines, end);
    for (ptrdiff_t line = 0; line < ends->lines; line++) {
        const ptrdiff_t column = band_factor(&lines->reduced[line]);
        if (column >= 0 && !singularity.found)
            singularity =
                stencil_singularity(stencil, ends->inside[0][line], (int)(column % stencil->m));
    }
    return singularity;
}

void lines_solve(const Lines *lines, const void *b, void *x)
{
    const Stencil *stencil = lines->factors.stencil;
    const ptrdiff_t count = ends_of(lines)->lines, m = stencil->m;
    factors_solve(&lines->factors, b, x);
    if (!count)
        return;
    gather_end_values(lines, x);
    for (ptrdiff_t line = 0; line < count; line++) {
        for (int part = 0; part < stencil->grid.parts[lines->direction]; part++)
            for (ptrdiff_t row = 0; row < 2 * m; row++)
                lines->unknowns[unknown(lines, part, 0) + row] =
                    lines->all[(part * 2 * m + row) * count + line];
        band_solve(&lines->reduced[line], lines->unknowns);
        for (int end = 0; end < 2; end++) {
            const ptrdiff_t ghost = ghost_unknown(lines, stencil->grid.part[lines->direction], end);
            for (ptrdiff_t c = 0; c < m; c++)
                lines->mine[(end * m + c) * count + line] = lines->unknowns[ghost + c];
        }
    }
    solve_with_ghosts(lines, b, x);
}
