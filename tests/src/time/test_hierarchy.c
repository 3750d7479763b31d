/* THETA_AUTO among the levels of the hierarchy, on a Fourier mode whose amplitude is known. */
#include "problem.h"

enum { CELLS = 24 };

typedef struct {
    double diffusivity, until; /* it stops diffusing at that time */
    double pull;               /* toward the forced mode */
} Plate;

static double diffusivity_at(const Plate *plate, double time)
{
    return plate->diffusivity * (1 - tanh(40 * (time - plate->until))) / 2;
}

static double mode(double x, double y)
{
    return cos(TURN / 2 * x) * cos(TURN / 2 * y);
}

static int conduction(const theta_faces *faces, double *const *out, void *context)
{
    const double diffusivity = diffusivity_at(context, faces->time);
    for (int k = 0; k < faces->count; k++)
        out[0][k] = -diffusivity * faces->normal_gradient[0][k];
    return THETA_CONTINUE;
}

/* Makes cos(3 t) times the mode the solution of the discrete equations. */
static int forcing(const theta_cells *cells, double *const *out, void *context)
{
    const Plate *plate = context;
    const double t = cells->time,
                 decay = 8 * pow(CELLS * sin(TURN / 4 / CELLS), 2) * diffusivity_at(plate, t);
    for (int k = 0; k < cells->count; k++) {
        const double shape = mode(cells->position[0][k], cells->position[1][k]);
        out[0][k] = shape * (decay * cos(3 * t) - 3 * sin(3 * t)) -
                    plate->pull * (cells->state[0][k] - shape * cos(3 * t));
    }
    return THETA_CONTINUE;
}

static Problem create(Plate *plate, const char *options)
{
    Problem problem = problem_create((Shape){.dimensions = 2, .cells = {CELLS, CELLS}}, 1, plate);
    for (int cell = 0; cell < problem.cells; cell++) {
        double x[3];
        problem_cell(&problem, cell, x);
        *problem_at(&problem, 0, cell) = mode(x[0], x[1]);
    }
    SUCCEEDS(theta_operator_set_flux(problem.op, plate->diffusivity > 0 ? conduction : NULL));
    SUCCEEDS(theta_operator_set_source(problem.op, forcing));
    problem_use(&problem, THETA_AUTO, options);
    return problem;
}

/* Returns the error in the corner. */
static double run(Problem *problem, double end)
{
    SUCCEEDS(theta_solver_advance(problem->solver, problem->state, end));
    const theta_stats *stats = problem->stats;
    ck_assert_int_eq(stats->explicit_steps + stats->diagonal_steps + stats->factored_steps +
                         stats->krylov_steps,
                     stats->steps);
    return fabs(*problem_at(problem, 0, 0) - mode(0.5 / CELLS, 0.5 / CELLS) * cos(3 * end));
}

START_TEST(a_run_that_is_not_stiff_is_explicit_and_builds_no_jacobian)
{
    Problem problem = create(&(Plate){1e-4, 100, 0}, _i ? "scheme=explicit" : "");
    ck_assert_double_lt(run(&problem, 2), 1e-3);
    ck_assert_int_eq(problem.stats->explicit_steps, problem.stats->steps);
    ck_assert_int_eq(problem.stats->linearisations, 0);
    ck_assert_str_eq(problem.stats->integrator, "rk3");
    problem_destroy(&problem);
}
END_TEST

START_TEST(a_stiff_source_alone_takes_the_block_diagonal)
{
    Problem problem = create(&(Plate){0, 0, 1e6}, "");
    ck_assert_double_lt(run(&problem, 2), 1e-3);
    ck_assert_int_gt(2 * problem.stats->diagonal_steps, problem.stats->steps);
    ck_assert_int_lt(problem.stats->steps, 150);
    problem_destroy(&problem);
}
END_TEST

START_TEST(the_level_follows_the_stiffness_up_and_down)
{
    Problem problem = create(&(Plate){3, 2, 0}, "");
    ck_assert_double_lt(run(&problem, 1.5), 1e-3);
    const int64_t explicit_before = problem.stats->explicit_steps;
    ck_assert_int_gt(problem.stats->factored_steps + problem.stats->krylov_steps, explicit_before);
    ck_assert_int_lt(problem.stats->steps, 400); /* explicit steps would number 8000 */
    SUCCEEDS(theta_solver_set_options(problem.solver, "dt_max=0.02"));
    ck_assert_double_lt(run(&problem, 12), 3e-3);
    ck_assert_int_gt(problem.stats->explicit_steps, explicit_before + 200);
    problem_destroy(&problem);
}
END_TEST

START_TEST(a_run_through_several_levels_restarts_bit_for_bit)
{
    Plate plate = {3, 0.5, 0};
    Problem whole = create(&plate, ""), pieces = create(&plate, "max_steps=1");
    run(&whole, 2);
    while (theta_solver_advance(pieces.solver, pieces.state, 2) == THETA_OUT_OF_STEPS) {
        static unsigned char data[1 << 16];
        size_t size = 0;
        SUCCEEDS(theta_solver_save(pieces.solver, pieces.state, data, sizeof data, &size));
        problem_use(&pieces, THETA_AUTO, "max_steps=1");
        SUCCEEDS(theta_solver_load(pieces.solver, pieces.state, data, size));
    }
    ck_assert_int_gt(whole.stats->steps, whole.stats->explicit_steps);
    ck_assert_int_eq(pieces.stats->steps, whole.stats->steps);
    ck_assert_double_eq(problem_distance(&pieces, &whole), 0);
    problem_destroy(&whole);
    problem_destroy(&pieces);
}
END_TEST

START_TEST(a_constant_jacobian_is_kept)
{
    static const char *const options[] = {"scheme=newton-krylov", "scheme=afm", "dt=0.05"};
    Problem problem = create(&(Plate){0.1, 100, 0}, options[_i]);
    ck_assert_double_lt(run(&problem, 4), 1e-2);
    ck_assert_int_le(problem.stats->linearisations, 4);
    problem_destroy(&problem);
}
END_TEST

START_TEST(rosenbrock_is_of_third_order_with_the_matrix_of_any_scheme)
{
    Plate plate = {2e-4, 100, 1};
    double errors[2];
    for (int k = 0; k < 2; k++) {
        Problem problem = create(&plate, "");
        problem_use(&problem, _i, "integrator=rosenbrock dt=%g", k ? 0.0125 : 0.025);
        errors[k] = run(&problem, 0.5);
        ck_assert_str_eq(problem.stats->integrator, "rosenbrock");
        problem_destroy(&problem);
    }
    ck_assert_double_eq_tol(log2(errors[0] / errors[1]), 3, 0.15);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("hierarchy");
    TCase *tests = tcase_create("hierarchy");
    tcase_add_loop_test(tests, a_run_that_is_not_stiff_is_explicit_and_builds_no_jacobian, 0, 2);
    tcase_add_test(tests, a_stiff_source_alone_takes_the_block_diagonal);
    tcase_add_test(tests, the_level_follows_the_stiffness_up_and_down);
    tcase_add_test(tests, a_run_through_several_levels_restarts_bit_for_bit);
    tcase_add_loop_test(tests, a_constant_jacobian_is_kept, 0, 3);
    tcase_add_loop_test(tests, rosenbrock_is_of_third_order_with_the_matrix_of_any_scheme, 0,
                        SCHEMES);
    suite_add_tcase(suite, tests);
    return suite;
}
