/* Vectorised loops for the serial vector. An output may be one of the inputs. */
#include "vector.h"

#include <math.h>

static void linear_sum(double a, N_Vector x, double b, N_Vector y, N_Vector z)
{
    const double *first = NV_DATA_S(x), *second = NV_DATA_S(y);
    double *out = NV_DATA_S(z);
    const sunindextype length = NV_LENGTH_S(z);
#pragma omp simd
    for (sunindextype k = 0; k < length; k++)
        out[k] = a * first[k] + b * second[k];
}

/* Defines an operation that sets each z[k] to `value`. */
#define MAP(name, value, ...)                                                                      \
    static void name(__VA_ARGS__, N_Vector z)                                                      \
    {                                                                                              \
        double *out = NV_DATA_S(z);                                                                \
        const sunindextype length = NV_LENGTH_S(z);                                                \
        _Pragma("omp simd") for (sunindextype k = 0; k < length; k++) out[k] = (value);            \
    }

MAP(constant, c, double c)
MAP(scale, NV_Ith_S(x, k) * c, double c, N_Vector x)
MAP(product, NV_Ith_S(x, k) * NV_Ith_S(y, k), N_Vector x, N_Vector y)
MAP(quotient, NV_Ith_S(x, k) / NV_Ith_S(y, k), N_Vector x, N_Vector y)

static double dot(N_Vector x, N_Vector y)
{
    const double *first = NV_DATA_S(x), *second = NV_DATA_S(y);
    const sunindextype length = NV_LENGTH_S(x);
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (sunindextype k = 0; k < length; k++)
        sum += first[k] * second[k];
    return sum;
}

static double weighted_norm(N_Vector x, N_Vector w)
{
    const double *value = NV_DATA_S(x), *weight = NV_DATA_S(w);
    const sunindextype length = NV_LENGTH_S(x);
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (sunindextype k = 0; k < length; k++)
        sum += (value[k] * weight[k]) * (value[k] * weight[k]);
    return sqrt(sum / (double)length);
}

N_Vector vector_create(sunindextype length, SUNContext context)
{
    N_Vector v = N_VNew_Serial(length, context);
    if (!v)
        return NULL;
    v->ops->nvlinearsum = linear_sum;
    v->ops->nvconst = constant;
    v->ops->nvscale = scale;
    v->ops->nvprod = product;
    v->ops->nvdiv = quotient;
    v->ops->nvdotprod = dot;
    v->ops->nvwrmsnorm = weighted_norm;
    return v;
}
