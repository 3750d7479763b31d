/* The finite-volume method's inner loops. */
#include "operator/finite_volume/rows.h"

#include "operator/finite_volume/isa/limiter.h"

ALWAYS_INLINE Vector load_spacing(const double *table, bool varying)
{
    return varying ? load(table) : (Vector){0} + *table;
}

/* gradient[k] = sum over e of metric[k][e] difference[e]; returns its part along the normal. */
ALWAYS_INLINE Vector mix_gradient(const int dimensions, const Geometry *geometry, int k,
                                  const Vector difference[3], double *const gradient[3],
                                  ptrdiff_t row)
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

/* What the spacing of the mesh gives a vector of faces. */
typedef struct {
    Vector here, before, after; /* 1 / the distances of the centres: across, and one cell off */
    Vector to_face;             /* the left cell's share of the distance across */
    Vector left_near, left_far, right_near, right_far;
} Weights;

/* kappa = 1/3 takes two thirds of the slope across the face, and one of that behind. */
ALWAYS_INLINE Weights weights_at(const Spacing *spacing, ptrdiff_t at, bool varying)
{
    const Vector here = load_spacing(spacing->inverse + at, varying);
    const Vector before = load_spacing(spacing->before + at, varying);
    const Vector after = load_spacing(spacing->after + at, varying);
    const Vector left_half = load_spacing(spacing->left_half + at, varying);
    const Vector right_half = load_spacing(spacing->right_half + at, varying);
    return (Weights){here,
                     before,
                     after,
                     left_half * here,
                     left_half * here * (2.0 / 3),
                     left_half * before * (1.0 / 3),
                     right_half * here * (2.0 / 3),
                     right_half * after * (1.0 / 3)};
}

/* Turns `sides`, the values of the cells `s` before `cell` and of `cell`, into those on the faces.
 */
ALWAYS_INLINE void reconstruct(const theta_reconstruction reconstruction, const double *cell,
                               ptrdiff_t s, const Weights *by, const Vector shock[2],
                               Vector sides[2])
{
    if (reconstruction == THETA_FIRST_ORDER)
        return;
    const Vector jump = sides[1] - sides[0], behind = sides[0] - load(cell - 2 * s),
                 ahead = load(cell + s) - sides[1];
    if (reconstruction == THETA_THIRD_ORDER) {
        sides[0] = sides[0] + by->left_near * jump + by->left_far * behind;
        sides[1] = sides[1] - by->right_near * jump - by->right_far * ahead;
    } else {
        sides[0] += (by->left_near * jump + by->left_far * behind) *
                    limiter(slopes_at(cell - s, s, by->here, by->before), shock[0]);
        sides[1] -= (by->right_near * jump + by->right_far * ahead) *
                    limiter(slopes_at(cell, -s, by->here, by->after), shock[1]);
    }
}

/* The first direction along the faces. Its gradient is formed with the states, which read the same
 * cells. */
static int along_face(const FaceWork *work)
{
    return work->direction == 0;
}

/* Whether the gradient along direction e is due, on a mesh that is not curvilinear. */
static bool wants_tangential(const FaceWork *work, int e)
{
    return e < work->w->dimensions && work->out.gradient[e] && !work->keep_tangential &&
           !work->out.normal_gradient;
}

/* What the faces of one run read and write for one variable; outputs may be NULL. */
typedef struct {
    const double *cell, *metric, *along_metric;
    ptrdiff_t across, along;
    double *left, *right, *mean, *gradient, *tangential;
} Strand;

/* Forms the vector of faces from number k of `it` on; its rows lie `shift` further on, and its
 * cells `cell_shift`. `all` promises that every output is wanted, which spares the loop its tests.
 */
ALWAYS_INLINE void face_vector(const Strand *it, int k, ptrdiff_t shift, ptrdiff_t cell_shift,
                               const theta_reconstruction reconstruction, const bool all,
                               const Weights *by, const Vector shock[2])
{
    const double *cell = it->cell + cell_shift + k;
    const ptrdiff_t row = shift + k;
    Vector sides[2] = {load(cell - it->across), load(cell)};
    const Vector jump = sides[1] - sides[0], mean = sides[0] + by->to_face * jump;
    reconstruct(reconstruction, cell, it->across, by, shock, sides);
    if (all || it->tangential)
        store(it->tangential + row,
              load(it->along_metric + k) * difference_along(cell, it->across, it->along));
    if (all || it->gradient)
        store(it->gradient + row, jump * load(it->metric + k));
    if (all || it->mean)
        store(it->mean + row, mean);
    if (all || it->left) {
        store(it->left + row, sides[0]);
        store(it->right + row, sides[1]);
    }
}

/* The variables from `first` to before `end`, which share a `reconstruction`. Where they share
 * weights or shock strengths that vary, a vector of faces takes them all at once. */
