/* Faults that users of other solvers have met: seams, stale data, tiny meshes, traps and scales. */
#define _GNU_SOURCE // NOLINT: for feenableexcept()
#include "problem_transport.h"

#include <fenv.h>

static const char *const BACKENDS[] = {"simd", "lapacke", "portable"};

/* Moves the state by `by` cells along direction d of a periodic mesh. */
static void shift_state(Problem *to, const Problem *from, int d, int by)
{
    const int *n = from->shape.cells;
    for (int c = 0; c < from->components; c++) {
        for (int cell = 0; cell < from->cells; cell++) {
            int at[2] = {cell % n[0], cell / n[0]};
            at[d] = (at[d] + by) % n[d];
            *problem_at(to, c, at[0] + n[0] * at[1]) = *problem_at(from, c, cell);
        }
    }
}

/* The block diagonal alone cannot solve so long a step of third-order advection. */
static void step_at_courant_100(Problem *problem, int scheme)
{
    if (scheme == THETA_SEMI_EXPLICIT)
        SUCCEEDS(theta_operator_set_reconstruction(problem->op, THETA_FIRST_ORDER));
    problem_use(problem, scheme,
                "theta=1 step_control=courant courant=100 max_steps=1 "
                "iteration_tolerance=1e-11");
    ENDS_AS(theta_solver_advance(problem->solver, problem->state, 1e3), THETA_OUT_OF_STEPS);
    WITHIN_SHARE(problem->stats->courant, 100, 1e-9);
}

START_TEST(a_periodic_shift_commutes_with_a_step_at_courant_100)
{
    static const int lengths[] = {1, 2, 3, 4, 11};
    Transport model = {.velocity = {1, -0.5}, .diffusivity = 0.05, .reaction = 0.05};
    for (int trial = 0; trial < 2 * LENGTH(lengths); trial++) {
        const int d = trial % 2, length = lengths[trial / 2], by = length / 2 + length % 2;
        Shape shape = {.dimensions = 2, .cells = {5, 5}, .periodic = 3};
        shape.cells[d] = length;
        Problem plain = transport_create(shape, &model), shifted = transport_create(shape, &model);
        Problem expected = transport_create(shape, &model);
        *problem_at(&plain, 0, 0) += 0.3;
        shift_state(&shifted, &plain, d, by);
        step_at_courant_100(&plain, _i);
        step_at_courant_100(&shifted, _i);
        shift_state(&expected, &plain, d, by);
        ck_assert_double_lt(problem_distance(&shifted, &expected), 1e-8);
        problem_destroy(&plain);
        problem_destroy(&shifted);
        problem_destroy(&expected);
    }
}
END_TEST

/* q' = size (1 - u - u^2) with u = q / size; the Jacobian is -1 - 2 u. */
static double quadratic(double q, double size)
{
    return size * (1 - q / size - q / size * q / size);
}

static int quadratic_source(const theta_cells *cells, double *const *out, void *context)
{
    out[0][0] = quadratic(cells->state[0][0], *(const double *)context);
    return THETA_CONTINUE;
}

static int quadratic_flux(const theta_faces *faces, double *const *out, void *context)
{
    for (int k = 0; k < faces->count; k++)
        out[0][k] =
            faces->side == THETA_X_HIGH ? -quadratic(faces->left[0][k], *(double *)context) : 0;
    return THETA_CONTINUE;
}

typedef struct {
    double size, *q, r;
} Routine;

static int quadratic_routine(double time, int linearising, void *context)
{
    (void)time, (void)linearising;
    Routine *routine = context;
    routine->r = quadratic(*routine->q, routine->size);
    return THETA_CONTINUE;
}

/* One linearised step of dt = 1 gives dq = R / (1 - J), and so shows the Jacobian that it used. */
START_TEST(difference_jacobians_are_right_at_any_magnitude)
{
    static const struct {
        double q, size;
    } cases[] = {{0, 1}, {1e-16, 1}, {1e12, 1e12}, {1e-16, 1e-16}, {0, 1e12}, {0, 1e-16}};
    const double q = cases[_i].q, size = cases[_i].size;
    for (int trial = 0; trial < 6; trial++) {
        Routine routine = {.size = size};
        theta_state *output = NULL;
        Problem problem = problem_of_one_cell(1, &q, trial % 3 ? NULL : quadratic_source, &routine);
        routine.q = problem_at(&problem, 0, 0);
        SUCCEEDS(theta_state_wrap(&output, problem.mesh, 1, &routine.r, NULL));
        if (trial % 3 == 1)
            SUCCEEDS(theta_operator_set_flux(problem.op, quadratic_flux));
        if (trial % 3 == 2)
            SUCCEEDS(theta_operator_set_residual(problem.op, quadratic_routine, problem.state,
                                                 output, THETA_STAR, 1));
        problem_use(&problem, trial < 3 ? THETA_SEMI_EXPLICIT : THETA_AUTO, "linearised=on");
        SUCCEEDS(theta_solver_step(problem.solver, problem.state, 1));
        WITHIN_SHARE(1 - quadratic(q, size) / (*routine.q - q), -1 - 2 * q / size, 1e-5);
        theta_state_destroy(output);
        problem_destroy(&problem);
    }
}
END_TEST

