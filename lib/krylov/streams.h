/* Loops over short stretches of plain arrays, one table for each instruction set. */
#ifndef THETA_STREAMS_H
#define THETA_STREAMS_H

#include <stddef.h>

typedef struct Streams {
    /* sum of weight a b; of weight a where b is NULL */
    double (*dot)(ptrdiff_t n, const double *weight, const double *a, const double *b);
    /* out = alpha a + beta b; out may be a or b */
    void (*blend)(ptrdiff_t n, double *out, double alpha, const double *a, double beta,
                  const double *b);
    /* out = sum of factors[i] terms[i][offset...]; out may be any of them */
    void (*combine)(ptrdiff_t n, double *out, int count, const double *factors,
                    const double *const *terms, ptrdiff_t offset);
    /* out = alpha a + beta b + c d; out may be any of them */
    void (*blend_product)(ptrdiff_t n, double *out, double alpha, const double *a, double beta,
                          const double *b, const double *c, const double *d);
    /* sum of weight |a| */
    double (*size)(ptrdiff_t n, const double *weight, const double *a);
    /* out += alpha |a|; out may be a */
    void (*add_size)(ptrdiff_t n, double *out, double alpha, const double *a);
    /* the largest |a - b|, or |a| where b is NULL */
    double (*largest)(ptrdiff_t n, const double *a, const double *b);
    double (*least)(ptrdiff_t n, const double *a);
} Streams;

extern const Streams streams_portable, streams_avx2, streams_avx512;

#endif
