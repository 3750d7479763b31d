/* A reaction front that must cross the boxes of all ranks, and a periodic seam. */
#include "plume.h"

static const Domain RING = {.dimensions = 2, .cells = {4, 1200}, .periodic = 2};

static int conduction(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++)
        out[0][k] = -1e-6 * faces->normal_gradient[0][k];
    return 0;
}

static int reaction(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = (1 - cells->state[0][k] * cells->state[0][k]) * (cells->state[0][k] + 0.4) / 4;
    return 0;
}

static int kernel(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = abs(cells->index[1][k] - 200) < 100 ? 1 : -1;
    return 0;
}

static int note_shortfall(const theta_cells *cells, double *const *out, void *context)
{
    double *shortfall = context;
    for (int k = 0; k < cells->count; k++) {
        out[0][k] = cells->state[0][k];
        *shortfall = fmax(*shortfall, fabs(1 - out[0][k]));
    }
    return 0;
}

static void the_front_arrives_in_few_steps(void)
{
    const Split splits[] = {{{1, rank_count(), 1}}, BY_LIBRARY};
    for (int s = 0; s < LENGTH(splits); s++) {
        Plume ring = {.mesh = domain_mesh(RING, splits[s])};
        SUCCEEDS(theta_state_create(&ring.state, ring.mesh, 1));
        SUCCEEDS(theta_state_fill(ring.state, kernel, NULL));
        SUCCEEDS(theta_operator_create(&ring.op, ring.mesh, 1, NULL));
        SUCCEEDS(theta_operator_set_flux(ring.op, conduction));
        SUCCEEDS(theta_operator_set_source(ring.op, reaction));
        SUCCEEDS(theta_solver_create(&ring.solver, ring.op, THETA_AUTO));
        SUCCEEDS(theta_solver_steady(ring.solver, ring.state));
        const int steps = (int)theta_solver_stats(ring.solver)->steps;
        double shortfall = 0;
        SUCCEEDS(theta_state_fill(ring.state, note_shortfall, &shortfall));
        ENSURE(steps < 100 && shortfall < 1e-5, "%d steps leave %g", steps, shortfall);
        plume_destroy(&ring);
    }
}

int main(int argc, char **argv)
{
    static const Test tests[] = {TEST(the_front_arrives_in_few_steps)};
    return run_tests(argc, argv, tests, LENGTH(tests));
}