/* u' = v - 2 u^2 and v' = u v - 4 v, with u = q0 / 1e10 and v = q1 / 1e-10. */
static int lopsided_source(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    const double u = cells->state[0][0] / 1e10, v = cells->state[1][0] / 1e-10;
    out[0][0] = 1e10 * (v - 2 * u * u);
    out[1][0] = 1e-10 * (u * v - 4 * v);
    return THETA_CONTINUE;
}

/* At u = v = 1, I - J = (5, -1; -1, 4) and R = (-1, -3), so the step is (-7, -16) / 19. */
START_TEST(difference_jacobians_couple_components_1e20_apart)
{
    static const int schemes[] = {THETA_AUTO, THETA_SEMI_EXPLICIT, THETA_LGS};
    Problem problem = problem_of_one_cell(2, (double[]){1e10, 1e-10}, lopsided_source, NULL);
    problem_use(&problem, schemes[_i % 3], "linearised=on backend=%s", BACKENDS[_i / 3]);
    SUCCEEDS(theta_solver_step(problem.solver, problem.state, 1));
    WITHIN_SHARE(*problem_at(&problem, 0, 0), 1e10 * 12 / 19, 1e-5);
    WITHIN_SHARE(*problem_at(&problem, 1, 0), 1e-10 * 3 / 19, 1e-5);
    problem_destroy(&problem);
}
END_TEST

static const Shape CHANNEL = {.dimensions = 2, .cells = {7, 5}, .periodic = 2};

/* A new solver has nothing that could be stale. */
START_TEST(a_change_of_the_array_or_the_parameters_between_steps_is_seen)
{
    Transport model = transport_usual();
    Problem used = transport_create(CHANNEL, &model), fresh = transport_create(CHANNEL, &model);
    problem_use(&used, _i, "iteration_tolerance=1e-12");
    for (int change = 0; change < 4; change++) {
        if (change == 1)
            *problem_at(&used, 1, used.cells - 1) += 0.01;
        model.diffusivity *= change == 2 ? 2 : 1;
        model.frequency = change == 3 ? 5 : 0;
        problem_copy_state(&fresh, &used);
        problem_use(&fresh, _i, "iteration_tolerance=1e-12 time=%.17g", used.stats->time);
        SUCCEEDS(theta_solver_step(used.solver, used.state, 0.01));
        SUCCEEDS(theta_solver_step(fresh.solver, fresh.state, 0.01));
        ck_assert_double_lt(problem_distance(&used, &fresh), 1e-10);
    }
    problem_destroy(&used);
    problem_destroy(&fresh);
}
END_TEST

static int double_the_forcing_once(const theta_stats *stats, void *context)
{
    ((Transport *)context)->forcing *= stats->steps == 3 ? 2 : 1;
    return 0;
}

START_TEST(a_steady_solve_sees_a_parameter_change_in_or_after_it)
{
    Transport model = transport_usual();
    Problem problem = transport_create(CHANNEL, &model);
    problem_use(&problem, _i, "");
    SUCCEEDS(theta_solver_set_monitor(problem.solver, double_the_forcing_once, &model));
    for (int solve = 0; solve < 2; solve++) {
        model.decay += solve;
        SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
        ck_assert_double_eq(model.forcing, 2);
        ck_assert_double_lt(problem_largest_residual(&problem), 1e-6);
    }
    problem_destroy(&problem);
}
END_TEST

typedef struct {
    Transport model;
    double worst; /* of the errors of the states at the low wall */
} Watch;

/* With a value v on the wall and w in the cell, the ghost must be 2 v - w. */
static int flux_that_watches_ghosts(const theta_faces *faces, double *const *out, void *context)
{
    Watch *watch = context;
    for (int k = 0; faces->side == THETA_X_LOW && k < faces->count; k++) {
        const double wall = faces->left[0][k], cell = faces->right[0][k];
        const double gradient = 2 * (cell - wall) * CHANNEL.cells[0];
        watch->worst = worst_of(watch->worst, fabs(faces->normal_gradient[0][k] - gradient) *
                                                  !faces->linearising);
    }
    return transport_flux(faces, out, &watch->model);
}

START_TEST(ghost_cells_are_fresh_before_every_residual)
{
    Watch watch = {.model = transport_usual()};
    watch.model.frequency = 5;
    Problem problem = transport_create(CHANNEL, &watch.model);
    SUCCEEDS(theta_operator_set_reconstruction(problem.op, THETA_FIRST_ORDER));
    SUCCEEDS(theta_operator_set_flux(problem.op, flux_that_watches_ghosts));
    problem_use(&problem, _i, "");
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 0.2));
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    ck_assert_double_lt(watch.worst, 1e-13);
    problem_destroy(&problem);
}
END_TEST