ALWAYS_INLINE void face_states(const FaceWork *work, const theta_reconstruction reconstruction,
                               const bool varying, const bool all, int first, int end)
{
    const Padded w = *work->w;
    const Spacing spacing = work->spacing;
    const ptrdiff_t pitch = work->runs->pitch, s = w.stride[work->direction];
    const int e = along_face(work);
    Strand it = {.across = s,
                 .along = w.stride[e],
                 .left = work->out.left,
                 .right = work->out.right,
                 .mean = work->out.mean,
                 .gradient = work->out.normal_gradient ? NULL : work->out.gradient[work->direction],
                 .tangential = wants_tangential(work, e) ? work->out.gradient[e] : NULL};
    for (int r = 0; r < work->runs->count; r++) {
        const Run run = work->runs->run[r];
        Weights by = weights_at(&spacing, run.along, varying);
        Vector shock[2] = {{0}, {0}};
        it.cell = w.origin + run.at;
        it.metric = work->geometry->field[METRIC + 4 * work->direction] + run.offset;
        it.along_metric = work->geometry->field[METRIC + 4 * e] + run.offset;
        if (!varying && reconstruction != THETA_LIMITED) {
            for (int c = first; c < end; c++)
                for (int k = 0; k < run.count; k += LANES)
                    face_vector(&it, k, c * pitch + run.offset, c * w.pitch, reconstruction, all,
                                &by, shock);
            continue;
        }
        for (int k = 0; k < run.count; k += LANES) {
            if (varying)
                by = weights_at(&spacing, run.along + k, true);
            if (reconstruction == THETA_LIMITED) {
                shock[0] =
                    shock_strength(&w, work->components, run.at + k - s, s, by.here, by.before);
                shock[1] = shock_strength(&w, work->components, run.at + k, -s, by.here, by.after);
            }
            for (int c = first; c < end; c++)
                face_vector(&it, k, c * pitch + run.offset, c * w.pitch, reconstruction, all, &by,
                            shock);
        }
    }
}

/* The gradient across the faces, for callbacks that read nothing else. */
static void gradient_across(const FaceWork *work)
{
    const Padded w = *work->w;
    const ptrdiff_t pitch = work->runs->pitch, s = w.stride[work->direction];
    const double *metric = work->geometry->field[METRIC + 4 * work->direction];
    double *gradient = work->out.gradient[work->direction];
    for (int r = 0; r < work->runs->count; r++) {
        const Run run = work->runs->run[r];
        for (int c = 0; c < w.m; c++) {
            const double *cell = w.origin + c * w.pitch + run.at, *weight = metric + run.offset;
            double *to = gradient + c * pitch + run.offset;
            for (int k = 0; k < run.count; k += LANES)
                store(to + k, (load(cell + k) - load(cell + k - s)) * load(weight + k));
        }
    }
}

static void tangential_gradient(const FaceWork *work, int e)
{
    const Padded w = *work->w;
    const ptrdiff_t pitch = work->runs->pitch;
    const ptrdiff_t across = w.stride[work->direction], along = w.stride[e];
    const double *metric = work->geometry->field[METRIC + 4 * e];
    double *gradient = work->out.gradient[e];
    for (int r = 0; r < work->runs->count; r++) {
        const Run run = work->runs->run[r];
        for (int k = 0; k < run.count; k += LANES) {
            const Vector weight = load(metric + run.offset + k);
            for (int c = 0; c < w.m; c++)
                store(gradient + c * pitch + run.offset + k,
                      weight *
                          difference_along(w.origin + c * w.pitch + run.at + k, across, along));
        }
    }
}

