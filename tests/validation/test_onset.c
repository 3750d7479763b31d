/* Hydrodynamic instabilities with published thresholds and growth rates. */
#include "problem.h"
#include "sphere_flow/physics.h"

/* A Boussinesq layer with a Prandtl number of 1, in units of its depth and its diffusion time. The
 * state is the departure from conduction. A pressure wave carries the constraint; at the onset
 * nothing moves in time, so its speed does not matter. */
enum { PRESSURE, ALONG, UP, WARMTH, FIELDS };
static const double WAVE = 30;

static int fluid_flux(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    const int normal = ALONG + faces->direction;
    const double *const *left = faces->left, *const *right = faces->right;
    for (int k = 0; k < faces->count; k++) {
        const double outward = left[PRESSURE][k] + WAVE * left[normal][k];
        const double inward = right[PRESSURE][k] - WAVE * right[normal][k];
        const double speed = (outward - inward) / (2 * WAVE);
        out[PRESSURE][k] = WAVE * WAVE * speed;
        for (int c = ALONG; c < FIELDS; c++)
            out[c][k] = speed * faces->mean[c][k] - faces->normal_gradient[c][k];
        out[normal][k] += (outward + inward) / 2;
    }
    return 0;
}

/* Between close cylinders, of which the one at y = 0 turns, the swirl takes the place of warmth,
 * and gravity falls to 0 across the gap. The Taylor number takes that of the Rayleigh number. */
static int buoyancy(const theta_cells *cells, double *const *out, void *context)
{
    const double *number = context;
    for (int k = 0; k < cells->count; k++) {
        const double gravity = number[0] + number[1] * (1 - cells->position[1][k]);
        out[UP][k] = gravity * cells->state[WARMTH][k];
        out[WARMTH][k] = cells->state[UP][k];
    }
    return 0;
}

/* One roll, between mirrors. number[0] is the Rayleigh number, and number[1] the Taylor number. */
static Problem roll(double number[2])
{
    Problem layer =
        problem_create((Shape){.dimensions = 2, .cells = {32, 56}, .length = {TURN / 2 / 3.117, 1}},
                       FIELDS, number);
    SUCCEEDS(theta_operator_set_flux(layer.op, fluid_flux));
    SUCCEEDS(theta_operator_set_source(layer.op, buoyancy));
    SUCCEEDS(theta_operator_set_boundary(layer.op, THETA_ALL, ALONG, THETA_REFLECT, 0));
    for (int side = THETA_Y_LOW; side <= THETA_Y_HIGH; side++) {
        SUCCEEDS(theta_operator_set_boundary(layer.op, side, THETA_ALL, THETA_REFLECT, 0));
        SUCCEEDS(theta_operator_set_boundary(layer.op, side, PRESSURE, THETA_EXTRAPOLATE, 0));
    }
    const double typical[] = {300, 10, 10, 0.3};
    for (int c = 0; c < FIELDS; c++)
        SUCCEEDS(theta_state_describe(layer.state, c, NULL, typical[c],
                                      c == PRESSURE ? THETA_CONSERVED : 0));
    problem_use(&layer, THETA_AUTO, "");
    return layer;
}

/* Ra = 1707.76 between rigid plates, and Ta = 3390 in a narrow gap (Chandrasekhar). */
START_TEST(the_leading_eigenvalue_crosses_zero_at_the_published_onset)
{
    const double published = _i ? 3390 : 1707.76;
    double number[2] = {0, 0}, rate[2], frequency = NAN;
    Problem layer = roll(number);
    for (int k = 0; k < 2; k++) {
        number[_i] = published * (k ? 1.02 : 0.98);
        SUCCEEDS(theta_solver_modes(layer.solver, layer.state, 1, &rate[k], &frequency, NULL));
        ck_assert_double_eq(frequency, 0);
        SUCCEEDS(theta_solver_steady(layer.solver, layer.state));
        ck_assert_double_eq_tol(layer.stats->growth_rate, fmax(0, rate[k]), 1e-3);
    }
    const double onset = published * (0.98 + 0.04 * rate[0] / (rate[0] - rate[1]));
    REPORT("onset at %s %.1f\n", _i ? "Ta" : "Ra", onset);
    WITHIN_SHARE(onset, published, 0.005);
    problem_destroy(&layer);
}
END_TEST

