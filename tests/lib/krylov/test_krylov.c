/* GMRES, multigrid's coarse matrices, and the two together. */
#include "expect.h"
#include "krylov/gmres.h"
#include "matrix/transfer.h"
#include "star_matrix.h"

#include <stdio.h>
#include <stdlib.h>

static int multiply(void *context, double *x, double *y)
{
    const Factored *self = context;
    space_copy(&self->space, y,
               factored_import(self, star_multiply(self->star, factored_export(self, x))));
    return 0;
}

static void precondition(void *context, double factor, const double *b, double *x)
{
    preconditioner_apply(&((const Factored *)context)->matrix, factor, b, 1 / factor, x);
}

typedef struct {
    const Method *method;
    int basis, most, threads;
    double tolerance;
    bool single;
} Run;

static GmresResult solve(Star *star, Run run, const double *b, double **x)
{
    Factored factored;
    Gmres gmres;
    const Backend backend = {.isa = isa_best(), .single = run.single};
    ck_assert(!factored_init(&factored, star, run.method, backend, (MethodSettings){0}, run.threads)
                   .found);
    gmres_init(&gmres, &factored.space, run.basis, &star->pool);
    double *answer = factored_import(&factored, b);
    const GmresResult result =
        gmres_solve(&gmres, &(LinearSystem){multiply, precondition, &factored},
                    factored_import(&factored, b), answer, run.tolerance, run.most);
    *x = factored_export(&factored, answer);
    factored_release(&factored);
    return result;
}

static double true_residual(Star *star, const double *b, const double *x)
{
    const double *product = star_multiply(star, x);
    double left = 0, start = 0;
    for (ptrdiff_t k = 0; k < star->size; k++) {
        left += (b[k] - product[k]) * (b[k] - product[k]);
        start += b[k] * b[k];
    }
    return sqrt(left / start);
}

/* Diffusion with value 0 on the boundary, on cells of these widths, and a slow decay. */
static Star diffusion(Shape shape, const double width[3])
{
    Star star = star_create(shape, 1);
    double slowest = INFINITY;
    for (int side = 0; side < 2 * shape.dimensions; side++) {
        const double conductance = 1 / (width[side / 2] * width[side / 2]);
        const int n = shape.n[side / 2];
        slowest = fmin(slowest, conductance / n / n);
        for (ptrdiff_t cell = 0; cell < star.cells; cell++) {
            const bool inner = star_neighbour(&star, side, cell, true) >= 0;
            star.blocks[side][cell] = inner ? -conductance : 0;
            star.blocks[DIAGONAL][cell] += inner ? conductance : 2 * conductance;
        }
    }
    for (ptrdiff_t cell = 0; cell < star.cells; cell++)
        star.shift[cell] = slowest;
    return star;
}

START_TEST(restarted_gmres_reaches_the_dense_solution_and_reports_its_true_residual)
{
    static const int bases[] = {1, 2, 5, GMRES_MAX_BASIS};
    Star star = diffusion((Shape){2, {9, 7}, 1}, (const double[]){1, 1, 1});
    const double *b = star_random_vector(&star, 1);
    double *x;
    GmresResult result =
        solve(&star, (Run){&method_diagonal, bases[_i], 2000, 1, 1e-12, false}, b, &x);
    ck_assert_double_le(result.residual, 1e-12);
    ck_assert(result.iterations > bases[_i] || result.iterations <= star.size);
    ck_assert_double_lt(
        relative_gap(x, dense_solve(&star, star_dense(&star, WITH_ALL), b), star.size), 1e-10);
    result = solve(&star, (Run){&method_diagonal, bases[_i], 7, 1, 1e-12, false}, b, &x);
    ck_assert_int_eq(result.iterations, 7);
    ck_assert_double_eq_tol(result.residual, true_residual(&star, b, x), 1e-13);
    pool_release(&star.pool);
}
END_TEST

