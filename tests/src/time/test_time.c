/* True time: landing, orders of accuracy, conservation, stiffness and the step controls. */
#include "problem_euler.h"
#include "problem_transport.h"

static const Shape BOX = {.dimensions = 2, .cells = {8, 6}, .stretch = 0.5};

static Transport unsteady(void)
{
    Transport model = transport_usual();
    model.frequency = 4;
    return model;
}

START_TEST(a_run_lands_on_its_end_exactly)
{
    static const char *const controls[] = {"",
                                           "dt=0.03",
                                           "dt=0.1",
                                           "step_control=courant courant=3",
                                           "step_control=residual",
                                           "theta=0.5",
                                           "linearised=on"};
    static const double ends[] = {0.1, 0.3, 0.3, 1.0 / 3, 1.0 / 3 + 1e-13, 0.7};
    Transport model = unsteady();
    Problem problem = transport_create(BOX, &model), exact = transport_create(BOX, &model);
    problem_use(&problem, THETA_AUTO, controls[_i]);
    for (int k = 0; k < LENGTH(ends); k++) {
        SUCCEEDS(theta_solver_advance(problem.solver, problem.state, ends[k]));
        ck_assert_double_eq(problem.stats->time, ends[k]);
    }
    ENDS_AS(theta_solver_advance(problem.solver, problem.state, 0.5), THETA_BAD_ARGUMENT);
    problem_use(&exact, THETA_AUTO, "time_tolerance=1e-7");
    SUCCEEDS(theta_solver_advance(exact.solver, exact.state, 0.7));
    ck_assert_double_lt(problem_distance(&problem, &exact), 0.03);
    problem_destroy(&problem);
    problem_destroy(&exact);
}
END_TEST

START_TEST(a_fixed_step_that_divides_the_run_leaves_no_sliver)
{
    Transport model = unsteady();
    Problem problem = transport_create((Shape){.dimensions = 1, .cells = {4}}, &model);
    problem_use(&problem, THETA_AUTO, "dt=0.001 theta=1");
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 3));
    ck_assert_int_eq(problem.stats->steps, 3000);
    problem_destroy(&problem);
}
END_TEST

/* The classical Runge-Kutta method on the library's residual, as a reference at t = 0.5. */
static Problem reference_solution(Transport *model)
{
    enum { STEPS = 500 };
    static const double node[] = {0, 0.5, 0.5, 1, 0}, weight[] = {1, 2, 2, 1};
    const double dt = 0.5 / STEPS;
    Problem sum = transport_create(BOX, model), old = transport_create(BOX, model);
    Problem stage = transport_create(BOX, model);
    problem_use(&stage, THETA_EXPLICIT, "");
    for (int step = 0; step < STEPS; step++) {
        for (int i = 0; i < 4; i++) {
            SUCCEEDS(theta_solver_set_number(stage.solver, "time", (step + node[i]) * dt));
            Problem slope = problem_residual(&stage);
            for (int k = 0; k < 2 * sum.cells; k++) {
                const double change = dt * *problem_at(&slope, k % 2, k / 2);
                *problem_at(&sum, k % 2, k / 2) += weight[i] / 6 * change;
                *problem_at(&stage, k % 2, k / 2) =
                    *problem_at(&old, k % 2, k / 2) + node[i + 1] * change;
            }
            problem_destroy(&slope);
        }
        problem_copy_state(&old, &sum);
        problem_copy_state(&stage, &sum);
    }
    problem_destroy(&old);
    problem_destroy(&stage);
    return sum;
}

static double error_with(int scheme, const char *options, const char *key, double value,
                         const Problem *reference)
{
    Transport model = unsteady();
    Problem problem = transport_create(BOX, &model);
    problem_use(&problem, scheme, "%s %s=%.17g", options, key, value);
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 0.5));
    ck_assert_str_eq(problem.stats->warning, "");
    const double error = problem_distance(&problem, reference);
    problem_destroy(&problem);
    return error;
}

static double order_with(int scheme, const char *options, const Problem *reference)
{
    return log2(error_with(scheme, options, "dt", 0.02, reference) /
                error_with(scheme, options, "dt", 0.01, reference));
}

START_TEST(theta_one_half_is_second_order_under_every_scheme)
{
    Transport model = unsteady();
    Problem reference = reference_solution(&model);
    for (int scheme = 0; scheme < SCHEMES; scheme++)
        ck_assert_double_eq_tol(order_with(scheme, "theta=0.5", &reference), 2, 0.05);
    problem_destroy(&reference);
}
END_TEST

