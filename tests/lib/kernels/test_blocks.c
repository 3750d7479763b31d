/* The block kernels of every back end against dense LAPACKE solves, for block sizes 1 to 12. */
#include "expect.h"
#include "seeded.h"
#include "star_matrix.h"

#include <fenv.h>

enum { LARGEST_BLOCK = 12 };

/* More rows than any vector has lanes. */
static const Shape SHAPE = {2, {3, 18}, 0};
static const Shape LINE = {1, {3}, 0};

static const Method *const METHODS[2] = {&method_diagonal, &method_lines};

typedef enum { PLAIN, PIVOTS, TINY_PIVOTS, SCALED_ROWS, SCALED_COLUMNS, UNITS, KINDS } Kind;

static void swap(double *a, double *b)
{
    const double old = *a;
    *a = *b;
    *b = old;
}

/* Each cell's equations in an order of its own, with nothing left of a displaced pivot. */
static void shuffle_rows(Star *star, double pivot, uint64_t seed)
{
    const int m = star->m;
    for (ptrdiff_t cell = 0; cell < star->cells; cell++) {
        for (int a = m - 1; a > 0; a--) {
            const int other = seeded_below(&seed, a + 1);
            for (int block = 0; block <= DIAGONAL; block++)
                for (int b = 0; b < m; b++)
                    swap(&star_block(star, block, cell)[a * m + b],
                         &star_block(star, block, cell)[other * m + b]);
        }
        double *own = star_block(star, DIAGONAL, cell);
        for (int a = 0; a < m; a++)
            own[a * m + a] = fabs(own[a * m + a]) < 2 ? pivot : own[a * m + a];
    }
}

/* Factors from 1e-10 to 1e10, with both ends among them. */
static void spread(int m, bool wanted, uint64_t seed, double *factor)
{
    const int low = seeded_below(&seed, m);
    for (int a = 0; a < m; a++)
        factor[a] = !wanted              ? 1
                    : a == low           ? 1e-10
                    : a == (low + 1) % m ? 1e10
                                         : pow(1e10, seeded_real(&seed));
}

/* The unscaled lines, solved one by one. */
static double *expected_solution(Star *star, bool lines, const double *b)
{
    double *x = star_zeros(star, star->size);
    for (int row = 0; row < SHAPE.n[1]; row++) {
        Star line = star_create(LINE, star->m);
        for (int block = 0; block <= DIAGONAL; block++)
            memcpy(line.blocks[block], star_block(star, block, row * line.cells),
                   (size_t)(line.size * line.m) * sizeof(double));
        const double *matrix = star_dense(&line, WITH_OWN | (lines ? 3 : 0));
        memcpy(x + row * line.size, dense_solve(&line, matrix, b + row * line.size),
               (size_t)line.size * sizeof *x);
        pool_release(&line.pool);
    }
    return x;
}

static Star without_shift(int m, uint64_t seed)
{
    Star star = star_random(SHAPE, m, seed);
    memset(star.shift, 0, (size_t)star.cells * sizeof(double));
    return star;
}

static void compare(Backend backend, const Method *method, int m, Kind kind)
{
    const uint64_t seed = 100 * (uint64_t)m + kind;
    Star star = without_shift(m, seed);
    if (kind != PLAIN)
        shuffle_rows(&star, kind == PIVOTS ? 0 : 1e-9, seed);
    double *b = star_random_vector(&star, seed), row[LARGEST_BLOCK], column[LARGEST_BLOCK];
    const double *expected = expected_solution(&star, method == &method_lines, b);
    spread(m, kind == SCALED_ROWS || kind == UNITS, seed, row);
    spread(m, kind == SCALED_COLUMNS, seed, column);
    for (int a = 0; kind == UNITS && a < m; a++)
        column[a] = 1 / row[a];
    for (int block = 0; block <= DIAGONAL; block++)
        for (ptrdiff_t e = 0; e < star.size * m; e++)
            star.blocks[block][e] *= row[e / m % m] * column[e % m];
    for (ptrdiff_t k = 0; k < star.size; k++)
        b[k] *= row[k % m];
    Factored factored;
    const bool singular =
        factored_init(&factored, &star, method, backend, (MethodSettings){0}, 1).found;
    double *x = factored_solve(&factored, b);
    for (ptrdiff_t k = 0; k < star.size; k++)
        x[k] *= column[k % m];
    const double gap = relative_gap(x, expected, star.size);
    ck_assert_msg(!singular && gap < (preconditioner_is_single(&factored.matrix) ? 1e-4 : 1e-12),
                  "%s, m = %d, kind %d, lines %d: singular %d, error %g",
                  factored.matrix.stencil.kernels.name, m, kind, method == &method_lines, singular,
                  gap);
    factored_release(&factored);
    pool_release(&star.pool);
}

START_TEST(blocks_and_lines_solve_as_lapacke_does_however_pivoted_or_scaled)
{
    Backend backend;
    if (!backend_numbered(_i / KINDS, &backend))
        return;
    for (int m = 1; m <= LARGEST_BLOCK; m++)
        for (int k = 0; k < 2; k++)
            compare(backend, METHODS[k], m, _i % KINDS);
}
END_TEST