START_TEST(gmres_needs_one_iteration_with_an_exact_inverse_and_none_for_a_zero_right_side)
{
    Star star = star_random((Shape){2, {5, 4}, 2}, 3, 1);
    const Run run = {&method_banded, 5, 20, 1, 1e-12, false};
    const double *zeros = star_zeros(&star, star.size);
    double *x;
    ck_assert_int_eq(solve(&star, run, star_random_vector(&star, 2), &x).iterations, 1);
    ck_assert_int_eq(solve(&star, run, zeros, &x).iterations, 0);
    ck_assert_double_eq(relative_gap(x, zeros, star.size), 0);
    pool_release(&star.pool);
}
END_TEST

START_TEST(gmres_gives_the_same_bits_on_any_number_of_threads)
{
    static const int threads[] = {1, 2, 3, 7};
    Star star = diffusion((Shape){2, {_i ? 131 : 2, _i ? 113 : 2}, 1}, (const double[]){1, 2, 1});
    const double *b = star_random_vector(&star, 1);
    double *x[LENGTH(threads)];
    for (int k = 0; k < LENGTH(threads); k++) {
        solve(&star, (Run){&method_multigrid, 3, 5, threads[k], 1e-12, true}, b, &x[k]);
        ck_assert_double_eq(relative_gap(x[k], x[0], star.size), 0);
    }
    pool_release(&star.pool);
}
END_TEST

static const struct {
    Shape shape;
    double width[3];
    bool needs_double; /* rounding to single precision makes the matrix singular */
} PROBLEMS[] = {
    {{1, {37}, 0}, {1}, false},
    {{1, {4099}, 0}, {1}, false},
    {{1, {1021}, 1}, {1}, false},
    {{2, {16, 16}, 0}, {1, 1}, false},
    {{2, {37, 53}, 0}, {1, 1}, false},
    {{2, {127, 131}, 0}, {1, 1}, false},
    {{2, {67, 61}, 1}, {1, 1}, false},
    {{2, {67, 61}, 3}, {1, 1}, false},
    {{2, {3, 257}, 1}, {1, 1}, false},
    {{2, {67, 61}, 0}, {1, 10}, false},
    {{2, {67, 61}, 0}, {1e4, 1}, false},
    {{2, {67, 61}, 2}, {1, 100}, false},
    {{2, {67, 61}, 1}, {1, 4}, false},
    {{2, {67, 61}, 1}, {1, 100}, false},
    {{2, {67, 61}, 2}, {1e4, 1}, true},
    {{3, {7, 11, 13}, 0}, {1, 1, 1}, false},
    {{3, {23, 29, 19}, 0}, {1, 1, 1}, false},
    {{3, {17, 19, 13}, 7}, {1, 1, 1}, false},
    {{3, {17, 19, 13}, 0}, {1, 1, 1e4}, false},
    {{3, {17, 19, 13}, 0}, {1e4, 1, 1e4}, false},
    {{3, {17, 19, 13}, 5}, {100, 1, 1e4}, false},
    {{3, {17, 19, 13}, 3}, {1, 3, 10}, false},
};

/* Set VERBOSE to see the counts. */
START_TEST(multigrid_needs_few_iterations_for_any_counts_seams_and_aspect_ratios)
{
    Star star = diffusion(PROBLEMS[_i / 2].shape, PROBLEMS[_i / 2].width);
    const double *b = star_multiply(&star, star_random_vector(&star, 1));
    const bool single = _i % 2 && !PROBLEMS[_i / 2].needs_double;
    double *x;
    const GmresResult result =
        solve(&star, (Run){&method_multigrid, 30, 200, 1, 1e-8, single}, b, &x);
    if (getenv("VERBOSE"))
        printf("problem %d, single %d: %d iterations\n", _i / 2, single, result.iterations);
    ck_assert_int_le(result.iterations, 25);
    ck_assert_double_lt(true_residual(&star, b, x), 2e-8);
    pool_release(&star.pool);
}
END_TEST

