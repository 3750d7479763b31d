/* The LAPACKE back end: one cell at a time, any block size. Its layout has a single lane. */
#include "kernels/kernels.h"

#include <cblas.h>
#include <float.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

/* An inverse is refined when the balancing weights differ by more than this factor. A larger one
 * leaves rounding errors in the small rows; a smaller one refines inverses that are accurate
 * already. */
enum { UNEVEN_WEIGHTS = 16 };

static ptrdiff_t neighbour_of(const Layout *layout, ptrdiff_t t, int axis, int sign)
{
    const ptrdiff_t stride[3] = {1, layout->length, layout->strips_per_plane * layout->length};
    const ptrdiff_t other = t + sign * stride[axis];
    return other < 0 || other >= layout->vectors ? 0 : other;
}

static const double *block_at(const Sweep *s, const void *blocks, ptrdiff_t t)
{
    return (const double *)blocks + t * s->m * s->m;
}

static double *values_at(const Sweep *s, const void *vector, ptrdiff_t t)
{
    return (double *)vector + t * s->m;
}

/* sum = keep sum + factor block x */
static void accumulate(int m, double keep, double *sum, double factor, const double *block,
                       const double *x)
{
    if (keep == 0)
        memset(sum, 0, (size_t)m * sizeof *sum);
    cblas_dgemv(CblasRowMajor, CblasNoTrans, m, m, factor, block, m, x, 1, 1, sum, 1);
}

/* sum -= the blocks of these axes on one side, times the neighbours' values. */
static void subtract_side(const Sweep *s, double *sum, ptrdiff_t t, unsigned axes, int sign,
                          const void *vector)
{
    for (int axis = 0; axis < 3; axis++)
        if (axes >> axis & 1)
            accumulate(s->m, 1, sum, -1, block_at(s, sign < 0 ? s->lower[axis] : s->upper[axis], t),
                       values_at(s, vector, neighbour_of(s->layout, t, axis, sign)));
}

/* r = b - M x, where b or x may be NULL for zero. */
static void residual_at(const Sweep *s, ptrdiff_t t, double *r)
{
    for (int i = 0; i < s->m; i++)
        r[i] = s->b ? values_at(s, s->b, t)[i] : 0;
    if (!s->x)
        return;
    const double *x = values_at(s, s->x, t);
    for (int i = 0; i < s->m; i++)
        r[i] -= ((const double *)s->shift)[t] * x[i];
    if (s->diagonal)
        accumulate(s->m, 1, r, -1, block_at(s, s->diagonal, t), x);
    subtract_side(s, r, t, s->coupled, -1, s->x);
    subtract_side(s, r, t, s->coupled, 1, s->x);
}

static ptrdiff_t forward(const Sweep *s, ptrdiff_t begin, ptrdiff_t end)
{
    for (ptrdiff_t t = begin; t < end; t++) {
        residual_at(s, t, s->scratch);
        subtract_side(s, s->scratch, t, s->factored, -1, s->y);
        accumulate(s->m, 0, values_at(s, s->y, t), 1, block_at(s, s->inverse, t), s->scratch);
    }
    return -1;
}

static ptrdiff_t backward(const Sweep *s, ptrdiff_t begin, ptrdiff_t end)
{
    for (ptrdiff_t t = end - 1; t >= begin; t--) {
        double *y = values_at(s, s->y, t);
        memset(s->scratch, 0, (size_t)s->m * sizeof(double));
        subtract_side(s, s->scratch, t, s->factored, 1, s->y);
        accumulate(s->m, 1, y, 1, block_at(s, s->inverse, t), s->scratch);
        for (int i = 0; s->x && i < s->m; i++)
            values_at(s, s->x, t)[i] += y[i];
    }
    return -1;
}

static ptrdiff_t multiply(const Sweep *s, ptrdiff_t begin, ptrdiff_t end)
{
    for (ptrdiff_t t = begin; t < end; t++) {
        residual_at(s, t, s->scratch);
        for (int i = 0; i < s->m; i++)
            values_at(s, s->y, t)[i] = s->b ? s->scratch[i] : -s->scratch[i];
    }
    return -1;
}

static void transpose(int m, double *a)
{
    for (int i = 0; i < m; i++) {
        for (int j = 0; j < i; j++) {
            const double below = a[i * m + j];
            a[i * m + j] = a[j * m + i];
            a[j * m + i] = below;
        }
    }
}

