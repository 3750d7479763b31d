/* Products with the blocks across links. They are few, so the loops are scalar. */
#include "matrix/seams.h"

#include <string.h>

void seams_init(Seams *seams, const Grid *grid, int m, const Movement *movement, Pool *pool)
{
    const ptrdiff_t count = grid->boxes->links.count;
    *seams = (Seams){.grid = *grid,
                     .link = grid->boxes->links.link,
                     .count = count,
                     .m = m,
                     .lanes = movement->lanes,
                     .single = movement->real_size == sizeof(float)};
    seams->slot = POOL_NEW(pool, count, ptrdiff_t);
    seams->block = POOL_NEW(pool, count * m * m, double);
    seams->send = POOL_NEW(pool, count * m * m, double);
    seams->receive = POOL_NEW(pool, count * m * m, double);
    seams->kept = POOL_NEW(pool, count * m, double);
}

bool link_is_loop(const Link *link)
{
    return link->here.box == link->there.box &&
           memcmp(link->here.at, link->there.at, sizeof link->here.at) == 0;
}

void seams_swap(const Seams *seams, int width)
{
    if (seams->count)
        links_swap(&seams->grid, &seams->grid.boxes->links, width, seams->send, seams->receive);
}

/* Where the first component of link k's cell is in a packed vector. */
ALWAYS_INLINE ptrdiff_t place_of(const Seams *seams, ptrdiff_t k)
{
    const ptrdiff_t lane = seams->slot[k] & (seams->lanes - 1);
    return (seams->slot[k] - lane) * seams->m + lane;
}

ALWAYS_INLINE double load(const Seams *seams, const void *x, ptrdiff_t place)
{
    return seams->single ? ((const float *)x)[place] : ((const double *)x)[place];
}

ALWAYS_INLINE void store(const Seams *seams, void *x, ptrdiff_t place, double value)
{
    if (seams->single)
        ((float *)x)[place] = (float)value;
    else
        ((double *)x)[place] = value;
}

void seams_read(const Seams *seams, const void *x, double *values)
{
    const ptrdiff_t m = seams->m, lanes = seams->lanes;
    for (ptrdiff_t k = 0; k < seams->count; k++) {
        const ptrdiff_t first = place_of(seams, k);
        for (ptrdiff_t a = 0; a < m; a++)
            values[k * m + a] = load(seams, x, first + a * lanes);
    }
}

void seams_fetch(const Seams *seams, const void *x)
{
    seams_read(seams, x, seams->send);
    seams_swap(seams, seams->m);
}

void seams_multiply(const Seams *seams, double factor, void *y)
{
    const ptrdiff_t m = seams->m, lanes = seams->lanes;
    const double *row = seams->block;
    for (ptrdiff_t k = 0; k < seams->count; k++) {
        const double *x = seams->receive + k * m;
        ptrdiff_t place = place_of(seams, k);
        for (ptrdiff_t a = 0; a < m; a++, row += m, place += lanes) {
            double sum = 0;
            for (ptrdiff_t b = 0; b < m; b++)
                sum += row[b] * x[b];
            store(seams, y, place, load(seams, y, place) + factor * sum);
        }
    }
}

void seams_impose(const Seams *seams, const void *b)
{
    seams_read(seams, b, seams->kept);
    seams_multiply(seams, -1, (void *)b);
}

void seams_restore(const Seams *seams, const void *b)
{
    const ptrdiff_t m = seams->m, lanes = seams->lanes;
    for (ptrdiff_t k = 0; k < seams->count; k++) {
        const ptrdiff_t first = place_of(seams, k);
        for (ptrdiff_t a = 0; a < m; a++)
            store(seams, (void *)b, first + a * lanes, seams->kept[k * m + a]);
    }
}