typedef enum { ZERO_COLUMN, ZERO_ROW, EQUAL_ROWS, NOT_A_NUMBER, FLAWS } Flaw;

static void spoil(Star *star, ptrdiff_t cell, int component, Flaw flaw)
{
    const int m = star->m;
    double *own = star_block(star, DIAGONAL, cell);
    memset(star_block(star, 0, cell), 0, (size_t)(m * m) * sizeof(double));
    for (int k = 0; k < m; k++) {
        if (flaw == ZERO_COLUMN)
            own[k * m + component] = 0;
        else if (flaw == EQUAL_ROWS && m > 1)
            own[component * m + k] = own[(component + 1) % m * m + k];
        else
            own[component * m + k] = flaw == NOT_A_NUMBER ? NAN : 0;
    }
}

START_TEST(a_singular_block_is_named_by_its_cell_and_an_empty_column_by_its_component)
{
    Backend backend;
    const Flaw flaw = _i % FLAWS;
    uint64_t seed = (uint64_t)_i;
    for (int k = 0; backend_numbered(_i / FLAWS, &backend) && k < 2 * LARGEST_BLOCK; k++) {
        const int m = 1 + k / 2, component = seeded_below(&seed, m);
        Star star = without_shift(m, seed);
        const int cell = seeded_below(&seed, (int)star.cells);
        spoil(&star, cell, component, flaw);
        Factored factored;
        const Singularity found =
            factored_init(&factored, &star, METHODS[k % 2], backend, (MethodSettings){0}, 1);
        ck_assert_msg(found.found, "m = %d, flaw %d: not noticed", m, flaw);
        ck_assert_int_eq(box_offset(star.grid.n, found.cell), cell);
        if (flaw == ZERO_COLUMN)
            ck_assert_int_eq(found.component, component);
        factored_release(&factored);
        pool_release(&star.pool);
    }
}
END_TEST

START_TEST(padding_lanes_raise_no_floating_point_exception)
{
    Backend backend;
    for (int m = 1; backend_numbered(_i, &backend) && m <= MAX_SIMD_COMPONENTS; m++) {
        Star star = star_random((Shape){2, {5, 7}, 1}, m, 1);
        Factored factored;
        feclearexcept(FE_ALL_EXCEPT);
        factored_init(&factored, &star, &method_ilu, backend, (MethodSettings){.sweeps = 2}, 1);
        factored_solve(&factored, star_random_vector(&star, 2));
        ck_assert_int_eq(fetestexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW), 0);
        factored_release(&factored);
        pool_release(&star.pool);
    }
}
END_TEST

START_TEST(large_blocks_with_sparse_neighbours_solve_as_lapacke_does)
{
    static const int sizes[] = {9, 20, MAX_SIMD_COMPONENTS};
    Backend backend;
    for (int k = 0; backend_numbered(_i, &backend) && k < LENGTH(sizes); k++) {
        const int m = sizes[k];
        Star star = star_random((Shape){2, {3, 18}, 1}, m, 8);
        for (int side = 0; side < 4; side++)
            for (ptrdiff_t e = 0; e < star.size * m; e++) /* the last cell alone keeps more */
                if (e / m % m != e % m && (e + side / 2) % m != 1 && e < (star.size - m) * m)
                    star.blocks[side][e] = 0;
        for (ptrdiff_t e = 0; e < (ptrdiff_t)m * m; e += 1 + e % 3)
            for (int side = 0; side < 4; side++)
                star_block(&star, side, star.cells - 1)[e] = 0;
        const double *b = star_random_vector(&star, 2), *x[2];
        for (int peer = 0; peer < 2; peer++) {
            Factored factored;
            factored_init(&factored, &star, &method_ilu,
                          peer ? (Backend){.lapacke = true} : backend,
                          (MethodSettings){.sweeps = 2}, 1);
            x[peer] = factored_solve(&factored, b);
            factored_release(&factored);
        }
        ck_assert_double_le(relative_gap(x[0], x[1], star.size), backend.single ? 1e-4 : 1e-12);
        pool_release(&star.pool);
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("blocks");
    TCase *tests = tcase_create("blocks");
    tcase_add_loop_test(tests, blocks_and_lines_solve_as_lapacke_does_however_pivoted_or_scaled, 0,
                        BACKENDS * KINDS);
    tcase_add_loop_test(tests,
                        a_singular_block_is_named_by_its_cell_and_an_empty_column_by_its_component,
                        0, BACKENDS * FLAWS);
    tcase_add_loop_test(tests, padding_lanes_raise_no_floating_point_exception, 0, BACKENDS);
    tcase_add_loop_test(tests, large_blocks_with_sparse_neighbours_solve_as_lapacke_does, 1,
                        BACKENDS);
    suite_add_tcase(suite, tests);
    return suite;
}
