/* The SIMD back end's passes: one source for every instruction set, precision and block size. */
#ifndef THETA_PASSES_H
#define THETA_PASSES_H

#include "invert.h"

#ifdef BLOCK_GENERIC
/* Rows whose sums stay in registers together. Fewer wait for each other's latency. */
enum { ROWS = 5 };
#else
enum { ROWS = MAX_M };
#endif

typedef enum { ADD, SUBTRACT, NEGATE } Use; /* of a product: to += it, to -= it, or to = -it */

ALWAYS_INLINE void multiply_rows(const int rows, int m, Use use, Vector *to, const Vector *block,
                                 const Vector *x)
{
    Vector sum[ROWS];
#pragma GCC unroll 8
    for (int i = 0; i < rows; i++)
        sum[i] = use == ADD ? to[i] : (Vector){0};
    UNROLLED (j, m)
#pragma GCC unroll 8
        for (int i = 0; i < rows; i++)
            sum[i] += block[i * m + j] * x[j];
#pragma GCC unroll 8
    for (int i = 0; i < rows; i++)
        to[i] = use == ADD ? sum[i] : use == SUBTRACT ? to[i] - sum[i] : -sum[i];
}

/* Makes this `use` of block x. */
ALWAYS_INLINE void multiply_block(const int m, Use use, Vector *to, const Vector *block,
                                  const Vector *x)
{
#ifdef BLOCK_GENERIC
    int i = 0;
    for (; i + ROWS <= m; i += ROWS)
        multiply_rows(ROWS, m, use, to + i, block + i * m, x);
#pragma GCC unroll 8
    for (int rows = 1; rows < ROWS; rows++)
        if (rows == m - i)
            multiply_rows(rows, m, use, to + i, block + i * m, x);
#else
    multiply_rows(m, m, use, to, block, x);
#endif
}

/* sum += block x */
ALWAYS_INLINE void accumulate(const int m, Vector *sum, const Vector *block, const Vector *x)
{
    multiply_block(m, ADD, sum, block, x);
}

/* sum += block x, for a block toward a neighbour along `axis`. */
ALWAYS_INLINE void accumulate_sparse(const int m, Vector *sum, const Sweep *s, int axis,
                                     const Vector *block, const Vector *x)
{
#ifdef BLOCK_GENERIC
    for (int i = 0; i < m; i++, block += m) {
        Vector kept = sum[i];
        for (uint32_t left = s->pattern[axis][i]; left; left &= left - 1) {
            const int j = __builtin_ctz(left);
            kept += block[j] * x[j];
        }
        sum[i] = kept;
    }
#else
    (void)s, (void)axis;
    accumulate(m, sum, block, x);
#endif
}

/* Component j of the neighbour's a + b; b may be NULL. */
ALWAYS_INLINE Vector fetch_sum(const int m, const Vector *a, const Vector *b, int j, Neighbour at,
                               int axis, int sign)
{
    const Vector first = fetch(a, m, j, at, axis, sign);
    return b ? first + fetch(b, m, j, at, axis, sign) : first;
}

/* sum += the block toward a neighbour times the neighbour's a + b; b may be NULL. */
ALWAYS_INLINE void accumulate_side(const int m, Vector *sum, const Sweep *s, ptrdiff_t t, int axis,
                                   int sign, const Vector *a, const Vector *b)
{
    const Neighbour at = neighbour_of(s->layout, t, axis, sign);
    const Vector *block = (const Vector *)(sign < 0 ? s->lower[axis] : s->upper[axis]) + t * m * m;
    Vector x[MAX_M];
#ifdef BLOCK_GENERIC
    if (s->uncoupled >> axis & 1) {
        for (int i = 0; i < m; i++)
            sum[i] += block[i * m + i] * fetch_sum(m, a, b, i, at, axis, sign);
        return;
    }
#endif
    UNROLLED (j, m)
        x[j] = fetch(a, m, j, at, axis, sign);
    if (b)
        UNROLLED (j, m)
            x[j] += fetch(b, m, j, at, axis, sign);
    if (m > 1 && s->uncoupled >> axis & 1) {
        __asm__("" : "+r"(block)); /* or the branches' common products are hoisted, unfused */
        UNROLLED (i, m)
            sum[i] += block[i * m + i] * x[i];
    } else {
        accumulate_sparse(m, sum, s, axis, block, x);
    }
}