/* Clever and Busse give Nu = 2.116 at Ra 5000 for air; it barely depends on the Prandtl number. */
START_TEST(a_faintly_disturbed_layer_ends_in_a_roll_that_turns_its_way)
{
    double number[2] = {5000, 0}, flux[FIELDS], x[3];
    Problem layer = roll(number);
    for (int cell = 0; cell < layer.cells; cell++) {
        problem_cell(&layer, cell, x);
        *problem_at(&layer, WARMTH, cell) = (_i ? -1e-5 : 1e-5) * cos(3.117 * x[0]);
    }
    SUCCEEDS(theta_solver_steady(layer.solver, layer.state));
    ck_assert_str_eq(layer.stats->warning, "");
    SUCCEEDS(theta_solver_boundary_flux(layer.solver, layer.state, THETA_Y_HIGH, flux));
    WITHIN_SHARE(1 + flux[WARMTH] / layer.shape.length[0], 2.116, 0.015);
    ck_assert_double_gt((_i ? -1 : 1) * *theta_state_at(layer.state, UP, 0, 28, 0), 1);
    problem_destroy(&layer);
}
END_TEST

/* The same fluid round a cylinder of diameter 1, in a stream of speed 1. */
static int wake_flux(const theta_faces *faces, double *const *out, void *context)
{
    const double viscosity = 1 / *(const double *)context;
    for (int k = 0; k < faces->count; k++) {
        double outward = faces->left[PRESSURE][k], inward = faces->right[PRESSURE][k];
        for (int d = 0; d < 2; d++) {
            outward += faces->normal[d][k] * faces->left[ALONG + d][k];
            inward -= faces->normal[d][k] * faces->right[ALONG + d][k];
        }
        const double speed = out[PRESSURE][k] = (outward - inward) / 2;
        const double from_left = (speed + hypot(speed, 0.01)) / 2;
        for (int c = ALONG; c <= UP; c++)
            out[c][k] = from_left * faces->left[c][k] + (speed - from_left) * faces->right[c][k] +
                        faces->normal[c - ALONG][k] * (outward + inward) / 2 -
                        viscosity * faces->normal_gradient[c][k];
    }
    return 0;
}

static void round_a_cylinder(double x[3])
{
    const double radius = 0.5 * pow(80, x[0]), angle = TURN * x[1];
    x[0] = radius * cos(angle);
    x[1] = radius * sin(angle);
}

/* The wake starts to shed vortices at Re 47. The slow pressure wave lowers their frequency from the
 * incompressible 0.74. */
START_TEST(the_wake_of_a_cylinder_starts_to_oscillate)
{
    double reynolds = (double[]){42, 54, 100}[_i], real[2], imaginary[2];
    Problem wake = problem_create(
        (Shape){.dimensions = 2, .cells = {56, 64}, .periodic = 2, .bend = round_a_cylinder}, 3,
        &reynolds);
    SUCCEEDS(theta_operator_set_flux(wake.op, wake_flux));
    for (int c = PRESSURE; c <= UP; c++) {
        SUCCEEDS(theta_state_describe(wake.state, c, NULL, 1, 0));
        SUCCEEDS(theta_operator_set_boundary(wake.op, THETA_X_HIGH, c, THETA_VALUE, c == ALONG));
        SUCCEEDS(theta_operator_set_boundary(wake.op, THETA_X_LOW, c,
                                             c == PRESSURE ? THETA_EXTRAPOLATE : THETA_REFLECT, 0));
    }
    for (int cell = 0; cell < wake.cells; cell++)
        *problem_at(&wake, ALONG, cell) = 1;
    problem_use(&wake, THETA_AUTO, reynolds < 100 ? "stability=warn" : "");
    SUCCEEDS(theta_solver_steady(wake.solver, wake.state));
    SUCCEEDS(theta_solver_modes(wake.solver, wake.state, 2, real, imaginary, NULL));
    REPORT("wake at Re %g: %.4f %+.4f i\n", reynolds, real[0], imaginary[0]);
    ck_assert((real[0] > 0) == (reynolds > 47));
    ck_assert(real[0] < 0 || fabs(imaginary[0] - 0.68) < 0.1);
    ck_assert_double_eq_tol(wake.stats->growth_rate, fmax(0, real[0]), 1e-3);
    problem_destroy(&wake);
}
END_TEST

