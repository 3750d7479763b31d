/* Times theta_linear's line solves, with new 5x5 blocks for each, against a scalar block Thomas
 * algorithm, and checks that they agree.
 *
 *     line_solves N     on N^3 cells; prints JSON: nanoseconds a cell, and the ratios */
#include "stopwatch.h"

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <thetacfd.h>

enum { M = 5, LOWER = 0, UPPER, OWN, SIDES };
typedef double Block[M][M];

typedef struct {
    int n;
    ptrdiff_t cells;
    Block *blocks[SIDES], *ahead;
    double (*b)[M], (*x)[M], (*expected)[M];
    theta_state *b_state, *x_state;
    theta_linear *linear;
    bool wrapped;
    theta_status status;
} Race;

/* upper = pivot^-1 upper and y = pivot^-1 y, by Gauss-Jordan elimination without exchanges. */
static void divide(Block pivot, Block upper, double y[M])
{
#pragma GCC unroll 5
    for (int k = 0; k < M; k++) {
        const double reciprocal = 1 / pivot[k][k];
        for (int j = k + 1; j < M; j++)
            pivot[k][j] *= reciprocal;
        for (int j = 0; j < M; j++)
            upper[k][j] *= reciprocal;
        y[k] *= reciprocal;
        for (int i = 0; i < M; i++) {
            if (i == k)
                continue;
            const double multiplier = pivot[i][k];
            for (int j = k + 1; j < M; j++)
                pivot[i][j] -= multiplier * pivot[k][j];
            for (int j = 0; j < M; j++)
                upper[i][j] -= multiplier * upper[k][j];
            y[i] -= multiplier * y[k];
        }
    }
}

static void thomas(const Race *race, ptrdiff_t start)
{
    double(*y)[M] = race->expected + start;
    for (int t = 0; t < race->n; t++) {
        Block pivot, upper, *lower = &race->blocks[LOWER][start + t];
        double right[M];
        memcpy(pivot, race->blocks[OWN][start + t], sizeof pivot);
        memcpy(upper, race->blocks[UPPER][start + t], sizeof upper);
        memcpy(right, race->b[start + t], sizeof right);
        for (int i = 0; t > 0 && i < M; i++) {
            for (int k = 0; k < M; k++) {
                for (int j = 0; j < M; j++)
                    pivot[i][j] -= (*lower)[i][k] * race->ahead[t - 1][k][j];
                right[i] -= (*lower)[i][k] * y[t - 1][k];
            }
        }
        divide(pivot, upper, right);
        memcpy(race->ahead[t], upper, sizeof upper);
        memcpy(y[t], right, sizeof right);
    }
    for (int t = race->n - 2; t >= 0; t--)
        for (int i = 0; i < M; i++)
            for (int j = 0; j < M; j++)
                y[t][i] -= race->ahead[t][i][j] * y[t + 1][j];
}

static void run_scalar(void *context)
{
    const Race *race = context;
    for (ptrdiff_t start = 0; start < race->cells; start += race->n)
        thomas(race, start);
}

static void run_library(void *context)
{
    static const int sides[SIDES] = {THETA_X_LOW, THETA_X_HIGH, THETA_NO_SIDE};
    Race *race = context;
    const ptrdiff_t n = race->n, size = (ptrdiff_t)M * M;
    const ptrdiff_t strides[] = {size, size * n, size * n * n, M, 1};
    for (int k = 0; k < SIDES && !race->status; k++) {
        const double *first = race->blocks[k][0][0];
        race->status = race->wrapped
                           ? theta_linear_wrap_blocks(race->linear, sides[k], first, strides)
                           : theta_linear_set_blocks(race->linear, sides[k], first);
    }
    if (!race->status)
        race->status = theta_linear_solve(race->linear, race->b_state, race->x_state, NULL);
}

static void fill(Race *race)
{
    for (ptrdiff_t row = 0; row < race->cells * M; row++) {
        race->b[row / M][row % M] = sin(0.7 * (double)row);
        for (int k = 0; k < SIDES * M; k++)
            race->blocks[k / M][row / M][row % M][k % M] =
                0.15 * cos((double)(row * (k + 2))) + (row % M != k % M ? 0
                                                       : k / M == OWN   ? 5
                                                                        : -1);
    }
}

static int compete(Race *race, theta_mesh *mesh)
{
    const ptrdiff_t n = race->n, strides[] = {M, M * n, M * n * n, 1};
    double seconds[2], gap = 0;
    if (theta_state_wrap(&race->b_state, mesh, M, race->b[0], strides) ||
        theta_state_wrap(&race->x_state, mesh, M, race->x[0], strides) ||
        theta_linear_create(&race->linear, mesh, M,
                            "preconditioner=lines line_direction=0 krylov_max=0 threads=1"))
        return 1;
    fill(race);
    const double scalar = best_seconds(run_scalar, race), per_cell = 1e9 / (double)race->cells;
    for (int wrapped = 0; wrapped < 2; wrapped++) {
        race->wrapped = wrapped;
        memset(race->x, 0, (size_t)race->cells * sizeof *race->x);
        seconds[wrapped] = best_seconds(run_library, race);
        for (ptrdiff_t k = 0; k < race->cells * M; k++)
            gap = fmax(gap, fabs(race->x[k / M][k % M] - race->expected[k / M][k % M]));
    }
    printf("{\"scalar_ns\": %.1f, \"copied_ns\": %.1f, \"wrapped_ns\": %.1f, \"copied_speedup\": "
           "%.2f, "
           "\"wrapped_speedup\": %.2f, \"difference\": %.1e}\n",
           scalar * per_cell, seconds[0] * per_cell, seconds[1] * per_cell, scalar / seconds[0],
           scalar / seconds[1], gap);
    return race->status || !(gap < 1e-12);
}

int main(int argc, char **argv)
{
    const int n = argc == 2 ? (int)strtol(argv[1], NULL, 10) : 0;
    if (n < 2 || n > 200) {
        (void)fputs("usage: line_solves N, from 2 to 200\n", stderr);
        return 2;
    }
    Race race = {.n = n, .cells = (ptrdiff_t)n * n * n};
    Block *blocks = calloc((size_t)(SIDES * race.cells + n), sizeof *blocks);
    double(*vectors)[M] = calloc((size_t)(3 * race.cells), sizeof *vectors);
    theta_mesh *mesh = NULL;
    int failed = !blocks || !vectors ||
                 theta_mesh_create_uniform(&mesh, THETA_CARTESIAN, 3, (int[]){n, n, n}, NULL, NULL);
    if (!failed) {
        for (int k = 0; k < SIDES; k++)
            race.blocks[k] = blocks + k * race.cells;
        race.ahead = blocks + SIDES * race.cells;
        race.b = vectors;
        race.x = vectors + race.cells;
        race.expected = vectors + 2 * race.cells;
        failed = compete(&race, mesh);
    }
    if (failed)
        (void)fprintf(stderr, "line_solves failed. %s\n", theta_message());
    theta_linear_destroy(race.linear);
    theta_state_destroy(race.b_state);
    theta_state_destroy(race.x_state);
    theta_mesh_destroy(mesh);
    free(blocks);
    free(vectors);
    return failed;
}
