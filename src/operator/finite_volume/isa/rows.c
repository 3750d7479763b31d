/* The finite-volume method's inner loops. */
#include "operator/finite_volume/rows.h"

#include "base/isa.h"

#include <float.h>
#include <math.h>
#if VECTOR_BYTES > 16
#include <immintrin.h>
#endif

enum { LANES = VECTOR_BYTES / 8 };
typedef double Vector __attribute__((vector_size(VECTOR_BYTES), aligned(8)));
typedef int64_t Mask __attribute__((vector_size(VECTOR_BYTES), aligned(8)));

ALWAYS_INLINE Vector load(const double *from)
{
    return *(const Vector *)from;
}

ALWAYS_INLINE void store(double *to, Vector value)
{
    *(Vector *)to = value;
}

/* Stores the first `count` lanes, or all. */
ALWAYS_INLINE void store_some(double *to, Vector value, int count)
{
    if (count >= LANES) {
        store(to, value);
        return;
    }
#if VECTOR_BYTES == 64
    _mm512_mask_storeu_pd(to, (__mmask8)((1 << count) - 1), value);
#elif VECTOR_BYTES == 32
    _mm256_maskstore_pd(to, (__m256i)((Mask){0, 1, 2, 3} < count), value);
#else
    *to = value[0];
#endif
}

ALWAYS_INLINE Vector load_spacing(const double *table, int k, bool varying)
{
    return varying ? load(table + k) : (Vector){0} + *table;
}

/* Differences below this share of the value are not limited. Among them the limiter would switch
 * on rounding noise and on the steps of difference quotients, and so stall Newton's method.
 * A larger share lets weak shocks overshoot. */
static const double FLAT = 1e-4;

/* How far the limiter is lifted beside an extremum, where it would else steepen a profile faster
 * than upwinding damps it. With less, a captured shock chatters under explicit and relaxation
 * schemes; with more, a square wave overshoots. */
static const double LIFT = 0.125;

ALWAYS_INLINE Vector positive_part(Vector x)
{
    return (Vector)((Mask)x & (x > 0));
}

/* The square of the ratio of differences to value at which the limiter's rounding has faded to a
 * half. With less the corner stays sharp in a captured shock; with more a face state can change
 * sign. */
static const double STRONG = 4;

/* The slopes across a face and behind its cell, and that cell's value over the same distance. */
typedef struct {
    Vector across, behind, value;
} Slopes;

ALWAYS_INLINE Vector strength(Slopes s)
{
    return (s.across * s.across + s.behind * s.behind) / (s.value * s.value + DBL_MIN);
}

/* Van Albada's limiter. A parabola replaces its corner at an extremum, so that it has a continuous
 * derivative. The parabola and the lift fade with the strength of this variable's jump, and with
 * `shock`, that of the positive variables: ahead of a strong shock the least overshoot in velocity
 * would make the pressure negative. */
ALWAYS_INLINE Vector limiter(Slopes s, Vector shock)
{
    const Vector flat = FLAT * FLAT * s.value * s.value;
    const Vector agreement = (2 * s.across * s.behind + flat) /
                             (s.across * s.across + s.behind * s.behind + flat + DBL_MIN);
    const Vector width = STRONG / (STRONG + strength(s) + shock);
    const Vector sharp = positive_part(agreement);
    const Vector inside = positive_part(width - (2 * sharp - agreement));
    const Vector bump = 1 - agreement * agreement;
    return sharp + inside * inside / (4 * width + DBL_MIN) + LIFT * width * bump * bump;
}

/* The slopes of `cell` toward the face at `step` from it. `near` and `far` are 1 / the distances of
 * the centres across that face and behind the cell. */
ALWAYS_INLINE Slopes slopes_at(const double *cell, ptrdiff_t step, Vector near, Vector far)
{
    const Vector value = load(cell);
    return (Slopes){(load(cell + step) - value) * near, (value - load(cell - step)) * far,
                    value * near};
}

