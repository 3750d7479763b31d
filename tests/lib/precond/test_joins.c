/* The methods on meshes of blocks, against the uncut matrix. Set VERBOSE to see iteration counts.
 */
#include "cut_star.h"
#include "expect.h"
#include "seeded.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static const struct {
    Shape shape;
    int pieces[3], fold;
} CASES[] = {{{2, {7, 5}, 0}, {1, 1, 1}, 0},    {{2, {9, 19}, 0}, {2, 3, 1}, 0},
             {{2, {18, 4}, 3}, {3, 1, 1}, 0},   {{2, {4, 3}, 1}, {4, 2, 1}, 0},
             {{2, {13, 5}, 0}, {1, 1, 1}, 4},   {{2, {14, 6}, 0}, {3, 2, 1}, 7},
             {{3, {5, 4, 3}, 0}, {2, 2, 2}, 0}, {{3, {6, 5, 1}, 4}, {2, 1, 1}, 0},
             {{3, {2, 3, 7}, 7}, {1, 3, 2}, 0}};

static Star random_case(int k, int m)
{
    Star star = star_random(CASES[k].shape, m, (uint64_t)k);
    uint64_t seed = 1;
    star.fold = CASES[k].fold;
    for (ptrdiff_t cell = 0; cell < star.cells; cell++)
        if (star_neighbour(&star, 2, cell, true) != star_neighbour(&star, 2, cell, false))
            for (int e = 0; e < m * m; e++)
                star_block(&star, 2, cell)[e] = seeded_real(&seed) / m;
    return star;
}

static double tolerance_of(const Cut *cut)
{
    return preconditioner_is_single(&cut->matrix) ? 1e-5 : 1e-13;
}

START_TEST(the_product_and_the_banded_solve_are_those_of_the_uncut_matrix)
{
    Backend backend;
    for (int k = 0; backend_numbered(_i, &backend) && k < 2 * LENGTH(CASES); k++) {
        Star star = random_case(k / 2, k == 3 ? 9 : 1 + k % 3);
        const double *x = star_random_vector(&star, 3), *b = star_multiply(&star, x);
        Cut cut;
        cut_init(&cut, &star, CASES[k / 2].pieces, (uint64_t)k, NULL);
        ck_assert(!cut_factor(&cut, &method_banded, backend,
                              (MethodSettings){.reversed = k % 4 < 2}, k % 2, 1, NULL)
                       .found);
        ck_assert_double_le(relative_gap(cut_multiply(&cut, x), b, star.size), tolerance_of(&cut));
        ck_assert_double_le(relative_gap(cut_solve(&cut, b), x, star.size), tolerance_of(&cut));
        preconditioner_release(&cut.matrix);
        pool_release(&star.pool);
    }
}
END_TEST

enum { ITERATION_KINDS = 4 };
static const Method *const ITERATIONS[ITERATION_KINDS] = {&method_jacobi, &method_ilu, &method_lgs,
                                                          &method_multigrid};

START_TEST(many_sweeps_reach_the_exact_solution_in_any_local_units)
{
    for (int k = 0; k < LENGTH(CASES) * BACKENDS; k++) {
        Backend backend;
        if (!backend_numbered(k % BACKENDS, &backend))
            continue;
        Star star = random_case(k / BACKENDS, 2);
        double *x = star_random_vector(&star, 3), *unit = star_random_vector(&star, 4);
        for (ptrdiff_t i = 0; i < star.size; i++)
            unit[i] += 2;
        Cut cut;
        cut_init(&cut, &star, CASES[k / BACKENDS].pieces, (uint64_t)k, NULL);
        cut_factor(&cut, ITERATIONS[_i], backend,
                   (MethodSettings){.sweeps = 25, .line_direction = k % 2}, false, 1,
                   k % 3 ? unit : NULL);
        ck_assert_double_le(relative_gap(cut_solve(&cut, star_multiply(&star, x)), x, star.size),
                            tolerance_of(&cut));
        preconditioner_release(&cut.matrix);
        pool_release(&star.pool);
    }
}
END_TEST

/* The dense matrix of `parts`, without its entries between different boxes. */
static double *within_boxes(const Cut *cut, unsigned parts)
{
    Star *star = cut->star;
    double *dense = star_dense(star, parts);
    for (ptrdiff_t e = 0; e < star->size * star->size; e++)
        if (cut->where[e / star->size / star->m].box != cut->where[e % star->size / star->m].box)
            dense[e] = 0;
    return dense;
}

