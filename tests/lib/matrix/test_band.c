/* The banded LU, against LAPACK's dense one. */
#include "matrix/band.h"
#include "suite.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Rows and diagonals on each side: narrow and wide, with whole and partial panels, and full. */
static const int SIZES[][2] = {{90, 7}, {200, 64}, {256, 65}, {401, 130}, {150, 149}, {517, 250}};
enum { CASES = sizeof SIZES / sizeof *SIZES };

/* No diagonal dominates, so most columns exchange rows. `dense` may be NULL. */
static Band random_band(int n, int width, double *dense, Pool *pool)
{
    Band band;
    band_init(&band, n, width, pool);
    ck_assert(!pool->failed);
    unsigned short seed[3] = {1, 2, 3};
    for (int j = 0; j < n; j++) {
        for (int i = j > width ? j - width : 0; i < n && i <= j + width; i++) {
            *band_entry(&band, i, j) = erand48(seed) - 0.5;
            if (dense)
                dense[i + j * n] = *band_entry(&band, i, j);
        }
    }
    return band;
}

static double *waves(int n, Pool *pool)
{
    double *x = POOL_NEW(pool, n, double);
    for (int i = 0; i < n; i++)
        x[i] = sin(i + 1.0);
    return x;
}

START_TEST(the_solution_is_that_of_a_dense_solve)
{
    const int n = SIZES[_i][0];
    Pool pool = {0};
    double *dense = POOL_NEW(&pool, n * n, double), *x = waves(n, &pool), *exact = waves(n, &pool);
    Band band = random_band(n, SIZES[_i][1], dense, &pool);
    ck_assert_int_eq(band_factor(&band), -1);
    band_solve(&band, x);
    lapack_int *pivots = POOL_NEW(&pool, n, lapack_int);
    ck_assert_int_eq(LAPACKE_dgesv(LAPACK_COL_MAJOR, n, 1, dense, n, pivots, exact, n), 0);
    const double largest = fabs(exact[cblas_idamax(n, exact, 1)]);
    for (int i = 0; i < n; i++)
        ck_assert_double_eq_tol(x[i], exact[i], 1e-9 * largest);
    pool_release(&pool);
}
END_TEST

START_TEST(an_empty_column_is_named)
{
    const int n = SIZES[_i][0], width = SIZES[_i][1], empty = 70;
    Pool pool = {0};
    Band band = random_band(n, width, NULL, &pool);
    for (int i = empty > width ? empty - width : 0; i < n && i <= empty + width; i++)
        *band_entry(&band, i, empty) = 0;
    ck_assert_int_eq(band_factor(&band), empty);
    pool_release(&pool);
}
END_TEST

START_TEST(the_bits_do_not_depend_on_the_threads_of_openblas)
{
    const int n = 1200, width = _i == CASES ? 700 : SIZES[_i][1];
    Pool pool = {0};
    double *x[2];
    for (int k = 0; k < 2; k++) {
        openblas_set_num_threads(k == 0 ? 1 : 3);
        Band band = random_band(n, width, NULL, &pool);
        ck_assert_int_eq(band_factor(&band), -1);
        band_solve(&band, x[k] = waves(n, &pool));
    }
    ck_assert_mem_eq(x[0], x[1], n * sizeof(double));
    pool_release(&pool);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("band");
    TCase *tests = tcase_create("band");
    tcase_add_loop_test(tests, the_solution_is_that_of_a_dense_solve, 0, CASES);
    tcase_add_loop_test(tests, an_empty_column_is_named, 0, CASES);
    tcase_add_loop_test(tests, the_bits_do_not_depend_on_the_threads_of_openblas, 0, CASES + 1);
    suite_add_tcase(suite, tests);
    return suite;
}
