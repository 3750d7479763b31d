/* The torques of the sphere flow in true time, and in the limit of slow rotation. */
#include "problem.h"
#include "sphere_flow/physics.h"

static theta_solver *start(Sphere *sphere, double omega)
{
    SphereCase setup = sphere_paper_case();
    setup.cells[0] = 60;
    setup.cells[1] = 100;
    setup.omega = omega;
    theta_solver *solver = NULL;
    SUCCEEDS(sphere_create_mesh(sphere, &setup));
    SUCCEEDS(sphere_create_problem(sphere));
    SUCCEEDS(theta_solver_create(&solver, sphere->op, THETA_AUTO));
    return solver;
}

static void expect_torque(theta_solver *solver, const Sphere *sphere, int side, double reference)
{
    const theta_stats *stats = theta_solver_stats(solver);
    double flux[COMPONENTS];
    SUCCEEDS(theta_solver_boundary_flux(solver, sphere->state, side, flux));
    const double torque = (side == THETA_X_LOW ? -2 : 2) * flux[SPIN]; /* of both hemispheres */
    REPORT("Omega = %g, t = %g, %d steps: %s torque %.5g against %.5g (%+.3f%%)\n",
           sphere->setup.omega, stats->time, (int)stats->steps,
           side == THETA_X_LOW ? "inner" : "outer", torque, reference,
           100 * (torque / reference - 1));
    WITHIN_SHARE(torque, reference, 0.003);
}

START_TEST(the_spin_up_torques_are_the_spectral_ones)
{
    Sphere sphere;
    theta_solver *solver = start(&sphere, 5);
    SUCCEEDS(theta_solver_advance(solver, sphere.state, 0.5));
    expect_torque(solver, &sphere, THETA_X_LOW, 4.3835);
    SUCCEEDS(theta_solver_advance(solver, sphere.state, 1));
    expect_torque(solver, &sphere, THETA_X_LOW, 3.6638);
    expect_torque(solver, &sphere, THETA_X_HIGH, 1.0602);
    SUCCEEDS(theta_solver_advance(solver, sphere.state, 5));
    expect_torque(solver, &sphere, THETA_X_LOW, 3.4760);
    theta_solver_destroy(solver);
    sphere_destroy(&sphere);
}
END_TEST

START_TEST(slow_rotation_gives_the_stokes_torque)
{
    Sphere sphere;
    theta_solver *solver = start(&sphere, 0.01);
    const double cube = pow(sphere.setup.r_outer, 3);
    const double stokes =
        4 * TURN * sphere.setup.viscosity * sphere.setup.omega * cube / (cube - 1);
    SUCCEEDS(theta_solver_steady(solver, sphere.state));
    expect_torque(solver, &sphere, THETA_X_LOW, stokes);
    expect_torque(solver, &sphere, THETA_X_HIGH, stokes);
    theta_solver_destroy(solver);
    sphere_destroy(&sphere);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("spin_up");
    TCase *tests = tcase_create("spin_up");
    tcase_add_test(tests, the_spin_up_torques_are_the_spectral_ones);
    tcase_add_test(tests, slow_rotation_gives_the_stokes_torque);
    suite_add_tcase(suite, tests);
    return suite;
}
