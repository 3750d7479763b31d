/* Changes to an assembled matrix: local units, and the dissipation that a central scheme lacks. */
#include "lanes.h"

ALWAYS_INLINE Vector larger(Vector a, Vector b)
{
    return choose(a > b, a, b);
}

ALWAYS_INLINE Vector quotient(Vector a, Vector b)
{
    return choose(b != 0, a / choose(b != 0, b, (Vector){0} + 1), (Vector){0});
}

ALWAYS_INLINE Vector root(Vector a)
{
    for (int l = 0; l < LANES; l++)
        a[l] = REAL_BYTES == 4 ? __builtin_sqrtf((float)a[l]) : (Real)__builtin_sqrt(a[l]);
    return a;
}

/* `sign` says which neighbour the blocks point at, and is 0 for the cell itself. */
ALWAYS_INLINE void convert_blocks(const AxisBlocks *s, Vector *blocks, int sign, ptrdiff_t begin,
                                  ptrdiff_t end)
{
    const int m = s->m;
    const Vector *unit = s->vector;
    for (ptrdiff_t t = begin; blocks && t < end; t++) {
        const Neighbour at = neighbour_of(s->layout, t, s->axis, sign);
        Vector other[MAX_COMPONENTS];
        for (int b = 0; b < m; b++)
            other[b] = sign ? fetch(unit, m, b, at, s->axis, sign) : unit[t * m + b];
        for (int a = 0; a < m; a++) {
            const Vector per_own = quotient((Vector){0} + 1, unit[t * m + a]);
            for (int b = 0; b < m; b++)
                blocks[(t * m + a) * m + b] *= other[b] * per_own;
        }
    }
}

static void convert(const AxisBlocks *s, ptrdiff_t begin, ptrdiff_t end)
{
    convert_blocks(s, s->diagonal, 0, begin, end);
    convert_blocks(s, s->lower, -1, begin, end);
    convert_blocks(s, s->upper, 1, begin, end);
}

/* A flux A (q_i + q_j) / 2 - D (q_j - q_i) / 2 gives cell i the upper block (A - D) / 2, and cell j
 * the lower block -(A + D) / 2. Components a and b exchange waves at the speed
 * s = sqrt|A_ab A_ba|, and upwinding means D_aa D_bb >= s^2. Where b already has more than s, as a
 * viscous velocity does, a needs that much less. No choice of units changes these numbers. */
static void measure(const AxisBlocks *s, ptrdiff_t begin, ptrdiff_t end)
{
    const int m = s->m, entries = m * m, axis = s->axis;
    for (ptrdiff_t t = begin; t < end; t++) {
        const Neighbour at = neighbour_of(s->layout, t, axis, 1);
        const Vector *upper = (const Vector *)s->upper + t * entries;
        Vector has[MAX_COMPONENTS];
        for (int a = 0; a < m; a++)
            has[a] = -upper[a * m + a] - fetch(s->lower, entries, a * m + a, at, axis, 1);
        for (int a = 0; a < m; a++) {
            Vector needs = {0};
            for (int b = 0; b < m; b++) {
                const int ab = a * m + b, ba = b * m + a;
                const Vector to = upper[ab] - fetch(s->lower, entries, ab, at, axis, 1);
                const Vector fro = upper[ba] - fetch(s->lower, entries, ba, at, axis, 1);
                const Vector speed = (Real)s->strength * root(magnitude(to)) * root(magnitude(fro));
                needs = larger(needs, speed * quotient(speed, larger(speed, has[b])));
            }
            ((Vector *)s->vector)[t * m + a] = larger(needs - has[a], (Vector){0}) / 2;
        }
    }
}

static void diffuse(const AxisBlocks *s, ptrdiff_t begin, ptrdiff_t end)
{
    const int m = s->m;
    const Vector *added = s->vector;
    for (ptrdiff_t t = begin; t < end; t++) {
        const Neighbour at = neighbour_of(s->layout, t, s->axis, -1);
        const Mask cell = ((const Vector *)s->padding)[t] == 0;
        for (int a = 0; a < m; a++) {
            const Vector above = choose(cell, added[t * m + a], (Vector){0});
            const Vector below = choose(cell, fetch(added, m, a, at, s->axis, -1), (Vector){0});
            const ptrdiff_t entry = (t * m + a) * m + a;
            ((Vector *)s->upper)[entry] -= above;
            ((Vector *)s->lower)[entry] -= below;
            ((Vector *)s->diagonal)[entry] += above + below;
        }
    }
}

static void divide(void *to, const void *a, const void *b, ptrdiff_t vectors)
{
    for (ptrdiff_t t = 0; t < vectors; t++)
        ((Vector *)to)[t] = quotient(((const Vector *)a)[t], ((const Vector *)b)[t]);
}

static void survey(const void *blocks, ptrdiff_t vectors, int m, uint32_t *pattern)
{
    const Vector *row = blocks;
    const uint32_t all = UINT32_MAX >> (32 - m);
    for (ptrdiff_t t = 0; t < vectors; t++) {
        for (int a = 0; a < m; a++, row += m) {
            for (uint32_t open = ~pattern[a] & all; open; open &= open - 1)
                if (any_lane(row[__builtin_ctz(open)] != 0))
                    pattern[a] |= open & -open;
            if (m <= MAX_UNROLLED_COMPONENTS && pattern[a] != 1U << a) {
                for (int b = 0; b < m; b++)
                    pattern[b] = all;
                return;
            }
        }
    }
}

const Editing PASTE(editing, VARIANT) = {convert, measure, diffuse, divide, survey};
