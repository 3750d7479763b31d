/* A steady solve ends on a small error, not on a fallen residual; and a failure names its cause. */
#include "problem.h"

#include <stdlib.h>

static int conduction(const theta_faces *faces, double *const *out, void *context)
{
    for (int k = 0; k < faces->count; k++)
        out[0][k] = -*(const double *)context * faces->normal_gradient[0][k];
    return THETA_CONTINUE;
}

/* Between a hot wall and a cold one the discrete solution is 1 - x on any mesh. */
static Problem wall(double stretch, double *conductivity)
{
    Problem problem = problem_create(
        (Shape){.dimensions = 1, .cells = {80}, .stretch = log(stretch)}, 1, conductivity);
    SUCCEEDS(theta_operator_set_flux(problem.op, conduction));
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_X_LOW, 0, THETA_VALUE, 1));
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_X_HIGH, 0, THETA_VALUE, 0));
    return problem;
}

/* Returns the largest error, and sets `worst` to its cell. */
static double wall_error(const Problem *problem, int *worst)
{
    double largest = -1, x[3];
    for (int cell = 0; cell < problem->cells; cell++) {
        problem_cell(problem, cell, x);
        const double error = fabs(*problem_at(problem, 0, cell) - 1 + x[0]);
        *worst = error > largest ? cell : *worst;
        largest = worst_of(largest, error);
    }
    return largest;
}

static void start_near_solution(Problem *problem, double error)
{
    double x[3];
    for (int cell = 0; cell < problem->cells; cell++) {
        problem_cell(problem, cell, x);
        *problem_at(problem, 0, cell) = 1 - x[0] + error * sin(TURN / 2 * x[0]);
    }
}

START_TEST(a_thin_wall_cell_does_not_end_the_solve)
{
    int worst = 0;
    Problem problem = wall(1e8, &(double){1});
    problem_use(&problem, _i, "max_steps=3000");
    const theta_status status = theta_solver_steady(problem.solver, problem.state);
    if (_i == THETA_AUTO || _i == THETA_NEWTON_KRYLOV)
        SUCCEEDS(status);
    ck_assert(status != THETA_OK || wall_error(&problem, &worst) < 1e-5);
    problem_destroy(&problem);
}
END_TEST

START_TEST(the_option_bounds_the_error_and_the_statistics_give_it)
{
    const double bound = pow(100, -1 - _i);
    int worst = 0;
    Problem problem = wall(1e3, &(double){1});
    problem_use(&problem, THETA_LGS,
                "tolerance=0.1 error_tolerance=%g courant_max=1e5 max_steps=1e5", bound);
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    const double error = wall_error(&problem, &worst);
    ck_assert_double_le(error, bound);
    WITHIN_SHARE(problem.stats->error, error, 0.05);
    ck_assert_int_le(abs(problem.stats->error_cell[0] - worst), 1);
    ck_assert_int_eq(problem.stats->error_component, 0);
    problem_destroy(&problem);
}
END_TEST

START_TEST(an_accurate_start_ends_at_once_and_no_other)
{
    int worst = 0;
    for (int accurate = 0; accurate < 2; accurate++) {
        Problem problem = wall(10, &(double){1});
        start_near_solution(&problem, accurate ? 1e-8 : 1e-4);
        problem_use(&problem, _i, "");
        SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
        ck_assert_int_eq(problem.stats->steps == 0, accurate);
        ck_assert_double_lt(wall_error(&problem, &worst), 1e-7);
        problem_destroy(&problem);
    }
}
END_TEST

/* As a host does for a sensitivity by differences. */
START_TEST(a_tiny_change_of_the_operator_is_solved_for)
{
    Problem problem = wall(10, &(double){1});
    problem_use(&problem, THETA_AUTO, "tolerance=1e-13");
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    const double before = *problem_at(&problem, 0, 40);
    SUCCEEDS(theta_solver_set_options(problem.solver, "tolerance=1e-8"));
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_X_LOW, 0, THETA_VALUE, 1 + 1e-7));
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    WITHIN_SHARE(*problem_at(&problem, 0, 40) - before, 1e-7 * before, 1e-3);
    problem_destroy(&problem);
}
END_TEST

static int drift(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    memcpy(out[0], faces->left[0], (size_t)faces->count * sizeof(double));
    return THETA_CONTINUE;
}

/* Absorption in proportion to the value, and a sink that does not vanish with it. */
static int absorb(const theta_cells *cells, double *const *out, void *context)
{
    const double *rates = context;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = -rates[0] * cells->state[0][k] - rates[1];
    return THETA_CONTINUE;
}

static Problem beam(double *rates, double start)
{
    Problem problem = problem_create((Shape){.dimensions = 1, .cells = {100}}, 1, rates);
    SUCCEEDS(theta_state_describe(problem.state, 0, "beam", 0, THETA_POSITIVE));
    SUCCEEDS(theta_operator_set_flux(problem.op, drift));
    SUCCEEDS(theta_operator_set_source(problem.op, absorb));
    SUCCEEDS(theta_operator_set_reconstruction(problem.op, THETA_FIRST_ORDER));
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_X_LOW, 0, THETA_VALUE, 1));
    for (int cell = 0; cell < problem.cells; cell++)
        *problem_at(&problem, 0, cell) = start;
    problem_use(&problem, THETA_AUTO, "");
    return problem;
}

