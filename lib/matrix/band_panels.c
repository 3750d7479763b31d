/* Right-looking LU of a band, a panel of columns at a time. */
#include "matrix/band_panels.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

/* The columns of a panel. With fewer, the update waits for memory; with more, the panel's own
 * factorisation dominates. */
enum { PANEL = 16 };

/* OpenBLAS keeps a product of up to 2^18 multiplications on the calling thread, and an axpy of up
 * to 10000. Larger pieces wake its threads; smaller ones spend more on each call. */
enum { TILE = 120, LONGEST_AXPY = 8192 };

typedef struct {
    Band *band;
    ptrdiff_t first, columns, rows; /* the panel starts at entry (first, first) */
    ptrdiff_t reach;                /* one past the last column that the pivot rows touch */
    double *lower;                  /* a dense copy of the panel, column by column */
    double *upper;                  /* PANEL rows of TILE entries to its right, row by row */
    int pivot[PANEL];               /* counted from `first` */
} Panel;

static ptrdiff_t least(ptrdiff_t a, ptrdiff_t b)
{
    return a < b ? a : b;
}

static void exchange(double *a, double *b)
{
    const double kept = *a;
    *a = *b;
    *b = kept;
}

/* y -= factor x */
static void subtract(ptrdiff_t count, double factor, const double *x, double *y)
{
    for (ptrdiff_t k = 0; k < count; k += LONGEST_AXPY)
        cblas_daxpy((int)least(count - k, LONGEST_AXPY), -factor, x + k, 1, y + k, 1);
}

/* The rows of the panel's column j that lie in the band. */
static ptrdiff_t height(const Panel *p, ptrdiff_t j)
{
    return least(p->rows, j + p->band->width + 1);
}

/* Eliminates column j in the copy. The band gets its multipliers before later exchanges move them,
 * which is how dgbtrs reads them. */
static void eliminate(Panel *p, ptrdiff_t j)
{
    const ptrdiff_t end = height(p, j), below = end - j - 1;
    double *column = p->lower + j * p->rows;
    ptrdiff_t best = j;
    for (ptrdiff_t i = j + 1; i < end; i++)
        if (fabs(column[i]) > fabs(column[best]))
            best = i;
    p->pivot[j] = (int)best;
    ((lapack_int *)p->band->pivots)[p->first + j] = (lapack_int)(p->first + best + 1);
    const ptrdiff_t reach = least(p->first + best + p->band->width + 1, p->band->n);
    p->reach = reach > p->reach ? reach : p->reach;
    for (ptrdiff_t c = 0; best != j && c < p->columns; c++)
        exchange(&p->lower[j + c * p->rows], &p->lower[best + c * p->rows]);
    const double inverse = isnormal(column[j]) ? 1 / column[j] : 0;
#pragma omp simd
    for (ptrdiff_t i = j + 1; i < end; i++)
        column[i] *= inverse;
    memcpy(band_entry(p->band, p->first, p->first + j), column, (size_t)end * sizeof *column);
    for (ptrdiff_t c = j + 1; c < p->columns; c++)
        subtract(below, p->lower[j + c * p->rows], column + j + 1, p->lower + j + 1 + c * p->rows);
}

static void factor_panel(Panel *p)
{
    memset(p->lower, 0, (size_t)(p->rows * p->columns) * sizeof *p->lower);
    for (ptrdiff_t j = 0; j < p->columns; j++)
        memcpy(p->lower + j * p->rows, band_entry(p->band, p->first, p->first + j),
               (size_t)height(p, j) * sizeof *p->lower);
    for (ptrdiff_t j = 0; j < p->columns; j++)
        eliminate(p, j);
}

/* The panel's first row that the band holds in `column`; those above are zero there. */
static ptrdiff_t top_row(const Panel *p, ptrdiff_t column)
{
    const ptrdiff_t top = column - 2 * p->band->width - p->first;
    return top > 0 ? top : 0;
}

/* U12 = L11^-1 P A12, in `count` columns from `start`. */
static void solve_upper(const Panel *p, ptrdiff_t start, ptrdiff_t count)
{
    for (ptrdiff_t c = 0; c < count; c++) {
        double *column = band_entry(p->band, p->first, start + c);
        const ptrdiff_t top = top_row(p, start + c);
        for (ptrdiff_t i = 0; i < PANEL; i++) {
            if (i >= top && p->pivot[i] != i)
                exchange(&column[i], &column[p->pivot[i]]);
            p->upper[i * TILE + c] = i >= top ? column[i] : 0;
        }
    }
    for (ptrdiff_t j = 0; j < PANEL; j++)
        for (ptrdiff_t i = j + 1; i < PANEL; i++)
            subtract(count, p->lower[i + j * p->rows], p->upper + j * TILE, p->upper + i * TILE);
    for (ptrdiff_t c = 0; c < count; c++)
        for (ptrdiff_t i = top_row(p, start + c); i < PANEL; i++)
            *band_entry(p->band, p->first + i, start + c) = p->upper[i * TILE + c];
}

/* A22 -= L21 U12, in the same columns. */
static void update(const Panel *p, ptrdiff_t start, ptrdiff_t count)
{
    for (ptrdiff_t row = PANEL; row < p->rows; row += TILE)
        cblas_dgemm(CblasColMajor, CblasNoTrans, CblasTrans, (int)least(p->rows - row, TILE),
                    (int)count, PANEL, -1, p->lower + row, (int)p->rows, p->upper, TILE, 1,
                    band_entry(p->band, p->first + row, start), (int)(3 * p->band->width));
}

ptrdiff_t band_panels_work(ptrdiff_t width)
{
    return PANEL * (TILE + PANEL + width);
}

void band_panels_factor(Band *band)
{
    const ptrdiff_t n = band->n, width = band->width;
    for (ptrdiff_t column = 0; column < n; column++) /* the room for what exchanges bring in */
        memset(band->entries + column * (3 * width + 1), 0, (size_t)width * sizeof(double));
    Panel p = {.band = band, .upper = band->work, .lower = band->work + (ptrdiff_t)PANEL * TILE};
    for (p.first = 0; p.first < n; p.first += PANEL) {
        p.columns = least(n - p.first, PANEL);
        p.rows = least(n - p.first, PANEL + width);
        factor_panel(&p);
        for (ptrdiff_t start = p.first + PANEL; start < p.reach; start += TILE) {
            solve_upper(&p, start, least(p.reach - start, TILE));
            update(&p, start, least(p.reach - start, TILE));
        }
    }
}