/* sum += M x + the lower blocks of the axes in `solved` times y. */
ALWAYS_INLINE void accumulate_row(const int m, Vector *sum, const Sweep *s, ptrdiff_t t,
                                  unsigned solved)
{
    const Vector *x = s->x, *y = s->y;
    const unsigned coupled = x ? s->coupled : 0;
    if (x) {
        UNROLLED (i, m)
            sum[i] += ((const Vector *)s->shift)[t] * x[t * m + i];
        if (s->diagonal)
            accumulate(m, sum, (const Vector *)s->diagonal + t * m * m, x + t * m);
    }
    UNROLLED (back, 3) { /* axis 0 last: it waits for the vector just finished */
        const int axis = 2 - back;
        const bool with_x = coupled >> axis & 1, with_y = solved >> axis & 1;
        if (with_x)
            accumulate_side(m, sum, s, t, axis, 1, x, NULL);
        if (with_x || with_y)
            accumulate_side(m, sum, s, t, axis, -1, with_y ? y : x, with_y && with_x ? x : NULL);
    }
}

ALWAYS_INLINE ptrdiff_t forward(const int m, const Sweep *s, ptrdiff_t begin, ptrdiff_t end)
{
    for (ptrdiff_t t = begin; t < end; t++) {
        Vector excess[MAX_M];
        UNROLLED (i, m)
            excess[i] = -((const Vector *)s->b)[t * m + i];
        accumulate_row(m, excess, s, t, s->factored);
        multiply_block(m, NEGATE, (Vector *)s->y + t * m, (const Vector *)s->inverse + t * m * m,
                       excess);
    }
    return -1;
}

ALWAYS_INLINE ptrdiff_t backward(const int m, const Sweep *s, ptrdiff_t begin, ptrdiff_t end)
{
    Vector *x = s->x, *y = s->y;
    for (ptrdiff_t t = end - 1; t >= begin; t--) {
        Vector sum[MAX_M];
        UNROLLED (i, m)
            sum[i] = (Vector){0};
        UNROLLED (back, 3)
            if (s->factored >> (2 - back) & 1)
                accumulate_side(m, sum, s, t, 2 - back, 1, y, NULL);
        if (s->factored)
            multiply_block(m, SUBTRACT, y + t * m, (const Vector *)s->inverse + t * m * m, sum);
        if (x)
            UNROLLED (i, m)
                x[t * m + i] += y[t * m + i];
    }
    return -1;
}

ALWAYS_INLINE ptrdiff_t multiply(const int m, const Sweep *s, ptrdiff_t begin, ptrdiff_t end)
{
    const Vector *b = s->b;
    for (ptrdiff_t t = begin; t < end; t++) {
        Vector sum[MAX_M];
        UNROLLED (i, m)
            sum[i] = (Vector){0};
        accumulate_row(m, sum, s, t, 0);
        UNROLLED (i, m)
            ((Vector *)s->y)[t * m + i] = b ? b[t * m + i] - sum[i] : sum[i];
    }
    return -1;
}

/* pivot -= lower (inverse upper), the last two of the neighbour below along the axis. */
#ifdef BLOCK_GENERIC
ALWAYS_INLINE void subtract_schur(const int m, Vector *pivot, const Sweep *s, ptrdiff_t t, int axis)
{
    const Neighbour at = neighbour_of(s->layout, t, axis, -1);
    const Vector *lower = (const Vector *)s->lower[axis] + t * m * m;
    for (int i = 0; i < m; i++, lower += m, pivot += m) {
        for (int k = 0; k < m; k++) {
            Vector product = {0};
            for (uint32_t left = s->pattern[axis][i]; left; left &= left - 1) {
                const int j = __builtin_ctz(left);
                product += lower[j] * fetch(s->inverse, m * m, j * m + k, at, axis, -1);
            }
            for (uint32_t left = s->pattern[axis][k]; left; left &= left - 1) {
                const int j = __builtin_ctz(left);
                pivot[j] -= product * fetch(s->upper[axis], m * m, k * m + j, at, axis, -1);
            }
        }
    }
}
#else
/* Asks for one `row` of the blocks that vector t + 1 needs for `axis`; the axes share out its own
 * two. Only a few requests at a time, between the products, overlap with the arithmetic. */
ALWAYS_INLINE void prefetch_next(const int m, const Sweep *s, ptrdiff_t t, int axis, Neighbour at,
                                 int row)
{
    const ptrdiff_t ahead = (m + row) * m;
    const Vector *own = axis ? s->diagonal : s->inverse;
    UNROLLED (j, m) {
        __builtin_prefetch((const Vector *)s->lower[axis] + t * m * m + ahead + j);
        __builtin_prefetch((const Vector *)s->upper[axis] + at.near * m * m + ahead + j);
        __builtin_prefetch(own + t * m * m + ahead + j);
    }
}