START_TEST(each_integrator_has_its_order)
{
    Transport model = unsteady();
    Problem reference = reference_solution(&model);
    const char *const fourth = "integrator=esdirk4 iteration_tolerance=1e-12";
    ck_assert_double_eq_tol(order_with(THETA_AUTO, "theta=0", &reference), 1, 0.1);
    ck_assert_double_eq_tol(order_with(THETA_AUTO, "theta=1", &reference), 1, 0.1);
    ck_assert_double_eq_tol(order_with(THETA_AUTO, "", &reference), 2, 0.05);
    ck_assert_double_eq_tol(order_with(THETA_AUTO, "integrator=tr-bdf2", &reference), 2, 0.05);
    ck_assert_double_eq_tol(order_with(THETA_AUTO, fourth, &reference), 4, 0.1);
    ck_assert_double_eq_tol(log2(error_with(THETA_AUTO, "integrator=rk3", "dt", 0.005, &reference) /
                                 error_with(THETA_EXPLICIT, "", "dt", 0.0025, &reference)),
                            3, 0.1);
    ck_assert_double_eq_tol(order_with(THETA_AUTO, "theta=0.5 linearised=on", &reference), 2, 0.1);
    problem_destroy(&reference);
}
END_TEST

START_TEST(the_error_follows_the_tolerance_under_every_scheme)
{
    Transport model = unsteady();
    Problem reference = reference_solution(&model);
    for (int scheme = 0; scheme < SCHEMES; scheme++) {
        ck_assert_double_lt(error_with(scheme, "", "time_tolerance", 1e-4, &reference), 1e-3);
        ck_assert_double_lt(error_with(scheme, "", "time_tolerance", 1e-7, &reference), 1e-6);
    }
    problem_destroy(&reference);
}
END_TEST

START_TEST(the_explicit_scheme_steps_explicitly_and_warns_beyond_its_limit)
{
    Transport model = unsteady();
    Problem reference = reference_solution(&model), problem = transport_create(BOX, &model);
    problem_use(&problem, THETA_EXPLICIT, "dt=%g", _i ? 0.5 : 0.005);
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 0.5));
    ck_assert_int_eq(problem.stats->linear_iterations, 0);
    ck_assert_double_lt(problem_distance(&problem, &reference), _i ? 0.05 : 1e-5);
    if (_i)
        CONTAINS(problem.stats->warning, "taken in parts");
    else
        ck_assert_int_lt(problem.stats->residual_evaluations, 4 * problem.stats->steps);
    problem_destroy(&problem);
    problem_destroy(&reference);
}
END_TEST

static int cubic_decay(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    out[0][0] = cells->time - pow(cells->state[0][0], 3);
    return THETA_CONTINUE;
}

/* (1 / dt + 3 theta q^2) dq = theta dt - q^3 */
START_TEST(the_linearised_step_is_its_formula)
{
    const double q = 2, dt = 0.1;
    for (int quarters = 0; quarters <= 4; quarters++) {
        const double theta = quarters / 4.0, kept = _i == THETA_EXPLICIT ? 0 : 3 * theta * q * q;
        Problem problem = problem_of_one_cell(1, &q, cubic_decay, NULL);
        problem_use(&problem, _i, "linearised=on theta=%g", theta);
        SUCCEEDS(theta_solver_step(problem.solver, problem.state, dt));
        WITHIN_SHARE(*problem_at(&problem, 0, 0) - q, (theta * dt - q * q * q) / (1 / dt + kept),
                     1e-6);
        problem_destroy(&problem);
    }
}
END_TEST

static Gas pressure_pulse(const double x[3], const void *context)
{
    (void)context;
    const double bump = 0.3 * exp(-20 * (pow(x[0] - 0.4, 2) + pow(x[1] - 0.3, 2)));
    return (Gas){.density = 1 + bump, .velocity = {0.2}, .pressure = 1 + 2 * bump};
}

