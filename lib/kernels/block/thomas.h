/* The block Thomas algorithm on a bundle of lines. Each cell's blocks are transposed into lanes and
 * used at once, while the next cell's are on their way to the cache. */
#ifndef THETA_THOMAS_H
#define THETA_THOMAS_H

#include "invert.h"
#include "kernels/streaming.h"

/* invert_with_pivoting() for any block size. */
int PASTE(pivoting, VARIANT)(const Vector *block, Vector *inverse, int m);

/* The solver for blocks too large to unroll. */
bool PASTE(thomas_wide, VARIANT)(const LineSystems *systems);

enum { DOUBLES_PER_CACHE_LINE = 8 };

/* The number that lies `place` beyond each lane's cell. */
ALWAYS_INLINE Vector read_entry(const double *const cell[LANES], ptrdiff_t place)
{
    Vector value = {0};
    UNROLLED (l, LANES)
        value[l] = cell[l][place];
    return value;
}

/* to[e][lane] = the e-th of the `entries` numbers that follow each other in the lane's cell. */
ALWAYS_INLINE void read_dense(const int entries, const double *const cell[LANES], Vector *to)
{
    const int tiles = entries < LANES ? 0 : (entries + LANES - 1 - LANES / 4) / LANES;
    UNROLLED (k, tiles) {
        const int first = (k + 1) * LANES <= entries ? k * LANES : entries - LANES;
        Vector tile[LANES];
        UNROLLED (l, LANES)
            __builtin_memcpy(&tile[l], cell[l] + first, sizeof(Vector));
        transpose(tile);
        UNROLLED (l, LANES)
            to[first + l] = tile[l];
    }
    for (int e = tiles * LANES; e < entries; e++)
        to[e] = read_entry(cell, e);
}

/* to[e][lane] = entry e of cell t of the lane's line, which has m rows of `columns`. */
ALWAYS_INLINE void read_cell(const int m, const int columns, const Bundle *b, ptrdiff_t t,
                             Vector *to)
{
    const double *cell[LANES];
    UNROLLED (l, LANES)
        cell[l] = b->first[l] + t * b->step;
    if (columns == 1) {
        UNROLLED (e, m)
            to[e] = read_entry(cell, b->place[e]);
        return;
    }
    if (b->order == ANY_ORDER) {
        ROLLED (e, m * columns)
            to[e] = read_entry(cell, b->place[e]);
        return;
    }
    read_dense(m * m, cell, to);
    if (b->order == BY_COLUMNS) {
        ROLLED (i, m) {
            ROLLED (j, i) {
                const Vector below = to[i * m + j];
                to[i * m + j] = to[j * m + i];
                to[j * m + i] = below;
            }
        }
    }
}

/* Asks for the cells after cell t of n, from their last of `entries` back. Most start in a cache
 * line that is there already. */
ALWAYS_INLINE void prefetch_cells(const int entries, const Bundle *b, ptrdiff_t t, ptrdiff_t n)
{
    const ptrdiff_t last = (t + 1 < n ? (t + 1) * b->step : b->ahead) + b->place[entries - 1];
    const int lines = entries < DOUBLES_PER_CACHE_LINE
                          ? 1
                          : (entries + DOUBLES_PER_CACHE_LINE / 2) / DOUBLES_PER_CACHE_LINE;
    UNROLLED (l, LANES)
        UNROLLED (k, lines)
            __builtin_prefetch(b->first[l] + last - k * DOUBLES_PER_CACHE_LINE);
}

/* to = `start` + sign a b, where b and the results have `columns`; a NULL start is zero. */
ALWAYS_INLINE void product(const int m, const int columns, Vector *to, const Vector *start,
                           Real sign, const Vector *a, const Vector *b)
{
    ROLLED (i, m) {
        Vector row[MAX_M];
        UNROLLED (j, columns)
            row[j] = start ? start[i * columns + j] : (Vector){0};
        UNROLLED (k, m)
            UNROLLED (j, columns)
                row[j] += sign * a[i * m + k] * b[k * columns + j];
        UNROLLED (j, columns)
            to[i * columns + j] = row[j];
    }
}

ALWAYS_INLINE bool thomas(const int m, const LineSystems *s)
{
    const ptrdiff_t entries = (ptrdiff_t)m * m, n = s->n;
    Vector *ahead = (Vector *)s->work, *x = (Vector *)s->x, sum = {0};
    bool regular = true;
    for (ptrdiff_t t = 0; t < n; t++) {
        Vector pivot[MAX_ENTRIES], inverse[MAX_ENTRIES], block[MAX_ENTRIES], right[MAX_M];
        read_cell(m, m, &s->source[LINE_OWN], t, pivot);
        read_cell(m, 1, &s->source[LINE_RIGHT_SIDE], t, right);
        prefetch_cells(m, &s->source[LINE_RIGHT_SIDE], t, n);
        if (t > 0) {
            read_cell(m, m, &s->source[LINE_LOWER], t, block);
            product(m, m, pivot, pivot, -1, block, ahead + (t - 1) * entries);
            product(m, 1, right, right, -1, block, x + (t - 1) * m);
        }
        prefetch_cells(m * m, &s->source[LINE_OWN], t, n);
        if (!invert_in_order(m, pivot, inverse))
            regular &= PASTE(pivoting, VARIANT)(pivot, inverse, m) < 0;
        prefetch_cells(m * m, &s->source[LINE_LOWER], t, n);
        if (t + 1 < n) {
            read_cell(m, m, &s->source[LINE_UPPER], t, block);
            product(m, m, ahead + t * entries, NULL, 1, inverse, block);
        }
        prefetch_cells(m * m, &s->source[LINE_UPPER], t, n);
        product(m, 1, x + t * m, NULL, 1, inverse, right);
    }
    for (ptrdiff_t t = n - 1; t >= 0; t--) {
        if (t + 1 < n)
            product(m, 1, x + t * m, x + t * m, -1, ahead + t * entries, x + (t + 1) * m);
        UNROLLED (i, m)
            sum += 0 * x[t * m + i];
    }
    return regular && !any_lane(sum != 0);
}

#endif
