/* Masses of 0 in true time, on small systems with exact solutions. */
#include "problem.h"

static Problem create(int components, const double *start, theta_cell_fn source, const double *mass,
                      void *context, const char *options)
{
    Problem problem = problem_of_one_cell(components, start, source, context);
    SUCCEEDS(theta_operator_set_mass(problem.op, mass, NULL));
    problem_use(&problem, THETA_AUTO, options);
    return problem;
}

static double value(const Problem *problem, int component)
{
    return *problem_at(problem, component, 0);
}

/* y' = -z and atan(z - y^2) = 0, which the context multiplies. Whole Newton steps diverge. */
static int index_one(const theta_cells *cells, double *const *out, void *context)
{
    const double y = cells->state[0][0], z = cells->state[1][0];
    out[0][0] = -z;
    out[1][0] = *(const double *)context * atan(z - y * y);
    return THETA_CONTINUE;
}

START_TEST(a_start_of_index_one_keeps_the_values_that_have_a_mass)
{
    double factor = (const double[]){1, -1, 1e12, -1e-12}[_i];
    Problem problem = create(2, (double[]){1, 8}, index_one, (double[]){1, 0}, &factor, "");
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 0));
    ck_assert_double_eq(value(&problem, 0), 1);
    ck_assert_double_eq_tol(value(&problem, 1), 1, 1e-9);
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 3));
    WITHIN_SHARE(value(&problem, 0), 0.25, 1e-3);
    WITHIN_SHARE(value(&problem, 1), pow(value(&problem, 0), 2), 1e-4);
    *problem_at(&problem, 0, 0) = 2;
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 3));
    ck_assert_double_eq_tol(value(&problem, 1), 4, 1e-9);
    problem_destroy(&problem);
}
END_TEST

static const struct {
    const char *options;
    double order;
} METHODS[] = {
    {"integrator=esdirk4", 4}, {"integrator=tr-bdf2", 2}, {"theta=0.5", 2}, {"theta=1", 1}};

START_TEST(each_iterated_integrator_has_its_order_at_index_one)
{
    double factor = 1, errors[2];
    for (int k = 0; k < 2; k++) {
        Problem problem = create(2, (double[]){1, 0}, index_one, (double[]){1, 0}, &factor, "");
        problem_use(&problem, THETA_AUTO, "%s dt=%g", METHODS[_i].options, k ? 0.05 : 0.1);
        SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 1));
        errors[k] = fabs(value(&problem, 1) - 0.25);
        problem_destroy(&problem);
    }
    ck_assert_double_eq_tol(log2(errors[0] / errors[1]), METHODS[_i].order, 0.2);
}
END_TEST

/* Two bodies of masses 2 and 3 with friction. A rod's force keeps u - v at sin t, so that the
 * momentum 2 u + 3 v decays as exp(-t). */
static int index_two(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    const double u = cells->state[0][0], v = cells->state[1][0], force = cells->state[2][0];
    out[0][0] = force - 2 * u;
    out[1][0] = -force - 3 * v;
    out[2][0] = u - v - sin(cells->time);
    return THETA_CONTINUE;
}

START_TEST(a_moving_constraint_of_index_two_takes_an_impulse_and_is_followed)
{
    Problem problem =
        create(3, (double[]){2.5, 0, 0}, index_two, (double[]){2, 3, 0}, NULL, METHODS[_i].options);
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 0));
    ck_assert_double_eq_tol(value(&problem, 0), 1, 1e-6);
    ck_assert_double_eq_tol(value(&problem, 2), 1.2, 1e-3);
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 2));
    ck_assert_double_eq_tol(value(&problem, 0) - value(&problem, 1), sin(2), 1e-5);
    ck_assert_double_eq_tol(value(&problem, 0), exp(-2) + 0.6 * sin(2), _i < 3 ? 1e-3 : 1e-2);
    ck_assert_double_eq_tol(value(&problem, 2), 1.2 * (cos(2) + sin(2)), 2e-2);
    problem_destroy(&problem);
}
END_TEST

static int robertson(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    const double a = cells->state[0][0], b = cells->state[1][0], c = cells->state[2][0];
    out[0][0] = -0.04 * a + 1e4 * b * c;
    out[1][0] = -out[0][0] - 3e7 * b * b;
    out[2][0] = a + b + c - 1;
    return THETA_CONTINUE;
}