/* Mass and energy in a wavy channel, though neither is declared conserved. */
START_TEST(a_closed_domain_conserves_to_round_off)
{
    static const char *const controls[] = {"", "dt=0.02 theta=0.5", "dt=0.01 linearised=on"};
    const Shape shape = {.dimensions = 2, .cells = {9, 7}, .waviness = 0.3, .periodic = 1};
    for (int k = 0; k < LENGTH(controls); k++) {
        Euler model = {.start = pressure_pulse, .walls = 1 << THETA_Y_LOW | 1 << THETA_Y_HIGH};
        Problem problem = euler_create(shape, &model);
        const double mass = problem_total(&problem, 0), energy = problem_total(&problem, 3);
        problem_use(&problem, _i, controls[k]);
        SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 0.5));
        WITHIN_SHARE(problem_total(&problem, 0), mass, 2e-14);
        WITHIN_SHARE(problem_total(&problem, 3), energy, 2e-14);
        problem_destroy(&problem);
    }
}
END_TEST

/* The reaction moves matter between the species, and keeps only their sum. */
START_TEST(a_sum_of_components_is_conserved_to_the_iteration_tolerance)
{
    Transport model = {.diffusivity = 0.05, .reaction = 5, .closed = true};
    Problem problem = transport_create(BOX, &model);
    const double total = problem_total(&problem, 0) + problem_total(&problem, 1);
    problem_use(&problem, _i, "dt=0.02");
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 0.5));
    WITHIN_SHARE(problem_total(&problem, 0) + problem_total(&problem, 1), total, 1e-7);
    problem_destroy(&problem);
}
END_TEST

/* Radiative cooling toward a cold floor, and a fuel that burns out. Neither exists below zero. */
static int stiff_source(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++) {
        const double heat = cells->state[0][k], fuel = cells->state[1][k];
        if (heat < 0 || fuel < 0)
            return THETA_RETRY;
        out[0][k] = -1e9 * (pow(heat, 4) - 1e-4);
        out[1][k] = -1e6 * fuel;
    }
    return THETA_CONTINUE;
}

START_TEST(stiff_sources_are_stable_and_stay_positive)
{
    static const char *const controls[] = {"", "dt=0.1", "dt=0.1 theta=1", "theta=1"};
    for (int k = 0; k < LENGTH(controls); k++) {
        Transport model = {.diffusivity = 0.01, .closed = true};
        Problem problem = transport_create(BOX, &model);
        SUCCEEDS(theta_operator_set_source(problem.op, stiff_source));
        for (int c = 0; c < 2; c++)
            SUCCEEDS(theta_state_describe(problem.state, c, NULL, 0, THETA_POSITIVE));
        problem_use(&problem, _i, "max_steps=%d %s", strstr(controls[k], "dt") ? 100 : 3000,
                    controls[k]);
        SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 1));
        for (int cell = 0; cell < problem.cells; cell++) {
            WITHIN_SHARE(*problem_at(&problem, 0, cell), 0.1, 1e-4);
            ck_assert_double_ge(*problem_at(&problem, 1, cell), 0);
            ck_assert_double_lt(*problem_at(&problem, 1, cell), 1e-8);
        }
        problem_destroy(&problem);
    }
}
END_TEST

START_TEST(physical_steps_may_follow_per_cell_steps_on_one_solver)
{
    Transport model = transport_usual();
    Problem used = transport_create(BOX, &model), fresh = transport_create(BOX, &model);
    problem_use(&used, _i, "local_steps=on tolerance=1e-3");
    SUCCEEDS(theta_solver_steady(used.solver, used.state));
    ck_assert_double_eq(used.stats->time, 0);
    ENDS_AS(theta_solver_advance(used.solver, used.state, 0.2), THETA_BAD_ARGUMENT);
    CONTAINS(theta_message(), "no physical time");

    model.frequency = 4;
    problem_copy_state(&fresh, &used);
    problem_use(&fresh, THETA_AUTO, "dt=0.01");
    SUCCEEDS(theta_solver_set_options(used.solver, "local_steps=off dt=0.01 integrator=tr-bdf2"));
    SUCCEEDS(theta_solver_advance(used.solver, used.state, 0.2));
    SUCCEEDS(theta_solver_advance(fresh.solver, fresh.state, 0.2));
    ck_assert_double_lt(problem_distance(&used, &fresh), 1e-7);
    problem_destroy(&used);
    problem_destroy(&fresh);
}
END_TEST

static int speed_of_two(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = 2;
    return THETA_CONTINUE;
}

