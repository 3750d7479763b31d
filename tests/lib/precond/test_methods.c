/* Each method against dense LAPACKE solves of the matrix that it claims to invert. */
#include "expect.h"
#include "star_matrix.h"

static const Shape SHAPES[] = {
    {1, {1}, 0},       {1, {1}, 1},       {1, {2}, 1},       {1, {3}, 1},       {1, {19}, 0},
    {1, {19}, 1},      {2, {1, 1}, 3},    {2, {1, 7}, 0},    {2, {7, 1}, 2},    {2, {1, 6}, 3},
    {2, {2, 3}, 3},    {2, {5, 4}, 0},    {2, {3, 18}, 2},   {2, {17, 3}, 1},   {2, {2, 15}, 3},
    {3, {1, 1, 5}, 1}, {3, {3, 4, 5}, 0}, {3, {2, 1, 3}, 7}, {3, {4, 3, 2}, 7}, {3, {3, 9, 2}, 4},
    {3, {5, 2, 3}, 2}};

typedef double *(*Oracle)(Star *star, MethodSettings settings, const double *b);

static unsigned along(int d)
{
    return 3U << 2 * d;
}

/* x += F^-1 (b - M x) */
static void relax(Star *star, const double *factors, const double *b, double *x)
{
    double *residual = star_multiply(star, x);
    for (ptrdiff_t k = 0; k < star->size; k++)
        residual[k] = b[k] - residual[k];
    const double *change = dense_solve(star, factors, residual);
    for (ptrdiff_t k = 0; k < star->size; k++)
        x[k] += change[k];
}

static double *iterate(Star *star, const double *factors, int sweeps, const double *b)
{
    double *x = star_zeros(star, star->size);
    for (int sweep = 0; sweep < sweeps; sweep++)
        relax(star, factors, b, x);
    return x;
}

static double *diagonal(Star *star, MethodSettings settings, const double *b)
{
    (void)settings;
    return dense_solve(star, star_dense(star, WITH_CENTRE), b);
}

static double *jacobi(Star *star, MethodSettings settings, const double *b)
{
    return iterate(star, star_dense(star, WITH_CENTRE), settings.sweeps, b);
}

/* ILU(0) is Gaussian elimination that drops what falls outside the blocks of the star. This adds
 * the dropped entries to the matrix instead, which gives the product of the factors. */
static double *ilu(Star *star, MethodSettings settings, const double *b)
{
    const ptrdiff_t n = star->size, m = star->m;
    double *product = star_dense(star, WITH_CENTRE | WITH_SIDES);
    double *lu = star_dense(star, WITH_CENTRE | WITH_SIDES);
    for (ptrdiff_t k = 0; k < n; k++) {
        for (ptrdiff_t i = k + 1; i < n; i++) {
            for (ptrdiff_t j = k + 1; lu[i * n + k] != 0 && j < n; j++) {
                const double update = lu[i * n + k] / lu[k * n + k] * lu[k * n + j];
                if (i / m == j / m || i / m == k / m || j / m == k / m)
                    lu[i * n + j] -= update;
                else
                    product[i * n + j] += update;
            }
        }
    }
    return iterate(star, product, settings.sweeps, b);
}

static double *lgs(Star *star, MethodSettings settings, const double *b)
{
    enum { LOW_SIDES = 1 | 4 | 16 };
    double *x = star_zeros(star, star->size);
    for (int half = 0; half < 2 * settings.sweeps; half++) {
        const unsigned done = (unsigned)LOW_SIDES << half % 2;
        relax(star, star_dense(star, WITH_CENTRE | along(settings.line_direction) | done), b, x);
    }
    return x;
}

static double *split(Star *star, MethodSettings settings, const double *b)
{
    const int m = star->m;
    Star alone = *star;
    for (int block = 0; block <= DIAGONAL; block++) {
        alone.blocks[block] = star_zeros(&alone, star->size * m);
        for (ptrdiff_t row = 0; row < star->size; row++)
            alone.blocks[block][row * m + row % m] = star->blocks[block][row * m + row % m];
    }
    double *x = lgs(&alone, settings, b);
    star->pool = alone.pool;
    return x;
}

static double *lines(Star *star, MethodSettings settings, const double *b)
{
    return dense_solve(
        star, star_dense(star, WITH_CENTRE | WITH_SEAMS | along(settings.line_direction)), b);
}

static double *adi(Star *star, MethodSettings settings, const double *b)
{
    double *x = NULL;
    for (int d = 0; d < star->grid.dimensions; d++) {
        settings.line_direction = d;
        x = lines(star, settings, d ? dense_multiply(star, star_dense(star, WITH_CENTRE), x) : b);
    }
    return x;
}

/* Direction d's part of what is left when a row's blocks are summed: see stencil.h. */
static double share_of_rest(const Star *star, ptrdiff_t cell, int d)
{
    int touching = 0, mine = 0;
    for (int e = 0; e < star->grid.dimensions; e++) {
        const bool touches = star_neighbour(star, 2 * e, cell, true) < 0 ||
                             star_neighbour(star, 2 * e + 1, cell, true) < 0;
        touching += touches;
        mine += touches && e == d;
    }
    return touching ? (double)mine / touching : 1.0 / star->grid.dimensions;
}

static double *afm_factor(Star *star, int d)
{
    const int m = star->m;
    double *factor = star_dense(star, WITH_SHIFT | WITH_SEAMS | along(d));
    for (ptrdiff_t cell = 0; cell < star->cells; cell++) {
        for (int block = 0; block <= DIAGONAL; block++) {
            const bool mine = block / 2 == d && star->grid.n[d] > 1;
            for (int e = 0; e < m * m; e++)
                factor[(cell * m + e / m) * star->size + cell * m + e % m] +=
                    (share_of_rest(star, cell, d) - mine) * star_block(star, block, cell)[e];
        }
    }
    return factor;
}

