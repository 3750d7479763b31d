/* Every scheme and every preconditioner finds the one steady state, with default options. */
#include "problem_euler.h"
#include "problem_transport.h"

static const Shape SHAPES[] = {
    {.dimensions = 1, .cells = {37}, .stretch = 1},
    {.dimensions = 1, .cells = {19}, .periodic = 1},
    {.dimensions = 2, .cells = {17, 11}, .stretch = 1},
    {.dimensions = 2, .cells = {13, 10}, .periodic = 3},
    {.dimensions = 2, .cells = {12, 9}, .periodic = 2, .waviness = 0.4},
    {.dimensions = 3, .cells = {7, 6, 5}, .stretch = 1},
    {.dimensions = 3, .cells = {5, 6, 7}, .periodic = 5},
    {.dimensions = 3, .cells = {6, 5, 4}, .periodic = 7},
};

static const char *const BACKENDS[] = {"simd", "lapacke"};

/* The steady state is unique, so a small residual proves it. */
static void converge(Problem *problem)
{
    const double start = problem_largest_residual(problem);
    SUCCEEDS(theta_solver_steady(problem->solver, problem->state));
    ck_assert_double_le(problem->stats->residual, 1e-8);
    ck_assert_double_lt(problem_largest_residual(problem), 1e-7 * start);
    ck_assert_str_eq(problem->stats->warning, "");
}

START_TEST(each_scheme_converges_in_each_dimension_on_both_back_ends)
{
    Transport model = transport_usual();
    for (int trial = 0; trial < 2 * LENGTH(SHAPES); trial++) {
        Problem each[2];
        for (int k = 0; k < 2; k++) {
            each[k] = transport_create(SHAPES[trial / 2], &model);
            problem_use(&each[k], _i, "backend=%s local_steps=%d", BACKENDS[k], trial % 2);
            converge(&each[k]);
        }
        ck_assert_double_lt(problem_distance(&each[0], &each[1]), 1e-6);
        problem_destroy(&each[0]);
        problem_destroy(&each[1]);
    }
}
END_TEST

static Gas stream(const double x[3], const void *context)
{
    (void)x, (void)context;
    return (Gas){.density = 1, .velocity = {0.6, 0.3, 0.2}, .pressure = 1};
}

static Gas disturbed_stream(const double x[3], const void *context)
{
    Gas gas = stream(x, context);
    gas.pressure += 0.2 * sin(TURN * (x[0] + x[1] + x[2]));
    return gas;
}

START_TEST(each_scheme_washes_a_disturbance_out_of_a_gas_stream)
{
    static const int shapes[] = {0, 2, 4, 5, 6};
    for (int k = 0; k < LENGTH(shapes); k++) {
        Euler model = {.start = disturbed_stream, .outside = stream};
        Problem problem = euler_create(SHAPES[shapes[k]], &model);
        problem_use(&problem, _i, "");
        converge(&problem);
        ck_assert_double_eq_tol(euler_gas(&problem, problem.cells / 2).pressure, 1, 1e-5);
        problem_destroy(&problem);
    }
}
END_TEST

static const char *const PRECONDITIONERS[] = {
    "explicit", "semi-explicit", "defect-correction", "operator-split", "lgs", "afm", "adi",
    "lines",    "ilu",           "multigrid",         "banded"};

START_TEST(newton_krylov_converges_with_each_preconditioner)
{
    Transport model = transport_usual();
    for (int trial = 0; trial < 2 * LENGTH(SHAPES); trial++) {
        Problem problem = transport_create(SHAPES[trial / 2], &model);
        problem_use(&problem, THETA_NEWTON_KRYLOV, "preconditioner=%s backend=%s max_steps=30",
                    PRECONDITIONERS[_i], BACKENDS[trial % 2]);
        converge(&problem);
        ck_assert_str_eq(problem.stats->preconditioner, PRECONDITIONERS[_i]);
        problem_destroy(&problem);
    }
}
END_TEST

START_TEST(multigrid_needs_few_iterations_at_any_count_and_aspect_ratio)
{
    static const Shape shapes[] = {
        {.dimensions = 1, .cells = {1009}},
        {.dimensions = 2, .cells = {97, 89}},
        {.dimensions = 2, .cells = {61, 67}, .length = {1, 1e-4}, .periodic = 1},
        {.dimensions = 2, .cells = {61, 67}, .length = {1e-4, 1}, .periodic = 2},
        {.dimensions = 2, .cells = {64, 64}, .stretch = 9},
        {.dimensions = 3, .cells = {23, 19, 17}, .periodic = 2},
        {.dimensions = 3, .cells = {17, 19, 23}, .length = {1, 1, 1e-4}},
        {.dimensions = 3, .cells = {17, 19, 23}, .length = {1e-2, 1, 1e-2}}};
    Transport model = {.diffusivity = 1, .reaction = 1, .forcing = 1};
    Problem problem = transport_create(shapes[_i], &model);
    problem_use(&problem, THETA_AUTO, "");
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    ck_assert_int_le(problem.stats->steps, 25);
    ck_assert_int_le(problem.stats->linear_iterations, 60);
    problem_destroy(&problem);
}
END_TEST

/* Nothing pins the solution in the thin direction, so rates of 1e12 meet rates of 10. */
START_TEST(a_thin_periodic_direction_converges_in_few_steps)
{
    const Shape shape = {.dimensions = 2, .cells = {61, 67}, .length = {1e-4, 1}, .periodic = 1};
    Transport model = {.diffusivity = 1, .reaction = 1, .forcing = 1};
    Problem problem = transport_create(shape, &model);
    problem_use(&problem, THETA_AUTO, "");
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    ck_assert_int_le(problem.stats->steps, 25);
    problem_destroy(&problem);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("schemes");
    TCase *tests = tcase_create("schemes");
    tcase_add_loop_test(tests, each_scheme_converges_in_each_dimension_on_both_back_ends, 0,
                        SCHEMES);
    tcase_add_loop_test(tests, each_scheme_washes_a_disturbance_out_of_a_gas_stream, 0, SCHEMES);
    tcase_add_loop_test(tests, newton_krylov_converges_with_each_preconditioner, 0,
                        LENGTH(PRECONDITIONERS));
    tcase_add_loop_test(tests, multigrid_needs_few_iterations_at_any_count_and_aspect_ratio, 0, 8);
    tcase_add_test(tests, a_thin_periodic_direction_converges_in_few_steps);
    suite_add_tcase(suite, tests);
    return suite;
}