/* The published values at t = 40. */
START_TEST(robertsons_reaction_with_its_conservation_as_a_constraint)
{
    Problem problem =
        create(3, (double[]){1, 0, _i * 0.3}, robertson, (double[]){1, 1, 0}, NULL, "");
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 40));
    WITHIN_SHARE(value(&problem, 0), 0.7158270687, 1e-3);
    WITHIN_SHARE(value(&problem, 1), 9.185534765e-6, 1e-3);
    ck_assert_double_eq_tol(value(&problem, 0) + value(&problem, 1) + value(&problem, 2), 1, 1e-5);
    ck_assert_int_lt(problem.stats->steps, 100);
    problem_destroy(&problem);
}
END_TEST

/* A fast signal that drives nothing, and jumps at t = 1. */
static double signal_at(double time)
{
    return sin(200 * time) + (time > 1);
}

static int bystander(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    out[0][0] = -cells->state[0][0];
    out[1][0] = cells->state[1][0] - signal_at(cells->time);
    return THETA_CONTINUE;
}

typedef struct {
    theta_state *sample;
    double worst;
} Observer;

static int compare(double time, void *context)
{
    Observer *observer = context;
    observer->worst = worst_of(
        observer->worst, fabs(*theta_state_at(observer->sample, 1, 0, 0, 0) - signal_at(time)));
    return 0;
}

START_TEST(an_algebraic_value_that_drives_nothing_is_followed_for_its_own_sake)
{
    Problem problem = create(2, (double[]){1, 0}, bystander, (double[]){1, 0}, NULL, "");
    Observer observer = {0};
    double times[150];
    for (int k = 0; k < LENGTH(times); k++)
        times[k] = 0.0131 * k;
    SUCCEEDS(theta_state_create(&observer.sample, problem.mesh, 2));
    SUCCEEDS(theta_solver_set_output(problem.solver, observer.sample, LENGTH(times), times, compare,
                                     &observer));
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 2));
    ck_assert_double_lt(observer.worst, 2e-3);
    theta_state_destroy(observer.sample);
    problem_destroy(&problem);
}
END_TEST

START_TEST(what_cannot_solve_a_constraint_refuses_by_name)
{
    static const char *const options[] = {"scheme=explicit", "scheme=afm",
                                          "integrator=rk3",  "integrator=rosenbrock",
                                          "linearised=on",   "theta=0.3"};
    double factor = 1;
    Problem problem =
        create(2, (double[]){1, 8}, index_one, (double[]){1, 0}, &factor, options[_i]);
    ENDS_AS(theta_solver_step(problem.solver, problem.state, 0.1), THETA_BAD_ARGUMENT);
    CONTAINS(theta_message(), options[_i]);
    ck_assert_double_eq(value(&problem, 1), 8);
    problem_destroy(&problem);
}
END_TEST

static int impossible(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    out[0][0] = -cells->state[0][0];
    out[1][0] = 1 + pow(cells->state[1][0], 2);
    return THETA_CONTINUE;
}

START_TEST(a_constraint_without_a_solution_is_named_and_the_state_stays)
{
    Problem problem = create(2, (double[]){1, 3}, impossible, (double[]){1, 0}, NULL, "");
    ENDS_AS(theta_solver_advance(problem.solver, problem.state, 1), THETA_DIVERGED);
    CONTAINS(theta_message(), "satisfies the constraints");
    CONTAINS(theta_message(), "component 1");
    ck_assert_double_eq(value(&problem, 1), 3);
    problem_destroy(&problem);
}
END_TEST

enum { CELLS = 100 };

/* How a potential with phi'' = u acts on u. Its smooth modes feed back fastest, as a stabilised
 * pressure's do, but they are the physics. */
typedef enum { AS_A_SOURCE, WITH_DIFFUSION, AS_A_CURRENT, ACTIONS } Action;

static int field_flux(const theta_faces *faces, double *const *out, void *context)
{
    const Action *action = context;
    for (int k = 0; k < faces->count; k++) {
        out[1][k] = -faces->normal_gradient[1][k];
        out[0][k] = *action == WITH_DIFFUSION ? -0.1 * faces->normal_gradient[0][k]
                    : *action == AS_A_CURRENT ? -out[1][k]
                                              : 0;
    }
    return THETA_CONTINUE;
}

static int field_source(const theta_cells *cells, double *const *out, void *context)
{
    const Action *action = context;
    for (int k = 0; k < cells->count; k++) {
        out[0][k] = *action == AS_A_CURRENT ? 0 : cells->state[1][k];
        out[1][k] = -cells->state[0][k];
    }
    return THETA_CONTINUE;
}