/* The summed strength of the positive variables' jumps, in the cells at `at`. In a system that
 * declares none, nothing tells a strong shock, so the limiter keeps its corner. */
ALWAYS_INLINE Vector shock_strength(const Padded *w, const Component *components, ptrdiff_t at,
                                    ptrdiff_t step, Vector near, Vector far)
{
    Vector sum = {0};
    bool told = w->m == 1;
    for (int c = 0; c < w->m; c++) {
        if (!(components[c].flags & THETA_POSITIVE))
            continue;
        sum += strength(slopes_at(w->origin + c * w->pitch + at, step, near, far));
        told = true;
    }
    return told ? sum : sum + (double)INFINITY;
}

/* gradient[k] = sum over e of metric[k][e] difference[e]; returns its part along the normal. */
ALWAYS_INLINE Vector mix_gradient(const int dimensions, const Geometry *geometry, int k,
                                  const Vector difference[3], double *const gradient[3], int row)
{
    Vector normal = {0};
    for (int i = 0; i < dimensions; i++) {
        Vector sum = {0};
        for (int e = 0; e < dimensions; e++)
            sum += load(geometry->field[METRIC + 3 * i + e] + k) * difference[e];
        store(gradient[i] + row, sum);
        normal += sum * load(geometry->field[NORMAL + i] + k);
    }
    return normal;
}

ALWAYS_INLINE Vector difference_along(const double *right, ptrdiff_t across, ptrdiff_t along)
{
    return (load(right + along) - load(right - along)) +
           (load(right - across + along) - load(right - across - along));
}

ALWAYS_INLINE void face_states(const FaceWork *work, const theta_reconstruction reconstruction,
                               const bool varying, int first, int end)
{
    const Padded w = *work->w;
    const Spacing spacing = work->spacing;
    const FaceStates out = work->out;
    const ptrdiff_t s = w.stride[work->direction];
    const double *metric = work->geometry->field[METRIC + 4 * work->direction];
    double *gradient = out.normal_gradient ? NULL : out.gradient[work->direction];
    for (int r = 0; r < work->runs->count; r++) {
        const Run run = work->runs->run[r];
        for (int k = 0; k < run.count; k += LANES) {
            const double *inverse = spacing.inverse + run.along;
            const Vector here = load_spacing(inverse, k, varying);
            const Vector before = load_spacing(inverse - 1, k, varying);
            const Vector after = load_spacing(inverse + 1, k, varying);
            const Vector left_half = load_spacing(spacing.left_half + run.along, k, varying);
            const Vector right_half = load_spacing(spacing.right_half + run.along, k, varying);
            const Vector weight = load(metric + run.offset + k), to_face = left_half * here;
            /* kappa = 1/3 takes two thirds of the slope across the face, and one of that behind. */
            const Vector left_near = to_face * (2.0 / 3), left_far = left_half * before * (1.0 / 3);
            const Vector right_near = right_half * here * (2.0 / 3),
                         right_far = right_half * after * (1.0 / 3);
            Vector shock[2] = {{0}, {0}};
            if (reconstruction == THETA_LIMITED) {
                shock[0] = shock_strength(&w, work->components, run.at + k - s, s, here, before);
                shock[1] = shock_strength(&w, work->components, run.at + k, -s, here, after);
            }
            for (int c = first; c < end; c++) {
                const double *cell = w.origin + c * w.pitch + run.at + k;
                const int row = c * PITCH + run.offset + k;
                Vector left = load(cell - s), right = load(cell);
                const Vector jump = right - left;
                if (gradient)
                    store(gradient + row, jump * weight);
                if (out.mean)
                    store(out.mean + row, left + to_face * jump);
                if (!out.left)
                    continue;
                if (reconstruction != THETA_FIRST_ORDER) {
                    const Vector behind = left - load(cell - 2 * s), ahead = load(cell + s) - right;
                    if (reconstruction == THETA_THIRD_ORDER) {
                        left = left + left_near * jump + left_far * behind;
                        right = right - right_near * jump - right_far * ahead;
                    } else {
                        left += (left_near * jump + left_far * behind) *
                                limiter(slopes_at(cell - s, s, here, before), shock[0]);
                        right -= (right_near * jump + right_far * ahead) *
                                 limiter(slopes_at(cell, -s, here, after), shock[1]);
                    }
                }
                store(out.left + row, left);
                store(out.right + row, right);
            }
        }
    }
}

