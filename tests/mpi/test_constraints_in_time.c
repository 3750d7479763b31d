/* Incompressible flow in true time, on a mesh that is cut among ranks. */
#include "harness.h"
#include "taylor_green.h"

enum { CELLS = 32 };

static void start(Vortex *vortex, bool distributed, const char *options)
{
    *vortex = (Vortex){.cells = CELLS, .viscosity = 0.01, .ripple = 0.1};
    label("%s", options);
    SUCCEEDS(vortex_create_mesh(vortex));
    if (distributed)
        SUCCEEDS(theta_mesh_distribute(vortex->mesh, MPI_COMM_WORLD, NULL, NULL));
    SUCCEEDS(vortex_create(vortex, options));
}

/* The largest difference of `part` from a vortex that is `whole`, or else cut alike. */
static double distance(const Vortex *part, const Vortex *other, bool whole, int component)
{
    int first[3], n[3];
    double worst = 0;
    SUCCEEDS(theta_mesh_box(part->mesh, first, n));
    for (int j = 0; j < n[1]; j++)
        for (int i = 0; i < n[0]; i++)
            worst = fmax(worst, fabs(*theta_state_at(part->state, component, i, j, 0) -
                                     *theta_state_at(other->state, component, i + whole * first[0],
                                                     j + whole * first[1], 0)));
    return largest_of_ranks(worst);
}

static void a_vortex_with_a_divergent_start_equals_the_serial_one(void)
{
    for (int adaptive = 0; adaptive < 2; adaptive++) {
        const double tolerance = adaptive ? 1e-4 : 1e-6;
        Vortex vortices[2];
        for (int k = 0; k < 2; k++) {
            start(&vortices[k], k, adaptive ? "" : "dt=0.5");
            SUCCEEDS(theta_solver_advance(vortices[k].solver, vortices[k].state, 1.5));
        }
        const double divergence = largest_of_ranks(vortex_divergence(&vortices[1]));
        ENSURE(divergence < tolerance, "the divergence is %g", divergence);
        for (int c = 0; c < VORTEX_COMPONENTS; c++) {
            const double gap = distance(&vortices[1], &vortices[0], true, c);
            ENSURE(gap < 2 * tolerance, "component %d differs by %g", c, gap);
        }
        vortex_destroy(&vortices[0]);
        vortex_destroy(&vortices[1]);
    }
}

static void it_restarts_bit_for_bit(void)
{
    static unsigned char data[1 << 18];
    size_t size = 0;
    Vortex first, second;
    start(&first, true, "");
    start(&second, true, "");
    SUCCEEDS(theta_solver_advance(first.solver, first.state, 0.5));
    SUCCEEDS(theta_solver_save(first.solver, first.state, data, sizeof data, &size));
    SUCCEEDS(theta_solver_load(second.solver, second.state, data, size));
    SUCCEEDS(theta_solver_advance(first.solver, first.state, 1));
    SUCCEEDS(theta_solver_advance(second.solver, second.state, 1));
    for (int c = 0; c < VORTEX_COMPONENTS; c++)
        ENSURE(distance(&first, &second, false, c) == 0, "component %d differs", c);
    vortex_destroy(&first);
    vortex_destroy(&second);
}

static void all_ranks_refuse_an_explicit_integrator(void)
{
    Vortex vortex;
    start(&vortex, true, "integrator=rk3");
    ALL_END_AS(theta_solver_advance(vortex.solver, vortex.state, 1), THETA_BAD_ARGUMENT,
               "integrator=rk3");
    vortex_destroy(&vortex);
}

int main(int argc, char **argv)
{
    static const Test tests[] = {TEST(a_vortex_with_a_divergent_start_equals_the_serial_one),
                                 TEST(it_restarts_bit_for_bit),
                                 TEST(all_ranks_refuse_an_explicit_integrator)};
    return run_tests(argc, argv, tests, LENGTH(tests));
}