static void curvilinear_gradient(const FaceWork *work)
{
    const Padded w = *work->w;
    const ptrdiff_t pitch = work->runs->pitch;
    const ptrdiff_t across = w.stride[work->direction];
    for (int r = 0; r < work->runs->count; r++) {
        const Run run = work->runs->run[r];
        for (int c = 0; c < w.m; c++) {
            for (int k = 0; k < run.count; k += LANES) {
                const double *cell = w.origin + c * w.pitch + run.at + k;
                const ptrdiff_t row = c * pitch + run.offset + k;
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
    const bool all = reconstruction != THETA_LIMITED && work->out.left && work->out.mean &&
                     wants_tangential(work, along_face(work));
    if (work->spacing.varying && all)
        face_states(work, reconstruction, true, true, first, end);
    else if (work->spacing.varying)
        face_states(work, reconstruction, true, false, first, end);
    else if (all)
        face_states(work, reconstruction, false, true, first, end);
    else
        face_states(work, reconstruction, false, false, first, end);
}

static void faces(const FaceWork *work)
{
    const theta_reconstruction *each = work->out.left ? work->reconstructions : NULL;
    const bool states =
        work->out.left || work->out.mean || wants_tangential(work, along_face(work));
    if (!states && !work->out.normal_gradient && work->out.gradient[work->direction])
        gradient_across(work);
    for (int first = 0, end = 0; states && first < work->w->m; first = end) {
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
    const int last = 3 - work->direction - along_face(work);
    if (wants_tangential(work, last))
        tangential_gradient(work, last);
}

ALWAYS_INLINE void cell_states(const Padded w, const Runs *runs, const Geometry *geometry,
                               const int dimensions, const bool curvilinear, double *state,
                               double *const gradients[3])
{
    const ptrdiff_t pitch = runs->pitch;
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
                const ptrdiff_t row = c * pitch + run.offset + k;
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

static bool finite_rows(int m, int count, const double *rows, ptrdiff_t pitch)
{
    Mask bad = {0};
    for (int k = 0; k < count; k += LANES) {
        Vector zero = {0};
        for (int c = 0; c < m; c++)
            zero += 0 * load(rows + c * pitch + k);
        bad |= (zero != 0) & first_lanes(count - k);
    }
    int64_t any = 0;
    for (int lane = 0; lane < LANES; lane++)
        any |= bad[lane];
    return !any;
}

/* Loops over few components are unrolled: their overhead would outweigh their work. */
#define FOR_COMPONENTS(m, kernel, ...)                                                             \
    ((m) == 1   ? kernel(1, __VA_ARGS__)                                                           \
     : (m) == 2 ? kernel(2, __VA_ARGS__)                                                           \
     : (m) == 3 ? kernel(3, __VA_ARGS__)                                                           \
                : kernel(m, __VA_ARGS__))

ALWAYS_INLINE void scatter_runs(const int m, const Padded to, const Runs *runs, const double *from,
                                ptrdiff_t pitch, const double *factor)
{
    for (const Run *run = runs->run, *end = run + runs->count; run < end; run++) {
        const double *source = from + run->offset, *by = factor ? factor + run->offset : NULL;
        double *target = to.origin + run->at;
        const int count = run->count;
        for (int k = 0; k < count; k += LANES) {
            const Vector times = by ? load(by + k) : (Vector){0} + 1;
            for (int c = 0; c < m; c++)
                store_some(target + c * to.pitch + k, times * load(source + c * pitch + k),
                           count - k);
        }
    }
}

static void scatter(const Padded *to, const Runs *runs, const double *from, ptrdiff_t pitch,
                    const double *factor)
{
    FOR_COMPONENTS(to->m, scatter_runs, *to, runs, from, pitch, factor);
}

ALWAYS_INLINE void balance_runs(const int m, const Padded flux[3], const Runs *runs,
                                const double *source, const double *inverse_volume, double *r,
                                ptrdiff_t pitch)
{
    const ptrdiff_t source_pitch = runs->pitch, flux_pitch = flux[0].pitch;
    const ptrdiff_t stride[3] = {flux[0].stride[0], flux[0].stride[1], flux[0].stride[2]};
    const double *const origin[3] = {flux[0].origin, flux[1].origin, flux[2].origin};
    for (const Run *next = runs->run, *end = next + runs->count; next < end; next++) {
        const Run run = *next;
        for (int k = 0; k < run.count; k += LANES) {
            const Vector weight = load(inverse_volume + run.offset + k);
            for (int c = 0; c < m; c++) {
                const ptrdiff_t at = c * flux_pitch + run.at + k;
                Vector out = {0};
#pragma GCC unroll 3
                for (int d = 0; d < 3; d++)
                    if (origin[d])
                        out += load(origin[d] + at + stride[d]) - load(origin[d] + at);
                store_some(r + c * pitch + run.offset + k,
                           load(source + c * source_pitch + run.offset + k) - weight * out,
                           run.count - k);
            }
        }
    }
}

static void balance(const Padded flux[3], const Runs *runs, const double *source,
                    const double *inverse_volume, double *r, ptrdiff_t pitch)
{
    FOR_COMPONENTS(flux[0].m, balance_runs, flux, runs, source, inverse_volume, r, pitch);
}

static void column(int m, int b, int count, ptrdiff_t pitch, const double *changed,
                   const double *base, const double *a, const double *c, double *sum,
                   double *negative)
{
    for (int k = 0; k < count; k += LANES) {
        const Vector factor = load(a + k) * load(c + k);
        for (int row = 0; row < m; row++) {
            const ptrdiff_t entry = (row * m + b) * pitch + k;
            const Vector value =
                factor * (load(changed + row * pitch + k) - load(base + row * pitch + k));
            store(sum + entry, load(sum + entry) + value);
            store(negative + entry, -value);
        }
    }
}

const Rows PASTE(rows, ISA) = {faces, cells, finite_rows, scatter, balance, column};
