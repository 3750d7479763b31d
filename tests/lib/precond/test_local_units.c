/* Local units, against the same matrix in unknowns that need none. */
#include "expect.h"
#include "star_matrix.h"

#include <math.h>

static const Shape SHAPES[] = {{1, {19}, 1}, {2, {5, 18}, 0}, {2, {17, 6}, 3}, {3, {4, 1, 5}, 6}};

/* Gives `factored` the matrix U A U^-1, whose unknowns have the units U. */
static void refactor_in_units(Factored *factored, const double *unit)
{
    Star *star = factored->star;
    Preconditioner *matrix = &factored->matrix;
    const int m = star->m;
    const ptrdiff_t *slots = stencil_slots(&matrix->stencil, &star->pool);
    double *values = star_zeros(star, (ptrdiff_t)m * m);
    factored->space.local = factored_import(factored, unit);
    stencil_clear(&matrix->stencil);
    preconditioner_begin(matrix, factored->space.scale, 1);
    for (int block = 0; block <= DIAGONAL; block++) {
        for (ptrdiff_t cell = 0; cell < star->cells; cell++) {
            const ptrdiff_t other = star_neighbour(star, block, cell, true);
            if (other < 0)
                continue;
            for (int e = 0; e < m * m; e++)
                values[e] = star_block(star, block, cell)[e] * unit[cell * m + e / m] /
                            unit[other * m + e % m];
            preconditioner_put(matrix, block, &slots[cell], 1, values, 1, true);
        }
    }
    ck_assert(!preconditioner_factor(matrix, star->shift).found);
}

START_TEST(units_that_span_25_decades_change_no_relative_result)
{
    Backend backend;
    if (!backend_numbered(_i, &backend))
        return;
    for (int k = 0; k < 2 * LENGTH(SHAPES); k++) {
        Star star = star_random(SHAPES[k / 2], 3, 5);
        double *b = star_random_vector(&star, 6), *unit = star_random_vector(&star, 7);
        Factored factored;
        factored_init(&factored, &star, &method_ilu, backend,
                      (MethodSettings){.sweeps = 2, .reversed = k % 2}, 1);
        const double *plain = factored_solve(&factored, b);
        for (ptrdiff_t i = 0; i < star.size; i++) {
            unit[i] = pow(10, -25 * fabs(sin(9 * unit[i])));
            b[i] *= unit[i];
        }
        refactor_in_units(&factored, unit);
        double *x = factored_solve(&factored, b);
        for (ptrdiff_t i = 0; i < star.size; i++)
            x[i] /= unit[i];
        ck_assert_double_le(relative_gap(x, plain, star.size), backend.single ? 1e-5 : 1e-13);
        factored_release(&factored);
        pool_release(&star.pool);
    }
}
END_TEST

/* Diffusion of x / U between walls conserves the sum of x, and has the steady state x = U.
 * One cycle then finds that state, which no sweep could. */
START_TEST(multigrid_finds_the_slowest_mode_of_a_density_that_falls_by_14_decades)
{
    Star star = star_create((Shape){2, {37, 30}, 2}, 1);
    double *unit = star_zeros(&star, star.size), *b = star_zeros(&star, star.size);
    for (ptrdiff_t cell = 0; cell < star.cells; cell++)
        unit[cell] = pow(10, -14.0 * (double)(cell % 37) / 36);
    for (ptrdiff_t cell = 0; cell < star.cells; cell++) {
        star.shift[cell] = 1e-4;
        b[cell] = 1e-4 * unit[cell];
        for (int side = 0; side < 4; side++) {
            const ptrdiff_t other = star_neighbour(&star, side, cell, true);
            star.blocks[side][cell] = other < 0 ? 0 : -sqrt(unit[other] / unit[cell]);
            star.blocks[DIAGONAL][cell] -= star.blocks[side][cell];
        }
    }
    Factored factored;
    factored_init(&factored, &star, &method_multigrid, (Backend){.isa = isa_best(), .single = true},
                  (MethodSettings){.short_steps = true}, 1);
    refactor_in_units(&factored, unit);
    const double *x = factored_solve(&factored, b);
    for (ptrdiff_t cell = 0; cell < star.cells; cell++)
        ck_assert_double_eq_tol(x[cell] / unit[cell], 1, 0.02);
    factored_release(&factored);
    pool_release(&star.pool);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("units");
    TCase *tests = tcase_create("units");
    tcase_add_loop_test(tests, units_that_span_25_decades_change_no_relative_result, 0, BACKENDS);
    tcase_add_test(tests, multigrid_finds_the_slowest_mode_of_a_density_that_falls_by_14_decades);
    suite_add_tcase(suite, tests);
    return suite;
}
