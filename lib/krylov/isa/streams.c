/* Loops over short stretches of plain arrays. */
#include "krylov/streams.h"

#include "base/isa.h"

#include <math.h>

/* Independent accumulators, enough to hide the latency of an addition. */
enum { SPREAD = VECTOR_BYTES / 2 };

typedef enum { VALUE, SIZE, PRODUCT } Kind;

ALWAYS_INLINE double term(double a, double b, Kind kind)
{
    return kind == PRODUCT ? a * b : kind == SIZE ? fabs(a) : a;
}

ALWAYS_INLINE double sum_terms(ptrdiff_t n, const double *weight, const double *a, const double *b,
                               Kind kind)
{
    double partial[SPREAD] = {0}, sum = 0;
    ptrdiff_t k = 0;
    for (; k + SPREAD <= n; k += SPREAD) {
#pragma GCC unroll 32
        for (int l = 0; l < SPREAD; l++)
            partial[l] += weight[k + l] * term(a[k + l], b[k + l], kind);
    }
    for (; k < n; k++)
        sum += weight[k] * term(a[k], b[k], kind);
    for (int l = 0; l < SPREAD; l++)
        sum += partial[l];
    return sum;
}

static double dot(ptrdiff_t n, const double *weight, const double *a, const double *b)
{
    return b ? sum_terms(n, weight, a, b, PRODUCT) : sum_terms(n, weight, a, a, VALUE);
}

static void blend(ptrdiff_t n, double *out, double alpha, const double *a, double beta,
                  const double *b)
{
#pragma omp simd
    for (ptrdiff_t k = 0; k < n; k++)
        out[k] = alpha * a[k] + beta * b[k];
}

static void combine(ptrdiff_t n, double *out, int count, const double *factors,
                    const double *const *terms, ptrdiff_t offset)
{
    typedef double Vector __attribute__((vector_size(VECTOR_BYTES), aligned(8)));
    enum { VECTORS = SPREAD * sizeof(double) / VECTOR_BYTES };
    ptrdiff_t k = 0;
    for (; k + SPREAD <= n; k += SPREAD) {
        Vector sum[VECTORS] = {{0}};
        for (int i = 0; i < count; i++)
            for (int v = 0; v < VECTORS; v++)
                sum[v] += factors[i] * ((const Vector *)(terms[i] + offset + k))[v];
        for (int v = 0; v < VECTORS; v++)
            ((Vector *)(out + k))[v] = sum[v];
    }
    for (; k < n; k++) {
        double sum = 0;
        for (int i = 0; i < count; i++)
            sum += factors[i] * terms[i][offset + k];
        out[k] = sum;
    }
}

static void blend_product(ptrdiff_t n, double *out, double alpha, const double *a, double beta,
                          const double *b, const double *c, const double *d)
{
#pragma omp simd
    for (ptrdiff_t k = 0; k < n; k++)
        out[k] = alpha * a[k] + beta * b[k] + c[k] * d[k];
}

static double size(ptrdiff_t n, const double *weight, const double *a)
{
    return sum_terms(n, weight, a, a, SIZE);
}

static void add_size(ptrdiff_t n, double *out, double alpha, const double *a)
{
#pragma omp simd
    for (ptrdiff_t k = 0; k < n; k++)
        out[k] += alpha * fabs(a[k]);
}

static double largest(ptrdiff_t n, const double *a, const double *b)
{
    const double *other = b ? b : a;
    const double share = b ? 1 : 0;
    double most = 0;
#pragma omp simd reduction(max : most)
    for (ptrdiff_t k = 0; k < n; k++) {
        const double gap = fabs(a[k] - share * other[k]);
        most = gap > most ? gap : most;
    }
    return most;
}

static double least(ptrdiff_t n, const double *a)
{
    double low = INFINITY;
#pragma omp simd reduction(min : low)
    for (ptrdiff_t k = 0; k < n; k++)
        low = a[k] < low ? a[k] : low;
    return low;
}

const Streams PASTE(streams, ISA) = {dot,  blend,    combine, blend_product,
                                     size, add_size, largest, least};