START_TEST(lines_follow_a_direction_of_the_first_block_and_end_at_joins)
{
    Star star = random_case(_i ? 6 : 1, 2);
    const double *b = star_random_vector(&star, 3);
    const Backend backend = {.isa = isa_best()};
    double *product = NULL;
    Cut cut;
    cut_init(&cut, &star, CASES[_i ? 6 : 1].pieces, 5, NULL);
    for (int d = 0; d < star.grid.dimensions; d++) {
        const double *lines = within_boxes(&cut, WITH_CENTRE | 3U << 2 * d);
        cut_factor(&cut, &method_lines, backend, (MethodSettings){.line_direction = d}, false, 1,
                   NULL);
        ck_assert_double_le(
            relative_gap(cut_solve(&cut, b), dense_solve(&star, lines, b), star.size), 1e-13);
        preconditioner_release(&cut.matrix);
        product = dense_solve(
            &star, lines, d ? dense_multiply(&star, star_dense(&star, WITH_CENTRE), product) : b);
    }
    cut_factor(&cut, &method_adi, backend, (MethodSettings){0}, false, 1, NULL);
    ck_assert_double_le(relative_gap(cut_solve(&cut, b), product, star.size), 1e-13);
    preconditioner_release(&cut.matrix);
    pool_release(&star.pool);
}
END_TEST

START_TEST(dissipation_is_that_of_the_uncut_matrix)
{
    const MethodSettings settings = {.dissipation = 1};
    const Backend backend = {.isa = isa_best()};
    Star star = random_case(_i ? 6 : 2, 3);
    const double *b = star_random_vector(&star, 3);
    Factored uncut;
    Cut cut;
    factored_init(&uncut, &star, &method_banded, backend, settings, 1);
    cut_init(&cut, &star, CASES[_i ? 6 : 2].pieces, 2, NULL);
    cut_factor(&cut, &method_banded, backend, settings, true, 1, NULL);
    ck_assert_double_le(relative_gap(cut_solve(&cut, b), factored_solve(&uncut, b), star.size),
                        1e-13);
    preconditioner_release(&cut.matrix);
    factored_release(&uncut);
    pool_release(&star.pool);
}
END_TEST

START_TEST(a_singular_cell_is_named_by_its_block_and_index)
{
    Star star = star_create(CASES[1].shape, 2);
    const ptrdiff_t cell = star.cells - 11;
    for (ptrdiff_t k = 0; k < star.size; k++)
        star.blocks[DIAGONAL][2 * k + k % 2] = k != 2 * cell + 1;
    Cut cut;
    cut_init(&cut, &star, CASES[1].pieces, 1, NULL);
    const Singularity found =
        cut_factor(&cut, _i ? &method_banded : &method_ilu, (Backend){.isa = isa_best()},
                   (MethodSettings){0}, false, 1, NULL);
    ck_assert(found.found && found.component == 1);
    ck_assert_int_eq(found.block, cut.where[cell].box);
    for (int d = 0; d < 3; d++)
        ck_assert_int_eq(found.cell[d], cut.where[cell].at[d]);
    preconditioner_release(&cut.matrix);
    pool_release(&star.pool);
}
END_TEST

/* With nothing across the lines ILU is exact in each box, so only the bridges are left to test. */
START_TEST(bridges_make_ilu_exact_on_stiff_lines_through_four_boxes)
{
    Star star = star_random((Shape){2, {5, 9 + _i}, 0}, 3, 1);
    for (ptrdiff_t e = 0; e < star.size * 3; e++) {
        const bool diagonal = e % 9 % 4 == 0;
        star.blocks[0][e] = star.blocks[1][e] = 0;
        star.blocks[DIAGONAL][e] += 100 * diagonal;
        for (int side = 2; side < 4; side++)
            star.blocks[side][e] -=
                50 * (diagonal && star_neighbour(&star, side, e / 9, true) >= 0);
    }
    const double *x = star_random_vector(&star, 2);
    Cut cut;
    cut_init(&cut, &star, (int[]){1, 2 + _i, 1}, 6, NULL);
    cut_factor(&cut, &method_ilu, (Backend){.isa = isa_best()}, (MethodSettings){0}, false, 1,
               NULL);
    ck_assert_double_le(relative_gap(cut_solve(&cut, star_multiply(&star, x)), x, star.size),
                        1e-12);
    preconditioner_release(&cut.matrix);
    pool_release(&star.pool);
}
END_TEST

START_TEST(results_are_the_same_bits_on_any_number_of_threads)
{
    Star star = star_random((Shape){2, {161, 113}, 2}, 2, 3);
    const double *b = star_random_vector(&star, 4), *first = NULL;
    Cut cut;
    cut_init(&cut, &star, (int[]){_i % 2 ? 5 : 2, _i % 2 ? 3 : 1, 1}, 8, NULL);
    for (int threads = 1; threads < 8; threads *= 2) {
        cut_factor(&cut, ITERATIONS[2 + _i / 2], (Backend){.isa = isa_best(), .single = true},
                   (MethodSettings){.dissipation = 1}, true, threads, NULL);
        const double *x = cut_solve(&cut, b);
        first = first ? first : x;
        ck_assert_double_eq(relative_gap(x, first, star.size), 0);
        preconditioner_release(&cut.matrix);
    }
    pool_release(&star.pool);
}
END_TEST

/* Cells have these widths, which grow along direction 1 by `growth` from each to the next. A wind
 * blows along direction 0, or from the middle to both ends where there is a fold. */