/* The coarse unknown of each fine one. */
static ptrdiff_t parent_of(const Star *fine, const Star *coarse, unsigned directions, ptrdiff_t k)
{
    int at[3];
    box_index(fine->grid.n, k / fine->m, at);
    for (int d = 0; d < 3; d++)
        at[d] /= directions >> d & 1 ? 2 : 1;
    return box_offset(coarse->grid.n, at) * fine->m + k % fine->m;
}

static void read_blocks(const Stencil *stencil, Star *star)
{
    const ptrdiff_t *slots = stencil_slots(stencil, &star->pool);
    for (int block = 0; block <= DIAGONAL; block++)
        for (ptrdiff_t cell = 0; stencil->blocks[block] && cell < star->cells; cell++)
            stencil->kernels.movement->get(stencil->blocks[block], star->m * star->m, &slots[cell],
                                           1, star_block(star, block, cell), 1);
}

static void compare_galerkin(Shape shape, unsigned directions, Backend backend)
{
    Star fine = star_random(shape, 2, directions);
    Factored factored;
    Stencil stencil;
    Transfer transfer;
    factored_init(&factored, &fine, &method_ilu, backend, (MethodSettings){0}, 1);
    const Stencil *given = &factored.matrix.stencil;
    const Grid grid = grid_coarsen(&fine.grid, directions, &fine.pool);
    stencil_init(&stencil, &grid,
                 layout_create(&grid, given->layout.lanes, given->layout.direction), given->kernels,
                 fine.m, STENCIL_WHOLE, 1, &fine.pool);
    transfer_init(&transfer, given, &stencil, (Pairing){.directions = directions}, &fine.pool);
    transfer_blocks(&transfer);

    memcpy(shape.n, grid.n, sizeof shape.n);
    Star coarse = star_create(shape, fine.m);
    read_blocks(&stencil, &coarse);
    const double *matrix = star_dense(&fine, WITH_ALL);
    const ptrdiff_t n = coarse.size;
    double *product = star_zeros(&coarse, n * n);
    for (ptrdiff_t i = 0; i < fine.size; i++) {
        const ptrdiff_t row = parent_of(&fine, &coarse, directions, i);
        product[row * n + row] -= fine.shift[i / fine.m];
        for (ptrdiff_t j = 0; j < fine.size; j++)
            if (matrix[i * fine.size + j] != 0)
                product[row * n + parent_of(&fine, &coarse, directions, j)] +=
                    matrix[i * fine.size + j];
    }
    ck_assert_double_lt(relative_gap(star_dense(&coarse, WITH_ALL), product, n * n),
                        backend.single ? 1e-6 : 1e-14);
    factored_release(&factored);
    pool_release(&fine.pool);
    pool_release(&coarse.pool);
}

START_TEST(the_coarse_matrix_is_the_galerkin_product)
{
    static const Shape shapes[] = {{1, {7}, 0},       {1, {2}, 1},      {1, {3}, 1},
                                   {2, {5, 19}, 0},   {2, {4, 17}, 3},  {2, {1, 6}, 1},
                                   {3, {3, 5, 4}, 0}, {3, {2, 3, 5}, 7}};
    Backend backend;
    for (int k = 0; backend_numbered(_i, &backend) && k < LENGTH(shapes); k++)
        for (unsigned directions = 1; directions < 1U << shapes[k].dimensions; directions++)
            compare_galerkin(shapes[k], directions, backend);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("krylov");
    TCase *tests = tcase_create("krylov");
    tcase_add_loop_test(
        tests, restarted_gmres_reaches_the_dense_solution_and_reports_its_true_residual, 0, 4);
    tcase_add_test(tests,
                   gmres_needs_one_iteration_with_an_exact_inverse_and_none_for_a_zero_right_side);
    tcase_add_loop_test(tests, gmres_gives_the_same_bits_on_any_number_of_threads, 0, 2);
    tcase_add_loop_test(tests,
                        multigrid_needs_few_iterations_for_any_counts_seams_and_aspect_ratios, 0,
                        2 * LENGTH(PROBLEMS));
    tcase_add_loop_test(tests, the_coarse_matrix_is_the_galerkin_product, 0, BACKENDS);
    suite_add_tcase(suite, tests);
    return suite;
}
