/* A front is a kink in the logarithm of three values in a row, so an exponential of any steepness
 * has none. */
#include "time/accuracy/fronts.h"

#include "base/boxes.h"
#include "system/linear/lines.h"

#include <math.h>

/* The least kink, as the ratio of two successive ratios of values. Less takes a coarse but smooth
 * field for a front; more misses shocks, whose feet then limit the step. */
static const double KINK = 1.5;

/* Neighbours that differ by less than this share of the least value cannot form one. It is below
 * sqrt(KINK) - 1; less searches smooth fields in vain. */
static const double GENTLE = 0.2;

typedef struct {
    const double *q;
    const bool *wanted;
    const double *least;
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

/* Those of the cells of `box` from `first` to `last` that have both neighbours along d in it. */
static double search_box(const Space *space, const Box *box, int d, const double *q, double least,
                         ptrdiff_t first, ptrdiff_t last)
{
    const ptrdiff_t stride = line_stride(box->n, d), period = stride * box->n[d];
    double top = 0;
    for (ptrdiff_t slab = first / period * period; slab < last; slab += period) {
        const ptrdiff_t from = slab + stride > first ? slab + stride : first;
        const ptrdiff_t to = slab + period - stride < last ? slab + period - stride : last;
        if (to <= from ||
            (least > 0 && space->streams->largest(to - from + stride, q + from - stride, q + from) <
                              GENTLE * least))
            continue;
        top = fmax(top, top_of_run(to - from, q + from - stride, q + from, q + from + stride));
    }
    return top;
}

static void inner_chunk(const Space *space, const Chunk *chunk, double *top, void *context)
{
    const Search *search = context;
    const int c = chunk->component;
    const ptrdiff_t end = chunk->cell + chunk->count;
    *top = 0;
    for (ptrdiff_t cell = chunk->cell; search->wanted[c] && cell < end;) {
        const Box box = grid_box(space->grid, grid_box_of(space->grid, cell));
        const ptrdiff_t last =
            box.offset + box_size(box.n) < end ? box.offset + box_size(box.n) : end;
        for (int d = 0; d < space->grid->dimensions; d++)
            *top = fmax(*top, search_box(space, &box, d, search->q + c * space->pitch + box.offset,
                                         search->least[c], cell - box.offset, last - box.offset));
        cell = last;
    }
}

/* The cells at the two ends of direction `d`, where the box meets another, or itself. */
static void search_seams(const Space *space, const Search *search, int d, double *work, double *top)
{
    const Grid *grid = space->grid;
    const ptrdiff_t stride = line_stride(grid->n, d), period = stride * grid->n[d];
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

/* The same on a mesh of blocks. A join that turns vectors would make a front of any, so it has
 * none.
 */
static void search_links(const Space *space, const Search *search, double *work, double *top)
{
    const Boxes *boxes = space->grid->boxes;
    const ptrdiff_t count = boxes->links.count, m = space->m;
    double *own = work, *beyond = work + count * m;
    for (ptrdiff_t k = 0; k < count; k++) {
        const Link *link = &boxes->links.link[k];
        for (int c = 0; c < m; c++)
            own[k * m + c] = search->q[c * space->pitch + link_cell(boxes, link)];
    }
    links_swap(space->grid, &boxes->links, m, own, beyond);
    for (ptrdiff_t k = 0; k < count; k++)
        for (int c = 0; c < m && boxes->turn[boxes->links.link[k].turn].rotates; c++)
            beyond[k * m + c] = NAN;
    for (ptrdiff_t k = 0; k < count; k++) {
        const Link *link = &boxes->links.link[k];
        const int *n = boxes->box[link->here.box].n, side = link->here.side;
        const ptrdiff_t inward = (side % 2 ? -1 : 1) * line_stride(n, side / 2);
        const ptrdiff_t opposite =
            grid_link(space->grid, link->here.box - boxes->first_own, side ^ 1, link->here.at);
        for (int c = 0; c < m && (n[side / 2] > 1 || opposite >= 0); c++) {
            const double *cell = search->q + c * space->pitch + link_cell(boxes, link);
            const double *other = n[side / 2] > 1 ? cell + inward : beyond + opposite * m + c;
            if (search->wanted[c])
                top[c] = fmax(top[c], top_of_run(1, beyond + k * m + c, cell, other));
        }
    }
}

ptrdiff_t fronts_work_size(const Space *space)
{
    if (space->grid->boxes)
        return 1 + 2 * space->grid->boxes->links.count * space->m;
    ptrdiff_t face = 1;
    for (int d = 0; d < space->grid->dimensions; d++)
        if (grid_has_seam(space->grid, d) && space->cells / space->grid->n[d] > face)
            face = space->cells / space->grid->n[d];
    return 6 * face * space->m;
}

void fronts_find(const Space *space, const double *q, const bool *wanted, const double *least,
                 double *work, double *top)
{
    Search search = {q, wanted, least};
    space_visit(space, inner_chunk, &search, REDUCE_MAX, 1, top);
    for (int d = 0; d < space->grid->dimensions; d++)
        if (grid_has_seam(space->grid, d))
            search_seams(space, &search, d, work, top);
    if (space->grid->boxes)
        search_links(space, &search, work, top);
    grid_reduce(space->grid, REDUCE_MAX, top, space->m);
}
