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
    lines->ghosts = stencil_array(stencil, stencil->m, pool);
    lines->zero = stencil_array(stencil, stencil->m, pool);
    lines->reply = stencil_array(stencil, stencil->m, pool);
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

/* y = T^-1 b for the ghost values in lines->mine. */
static void solve_with_ghosts(const Lines *lines, const void *b, void *y)
{
    const Stencil *stencil = lines->factors.stencil;
    const Ends *ends = ends_of(lines);
    for (int end = 0; end < 2; end++)
        stencil->kernels.movement->put(lines->ghosts, stencil->m, ends->ghost[end], ends->lines,
                                       lines->mine + end * stencil->m * ends->lines, ends->lines,
                                       NULL, false);
    factors_solve_beside(&lines->factors, b, lines->ghosts, y);
}

/* Enters the pieces' response to one component of the ghost at one end. */
static void enter_response(Lines *lines, int end, int component)
{
    const Stencil *stencil = lines->factors.stencil;
    const ptrdiff_t count = ends_of(lines)->lines, piece = 2 * (ptrdiff_t)stencil->m;
    memset(lines->mine, 0, (size_t)(piece * count) * sizeof(double));
    for (ptrdiff_t line = 0; line < count; line++)
        lines->mine[(end * stencil->m + component) * count + line] = 1;
    solve_with_ghosts(lines, lines->zero, lines->reply);
    gather_end_values(lines, lines->reply);
    for (int part = 0; part < stencil->grid.parts[lines->direction]; part++) {
        const ptrdiff_t first = unknown(lines, part, 0);
        const ptrdiff_t column = ghost_unknown(lines, part, end) + component;
        for (ptrdiff_t line = 0; line < count; line++) {
            *band_entry(&lines->reduced[line], column, column) += 1;
            for (ptrdiff_t row = 0; row < piece; row++)
                *band_entry(&lines->reduced[line], first + row, column) -=
                    lines->all[(part * piece + row) * count + line];
        }
    }
}

Singularity lines_factor(Lines *lines)
{
    const Stencil *stencil = lines->factors.stencil;
    const Ends *ends = ends_of(lines);
    Singularity singularity = factors_update(&lines->factors);
    for (ptrdiff_t line = 0; line < ends->lines; line++)
        band_clear(&lines->reduced[line]);
    for (int k = 0; ends->lines && k < 2 * stencil->m; k++)
        enter_response(lines, k / stencil->m, k % stencil->m);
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