static const struct {
    Shape shape;
    int pieces[3], fold;
    double width[3], growth, wind;
} PROBLEMS[] = {
    {{2, {67, 61}, 0}, {2, 2, 1}, 0, {1, 1, 1}, 1, 0},
    {{2, {127, 131}, 1}, {5, 4, 1}, 0, {1, 1, 1}, 1, 0},
    {{2, {67, 61}, 0}, {4, 3, 1}, 0, {1, 1, 1}, 1, 5},
    {{2, {67, 61}, 0}, {3, 3, 1}, 0, {1, 5, 1}, 1, 0},
    {{2, {67, 61}, 0}, {3, 4, 1}, 0, {1e3, 1, 1}, 1, 0},
    {{2, {96, 48}, 1}, {3, 3, 1}, 0, {1, 1e-3, 1}, 1.2, 1},
    {{2, {112, 48}, 0}, {1, 1, 1}, 24, {1, 1e-3, 1}, 1.2, 1},
    {{2, {112, 48}, 0}, {3, 2, 1}, 24, {1, 1e-2, 1}, 1.15, 10},
    {{2, {111, 48}, 0}, {1, 1, 1}, 23, {1, 1e-2, 1}, 1.15, 1},
    {{3, {23, 29, 19}, 0}, {2, 2, 2}, 0, {1, 1, 1}, 1, 0},
    {{3, {23, 29, 19}, 4}, {3, 3, 2}, 0, {1, 1, 1}, 1, 3},
    {{3, {23, 29, 19}, 0}, {2, 3, 2}, 0, {1, 0.01, 3}, 1.25, 1},
};

static Star transport(int k, int fold)
{
    Star star = star_create(PROBLEMS[k].shape, 1);
    const double *w = PROBLEMS[k].width, growth = PROBLEMS[k].growth;
    star.fold = fold;
    FOR_BOX (at, ORIGIN, star.grid.n) {
        const ptrdiff_t cell = box_offset(star.grid.n, at);
        const double height = w[1] * pow(growth, at[1]), volume = w[0] * height * w[2];
        const int upwind = PROBLEMS[k].fold && 2 * at[0] < star.grid.n[0];
        star.shift[cell] = 1e-5 * volume;
        for (int side = 0; side < 2 * star.grid.dimensions; side++) {
            const int d = side / 2;
            const double area = volume / (d == 1 ? height : w[d]);
            const double distance = d == 1 ? height * pow(growth, side % 2 - 0.5) : w[d];
            const double rate = area * (1 / distance + (side == upwind) * PROBLEMS[k].wind);
            const bool inner = star_neighbour(&star, side, cell, true) >= 0;
            star.blocks[side][cell] = inner ? -rate : 0;
            star.blocks[DIAGONAL][cell] += inner || side == 3 ? rate : 0;
        }
    }
    return star;
}

/* The uncut mesh has no links but those of a ring, and no fold. */
START_TEST(multigrid_needs_hardly_more_iterations_than_on_the_uncut_mesh)
{
    int iterations[2];
    for (int is_cut = 0; is_cut < 2; is_cut++) {
        Star star = transport(_i, is_cut ? PROBLEMS[_i].fold : 0);
        Cut cut;
        cut_init(&cut, &star, is_cut ? PROBLEMS[_i].pieces : (int[]){1, 1, 1}, (uint64_t)_i, NULL);
        cut_factor(&cut, &method_multigrid, (Backend){.isa = isa_best()}, (MethodSettings){0},
                   false, 1, NULL);
        iterations[is_cut] =
            cut_iterations(&cut, star_multiply(&star, star_random_vector(&star, 1)));
        preconditioner_release(&cut.matrix);
        pool_release(&star.pool);
    }
    if (getenv("VERBOSE"))
        printf("problem %d: %d iterations uncut, %d cut\n", _i, iterations[0], iterations[1]);
    ck_assert_int_le(iterations[0], 30);
    ck_assert_double_le(iterations[1], 1.3 * iterations[0]);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("joins");
    TCase *tests = tcase_create("joins");
    tcase_add_loop_test(tests, the_product_and_the_banded_solve_are_those_of_the_uncut_matrix, 0,
                        BACKENDS);
    tcase_add_loop_test(tests, many_sweeps_reach_the_exact_solution_in_any_local_units, 0,
                        ITERATION_KINDS);
    tcase_add_loop_test(tests, lines_follow_a_direction_of_the_first_block_and_end_at_joins, 0, 2);
    tcase_add_loop_test(tests, dissipation_is_that_of_the_uncut_matrix, 0, 2);
    tcase_add_loop_test(tests, a_singular_cell_is_named_by_its_block_and_index, 0, 2);
    tcase_add_loop_test(tests, bridges_make_ilu_exact_on_stiff_lines_through_four_boxes, 0, 3);
    tcase_add_loop_test(tests, results_are_the_same_bits_on_any_number_of_threads, 0, 4);
    tcase_add_loop_test(tests, multigrid_needs_hardly_more_iterations_than_on_the_uncut_mesh, 0,
                        LENGTH(PROBLEMS));
    suite_add_tcase(suite, tests);
    return suite;
}
