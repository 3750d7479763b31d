/* An operator that says what it reads, and a residual that is formed tile by tile. */
#include "problem.h"

enum { EVERY = 2 * THETA_READS_CELL_GRADIENT - 1 };

/* `context` holds the inputs to read. fmax() hides the NaN of one that is not formed. */
static int flux(const theta_faces *f, double *const *out, void *context)
{
    const int reads = *(const int *)context;
    for (int k = 0; k < f->count; k++) {
        double sum = 0;
        sum += reads & THETA_READS_LEFT_RIGHT ? f->left[0][k] - f->right[0][k] / 3 : 0;
        sum += reads & THETA_READS_MEAN ? f->mean[0][k] / 5 : 0;
        sum -= reads & THETA_READS_NORMAL_GRADIENT ? f->normal_gradient[0][k] / 7 : 0;
        sum += reads & THETA_READS_FACE_GRADIENT ? f->gradient[1][0][k] / 100 : 0;
        out[0][k] = fmax(sum, -1e3);
    }
    return THETA_CONTINUE;
}

static int source(const theta_cells *cells, double *const *out, void *context)
{
    const bool sloped = *(const int *)context & THETA_READS_CELL_GRADIENT;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = fmax((sloped ? cells->gradient[0][0][k] / 9 : 0) - cells->state[0][k], -1e3);
    return THETA_CONTINUE;
}

static Problem create(Shape shape, int *reads)
{
    Problem problem = problem_create(shape, 1, reads);
    SUCCEEDS(theta_operator_set_flux(problem.op, flux));
    SUCCEEDS(theta_operator_set_source(problem.op, source));
    for (int cell = 0; cell < problem.cells; cell++)
        *problem_at(&problem, 0, cell) = sin(cell);
    problem_use(&problem, THETA_LGS, "linearised=on");
    return problem;
}

START_TEST(declared_inputs_give_the_same_step_and_the_checker_finds_a_missing_one)
{
    int reads = 1 << _i / 2;
    const Shape shape = {.dimensions = 2, .cells = {13, 11}, .waviness = 0.3 * (_i % 2)};
    Problem all = create(shape, &reads), some = create(shape, &reads);
    SUCCEEDS(theta_operator_set_inputs(some.op, reads));
    SUCCEEDS(theta_solver_check(some.solver, some.state));
    SUCCEEDS(theta_solver_step(all.solver, all.state, 0.01));
    SUCCEEDS(theta_solver_step(some.solver, some.state, 0.01));
    ck_assert_double_lt(problem_distance(&all, &some), 1e-9);
    SUCCEEDS(theta_operator_set_inputs(some.op, 0));
    ENDS_AS(theta_solver_check(some.solver, some.state), THETA_CHECK_FAILED);
    CONTAINS(theta_message(), "theta_operator_set_inputs");
    ENDS_AS(theta_operator_set_inputs(some.op, EVERY + 1), THETA_BAD_ARGUMENT);
    SUCCEEDS(theta_operator_set_inputs(some.op, THETA_ALL));
    SUCCEEDS(theta_solver_check(some.solver, some.state));
    problem_destroy(&all);
    problem_destroy(&some);
}
END_TEST

/* Each mesh holds several tiles. The oracle is the Laplacian's star. */
START_TEST(tiles_leave_out_no_face)
{
    static const int sizes[][3] = {{20000, 1, 1}, {150, 131, 1}, {7000, 3, 1}, {2, 9000, 1},
                                   {29, 28, 27},  {90, 80, 3},   {1, 5, 4000}};
    const int *n = sizes[_i / 2], stride[3] = {1, n[0], n[0] * n[1]};
    int reads = THETA_READS_NORMAL_GRADIENT;
    Problem problem = create(
        (Shape){3, {n[0], n[1], n[2]}, .length = {n[0], n[1], n[2]}, .periodic = _i % 2 * 7U},
        &reads);
    Problem residual = problem_residual(&problem);
    double worst = 0;
    for (int cell = 0; cell < problem.cells; cell++) {
        double expected = -sin(cell);
        for (int side = 0; side < 6; side++) {
            const int d = side / 2, at = cell / stride[d] % n[d], to = at + (side % 2 ? 1 : -1);
            if (_i % 2 || (to >= 0 && to < n[d]))
                expected += (sin(cell + ((to + n[d]) % n[d] - at) * stride[d]) - sin(cell)) / 7;
        }
        worst = worst_of(worst, fabs(*problem_at(&residual, 0, cell) - expected));
    }
    ck_assert_double_lt(worst, 1e-13);
    theta_state_destroy(residual.state);
    problem_destroy(&problem);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("inputs");
    TCase *tests = tcase_create("inputs");
    tcase_add_loop_test(
        tests, declared_inputs_give_the_same_step_and_the_checker_finds_a_missing_one, 0, 10);
    tcase_add_loop_test(tests, tiles_leave_out_no_face, 0, 14);
    suite_add_tcase(suite, tests);
    return suite;
}