static void tangential_gradient(const FaceWork *work, int e)
{
    const Padded w = *work->w;
    const ptrdiff_t across = w.stride[work->direction], along = w.stride[e];
    const double *metric = work->geometry->field[METRIC + 4 * e];
    double *gradient = work->out.gradient[e];
    for (int r = 0; r < work->runs->count; r++) {
        const Run run = work->runs->run[r];
        for (int k = 0; k < run.count; k += LANES) {
            const Vector weight = load(metric + run.offset + k);
            for (int c = 0; c < w.m; c++)
                store(gradient + c * PITCH + run.offset + k,
                      weight *
                          difference_along(w.origin + c * w.pitch + run.at + k, across, along));
        }
    }
}

static void curvilinear_gradient(const FaceWork *work)
{
    const Padded w = *work->w;
    const ptrdiff_t across = w.stride[work->direction];
    for (int r = 0; r < work->runs->count; r++) {
        const Run run = work->runs->run[r];
        for (int c = 0; c < w.m; c++) {
            for (int k = 0; k < run.count; k += LANES) {
                const double *cell = w.origin + c * w.pitch + run.at + k;
                const int row = c * PITCH + run.offset + k;
                Vector difference[3];
                for (int e = 0; e < 3; e++)
                    difference[e] = e == work->direction
                                        ? load(cell) - load(cell - across)
                                        : difference_along(cell, across, w.stride[e]);
                store(work->out.normal_gradient + row,
                      mix_gradient(w.dimensions, work->geometry, run.offset + k, difference,
                                   work->out.gradient, row));
            }
        }
    }
}

ALWAYS_INLINE void face_states_of_order(const FaceWork *work, theta_reconstruction reconstruction,
                                        int first, int end)
{
    if (work->spacing.varying)
        face_states(work, reconstruction, true, first, end);
    else
        face_states(work, reconstruction, false, first, end);
}

static void faces(const FaceWork *work)
{
    const theta_reconstruction *each = work->out.left ? work->reconstructions : NULL;
    for (int first = 0, end = 0; first < work->w->m; first = end) {
        while (end < work->w->m && (!each || each[end] == each[first]))
            end++;
        if (!each || each[first] == THETA_FIRST_ORDER)
            face_states_of_order(work, THETA_FIRST_ORDER, first, end);
        else if (each[first] == THETA_THIRD_ORDER)
            face_states_of_order(work, THETA_THIRD_ORDER, first, end);
        else
            face_states_of_order(work, THETA_LIMITED, first, end);
    }
    if (work->out.normal_gradient)
        curvilinear_gradient(work);
    else
        for (int e = 0; e < work->w->dimensions && !work->keep_tangential; e++)
            if (e != work->direction && work->out.gradient[e])
                tangential_gradient(work, e);
}

ALWAYS_INLINE void cell_states(const Padded w, const Runs *runs, const Geometry *geometry,
                               const int dimensions, const bool curvilinear, double *state,
                               double *const gradients[3])
{
    double *const gradient[3] = {gradients[0], gradients[1], gradients[2]};
    const double *const metric[3] = {geometry->field[METRIC], geometry->field[METRIC + 4],
                                     geometry->field[METRIC + 8]};
    for (int r = 0; r < runs->count; r++) {
        const Run run = runs->run[r];
        for (int k = 0; k < run.count; k += LANES) {
            Vector weight[3], difference[3];
            for (int e = 0; e < dimensions; e++)
                weight[e] = load(metric[e] + run.offset + k);
            for (int c = 0; c < w.m; c++) {
                const double *cell = w.origin + c * w.pitch + run.at + k;
                const int row = c * PITCH + run.offset + k;
                if (state)
                    store(state + row, load(cell));
                if (!gradient[0])
                    continue;
                for (int e = 0; e < dimensions; e++) {
                    difference[e] = load(cell + w.stride[e]) - load(cell - w.stride[e]);
                    if (!curvilinear)
                        store(gradient[e] + row, weight[e] * difference[e]);
                }
                if (curvilinear)
                    mix_gradient(dimensions, geometry, run.offset + k, difference, gradient, row);
            }
        }
    }
}

