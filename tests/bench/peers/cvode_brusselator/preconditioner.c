/* The block-diagonal and the operator-split preconditioner. */
#include "preconditioner.h"

#include "model.h"

#include <string.h>

/* Rows solved together, to hide the latency of their recurrences. */
enum { BUNDLE = 8 };

/* Solves (diagonal I - gamma reaction) x = b in each cell. */
static void solve_reaction(ptrdiff_t cells, double diagonal, double gamma,
                           const double *restrict state, const double *restrict b,
                           double *restrict x)
{
    for (ptrdiff_t k = 0; k < cells; k++) {
        const reaction_jacobian d = linearise_reaction(state[k], state[cells + k]);
        const double uu = diagonal - gamma * d.uu, uv = -gamma * d.uv;
        const double vv = diagonal - gamma * d.vv, vu = -gamma * d.vu;
        const double scale = 1 / (uu * vv - uv * vu);
        x[k] = scale * (vv * b[k] - uv * b[cells + k]);
        x[cells + k] = scale * (uu * b[cells + k] - vu * b[k]);
    }
}

void precondition_cells(ptrdiff_t n, double gamma, const double *state, const double *b, double *x)
{
    solve_reaction(n * n, 1 + 4 * gamma * coupling(n), gamma, state, b, x);
}

/* Every line has the same tridiagonal matrix, with -k off the diagonal. These are the reciprocals
 * of its pivots. */
static void factor_line(ptrdiff_t n, double k, double *inverse)
{
    inverse[0] = 1 / (1 + k);
    for (ptrdiff_t i = 1; i < n; i++)
        inverse[i] = 1 / (1 + (i < n - 1 ? 2 * k : k) - k * k * inverse[i - 1]);
}

static inline void solve_rows(ptrdiff_t n, int rows, double k, const double *restrict inverse,
                              double *restrict x)
{
    double carried[BUNDLE] = {0};
    for (ptrdiff_t i = 0; i < n; i++)
        for (int r = 0; r < rows; r++)
            x[r * n + i] = carried[r] = (x[r * n + i] + k * carried[r]) * inverse[i];
    for (ptrdiff_t i = n - 2; i >= 0; i--)
        for (int r = 0; r < rows; r++)
            x[r * n + i] = carried[r] = x[r * n + i] + k * inverse[i] * carried[r];
}

static void solve_columns(ptrdiff_t n, double k, const double *restrict inverse, double *restrict x)
{
    for (ptrdiff_t i = 0; i < n; i++)
        x[i] *= inverse[0];
    for (ptrdiff_t j = 1; j < n; j++)
        for (ptrdiff_t i = j * n; i < (j + 1) * n; i++)
            x[i] = (x[i] + k * x[i - n]) * inverse[j];
    for (ptrdiff_t j = n - 2; j >= 0; j--)
        for (ptrdiff_t i = j * n; i < (j + 1) * n; i++)
            x[i] += k * inverse[j] * x[i + n];
}

/* Relaxes (I - k h^2 lap) x = b row after row, each from the newest values below it. */
static void sweep(ptrdiff_t n, double k, const double *restrict b, double *x,
                  double *restrict fresh)
{
    for (ptrdiff_t j = 0; j < n; j++, b += n, x += n) {
        const double *below = j > 0 ? x - n : x, *above = j < n - 1 ? x + n : x;
        const double scale = 1 / (1 + 4 * k);
        fresh[0] = scale * (b[0] + k * (x[0] + x[1] + below[0] + above[0]));
        for (ptrdiff_t i = 1; i < n - 1; i++)
            fresh[i] = scale * (b[i] + k * (x[i - 1] + x[i + 1] + below[i] + above[i]));
        fresh[n - 1] = scale * (b[n - 1] + k * (x[n - 2] + x[n - 1] + below[n - 1] + above[n - 1]));
        memcpy(x, fresh, n * sizeof *x);
    }
}

void precondition_lines(ptrdiff_t n, double gamma, const double *state, const double *b, double *x,
                        double *work)
{
    const double k = gamma * coupling(n);
    const int sweeps = n < 128 ? 4 : 8;
    double *inverse = work, *row = work + n, *right_side = work + 2 * n;
    factor_line(n, k, inverse);
    solve_reaction(n * n, 1, gamma, state, b, x);
    for (double *species = x; species < x + 2 * n * n; species += n * n) {
        memcpy(right_side, species, n * n * sizeof *x);
        ptrdiff_t j = 0;
        for (; j + BUNDLE <= n; j += BUNDLE)
            solve_rows(n, BUNDLE, k, inverse, species + j * n);
        for (; j < n; j++)
            solve_rows(n, 1, k, inverse, species + j * n);
        solve_columns(n, k, inverse, species);
        for (int pass = 0; pass < sweeps; pass++)
            sweep(n, k, right_side, species, row);
    }
}