START_TEST(a_positive_field_is_right_in_each_of_17_decades)
{
    Problem problem = beam((double[]){50, 0}, _i);
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    ck_assert_str_eq(problem.stats->warning, "");
    for (int cell = 0; cell < problem.cells; cell++)
        WITHIN_SHARE(*problem_at(&problem, 0, cell), pow(1.5, -cell - 1), 1e-4);
    problem_destroy(&problem);
}
END_TEST

START_TEST(a_positive_component_that_must_turn_negative_is_named)
{
    Problem problem = beam((double[]){0, 2}, 1);
    ENDS_AS(theta_solver_steady(problem.solver, problem.state), THETA_STALLED);
    CONTAINS(theta_message(), "(beam) is THETA_POSITIVE, but its residual drives it below zero");
    ck_assert_int_lt(problem.stats->steps, 500);
    problem_destroy(&problem);
}
END_TEST

/* An isothermal gas of unit sound speed under gravity, with a flux on ln(density) and velocity. */
static int to_logarithm(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++) {
        out[0][k] = log(cells->conserved[0][k]);
        out[1][k] = cells->conserved[1][k] / cells->conserved[0][k];
    }
    return THETA_CONTINUE;
}

static int gas_flux(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++) {
        const double ul = faces->left[1][k], ur = faces->right[1][k], speed = 1 + hypot(ul, ur);
        const double left = exp(faces->left[0][k]), right = exp(faces->right[0][k]);
        out[0][k] = (left * (ul + speed) + right * (ur - speed)) / 2;
        out[1][k] = (left * (ul * (ul + speed) + 1) + right * (ur * (ur - speed) + 1)) / 2;
    }
    return THETA_CONTINUE;
}

/* This weight balances the pressure of an exponential exactly. */
static int gravity(const theta_cells *cells, double *const *out, void *context)
{
    for (int k = 0; k < cells->count; k++) {
        const double width = cells->width[0][k];
        out[1][k] =
            -cells->conserved[0][k] * 2 * sinh(*(const double *)context * width / 2) / width;
    }
    return THETA_CONTINUE;
}

START_TEST(an_atmosphere_settles_over_15_decades)
{
    double heights = 35, x[3];
    const double base = _i & 1 ? 1e-9 : 1;
    Problem problem = problem_create((Shape){.dimensions = 1, .cells = {200}}, 2, &heights);
    SUCCEEDS(theta_state_describe(problem.state, 0, "density", _i & 2 ? base : 0, THETA_POSITIVE));
    SUCCEEDS(theta_operator_set_primitive(problem.op, to_logarithm));
    SUCCEEDS(theta_operator_set_flux(problem.op, gas_flux));
    SUCCEEDS(theta_operator_set_source(problem.op, gravity));
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_X_LOW, 0, THETA_VALUE, log(base)));
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_X_HIGH, 0, THETA_EXTRAPOLATE, 0));
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_ALL, 1, THETA_REFLECT, 0));
    for (int cell = 0; cell < problem.cells; cell++) {
        problem_cell(&problem, cell, x);
        *problem_at(&problem, 0, cell) = base * exp(-0.95 * heights * x[0]);
        if (_i & 4) { /* a warm start with a breath of wind: a momentum of one sign */
            *problem_at(&problem, 0, cell) = 0.8 * base * exp(-heights * x[0]);
            *problem_at(&problem, 1, cell) = 1e-12 * base * exp(-10 * x[0]);
        }
    }
    problem_use(&problem, THETA_AUTO, "");
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    for (int cell = 0; cell < problem.cells; cell++) {
        problem_cell(&problem, cell, x);
        WITHIN_SHARE(*problem_at(&problem, 0, cell), base * exp(-heights * x[0]), 1e-4);
    }
    ck_assert_int_lt(problem.stats->steps, 200);
    problem_destroy(&problem);
}
END_TEST

/* It refuses every value above 1, so a difference step from there must go the other way. */
static int saturate(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    out[0][0] = 0.25 - cells->state[0][0];
    return cells->linearising && cells->state[0][0] > 1 ? THETA_RETRY : THETA_CONTINUE;
}

START_TEST(a_refused_jacobian_is_built_from_the_other_side)
{
    Problem problem = problem_of_one_cell(1, (double[]){1}, saturate, NULL);
    problem_use(&problem, THETA_AUTO, "");
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    WITHIN_SHARE(*problem_at(&problem, 0, 0), 0.25, 1e-6);
    problem_destroy(&problem);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("error");
    TCase *tests = tcase_create("error");
    tcase_set_timeout(tests, 60);
    tcase_add_loop_test(tests, a_thin_wall_cell_does_not_end_the_solve, 0, SCHEMES);
    tcase_add_loop_test(tests, the_option_bounds_the_error_and_the_statistics_give_it, 0, 3);
    tcase_add_loop_test(tests, an_accurate_start_ends_at_once_and_no_other, 0, SCHEMES);
    tcase_add_test(tests, a_tiny_change_of_the_operator_is_solved_for);
    tcase_add_loop_test(tests, a_positive_field_is_right_in_each_of_17_decades, 0, 2);
    tcase_add_test(tests, a_positive_component_that_must_turn_negative_is_named);
    tcase_add_loop_test(tests, an_atmosphere_settles_over_15_decades, 0, 8);
    tcase_add_test(tests, a_refused_jacobian_is_built_from_the_other_side);
    suite_add_tcase(suite, tests);
    return suite;
}
