/* theta_solver_modes() against a dense solve. */
#include "dense_spectrum.h"
#include "problem.h"

#include <stdlib.h>

enum { COUNT = 6 };

/* Prey and predators that drift and diffuse. */
static int transport(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int c = 0; c < 2; c++)
        for (int k = 0; k < faces->count; k++)
            out[c][k] = 0.1 * (faces->direction == 0) * faces->left[c][k] -
                        (c ? 0.05 : 0.02) * faces->normal_gradient[c][k];
    return 0;
}

static int hunt(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++) {
        const double prey = cells->state[0][k], eaten = prey * cells->state[1][k];
        out[0][k] = prey * (2.5 - 0.3 * prey) - 2 * eaten;
        out[1][k] = 2 * eaten - 1.5 * cells->state[1][k];
    }
    return 0;
}

static int patches(const theta_cells *cells, double *const *q, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++) {
        q[0][k] = 1 + 0.4 * sin(5 * cells->position[0][k] + 2 * cells->position[1][k]);
        q[1][k] = 0.8 + 0.3 * cos(3 * cells->position[0][k] - 4 * cells->position[1][k]);
    }
    return 0;
}

static Problem meadow(Shape shape, int scheme, const char *options)
{
    Problem problem = problem_create(shape, 2, NULL);
    SUCCEEDS(theta_operator_set_flux(problem.op, transport));
    SUCCEEDS(theta_operator_set_source(problem.op, hunt));
    SUCCEEDS(theta_state_fill(problem.state, patches, NULL));
    problem_use(&problem, scheme, "%s", options);
    return problem;
}

/* |J u - lambda u| / |u| for the mode in place k, and k + 1 if it is complex. */
static double mode_residual(const DenseSpectrum *dense, theta_state *const *modes, int k,
                            double complex value)
{
    double square = 0, length = 0;
    for (int row = 0; row < dense->size; row++) {
        double complex left = 0;
        for (int j = 0; j < dense->size; j++) {
            const double complex u = *dense_entry(dense, modes[k], j) +
                                     (cimag(value) ? I * *dense_entry(dense, modes[k + 1], j) : 0);
            left += (dense->matrix[row + j * dense->size] - (j == row) * value) * u;
            length += j == row ? pow(cabs(u), 2) : 0;
        }
        square += pow(cabs(left), 2);
    }
    return sqrt(square / length);
}

static const Shape SHAPES[] = {{.dimensions = 1, .cells = {1}},
                               {.dimensions = 1, .cells = {9}, .periodic = 1},
                               {.dimensions = 1, .cells = {64}, .stretch = 1},
                               {.dimensions = 2, .cells = {12, 9}, .periodic = 2},
                               {.dimensions = 2, .cells = {11, 10}, .waviness = 0.3},
                               {.dimensions = 3, .cells = {6, 5, 4}, .length = {1, 0.8, 0.7}}};

START_TEST(values_and_modes_are_those_of_the_dense_jacobian)
{
    Problem problem = meadow(SHAPES[_i], _i % 2 ? THETA_AUTO : _i, "");
    const int count = problem.cells == 1 ? 2 : COUNT;
    double real[COUNT], imaginary[COUNT];
    theta_state *modes[COUNT];
    for (int k = 0; k < count; k++)
        SUCCEEDS(theta_state_create(&modes[k], problem.mesh, 2));
    SUCCEEDS(theta_solver_modes(problem.solver, problem.state, count, real, imaginary, modes));
    DenseSpectrum dense = dense_spectrum(problem.solver, problem.mesh, problem.state, 2);
    REPORT("%d cells: eigenvalues within %.1e\n", problem.cells,
           dense_gap(&dense, 0, count, real, imaginary));
    ck_assert_double_lt(dense_gap(&dense, 0, count, real, imaginary), 5e-5);
    for (int k = 0; k < count; k++)
        if (imaginary[k] == 0 || (imaginary[k] > 0 && k + 1 < count))
            ck_assert_double_lt(mode_residual(&dense, modes, k, real[k] + I * imaginary[k]), 1e-3);
    for (int k = 0; k < count; k++)
        theta_state_destroy(modes[k]);
    dense_destroy(&dense);
    problem_destroy(&problem);
}
END_TEST

enum { RING = 200 };
static double heat[RING], heating[RING];

static int conduct_round_a_ring(double time, int linearising, void *context)
{
    (void)time, (void)linearising, (void)context;
    for (int i = 0; i < RING; i++)
        heating[i] = heat[(i + 1) % RING] - 2 * heat[i] + heat[(i + RING - 1) % RING];
    return 0;
}