static void cells(const Padded *w, const Runs *runs, const Geometry *geometry, bool curvilinear,
                  double *state, double *const gradient[3])
{
    if (!curvilinear && w->dimensions == 2)
        cell_states(*w, runs, geometry, 2, false, state, gradient);
    else
        cell_states(*w, runs, geometry, w->dimensions, curvilinear, state, gradient);
}

/* All ones in the first `count` lanes. */
ALWAYS_INLINE Mask first_lanes(int count)
{
    static const int64_t NUMBERS[] = {0, 1, 2, 3, 4, 5, 6, 7};
    return *(const Mask *)NUMBERS < count;
}

static bool finite_rows(int m, int count, const double *rows)
{
    Mask bad = {0};
    for (int k = 0; k < count; k += LANES) {
        Vector zero = {0};
        for (int c = 0; c < m; c++)
            zero += 0 * load(rows + c * PITCH + k);
        bad |= (zero != 0) & first_lanes(count - k);
    }
    int64_t any = 0;
    for (int lane = 0; lane < LANES; lane++)
        any |= bad[lane];
    return !any;
}

static void scatter(const Padded *padded, const Runs *runs, const double *from, ptrdiff_t pitch,
                    const double *factor)
{
    const Padded to = *padded;
    for (int r = 0; r < runs->count; r++) {
        const Run run = runs->run[r];
        for (int k = 0; k < run.count; k += LANES) {
            const Vector times = factor ? load(factor + run.offset + k) : (Vector){0} + 1;
            for (int c = 0; c < to.m; c++)
                store_some(to.origin + c * to.pitch + run.at + k,
                           times * load(from + c * pitch + run.offset + k), run.count - k);
        }
    }
}

static void balance(const Padded flux[3], const Runs *runs, const double *source,
                    const double *inverse_volume, double *r, ptrdiff_t pitch)
{
    const Padded all[3] = {flux[0], flux[1], flux[2]};
    for (int i = 0; i < runs->count; i++) {
        const Run run = runs->run[i];
        for (int k = 0; k < run.count; k += LANES) {
            const Vector weight = load(inverse_volume + run.offset + k);
            for (int c = 0; c < all[0].m; c++) {
                const ptrdiff_t at = c * all[0].pitch + run.at + k;
                Vector out = {0};
#pragma GCC unroll 3
                for (int d = 0; d < 3; d++)
                    if (all[d].origin)
                        out +=
                            load(all[d].origin + at + all[0].stride[d]) - load(all[d].origin + at);
                store_some(r + c * pitch + run.offset + k,
                           load(source + c * PITCH + run.offset + k) - weight * out, run.count - k);
            }
        }
    }
}

static void column(int m, int b, int count, const double *changed, const double *base,
                   const double *a, const double *c, double *sum, double *negative)
{
    for (int k = 0; k < count; k += LANES) {
        const Vector factor = load(a + k) * load(c + k);
        for (int row = 0; row < m; row++) {
            const int entry = (row * m + b) * PITCH + k;
            const Vector value =
                factor * (load(changed + row * PITCH + k) - load(base + row * PITCH + k));
            store(sum + entry, load(sum + entry) + value);
            store(negative + entry, -value);
        }
    }
}

const Rows PASTE(rows, ISA) = {faces, cells, finite_rows, scatter, balance, column};