/* The same where `lower` and the upper block are diagonal. */
ALWAYS_INLINE void subtract_scaled(const int m, Vector *pivot, const Sweep *s, Neighbour at,
                                   int axis, const Vector *lower)
{
    ROLLED (j, m) {
        const Vector upper = fetch(s->upper[axis], m * m, j * m + j, at, axis, -1);
        UNROLLED (i, m)
            pivot[i * m + j] -=
                lower[i * m + i] * (fetch(s->inverse, m * m, i * m + j, at, axis, -1) * upper);
    }
}

ALWAYS_INLINE void subtract_schur(const int m, Vector *pivot, const Sweep *s, ptrdiff_t t, int axis)
{
    const Neighbour at = neighbour_of(s->layout, t, axis, -1);
    const Vector *inverse = (const Vector *)s->inverse + at.near * m * m;
    const Vector *upper = (const Vector *)s->upper[axis] + at.near * m * m;
    const Vector *lower = (const Vector *)s->lower[axis] + t * m * m;
    Vector shifted[2][MAX_ENTRIES];
    if (m > 1 && s->uncoupled >> axis & 1) {
        subtract_scaled(m, pivot, s, at, axis, lower);
        return;
    }
    if (axis == 1) {
        UNROLLED (e, m * m) {
            shifted[0][e] = fetch(s->inverse, m * m, e, at, 1, -1);
            shifted[1][e] = fetch(s->upper[1], m * m, e, at, 1, -1);
        }
        inverse = shifted[0];
        upper = shifted[1];
    }
#pragma GCC unroll 1
    for (int j = 0; j < m; j++) {
        Vector column[MAX_M], solved[MAX_M], product[MAX_M];
        if (VECTOR_BYTES >= 32) /* narrower vectors would ask for each cache line many times */
            prefetch_next(m, s, t, axis, at, j);
        UNROLLED (i, m) {
            column[i] = upper[i * m + j];
            solved[i] = product[i] = (Vector){0};
        }
        accumulate(m, solved, inverse, column);
        accumulate(m, product, lower, solved);
        UNROLLED (i, m)
            pivot[i * m + j] -= product[i];
    }
}
#endif

typedef int (*Inverter)(const Vector *block, Vector *inverse, int m);

ALWAYS_INLINE ptrdiff_t factor(const int m, const Sweep *s, ptrdiff_t begin, ptrdiff_t end,
                               Inverter with_pivoting)
{
    ptrdiff_t first_failure = -1;
    for (ptrdiff_t t = begin; t < end; t++) {
        const Vector padding = ((const Vector *)s->padding)[t];
        Vector pivot[MAX_ENTRIES], *inverse = (Vector *)s->inverse + t * m * m;
        UNROLLED (e, m * m)
            pivot[e] = ((const Vector *)s->diagonal)[t * m * m + e];
        UNROLLED (i, m)
            pivot[i * m + i] += ((const Vector *)s->shift)[t] + padding;
        for (int axis = 2; axis >= 0; axis--)
            if (s->factored >> axis & 1)
                subtract_schur(m, pivot, s, t, axis);
        if (!invert_in_order(m, pivot, inverse)) {
            const int failure = with_pivoting(pivot, inverse, m);
            if (failure >= 0 && first_failure < 0)
                first_failure = t * LANES * m + failure;
        }
        UNROLLED (i, m) /* a padding block is the identity */
            inverse[i * m + i] *= 1 - padding;
    }
    return first_failure;
}

/* The passes for one block size. The copy of the operands tells the compiler that no store
 * changes them. */
#define PASS(name, suffix, ...)                                                                    \
    static ptrdiff_t name##_##suffix(const Sweep *sweep, ptrdiff_t begin, ptrdiff_t end)           \
    {                                                                                              \
        const Layout layout = *sweep->layout;                                                      \
        Sweep s = *sweep;                                                                          \
        s.layout = &layout;                                                                        \
        return name(__VA_ARGS__);                                                                  \
    }
#define PASSES(suffix, size)                                                                       \
    __attribute__((noinline)) static int pivoting_##suffix(const Vector *block, Vector *inverse,   \
                                                           int m)                                  \
    {                                                                                              \
        (void)m;                                                                                   \
        return invert_with_pivoting((size) ? (size) : m, block, inverse);                          \
    }                                                                                              \
    PASS(factor, suffix, (size) ? (size) : s.m, &s, begin, end, pivoting_##suffix)                 \
    PASS(forward, suffix, (size) ? (size) : s.m, &s, begin, end)                                   \
    PASS(backward, suffix, (size) ? (size) : s.m, &s, begin, end)                                  \
    PASS(multiply, suffix, (size) ? (size) : s.m, &s, begin, end)

/* The passes whose loops take the block size at run time. */
extern const Arithmetic PASTE(arithmetic_wide, VARIANT);

#endif
