/* The Brusselator's right-hand side and Jacobian, a row at a time so that it stays in cache. */
#include "model.h"

void model_start(ptrdiff_t n, double *state)
{
    for (ptrdiff_t j = 0; j < n; j++) {
        for (ptrdiff_t i = 0; i < n; i++) {
            state[j * n + i] = 0.5 + ((double)j + 0.5) / (double)n;
            state[(n + j) * n + i] = 1 + 5 * ((double)i + 0.5) / (double)n;
        }
    }
}

static void diffuse(ptrdiff_t n, ptrdiff_t j, const double *restrict row, double *restrict out)
{
    const double *below = j > 0 ? row - n : row, *above = j < n - 1 ? row + n : row;
    const double k = coupling(n);
    out[0] = k * (row[1] + below[0] + above[0] - 3 * row[0]);
    for (ptrdiff_t i = 1; i < n - 1; i++)
        out[i] = k * (row[i - 1] + row[i + 1] + below[i] + above[i] - 4 * row[i]);
    out[n - 1] = k * (row[n - 2] + below[n - 1] + above[n - 1] - 3 * row[n - 1]);
}

/* Row j of both species. */
static void diffuse_both(ptrdiff_t n, ptrdiff_t j, const double *state, double *out)
{
    diffuse(n, j, state + j * n, out + j * n);
    diffuse(n, j, state + (n + j) * n, out + (n + j) * n);
}

void model_rate(ptrdiff_t n, const double *restrict state, double *restrict rate)
{
    const ptrdiff_t cells = n * n;
    for (ptrdiff_t j = 0; j < n; j++) {
        diffuse_both(n, j, state, rate);
#pragma omp simd
        for (ptrdiff_t k = j * n; k < (j + 1) * n; k++) {
            const double u = state[k], conversion = u * u * state[cells + k];
            rate[k] += 1 + conversion - 4.4 * u;
            rate[cells + k] += 3.4 * u - conversion;
        }
    }
}

void model_multiply(ptrdiff_t n, const double *restrict state, const double *restrict x,
                    double *restrict product)
{
    const ptrdiff_t cells = n * n;
    for (ptrdiff_t j = 0; j < n; j++) {
        diffuse_both(n, j, x, product);
        for (ptrdiff_t k = j * n; k < (j + 1) * n; k++) {
            const reaction_jacobian d = linearise_reaction(state[k], state[cells + k]);
            product[k] += d.uu * x[k] + d.uv * x[cells + k];
            product[cells + k] += d.vu * x[k] + d.vv * x[cells + k];
        }
    }
}
