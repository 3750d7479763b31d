/* The linear solvers on a host's own blocks, against dense LAPACKE solves. */
#include "expect.h"
#include "star_matrix.h"

#include <stdio.h>

static Star star;
static theta_mesh *mesh;
static theta_state *b_state, *x_state;
static theta_linear *linear;
static double *b, *x;

static void give_blocks(void)
{
    EXPECT_OK(theta_linear_set_blocks(linear, THETA_NO_SIDE, star.blocks[DIAGONAL]));
    for (int side = 0; side < 2 * star.grid.dimensions; side++)
        EXPECT_OK(theta_linear_set_blocks(linear, side, star.blocks[side]));
}

static void create(Shape shape, int m, const char *options)
{
    star = star_random(shape, m, 5);
    memset(star.shift, 0, (size_t)star.cells * sizeof(double));
    b = star_random_vector(&star, 1);
    x = star_random_vector(&star, 2);
    ptrdiff_t strides[4] = {m, (ptrdiff_t)m * shape.n[0], (ptrdiff_t)m * shape.n[0] * shape.n[1]};
    strides[shape.dimensions] = 1;
    EXPECT_OK(
        theta_mesh_create_uniform(&mesh, THETA_CARTESIAN, shape.dimensions, shape.n, NULL, NULL));
    for (int side = 0; side < 2 * shape.dimensions; side++) {
        if (star.grid.periodic[side / 2])
            EXPECT_OK(theta_mesh_set_periodic(mesh, side / 2));
        for (ptrdiff_t cell = 0; cell < star.cells; cell++)
            if (star_neighbour(&star, side, cell, true) < 0)
                *star_block(&star, side, cell) = NAN; /* to be ignored */
    }
    EXPECT_OK(theta_state_wrap(&b_state, mesh, m, b, strides));
    EXPECT_OK(theta_state_wrap(&x_state, mesh, m, x, strides));
    EXPECT_OK(theta_linear_create(&linear, mesh, m, options));
    give_blocks();
}

static void destroy(void)
{
    theta_mesh_destroy(mesh);
    theta_state_destroy(b_state);
    theta_state_destroy(x_state);
    theta_linear_destroy(linear);
    pool_release(&star.pool);
}

static void expect_solution(unsigned parts)
{
    EXPECT_OK(theta_linear_solve(linear, b_state, x_state, NULL));
    ck_assert_double_lt(relative_gap(x, dense_solve(&star, star_dense(&star, parts), b), star.size),
                        1e-10);
}

static const Shape PLANE = {2, {7, 6}, 2};
static const char *const PRECONDITIONERS[] = {
    "auto",  "semi-explicit", "defect-correction", "operator-split", "lgs", "adi",
    "lines", "ilu",           "multigrid",         "banded"};

START_TEST(every_preconditioner_leads_to_the_dense_solution_also_after_the_blocks_change)
{
    static const Shape shapes[] = {{1, {1}, 1},      {1, {41}, 1},   {2, {1, 9}, 1},
                                   {2, {9, 1}, 0},   {2, {7, 6}, 2}, {3, {5, 1, 2}, 6},
                                   {3, {4, 3, 5}, 1}};
    static const char *const variants[] = {"", "precision=single", "backend=lapacke"};
    for (int k = 0; k < LENGTH(shapes); k++) {
        char options[100];
        snprintf(options, sizeof options, "tolerance=1e-12 preconditioner=%s %s",
                 PRECONDITIONERS[_i], variants[(k + _i) % 3]);
        create(shapes[k], k == 2 ? 11 : 1 + (k + _i) % 3, options);
        expect_solution(WITH_ALL);
        star.blocks[DIAGONAL][0] += 3;
        give_blocks();
        expect_solution(WITH_ALL);
        destroy();
    }
}
END_TEST

START_TEST(without_gmres_the_preconditioner_is_applied_once)
{
    create(PLANE, 3, "preconditioner=lines line_direction=1 krylov_max=0");
    expect_solution(WITH_OWN | WITH_SEAMS | 4 | 8);
    destroy();
}
END_TEST

/* Wraps a copy of the blocks: row major, column major, or with the cells fastest. */
static void wrap_blocks(int form)
{
    const ptrdiff_t m = star.m, cell = form == 2 ? 1 : m * m;
    const ptrdiff_t row = form == 2 ? star.cells : form ? 1 : m;
    const ptrdiff_t column = form == 2 ? star.cells * m : form ? m : 1;
    ptrdiff_t strides[5] = {cell, cell * star.grid.n[0], cell * star.grid.n[0] * star.grid.n[1]};
    strides[star.grid.dimensions] = row;
    strides[star.grid.dimensions + 1] = column;
    for (int side = THETA_NO_SIDE; side < 2 * star.grid.dimensions; side++) {
        const double *from = star.blocks[side == THETA_NO_SIDE ? DIAGONAL : side];
        double *copy = star_zeros(&star, star.size * m);
        for (ptrdiff_t k = 0; k < star.size * m; k++)
            copy[k / m / m * cell + k / m % m * row + k % m * column] = from[k];
        EXPECT_OK(theta_linear_wrap_blocks(linear, side, copy, strides));
    }
}