static double *afm(Star *star, MethodSettings settings, const double *b)
{
    (void)settings;
    double *x = NULL;
    for (int d = 0; d < star->grid.dimensions; d++)
        x = dense_solve(star, afm_factor(star, d),
                        d ? dense_multiply(star, star_dense(star, WITH_SHIFT), x) : b);
    return x;
}

static double *exact(Star *star, MethodSettings settings, const double *b)
{
    (void)settings;
    return dense_solve(star, star_dense(star, WITH_ALL), b);
}

static const struct {
    const char *name;
    const Method *method;
    Oracle oracle;
} METHODS[] = {{"diagonal", &method_diagonal, diagonal},
               {"jacobi", &method_jacobi, jacobi},
               {"ilu", &method_ilu, ilu},
               {"lgs", &method_lgs, lgs},
               {"split", &method_split, split},
               {"lines", &method_lines, lines},
               {"adi", &method_adi, adi},
               {"afm", &method_afm, afm},
               {"banded", &method_banded, exact}};

/* The blocks toward neighbours are diagonal in the bit mask `uncoupled` of directions, but for one
 * entry of the last cell if `spoilt`. */
static void compare(int which, int shape, int m, MethodSettings settings, unsigned uncoupled,
                    bool spoilt)
{
    Star star = star_random(SHAPES[shape], m, (uint64_t)shape);
    for (int side = 0; side < DIAGONAL; side++)
        for (ptrdiff_t e = 0; uncoupled >> side / 2 & 1 && e < star.size * m; e++)
            if (e % ((ptrdiff_t)m * m) % (m + 1) && !(spoilt && e == star.size * m - 2))
                star.blocks[side][e] = 0;
    const double *b = star_random_vector(&star, 7);
    const double *expected = METHODS[which].oracle(&star, settings, b);
    for (int number = 0; number < BACKENDS; number++) {
        Backend backend;
        Factored factored;
        if (!backend_numbered(number, &backend))
            continue;
        const bool singular =
            factored_init(&factored, &star, METHODS[which].method, backend, settings, 1).found;
        factored_solve(&factored, expected); /* must leave no trace */
        const double gap = relative_gap(factored_solve(&factored, b), expected, star.size);
        if (singular || gap > (preconditioner_is_single(&factored.matrix) ? 1e-5 : 1e-13))
            ck_abort_msg("%s, shape %d, m = %d, back end %d: singular %d, error %g",
                         METHODS[which].name, shape, m, number, singular, gap);
        factored_release(&factored);
    }
    pool_release(&star.pool);
}

START_TEST(a_method_inverts_the_matrix_that_it_claims_to)
{
    for (int shape = 0; shape < LENGTH(SHAPES); shape++) {
        for (int d = 0; d < SHAPES[shape].dimensions; d++) {
            const int m = shape < 12 ? 1 + (shape + 5 * d + _i) % 9 : 1 + (shape + d) % 3;
            compare(_i, shape, m,
                    (MethodSettings){.sweeps = 1 + (shape + d) % 2, .line_direction = d}, 0, false);
        }
    }
}
END_TEST

START_TEST(blocks_that_carry_each_component_on_its_own_lose_no_entry)
{
    enum { ILU = 2, ADI = 6 };
    static const int shapes[] = {10, 14, 18};
    for (int k = 0; k < 6; k++) {
        const int m = k % 2 && _i % 2 ? 12 : 2 + k;
        compare(ILU, shapes[k / 2], m, (MethodSettings){.sweeps = 2}, 1 + (unsigned)(k + _i) % 7,
                _i / 2);
        compare(ADI, shapes[k / 2], m, (MethodSettings){.reversed = _i % 2}, 7, _i / 2);
    }
}
END_TEST

START_TEST(results_are_the_same_bits_on_any_number_of_threads)
{
    static const Shape shapes[] = {
        {2, {131, 113}, 2}, {3, {23, 37, 18}, 5}, {1, {15000}, 0}, {2, {2, 2}, 1}};
    static const int threads[] = {1, 2, 3, 7};
    const Method *method =
        METHODS[_i].method == &method_banded ? &method_multigrid : METHODS[_i].method;
    for (int shape = 0; shape < LENGTH(shapes); shape++) {
        Star star = star_random(shapes[shape], 2, 3);
        const Backend backend = {.isa = isa_best(), .single = (shape + _i) % 2};
        const double *b = star_random_vector(&star, 4), *first = NULL;
        for (int k = 0; k < LENGTH(threads); k++) {
            Factored factored;
            factored_init(&factored, &star, method, backend, (MethodSettings){.sweeps = 2},
                          threads[k]);
            ck_assert_int_eq(factored.matrix.stencil.threads, star.cells > 4 ? threads[k] : 1);
            const double *x = factored_solve(&factored, b);
            first = first ? first : x;
            ck_assert_double_eq(relative_gap(x, first, star.size), 0);
            factored_release(&factored);
        }
        pool_release(&star.pool);
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("methods");
    TCase *tests = tcase_create("methods");
    tcase_add_loop_test(tests, a_method_inverts_the_matrix_that_it_claims_to, 0, LENGTH(METHODS));
    tcase_add_loop_test(tests, results_are_the_same_bits_on_any_number_of_threads, 0,
                        LENGTH(METHODS));
    tcase_add_loop_test(tests, blocks_that_carry_each_component_on_its_own_lose_no_entry, 0, 4);
    suite_add_tcase(suite, tests);
    return suite;
}
