/* Moves numbers into, out of and between packed arrays. */
#include "lanes.h"

/* Rows are walked in stretches whose packed vectors stay in the first-level cache. */
enum { STRETCH = 32 };

ALWAYS_INLINE void move_strip(const Layout *layout, ptrdiff_t strip, const Plain *plain,
                              double *values, Real *packed, bool inward)
{
    const Diagonal origin = layout_diagonal(layout, strip, 0);
    const int entries = plain->entries, n = layout->n[0];
    const ptrdiff_t step = layout->reversed ? -plain->stride[0] : plain->stride[0];
    const ptrdiff_t packed_step = (ptrdiff_t)entries * LANES;
    if (origin.at[2] < 0 || origin.at[2] >= layout->n[2])
        return;
    for (int start = 0; start < n; start += STRETCH) {
        const int count = n - start < STRETCH ? n - start : STRETCH;
        for (int lane = 0; lane < LANES; lane++) {
            const int j = origin.at[1] + lane;
            if (j < 0 || j >= layout->n[1])
                continue;
            const ptrdiff_t cell = layout_mirror(layout, 0, start) * plain->stride[0] +
                                   layout_mirror(layout, 1, j) * plain->stride[1] +
                                   layout_mirror(layout, 2, origin.at[2]) * plain->stride[2];
            const ptrdiff_t t = strip * layout->length + start + lane - origin.at[0];
            for (int e = 0; e < entries; e++) {
                double *row = values + e * plain->pitch + cell;
                Real *slot = packed + t * packed_step + e * LANES + lane;
                const double factor = plain->entry_factor[e];
                if (inward)
                    for (int i = 0; i < count; i++)
                        slot[i * packed_step] =
                            (Real)(factor * row[i * step] * plain->cell_factor[cell + i * step]);
                else
                    for (int i = 0; i < count; i++)
                        row[i * step] = factor * slot[i * packed_step];
            }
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
    move_strip(layout, strip, plain, to, (Real *)from, false);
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
    Vector result;
    for (int l = 0; l < LANES; l++)
        result[l] = index[l] < 0 ? 0 : a[index[l]];
    return result;
#endif
}

enum { WIDEST_SUM = 5 };

typedef struct {
    const Plan *plan;
    int entries;
    unsigned mask, match;
    Real factor;
    bool add;
} Summation;

/* `width` entries of target vector t, summed in registers. */
ALWAYS_INLINE void sum_terms(const int width, const Summation *s, ptrdiff_t t, const Vector *from,
                             Vector *to)
{
    Vector sum[WIDEST_SUM];
    UNROLLED (e, width)
        sum[e] = (Vector){0};
    const Term *end = s->plan->terms + s->plan->start[t + 1];
    for (const Term *term = s->plan->terms + s->plan->start[t]; term < end; term++) {
        if ((term->inner & s->mask) != s->match)
            continue;
        Bits lanes[LANES];
        Mask index;
        for (int l = 0; l < LANES; l++)
            lanes[l] = (Bits)term->lane[l];
        __builtin_memcpy(&index, lanes, sizeof index);
        UNROLLED (e, width)
            sum[e] += permute(from[term->source * s->entries + e], index);
    }
    to += t * s->entries;
    UNROLLED (e, width)
        to[e] = (s->add ? to[e] : (Vector){0}) + s->factor * sum[e];
}

static void transfer(const Plan *plan, ptrdiff_t begin, ptrdiff_t end, int entries,
                     const void *from, void *to, unsigned mask, unsigned match, double factor,
                     bool add)
{
    const Plan local = *plan;
    const Summation s = {&local, entries, mask, match, (Real)factor, add};
    for (int e = 0; e < entries; e += WIDEST_SUM) {
        const int left = entries - e < WIDEST_SUM ? entries - e : WIDEST_SUM;
        UNROLLED (narrower, WIDEST_SUM) /* a loop of its own for each width */
            for (ptrdiff_t t = begin; t < end && left == WIDEST_SUM - narrower; t++)
                sum_terms(WIDEST_SUM - narrower, &s, t, (const Vector *)from + e, (Vector *)to + e);
    }
}

const Movement PASTE(movement, VARIANT) = {LANES, sizeof(Real), pack, unpack, put, get, transfer};