START_TEST(a_residual_routine_has_double_modes_and_none_for_a_conserved_total)
{
    Problem ring =
        problem_create((Shape){.dimensions = 1, .cells = {RING}, .periodic = 1}, 1, NULL);
    theta_state *input = NULL, *output = NULL;
    SUCCEEDS(theta_state_wrap(&input, ring.mesh, 1, heat, NULL));
    SUCCEEDS(theta_state_wrap(&output, ring.mesh, 1, heating, NULL));
    SUCCEEDS(theta_state_describe(input, 0, "heat", 0, _i ? THETA_CONSERVED : 0));
    SUCCEEDS(
        theta_operator_set_residual(ring.op, conduct_round_a_ring, input, output, THETA_STAR, 1));
    for (int i = 0; i < RING; i++)
        heat[i] = 1 + i % 3;
    problem_use(&ring, THETA_AUTO, "");
    double real[5], imaginary[5];
    SUCCEEDS(theta_solver_modes(ring.solver, input, 5, real, imaginary, NULL));
    for (int k = 0; k < 5; k++) {
        const int waves = (k + _i + 1) / 2;
        ck_assert_double_eq_tol(real[k], 2 * cos(TURN * waves / RING) - 2, 1e-7);
        ck_assert_double_eq_tol(imaginary[k], 0, 1e-7);
    }
    for (int i = 0; i < RING; i++)
        ck_assert_double_eq(heat[i], 1 + i % 3);
    theta_state_destroy(input);
    theta_state_destroy(output);
    problem_destroy(&ring);
}
END_TEST

START_TEST(threads_give_the_same_bits)
{
    double real[2], imaginary[2];
    for (int k = 0; k < 2; k++) {
        Problem problem = meadow((Shape){.dimensions = 2, .cells = {96, 96}}, THETA_AUTO,
                                 k ? "threads=2" : "threads=1");
        SUCCEEDS(
            theta_solver_modes(problem.solver, problem.state, 1, real + k, imaginary + k, NULL));
        problem_destroy(&problem);
    }
    ck_assert(real[0] == real[1] && imaginary[0] == imaginary[1]);
}
END_TEST

static int ask_for_modes(const theta_stats *stats, void *context)
{
    const Problem *problem = context;
    double real = 0, imaginary = 0;
    return stats->steps == 2 && problem &&
           theta_solver_modes(problem->solver, problem->state, 1, &real, &imaginary, NULL);
}

START_TEST(a_running_solve_goes_on_as_if_nothing_was_asked)
{
    Problem both[2];
    for (int k = 0; k < 2; k++) {
        both[k] = meadow(SHAPES[3], THETA_AUTO, "max_steps=5");
        SUCCEEDS(theta_solver_set_monitor(both[k].solver, ask_for_modes, k ? &both[k] : NULL));
        ENDS_AS(_i ? theta_solver_advance(both[k].solver, both[k].state, 100)
                   : theta_solver_steady(both[k].solver, both[k].state),
                THETA_OUT_OF_STEPS);
    }
    ck_assert_int_gt(both[1].stats->residual_evaluations, both[0].stats->residual_evaluations);
    ck_assert_double_eq(problem_distance(&both[0], &both[1]), 0);
    problem_destroy(&both[0]);
    problem_destroy(&both[1]);
}
END_TEST

START_TEST(bad_arguments_are_named)
{
    Problem small = meadow(SHAPES[0], THETA_AUTO, ""), large = meadow(SHAPES[3], THETA_AUTO, "");
    double v[64];
    ENDS_AS(theta_solver_modes(NULL, small.state, 1, v, v, NULL), THETA_BAD_ARGUMENT);
    const struct {
        const Problem *problem;
        theta_state *state;
        int count;
        double *imaginary;
        theta_state *const *modes;
        const char *words;
    } cases[] = {{&small, small.state, 0, v, NULL, "count is 0"},
                 {&small, small.state, 3, v, NULL, "at most 2 modes"},
                 {&large, large.state, 41, v, NULL, "at most 40 modes"},
                 {&small, small.state, 1, NULL, NULL, "imaginary is NULL"},
                 {&small, NULL, 1, v, NULL, "state"},
                 {&small, small.state, 1, v, &large.state, "a mode"},
                 {&small, small.state, 1, v, &small.state, "shares its array"}};
    for (int k = 0; k < LENGTH(cases); k++) {
        ENDS_AS(theta_solver_modes(cases[k].problem->solver, cases[k].state, cases[k].count, v,
                                   cases[k].imaginary, cases[k].modes),
                THETA_BAD_ARGUMENT);
        CONTAINS(theta_message(), cases[k].words);
    }
    problem_destroy(&small);
    problem_destroy(&large);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("modes");
    TCase *tests = tcase_create("modes");

    tcase_add_loop_test(tests, values_and_modes_are_those_of_the_dense_jacobian, 0, LENGTH(SHAPES));
    tcase_add_loop_test(tests, a_residual_routine_has_double_modes_and_none_for_a_conserved_total,
                        0, 2);
    tcase_add_test(tests, threads_give_the_same_bits);
    tcase_add_loop_test(tests, a_running_solve_goes_on_as_if_nothing_was_asked, 0, 2);
    tcase_add_test(tests, bad_arguments_are_named);
    suite_add_tcase(suite, tests);
    return suite;
}
