/* Only the linear solvers, on the host's own matrix. Two species diffuse round a ring and turn
 * into each other; one implicit step solves (I + dt A) x = b with 2x2 blocks. */
#include <math.h>
#include <stdio.h>
#include <thetacfd.h>

enum { CELLS = 200, SPECIES = 2 };

static const double diffusion[SPECIES] = {500, 20}; /* dt kappa / dx^2 */
static const double exchange = 3;                   /* dt times the rate of reaction */

static double diagonal[CELLS][SPECIES][SPECIES];
static double neighbour[CELLS][SPECIES][SPECIES];
static double b[CELLS][SPECIES];
static double x[CELLS][SPECIES];

static void assemble(void)
{
    for (int i = 0; i < CELLS; i++) {
        for (int s = 0; s < SPECIES; s++) {
            diagonal[i][s][s] = 1 + 2 * diffusion[s] + exchange;
            diagonal[i][s][1 - s] = -exchange;
            neighbour[i][s][s] = -diffusion[s];
        }
    }
    b[0][0] = 1;
}

static double largest_defect(void)
{
    double largest = 0;
    for (int i = 0; i < CELLS; i++) {
        const double *low = x[(i + CELLS - 1) % CELLS];
        const double *high = x[(i + 1) % CELLS];
        for (int s = 0; s < SPECIES; s++) {
            const double product = x[i][s] - diffusion[s] * (low[s] - 2 * x[i][s] + high[s]) +
                                   exchange * (x[i][s] - x[i][1 - s]);
            largest = fmax(largest, fabs(product - b[i][s]));
        }
    }
    return largest;
}

int main(void)
{
    const int cells[] = {CELLS};
    const ptrdiff_t interleaved[] = {SPECIES, 1};
    theta_mesh *mesh = NULL;
    theta_state *right_side = NULL;
    theta_state *solution = NULL;
    theta_linear *system = NULL;
    int iterations = 0;

    assemble();
    const int failed = theta_mesh_create_uniform(&mesh, THETA_CARTESIAN, 1, cells, NULL, NULL) ||
                       theta_mesh_set_periodic(mesh, 0) ||
                       theta_state_wrap(&right_side, mesh, SPECIES, &b[0][0], interleaved) ||
                       theta_state_wrap(&solution, mesh, SPECIES, &x[0][0], interleaved) ||
                       theta_linear_create(&system, mesh, SPECIES, NULL) ||
                       theta_linear_set_blocks(system, THETA_NO_SIDE, &diagonal[0][0][0]) ||
                       theta_linear_set_blocks(system, THETA_X_LOW, &neighbour[0][0][0]) ||
                       theta_linear_set_blocks(system, THETA_X_HIGH, &neighbour[0][0][0]) ||
                       theta_linear_solve(system, right_side, solution, &iterations);
    if (failed)
        fprintf(stderr, "linear: %s\n", theta_message());
    else
        printf("largest defect %.1e after %d iterations\n", largest_defect(), iterations);

    theta_linear_destroy(system);
    theta_state_destroy(solution);
    theta_state_destroy(right_side);
    theta_mesh_destroy(mesh);
    return failed;
}
