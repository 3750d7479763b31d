/* Ritz pairs of a Toeplitz matrix, whose eigenvalues are known. */
#include "krylov/eigen.h"
#include "suite.h"

#include <math.h>

enum { ORDER = 45 };

/* Ones above the diagonal, and *context below: the eigenvalues are 2 sqrt(below) cos(k pi / 46). */
static int toeplitz(void *context, const double *x, double *y)
{
    for (int i = 0; i < ORDER; i++)
        y[i] = (i + 1 < ORDER ? x[i + 1] : 0) + (i > 0 ? *(const double *)context * x[i - 1] : 0);
    return 0;
}

static int outermost(const Eigen *eigen, double complex direction, const int *taken, int count)
{
    int best = -1;
    for (int k = 0; k < eigen->size; k++) {
        bool free = cimag(eigen->value[k]) >= 0;
        for (int j = 0; j < count; j++)
            free &= taken[j] != k;
        if (free && (best < 0 || creal((eigen->value[k] - eigen->value[best]) / direction) > 0))
            best = k;
    }
    return best;
}

START_TEST(restarts_converge_to_the_outermost_eigenvalue)
{
    double below = _i ? -0.9 : 0.9;
    const double complex exact = 2 * csqrt(below) * cos(M_PI / (ORDER + 1));
    const Grid grid = grid_whole(1, (int[]){ORDER, 1, 1}, NULL);
    Pool pool = {0};
    Space space;
    Eigen eigen;
    space_init(&space, &grid, 1, isa_best(), 1, &pool);
    eigen_init(&eigen, &space, 16, NULL, 0, &pool);
    double *x = space_vector(&space, &pool), *y = space_vector(&space, &pool), left = INFINITY;
    for (int i = 0; i < ORDER; i++)
        x[i] = sin(i * i + 1);
    int k = 0;
    for (int turn = 0; turn < 600 && left > 1e-10; turn++) {
        if (eigen.size == eigen.capacity) {
            int keep[16], count = 0;
            while (count < 8) {
                const int next = outermost(&eigen, exact, keep, count);
                for (int p = 0; p < eigen_columns(&eigen, next); p++)
                    keep[count++] = next + p;
            }
            eigen_restart(&eigen, keep, count);
        }
        ck_assert_int_eq(eigen_extend(&eigen, x, toeplitz, &below), 0);
        ck_assert(eigen_solve(&eigen));
        k = outermost(&eigen, exact, NULL, 0);
        left = eigen_residual(&eigen, k, x);
        if (eigen_columns(&eigen, k) == 2 && eigen_residual(&eigen, k + 1, y) > left)
            left = eigen_residual(&eigen, k + 1, x);
    }
    ck_assert_double_lt(cabs(eigen.value[k] - exact), 1e-8);
    eigen_vector(&eigen, k, x);
    const int size = eigen.size;
    eigen_extend(&eigen, x, toeplitz, &below);
    ck_assert_msg(eigen.size == size, "a vector of the subspace was added to it");
    pool_release(&pool);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("eigen");
    TCase *tests = tcase_create("eigen");
    tcase_add_loop_test(tests, restarts_converge_to_the_outermost_eigenvalue, 0, 2);
    suite_add_tcase(suite, tests);
    return suite;
}