START_TEST(meshes_one_cell_thick_run_under_every_scheme)
{
    static const int sizes[][3] = {{1}, {1, 1}, {1, 9}, {9, 1}, {1, 1, 1}, {1, 9, 1}, {1, 1, 9}};
    Transport model = transport_usual();
    for (int trial = 0; trial < 4 * LENGTH(sizes); trial++) {
        const int *n = sizes[trial / 4];
        const Shape shape = {.dimensions = 1 + (n[1] > 0) + (n[2] > 0),
                             .cells = {n[0], n[1], n[2]},
                             .periodic = trial & 1 ? 7 : 0};
        Problem problem = transport_create(shape, &model);
        problem_use(&problem, _i, "backend=%s", BACKENDS[trial >> 1 & 1]);
        SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 0.1));
        SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
        ck_assert_double_lt(problem_largest_residual(&problem), 1e-6);
        problem_destroy(&problem);
    }
}
END_TEST

/* Stops the solve at a state or a place that no cell of the unit box has. */
static bool invented(int count, const double *state, const double *x)
{
    bool found = false;
    for (int k = 0; k < count; k++)
        found |= !(state[k] > 0.1 && state[k] < 3 && x[k] >= 0 && x[k] <= 1);
    return found;
}

static int wary_flux(const theta_faces *faces, double *const *out, void *context)
{
    if (invented(faces->count, faces->left[0], faces->position[0]) ||
        invented(faces->count, faces->right[1], faces->position[1]))
        return THETA_STOP;
    return transport_flux(faces, out, context);
}

static int wary_source(const theta_cells *cells, double *const *out, void *context)
{
    if (invented(cells->count, cells->state[0], cells->position[0]))
        return THETA_STOP;
    return transport_source(cells, out, context);
}

enum { TRAPS = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW };

static void run_with_traps(Shape shape, int scheme, const char *backend, int threads)
{
    Transport model = transport_usual();
    Problem problem = transport_create(shape, &model);
    SUCCEEDS(theta_operator_set_flux(problem.op, wary_flux));
    SUCCEEDS(theta_operator_set_source(problem.op, wary_source));
    problem_use(&problem, scheme, "backend=%s threads=%d", backend, threads);
    SUCCEEDS(theta_solver_check(problem.solver, problem.state));
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 1e-4));
    SUCCEEDS(theta_solver_set_options(problem.solver, "max_steps=3 tolerance=1e-12"));
    ENDS_AS(theta_solver_steady(problem.solver, problem.state), THETA_OUT_OF_STEPS);
    ck_assert(isfinite(problem_largest_residual(&problem)));
    problem_destroy(&problem);
}

/* The host's threads exist before the library runs, and trap as well. */
START_TEST(a_host_that_traps_exceptions_runs_clean)
{
    feclearexcept(FE_ALL_EXCEPT);
#pragma omp parallel num_threads(2)
    feenableexcept(TRAPS);
    for (int backend = 0; backend < LENGTH(BACKENDS); backend++) {
        run_with_traps((Shape){.dimensions = 1, .cells = {13}}, _i, BACKENDS[backend], 1);
        run_with_traps(CHANNEL, _i, BACKENDS[backend], 1);
        run_with_traps((Shape){.dimensions = 3, .cells = {3, 5, 7}}, _i, BACKENDS[backend], 2);
    }
    run_with_traps((Shape){.dimensions = 2, .cells = {101, 83}, .periodic = 1}, _i, "simd", 2);
    int changed = 0;
#pragma omp parallel num_threads(2) reduction(+ : changed)
    changed += fegetexcept() != TRAPS;
    ck_assert_int_eq(changed, 0);
    ck_assert_int_eq(fetestexcept(TRAPS), 0);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("faults");
    TCase *tests = tcase_create("faults");
    tcase_add_test(tests, a_periodic_shift_commutes_with_a_step_at_courant_100);
    tcase_add_loop_test(tests, a_periodic_shift_commutes_with_a_step_at_courant_100,
                        THETA_SEMI_EXPLICIT, SCHEMES);
    tcase_add_loop_test(tests, difference_jacobians_are_right_at_any_magnitude, 0, 6);
    tcase_add_loop_test(tests, difference_jacobians_couple_components_1e20_apart, 0, 9);
    tcase_add_loop_test(tests, a_change_of_the_array_or_the_parameters_between_steps_is_seen, 0,
                        SCHEMES);
    tcase_add_loop_test(tests, a_steady_solve_sees_a_parameter_change_in_or_after_it, 0, SCHEMES);
    tcase_add_loop_test(tests, ghost_cells_are_fresh_before_every_residual, 0, SCHEMES);
    tcase_add_loop_test(tests, meshes_one_cell_thick_run_under_every_scheme, 0, SCHEMES);
    tcase_add_loop_test(tests, a_host_that_traps_exceptions_runs_clean, 0, SCHEMES);
    suite_add_tcase(suite, tests);
    return suite;
}