START_TEST(wrapped_blocks_in_any_layout_give_the_dense_solution_on_every_solve)
{
    static const Shape shapes[] = {{1, {9}, 0}, {2, {1, 11}, 0}, {2, {5, 1}, 2}, {3, {3, 4, 3}, 2}};
    static const int sizes[] = {1, 3, 4, 5, 9};
    const Shape shape = shapes[_i / 3];
    for (int k = 0; k < LENGTH(sizes); k++) {
        const int d = k % shape.dimensions;
        const bool gmres = k == 1 + _i % 3;
        char options[100];
        snprintf(options, sizeof options, "preconditioner=lines line_direction=%d %s", d,
                 gmres ? "tolerance=1e-12" : "krylov_max=0");
        create(shape, sizes[k], options);
        for (int round = 0; round < 2; round++) {
            star.blocks[DIAGONAL][0] += 3;
            wrap_blocks(_i % 3);
            for (int again = 0; again < 2; again++)
                expect_solution(gmres ? WITH_ALL : WITH_OWN | WITH_SEAMS | 3U << 2 * d);
        }
        destroy();
    }
}
END_TEST

START_TEST(a_line_solve_names_a_flaw_in_wrapped_blocks_and_leaves_x_alone)
{
    create(PLANE, 2, "preconditioner=lines line_direction=0 krylov_max=0");
    double *block = star_block(&star, DIAGONAL, (ptrdiff_t)7 * 4);
    block[1] = block[3] = 0;
    wrap_blocks(1);
    EXPECT(theta_linear_solve(linear, b_state, x_state, NULL), THETA_SINGULAR, "cell (0, 4)");
    block[2] = INFINITY;
    wrap_blocks(1);
    EXPECT(theta_linear_solve(linear, b_state, x_state, NULL), THETA_NOT_FINITE,
           "cell (0, 4) is not finite in row 1, column 0");
    ck_assert_double_eq(relative_gap(x, star_random_vector(&star, 2), star.size), 0);
    EXPECT_REFUSAL(theta_linear_wrap_blocks(linear, 0, b, NULL), "strides is NULL");
    EXPECT_REFUSAL(theta_linear_wrap_blocks(linear, 4, b, (ptrdiff_t[4]){0}), "side is 4");
    destroy();
}
END_TEST

START_TEST(a_pressure_equation_between_walls_is_solved_up_to_a_constant)
{
    static const Shape shapes[] = {
        {1, {32}, 0}, {2, {4, 2}, 0}, {2, {16, 16}, 1}, {3, {8, 8, 4}, 0}};
    create(shapes[_i / 2], 1, _i % 2 ? "tolerance=1e-10 precision=single" : "tolerance=1e-10");
    const double *exact = star_random_vector(&star, 3), sign = _i % 3 ? 1 : -1;
    for (ptrdiff_t cell = 0; cell < star.cells; cell++) {
        star.blocks[DIAGONAL][cell] = b[cell] = 0;
        for (int side = 0; side < 2 * star.grid.dimensions; side++) {
            const ptrdiff_t other = star_neighbour(&star, side, cell, true);
            star.blocks[side][cell] = -sign;
            star.blocks[DIAGONAL][cell] += other < 0 ? 0 : sign;
            b[cell] += other < 0 ? 0 : sign * (exact[cell] - exact[other]);
        }
    }
    give_blocks();
    EXPECT_OK(theta_linear_solve(linear, b_state, x_state, NULL));
    for (ptrdiff_t cell = 0; cell < star.cells; cell++)
        ck_assert_double_eq_tol(x[cell] - x[0], exact[cell] - exact[0], 1e-7);
    destroy();
}
END_TEST

START_TEST(the_size_of_the_numbers_does_not_matter)
{
    static const double sizes[][2] = {{1, 0},         {1, 1e-200},      {1, 1e200}, {1e-150, 1},
                                      {1e150, 1e100}, {1e-200, 1e-200}, {1e200, 1}};
    create(PLANE, 2, _i % 2 ? "tolerance=1e-12 precision=single" : "tolerance=1e-12");
    for (int block = 0; block <= DIAGONAL; block++)
        for (ptrdiff_t e = 0; e < star.size * star.m; e++)
            star.blocks[block][e] *= sizes[_i / 2][0];
    for (ptrdiff_t k = 0; k < star.size; k++)
        b[k] *= sizes[_i / 2][1];
    give_blocks();
    expect_solution(WITH_ALL);
    destroy();
}
END_TEST

START_TEST(the_solution_may_replace_the_right_side)
{
    create(PLANE, 2, NULL);
    EXPECT_OK(theta_linear_solve(linear, b_state, x_state, NULL));
    EXPECT_OK(theta_linear_solve(linear, b_state, b_state, NULL));
    ck_assert_double_eq(relative_gap(b, x, star.size), 0);
    destroy();
}
END_TEST

