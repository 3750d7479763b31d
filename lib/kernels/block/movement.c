/* Moves numbers into, out of and between packed arrays. */
#include "lanes.h"

/* Rows are walked in stretches whose packed vectors stay in the first-level cache. */
enum { STRETCH = 64, TILES = STRETCH / LANES };

/* One entry of a stretch of a strip, with each lane's row on a line of its own. */
typedef union {
    Real value[LANES][STRETCH];
    Vector vector[LANES][TILES];
} Stretch;

/* The places in a stretch at which a lane has cells, and the plain index of the first. */
typedef struct {
    int first, count;
    ptrdiff_t cell;
} Span;

static void find_spans(const Layout *layout, ptrdiff_t strip, ptrdiff_t start, const Plain *plain,
                       Span spans[LANES])
{
    const Diagonal origin = layout_diagonal(layout, strip, start);
    for (int lane = 0; lane < LANES; lane++) {
        const int i = origin.at[0] - lane, j = origin.at[1] + lane, k = origin.at[2];
        const int first = i < 0 ? -i : 0;
        const int end = layout->n[0] - i < STRETCH ? layout->n[0] - i : STRETCH;
        spans[lane] = (Span){0};
        if (j >= 0 && j < layout->n[1] && k >= 0 && k < layout->n[2] && first < end)
            spans[lane] = (Span){first, end - first,
                                 layout_mirror(layout, 0, i + first) * plain->stride[0] +
                                     layout_mirror(layout, 1, j) * plain->stride[1] +
                                     layout_mirror(layout, 2, k) * plain->stride[2]};
    }
}

ALWAYS_INLINE void move_span(const Plain *plain, int e, Span span, ptrdiff_t step,
                             double *restrict values, Real *restrict line, bool inward)
{
    const ptrdiff_t at = e * plain->pitch + span.cell;
    const double factor = plain->entry_factor[e];
    if (inward && plain->unit)
        for (int i = 0; i < span.count; i++)
            line[i] = (Real)(factor * values[at + i * step] *
                             plain->cell_factor[span.cell + i * step] / plain->unit[at + i * step]);
    else if (inward)
        for (int i = 0; i < span.count; i++)
            line[i] =
                (Real)(factor * values[at + i * step] * plain->cell_factor[span.cell + i * step]);
    else if (plain->unit)
        for (int i = 0; i < span.count; i++)
            values[at + i * step] = factor * line[i] * plain->unit[at + i * step];
    else
        for (int i = 0; i < span.count; i++)
            values[at + i * step] = factor * line[i];
}

/* Between a stretch and `count` packed vectors that lie `entries` apart. */
ALWAYS_INLINE void move_tiles(Stretch *stretch, Vector *packed, int entries, int count, bool inward)
{
    for (int k = 0; k * LANES < count; k++, packed += (ptrdiff_t)LANES * entries) {
        const int left = count - k * LANES;
        Vector tile[LANES];
        UNROLLED (l, LANES)
            tile[l] = inward ? stretch->vector[l][k] : packed[l < left ? l * entries : 0];
        transpose(tile);
        UNROLLED (l, LANES) {
            if (!inward)
                stretch->vector[l][k] = tile[l];
            else if (l < left)
                packed[l * entries] = tile[l];
        }
    }
}

ALWAYS_INLINE void move_strip(const Layout *layout, ptrdiff_t strip, const Plain *plain,
                              double *values, Vector *packed, bool inward)
{
    const ptrdiff_t step = layout->reversed ? -plain->stride[0] : plain->stride[0];
    for (ptrdiff_t start = 1; start < layout->length; start += STRETCH) {
        const int count =
            layout->length - start < STRETCH ? (int)(layout->length - start) : STRETCH;
        Vector *first = packed + (strip * layout->length + start) * plain->entries;
        Stretch stretch;
        Span spans[LANES];
        find_spans(layout, strip, start, plain, spans);
        if (inward)
            __builtin_memset(&stretch, 0, sizeof stretch);
        for (int e = 0; e < plain->entries; e++) {
            if (!inward)
                move_tiles(&stretch, first + e, plain->entries, count, false);
            ROLLED (lane, LANES) {
                Real *line = stretch.value[lane] + spans[lane].first;
                if (step == 1)
                    move_span(plain, e, spans[lane], 1, values, line, inward);
                else
                    move_span(plain, e, spans[lane], step, values, line, inward);
            }
            if (inward)
                move_tiles(&stretch, first + e, plain->entries, count, true);
        }
    }
}

static void pack(const Layout *layout, ptrdiff_t strip, const Plain *plain, const double *from,
                 void *to)
{
    move_strip(layout, strip, plain, (double *)from, to, true);
}

static void unpack(const Layout *layout, ptrdiff_t strip, const Plain *plain, const void *from,
                   double *to)
{
    move_strip(layout, strip, plain, to, (Vector *)from, false);
}

ALWAYS_INLINE ptrdiff_t slot_offset(ptrdiff_t slot, int entries)
{
    return (ptrdiff_t)((size_t)slot / LANES * (size_t)entries * LANES + (size_t)slot % LANES);
}