static theta_solver *solve_sphere(Sphere *sphere, bool notch)
{
    SphereCase setup = sphere_paper_case();
    theta_solver *solver = NULL;
    setup.notch = notch;
    SUCCEEDS(sphere_create_mesh(sphere, &setup));
    SUCCEEDS(sphere_create_problem(sphere));
    SUCCEEDS(theta_solver_create(&solver, sphere->op, THETA_AUTO));
    SUCCEEDS(theta_solver_steady(solver, sphere->state));
    ck_assert_str_eq(theta_solver_stats(solver)->warning, "");
    return solver;
}

/* Between the two stable sphere flows lies a saddle, whose spectral growth rate is 0.827. Newton's
 * method finds it from some blends of the two. */
START_TEST(the_saddle_between_the_sphere_flows_is_recognised)
{
    Sphere plain = {0}, vortex = {0}, blend = {0};
    theta_solver *solvers[] = {solve_sphere(&plain, false), solve_sphere(&vortex, true),
                               solve_sphere(&blend, false)};
    SUCCEEDS(theta_solver_set_options(solvers[2], "dt=100 max_steps=30 stability=off"));
    bool found = false;
    for (int tenths = 3; tenths < 10 && !found; tenths++) {
        for (int place = 0; place < COMPONENTS * 1500; place++) {
            const int c = place / 1500, i = place % 30, j = place / 30 % 50;
            *theta_state_at(blend.state, c, i, j, 0) =
                0.1 * tenths * *theta_state_at(plain.state, c, i, j, 0) +
                (1 - 0.1 * tenths) * *theta_state_at(vortex.state, c, i, j, 0);
        }
        found = theta_solver_steady(solvers[2], blend.state) == THETA_OK &&
                fabs(*theta_state_at(blend.state, RADIAL, 15, 49, 0) + 0.294) < 0.02;
    }
    ck_assert(found);
    theta_solver *fresh = NULL;
    SUCCEEDS(theta_solver_create(&fresh, blend.op, THETA_AUTO));
    SUCCEEDS(theta_solver_steady(fresh, blend.state));
    REPORT("sphere saddle: growth rate %.4f\n", theta_solver_stats(fresh)->growth_rate);
    WITHIN_SHARE(theta_solver_stats(fresh)->growth_rate, 0.827, 0.05);
    theta_solver_destroy(fresh);
    for (int k = 0; k < 3; k++) {
        theta_solver_destroy(solvers[k]);
        sphere_destroy((Sphere *[]){&plain, &vortex, &blend}[k]);
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("onset");
    TCase *tests = tcase_create("onset");

    tcase_add_loop_test(tests, the_leading_eigenvalue_crosses_zero_at_the_published_onset, 0, 2);
    tcase_add_loop_test(tests, a_faintly_disturbed_layer_ends_in_a_roll_that_turns_its_way, 0, 2);
    tcase_add_loop_test(tests, the_wake_of_a_cylinder_starts_to_oscillate, 0, 3);
    tcase_add_test(tests, the_saddle_between_the_sphere_flows_is_recognised);
    suite_add_tcase(suite, tests);
    return suite;
}