START_TEST(a_solve_that_fails_names_the_cause_and_leaves_x_alone)
{
    int iterations;
    create(PLANE, 2, "preconditioner=semi-explicit krylov_max=2");
    EXPECT(theta_linear_solve(linear, b_state, x_state, &iterations), THETA_OUT_OF_STEPS,
           "krylov_max");
    ck_assert_int_eq(iterations, 2);
    double *block = star_block(&star, DIAGONAL, 3 + 7 * 4);
    block[1] = block[3] = 0;
    give_blocks();
    EXPECT(theta_linear_solve(linear, b_state, x_state, NULL), THETA_SINGULAR,
           "cell (3, 4), component 1");
    block[2] = INFINITY;
    EXPECT(theta_linear_set_blocks(linear, THETA_NO_SIDE, star.blocks[DIAGONAL]), THETA_NOT_FINITE,
           "cell (3, 4) is not finite in row 1, column 0");
    b[5] = NAN;
    EXPECT(theta_linear_solve(linear, b_state, x_state, NULL), THETA_NOT_FINITE,
           "b is NaN at cell (2, 0), component 1");
    ck_assert_double_eq(relative_gap(x, star_random_vector(&star, 2), star.size), 0);
    destroy();
}
END_TEST

START_TEST(a_system_without_a_solution_is_never_called_solved)
{
    char options[100];
    snprintf(options, sizeof options, "preconditioner=%s", PRECONDITIONERS[_i]);
    create((Shape){2, {7, 6}, 3}, 1, options);
    for (int block = 0; block <= DIAGONAL; block++)
        for (ptrdiff_t cell = 0; cell < star.cells; cell++)
            star.blocks[block][cell] = block == DIAGONAL ? 4 : -1;
    give_blocks();
    ck_assert_int_ne(theta_linear_solve(linear, b_state, x_state, NULL), THETA_OK);
    destroy();
}
END_TEST

START_TEST(bad_arguments_are_named)
{
    theta_linear *other;
    create(PLANE, 2, NULL);
    EXPECT_REFUSAL(theta_linear_create(NULL, mesh, 1, NULL), "linear is NULL");
    EXPECT_REFUSAL(theta_linear_create(&other, NULL, 1, NULL), "mesh is NULL");
    EXPECT_REFUSAL(theta_linear_create(&other, mesh, 0, NULL), "components is 0");
    EXPECT_REFUSAL(theta_linear_create(&other, mesh, 1, "tolerence=1"), "tolerance");
    EXPECT_REFUSAL(theta_linear_create(&other, mesh, 1, "scheme=lgs"), "no scheme");
    EXPECT_REFUSAL(theta_linear_create(&other, mesh, 1, "preconditioner=afm"), "needs a time step");
    EXPECT_REFUSAL(theta_linear_set_blocks(NULL, 0, b), "linear is NULL");
    EXPECT_REFUSAL(theta_linear_set_blocks(linear, 0, NULL), "blocks is NULL");
    EXPECT_REFUSAL(theta_linear_set_blocks(linear, 4, b), "side is 4");
    EXPECT_REFUSAL(theta_linear_solve(NULL, b_state, x_state, NULL), "linear is NULL");
    EXPECT_REFUSAL(theta_linear_solve(linear, NULL, x_state, NULL), "b is NULL");
    EXPECT_REFUSAL(theta_linear_solve(linear, b_state, NULL, NULL), "x is NULL");
    theta_linear_destroy(NULL);
    destroy();
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("linear");
    TCase *tests = tcase_create("linear");
    tcase_add_loop_test(
        tests, every_preconditioner_leads_to_the_dense_solution_also_after_the_blocks_change, 0,
        LENGTH(PRECONDITIONERS));
    tcase_add_test(tests, without_gmres_the_preconditioner_is_applied_once);
    tcase_add_loop_test(tests, wrapped_blocks_in_any_layout_give_the_dense_solution_on_every_solve,
                        0, 12);
    tcase_add_test(tests, a_line_solve_names_a_flaw_in_wrapped_blocks_and_leaves_x_alone);
    tcase_add_loop_test(tests, a_pressure_equation_between_walls_is_solved_up_to_a_constant, 0, 8);
    tcase_add_loop_test(tests, the_size_of_the_numbers_does_not_matter, 0, 14);
    tcase_add_test(tests, the_solution_may_replace_the_right_side);
    tcase_add_test(tests, a_solve_that_fails_names_the_cause_and_leaves_x_alone);
    tcase_add_loop_test(tests, a_system_without_a_solution_is_never_called_solved, 0,
                        LENGTH(PRECONDITIONERS));
    tcase_add_test(tests, bad_arguments_are_named);
    suite_add_tcase(suite, tests);
    return suite;
}