START_TEST(a_potential_is_solved_for_and_its_charge_stays)
{
    const double square = TURN * TURN / 4, rates[] = {1 / square, 1 / square + 0.1 * square, 1};
    Action action = _i % ACTIONS;
    Problem problem = problem_create((Shape){.dimensions = 1, .cells = {CELLS}}, 2, &action);
    for (int cell = 0; cell < CELLS; cell++) {
        *problem_at(&problem, 0, cell) = sin(TURN / 2 * (cell + 0.5) / CELLS);
        *problem_at(&problem, 1, cell) =
            _i < ACTIONS ? 0 : -*problem_at(&problem, 0, cell) / square;
    }
    const double start = *problem_at(&problem, 0, CELLS / 2);
    SUCCEEDS(theta_operator_set_flux(problem.op, field_flux));
    SUCCEEDS(theta_operator_set_source(problem.op, field_source));
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_ALL, THETA_ALL, THETA_VALUE, 0));
    SUCCEEDS(theta_operator_set_mass(problem.op, (double[]){1, 0}, NULL));
    problem_use(&problem, THETA_AUTO, "");
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 0));
    ck_assert_double_eq(*problem_at(&problem, 0, CELLS / 2), start);
    WITHIN_SHARE(*problem_at(&problem, 1, CELLS / 2), -start / square, 2e-4);
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 2));
    WITHIN_SHARE(*problem_at(&problem, 0, CELLS / 2), start * exp(-2 * rates[action]), 1e-3);
    problem_destroy(&problem);
}
END_TEST

/* A vorticity, and its stream function. */
static int swirl(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    const int across = 1 - faces->direction;
    for (int k = 0; k < faces->count; k++) {
        out[0][k] = (across ? 1 : -1) * faces->gradient[across][1][k] * faces->mean[0][k];
        out[1][k] = faces->normal_gradient[1][k];
    }
    return THETA_CONTINUE;
}

static int vorticity(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        out[1][k] = -cells->state[0][k];
    return THETA_CONTINUE;
}

/* One Fourier mode is a steady flow. */
START_TEST(a_stream_function_is_solved_for_and_its_vorticity_stays)
{
    Problem problem =
        problem_create((Shape){.dimensions = 2, .cells = {32, 32}, .periodic = 3}, 2, NULL);
    for (int cell = 0; cell < problem.cells; cell++) {
        double x[3];
        problem_cell(&problem, cell, x);
        *problem_at(&problem, 0, cell) = cos(TURN * x[0]) * cos(TURN * x[1]);
    }
    const double start = value(&problem, 0);
    SUCCEEDS(theta_operator_set_flux(problem.op, swirl));
    SUCCEEDS(theta_operator_set_source(problem.op, vorticity));
    SUCCEEDS(theta_operator_set_mass(problem.op, (double[]){1, 0}, NULL));
    problem_use(&problem, THETA_AUTO, "");
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 0));
    ck_assert_double_eq(value(&problem, 0), start);
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 3));
    WITHIN_SHARE(value(&problem, 1), start / (2 * TURN * TURN), 1e-2);
    problem_destroy(&problem);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("constraints in time");
    TCase *tests = tcase_create("constraints in time");
    tcase_add_loop_test(tests, a_start_of_index_one_keeps_the_values_that_have_a_mass, 0, 4);
    tcase_add_loop_test(tests, each_iterated_integrator_has_its_order_at_index_one, 0,
                        LENGTH(METHODS));
    tcase_add_loop_test(tests, a_moving_constraint_of_index_two_takes_an_impulse_and_is_followed, 0,
                        LENGTH(METHODS));
    tcase_add_loop_test(tests, robertsons_reaction_with_its_conservation_as_a_constraint, 0, 2);
    tcase_add_test(tests, an_algebraic_value_that_drives_nothing_is_followed_for_its_own_sake);
    tcase_add_loop_test(tests, what_cannot_solve_a_constraint_refuses_by_name, 0, 6);
    tcase_add_test(tests, a_constraint_without_a_solution_is_named_and_the_state_stays);
    tcase_add_loop_test(tests, a_potential_is_solved_for_and_its_charge_stays, 0, 2 * ACTIONS);
    tcase_add_test(tests, a_stream_function_is_solved_for_and_its_vorticity_stays);
    suite_add_tcase(suite, tests);
    return suite;
}