/* Powers of two that give the rows equal weight, whatever the units of equations and unknowns. */
static void balance_rows(int m, const double *block, double *weight, double *column)
{
    for (int j = 0; j < m; j++)
        column[j] = 1;
    for (int pass = 0; pass < 2 * BALANCING_PASSES - 1; pass++) {
        const bool rows = pass % 2 == 0;
        for (int i = 0; i < m; i++) {
            double sum = 0;
            for (int j = 0; j < m; j++)
                sum +=
                    rows ? fabs(block[i * m + j]) * column[j] : fabs(block[j * m + i]) * weight[j];
            (rows ? weight : column)[i] = isnormal(sum) ? 1 / sum : 1;
        }
    }
    for (int i = 0; i < m; i++)
        weight[i] = ldexp(1, ilogb(weight[i]));
}

/* inverse += inverse (I - block inverse), a Newton step that mends what poor pivots have lost. */
static void refine(int m, const double *block, double *inverse, double *work)
{
    double *defect = work, *rough = work + (ptrdiff_t)m * m;
    memcpy(rough, inverse, (size_t)m * (size_t)m * sizeof *rough);
    for (int e = 0; e < m * m; e++)
        defect[e] = e / m == e % m;
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, m, m, m, -1, block, m, rough, m, 1,
                defect, m);
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, m, m, m, 1, rough, m, defect, m, 1,
                inverse, m);
}

/* Returns -1, or the component at which the block is singular. */
static int invert(int m, const double *block, double *inverse, double *work)
{
    lapack_int pivots[MAX_COMPONENTS];
    double weight[MAX_COMPONENTS];
    balance_rows(m, block, weight, work);
    for (int e = 0; e < m * m; e++)
        inverse[e] = weight[e / m] * block[e];
    transpose(m, inverse);
    const lapack_int info = LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, m, m, inverse, m, pivots);
    if (info > 0)
        return (int)info - 1;
    LAPACKE_dgetri_work(LAPACK_COL_MAJOR, m, inverse, m, pivots, work, m);
    transpose(m, inverse);
    for (int e = 0; e < m * m; e++)
        inverse[e] *= weight[e % m];
    for (int a = 0; a < m; a++) {
        double condition = 0;
        for (int b = 0; b < m; b++)
            condition += fabs(inverse[a * m + b] * block[b * m + a]);
        if (!(condition <= SINGULAR_CONDITION / DBL_EPSILON))
            return a;
    }
    bool uneven = false;
    for (int a = 1; a < m; a++)
        uneven |= weight[a] > UNEVEN_WEIGHTS * weight[0] || weight[0] > UNEVEN_WEIGHTS * weight[a];
    if (uneven)
        refine(m, block, inverse, work);
    return -1;
}

/* `product` is work space. */
static void form_pivot(const Sweep *s, ptrdiff_t t, double *pivot, double *product)
{
    const int m = s->m;
    memcpy(pivot, block_at(s, s->diagonal, t), (size_t)m * (size_t)m * sizeof *pivot);
    for (int i = 0; i < m; i++)
        pivot[i * m + i] += ((const double *)s->shift)[t];
    for (int axis = 0; axis < 3; axis++) {
        if (!(s->factored >> axis & 1))
            continue;
        const ptrdiff_t below = neighbour_of(s->layout, t, axis, -1);
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, m, m, m, 1,
                    block_at(s, s->inverse, below), m, block_at(s, s->upper[axis], below), m, 0,
                    product, m);
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, m, m, m, -1,
                    block_at(s, s->lower[axis], t), m, product, m, 1, pivot, m);
    }
}

static ptrdiff_t factor(const Sweep *s, ptrdiff_t begin, ptrdiff_t end)
{
    const ptrdiff_t entries = (ptrdiff_t)s->m * s->m;
    ptrdiff_t first_failure = -1;
    for (ptrdiff_t t = begin; t < end; t++) {
        if (((const double *)s->padding)[t] != 0)
            continue;
        double *inverse = (double *)s->inverse + t * entries;
        form_pivot(s, t, s->scratch, inverse);
        const int failure = invert(s->m, s->scratch, inverse, s->scratch + entries);
        if (failure >= 0) {
            memset(inverse, 0, (size_t)entries * sizeof *inverse);
            first_failure = first_failure < 0 ? t * s->m + failure : first_failure;
        }
    }
    return first_failure;
}

const Arithmetic arithmetic_lapacke = {factor, forward, backward, multiply};