ALWAYS_INLINE void store_run(Real *to, const double *from, int count, double factor, bool add)
{
#if VECTOR_BYTES == 64
    for (int l = 0; l < count; l += 8) {
        const __mmask8 mask = (__mmask8)(count - l >= 8 ? 0xff : (1 << (count - l)) - 1);
        const __m512d value = factor * _mm512_maskz_loadu_pd(mask, from + l);
#if REAL_BYTES == 4
        __m256 result = _mm512_cvtpd_ps(value);
        if (add)
            result += _mm256_maskz_loadu_ps(mask, to + l);
        _mm256_mask_storeu_ps(to + l, mask, result);
#else
        __m512d result = value;
        if (add)
            result += _mm512_maskz_loadu_pd(mask, to + l);
        _mm512_mask_storeu_pd(to + l, mask, result);
#endif
    }
#else
    if (count == LANES && !add) {
#pragma omp simd
        for (int l = 0; l < LANES; l++)
            to[l] = (Real)(factor * from[l]);
    } else {
        for (int l = 0; l < count; l++)
            to[l] = (Real)(factor * from[l]) + (add ? to[l] : 0);
    }
#endif
}

static void put(void *to, int entries, const ptrdiff_t *slots, ptrdiff_t count, const double *from,
                ptrdiff_t pitch, const double *factor, bool add)
{
    for (ptrdiff_t k = 0; k < count;) {
        int run = 1;
        while (k + run < count && slots[k + run] == slots[k] + run && slots[k + run] % LANES)
            run++;
        Real *target = (Real *)to + slot_offset(slots[k], entries);
        if (run == 1)
            for (int e = 0; e < entries; e++)
                target[e * LANES] = (Real)((factor ? factor[e] : 1) * from[e * pitch + k]) +
                                    (add ? target[e * LANES] : 0);
        else
            for (int e = 0; e < entries; e++)
                store_run(target + e * LANES, from + e * pitch + k, run, factor ? factor[e] : 1,
                          add);
        k += run;
    }
}

static void get(const void *from, int entries, const ptrdiff_t *slots, ptrdiff_t count, double *to,
                ptrdiff_t pitch)
{
    for (ptrdiff_t k = 0; k < count; k++) {
        const Real *source = (const Real *)from + slot_offset(slots[k], entries);
        for (int e = 0; e < entries; e++)
            to[e * pitch + k] = source[e * LANES];
    }
}

/* Lane l of the result is a[index[l]], or zero where the index is negative. */
ALWAYS_INLINE Vector permute(Vector a, Mask index)
{
#if VECTOR_BYTES == 64 && REAL_BYTES == 4
    return _mm512_maskz_permutexvar_ps(~_mm512_movepi32_mask((__m512i)index), (__m512i)index, a);
#elif VECTOR_BYTES == 64
    return _mm512_maskz_permutexvar_pd(~_mm512_movepi64_mask((__m512i)index), (__m512i)index, a);
#elif VECTOR_BYTES == 32
    const Mask words =
        REAL_BYTES == 4 ? index : (index & 3) * (Bits)0x200000002 + (Bits)0x100000000;
    return choose(index >= 0, (Vector)_mm256_permutevar8x32_ps((__m256)a, (__m256i)words),
                  (Vector){0});
#else
    Vector result = {0};
    for (int l = 0; l < LANES; l++)
        result[l] = index[l] < 0 ? 0 : a[index[l]];
    return result;
#endif
}

enum { WIDEST_SUM = 5 };

/* `width` entries of target vector t, from entry `first` on, summed in registers. With a weight
 * they lie in the given `rows`. */
ALWAYS_INLINE void sum_terms(const int width, const Summation *s, ptrdiff_t t, int first,
                             const int *rows)
{
    Vector sum[WIDEST_SUM];
    UNROLLED (e, width)
        sum[e] = (Vector){0};
    const Term *end = s->plan->terms + s->plan->start[t + 1];
    for (const Term *term = s->plan->terms + s->plan->start[t]; term < end; term++) {
        if ((term->inner & s->mask) != s->match)
            continue;
        const Vector *from = (const Vector *)s->from + term->source * s->entries + first;
        const Vector *weight = s->weight;
        Bits lanes[LANES];
        Mask index;
        for (int l = 0; l < LANES; l++)
            lanes[l] = (Bits)term->lane[l];
        __builtin_memcpy(&index, lanes, sizeof index);
        if (weight)
            UNROLLED (e, width)
                sum[e] += permute(from[e] * weight[term->source * s->rows + rows[e]], index);
        else
            UNROLLED (e, width)
                sum[e] += permute(from[e], index);
    }
    Vector *to = (Vector *)s->to + t * s->entries + first;
    UNROLLED (e, width)
        to[e] = (s->add ? to[e] : (Vector){0}) + (Real)s->factor * sum[e];
}

static void transfer(const Summation *sum, ptrdiff_t begin, ptrdiff_t end)
{
    const Plan plan = *sum->plan; /* the copies tell the compiler that no store changes them */
    Summation s = *sum;
    s.plan = &plan;
    for (int first = 0; first < s.entries; first += WIDEST_SUM) {
        const int left = s.entries - first < WIDEST_SUM ? s.entries - first : WIDEST_SUM;
        int rows[WIDEST_SUM] = {0};
        for (int e = 0; s.weight && e < left; e++)
            rows[e] = (first + e) * s.rows / s.entries;
        UNROLLED (narrower, WIDEST_SUM) /* a loop of its own for each width */
            for (ptrdiff_t t = begin; t < end && left == WIDEST_SUM - narrower; t++)
                sum_terms(WIDEST_SUM - narrower, &s, t, first, rows);
    }
}

const Movement PASTE(movement, VARIANT) = {LANES, sizeof(Real), pack,     unpack,
                                           put,   get,          transfer, &PASTE(editing, VARIANT)};
