/* A front is a kink in the logarithm of three values in a row, so an exponential of any steepness
 * has none. */
#include "time/accuracy/fronts.h"

#include "state/state.h"

#include <math.h>

/* The least kink, as the ratio of two successive ratios of values. Less takes a coarse but smooth
 * field for a front; more misses shocks, whose feet then limit the step. */
static const double KINK = 1.5;

typedef struct {
    const double *q;
    const bool *wanted;
} Search;

static double top_of_run(ptrdiff_t count, const double *low, const double *own, const double *high)
{
    double top = 0;
#pragma omp simd reduction(max : top)
    for (ptrdiff_t k = 0; k < count; k++) {
        const double outer = low[k] * high[k], inner = own[k] * own[k];
        const double more = outer > inner ? outer : inner, less = outer < inner ? outer : inner;
        const double side = low[k] > high[k] ? low[k] : high[k];
        const double most = side > own[k] ? side : own[k], found = more > KINK * less ? most : 0;
        top = found > top ? found : top;
    }
    return top;
}

static ptrdiff_t stride_of(const Grid *grid, int d)
{
    return d == 0 ? 1 : d == 1 ? grid->n[0] : (ptrdiff_t)grid->n[0] * grid->n[1];
}

/* The cells that have both neighbours in this rank's box. */
static void inner_chunk(const Space *space, const Chunk *chunk, double *top, void *context)
{
    const Search *search = context;
    const double *q = search->q + chunk->component * space->pitch;
    const ptrdiff_t last = chunk->cell + chunk->count;
    *top = 0;
    for (int d = 0; search->wanted[chunk->component] && d < space->grid->dimensions; d++) {
        const ptrdiff_t stride = stride_of(space->grid, d), period = stride * space->grid->n[d];
        for (ptrdiff_t slab = chunk->cell / period * period; slab < last; slab += period) {
            const ptrdiff_t from = slab + stride > chunk->cell ? slab + stride : chunk->cell;
            const ptrdiff_t to = slab + period - stride < last ? slab + period - stride : last;
            if (to > from)
                *top = fmax(*top,
                            top_of_run(to - from, q + from - stride, q + from, q + from + stride));
        }
    }
}

/* The cells at the two ends of direction `d`, where the box meets another, or itself. */
static void search_seams(const Space *space, const Search *search, int d, double *work, double *top)
{
    const Grid *grid = space->grid;
    const ptrdiff_t stride = stride_of(grid, d), period = stride * grid->n[d];
    const ptrdiff_t face = space->cells / grid->n[d], count = space->m * face;
    double *const own[2] = {work, work + count};
    double *const beyond[2] = {work + 2 * count, work + 3 * count};
    double *const within[2] = {work + 4 * count, work + 5 * count};
    const ptrdiff_t inward = grid->n[d] > 1 ? stride : 0;
    for (ptrdiff_t c = 0, k = 0; c < space->m; c++) {
        for (ptrdiff_t slab = 0; slab < space->cells; slab += period) {
            const double *low = search->q + c * space->pitch + slab, *high = low + period - stride;
            for (ptrdiff_t i = 0; i < stride; i++, k++) {
                own[0][k] = low[i], within[0][k] = low[i + inward];
                own[1][k] = high[i], within[1][k] = high[i - inward];
            }
        }
    }
    grid_exchange(grid, d, own, beyond, count);
    for (int end = 0; end < 2; end++) {
        if (grid_ends_at(grid, 2 * d + end) || (!inward && grid_ends_at(grid, 2 * d + 1 - end)))
            continue;
        const double *other = inward ? within[end] : beyond[1 - end];
        for (int c = 0; c < space->m; c++)
            if (search->wanted[c])
                top[c] = fmax(top[c], top_of_run(face, beyond[end] + c * face, own[end] + c * face,
                                                 other + c * face));
    }
}

ptrdiff_t fronts_work_size(const Space *space)
{
    ptrdiff_t face = 1;
    for (int d = 0; d < space->grid->dimensions; d++)
        if (grid_has_seam(space->grid, d) && space->cells / space->grid->n[d] > face)
            face = space->cells / space->grid->n[d];
    return 6 * face * space->m;
}

void fronts_find(const Space *space, const double *q, const bool *wanted, double *work, double *top)
{
    Search search = {q, wanted};
    space_visit(space, inner_chunk, &search, REDUCE_MAX, 1, top);
    for (int d = 0; d < space->grid->dimensions; d++)
        if (grid_has_seam(space->grid, d))
            search_seams(space, &search, d, work, top);
    grid_reduce(space->grid, REDUCE_MAX, top, space->m);
}