START_TEST(each_step_control_takes_the_step_that_it_names)
{
    static const char *const controls[] = {
        "dt=0.013", "step_control=courant courant=3", "step_control=residual alpha=0.7",
        "step_control=adaptive dt=1e-4", "step_control=adaptive courant=0.01"};
    const double width = 0.1;
    Transport model = transport_usual();
    Problem problem = transport_create((Shape){.dimensions = 1, .cells = {10}}, &model);
    SUCCEEDS(theta_operator_set_wave_speed(problem.op, speed_of_two));
    problem_use(&problem, THETA_AUTO, "max_steps=1 %s", controls[_i / 2]);
    const double steps[] = {0.013, 3 * width / 2, 0.7 * width / problem_largest_residual(&problem),
                            1e-4, 0.01 * width / 2};
    ENDS_AS(_i % 2 ? theta_solver_steady(problem.solver, problem.state)
                   : theta_solver_advance(problem.solver, problem.state, 10),
            THETA_OUT_OF_STEPS);
    WITHIN_SHARE(problem.stats->dt, steps[_i / 2], 1e-12);
    WITHIN_SHARE(problem.stats->courant, 2 * steps[_i / 2] / width, 1e-12);
    problem_destroy(&problem);
}
END_TEST

/* q' = size sin 20 t: neither q nor R tells the size at the start. */
static int forcing_from_rest(const theta_cells *cells, double *const *out, void *context)
{
    out[0][0] = *(const double *)context * sin(20 * cells->time);
    return THETA_CONTINUE;
}

START_TEST(a_start_from_rest_is_as_accurate_in_any_unit)
{
    double size = pow(1e10, _i - 2);
    Problem problem = problem_of_one_cell(1, (double[]){0}, forcing_from_rest, &size);
    problem_use(&problem, THETA_AUTO, "");
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 50));
    ck_assert_double_eq_tol(*problem_at(&problem, 0, 0) / size, (1 - cos(1000)) / 20, 3e-3);
    problem_destroy(&problem);
}
END_TEST

static int leaking(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++)
        out[0][k] = -faces->normal_gradient[0][k];
    return THETA_CONTINUE;
}

START_TEST(a_total_that_is_wrongly_declared_ends_a_prescribed_step_by_name)
{
    Problem problem = problem_create((Shape){.dimensions = 1, .cells = {20}}, 1, NULL);
    for (int cell = 0; cell < problem.cells; cell++)
        *problem_at(&problem, 0, cell) = 1;
    SUCCEEDS(theta_state_describe(problem.state, 0, "heat", 0, THETA_CONSERVED));
    SUCCEEDS(theta_operator_set_flux(problem.op, leaking));
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_ALL, 0, THETA_VALUE, 0));
    problem_use(&problem, THETA_AUTO, "");
    ENDS_AS(theta_solver_step(problem.solver, problem.state, 0.1), THETA_BAD_ARGUMENT);
    CONTAINS(theta_message(), "(heat) is declared THETA_CONSERVED");
    problem_destroy(&problem);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("time");
    TCase *tests = tcase_create("time");
    tcase_add_loop_test(tests, a_run_lands_on_its_end_exactly, 0, 7);
    tcase_add_test(tests, a_fixed_step_that_divides_the_run_leaves_no_sliver);
    tcase_add_test(tests, theta_one_half_is_second_order_under_every_scheme);
    tcase_add_test(tests, each_integrator_has_its_order);
    tcase_add_test(tests, the_error_follows_the_tolerance_under_every_scheme);
    tcase_add_loop_test(tests, the_linearised_step_is_its_formula, 0, SCHEMES);
    tcase_add_loop_test(tests, a_closed_domain_conserves_to_round_off, 0, SCHEMES);
    tcase_add_loop_test(tests, a_sum_of_components_is_conserved_to_the_iteration_tolerance, 0,
                        SCHEMES);
    tcase_add_test(tests, stiff_sources_are_stable_and_stay_positive);
    tcase_add_loop_test(tests, the_explicit_scheme_steps_explicitly_and_warns_beyond_its_limit, 0,
                        2);
    tcase_add_loop_test(tests, stiff_sources_are_stable_and_stay_positive, THETA_SEMI_EXPLICIT,
                        SCHEMES);
    tcase_add_loop_test(tests, physical_steps_may_follow_per_cell_steps_on_one_solver, 0, SCHEMES);
    tcase_add_loop_test(tests, each_step_control_takes_the_step_that_it_names, 0, 10);
    tcase_add_loop_test(tests, a_start_from_rest_is_as_accurate_in_any_unit, 0, 5);
    tcase_add_test(tests, a_total_that_is_wrongly_declared_ends_a_prescribed_step_by_name);
    suite_add_tcase(suite, tests);
    return suite;
}
