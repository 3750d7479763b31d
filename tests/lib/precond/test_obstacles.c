/* Multigrid on Poisson's equation round solid cells. Set VERBOSE to see the counts. */
#include "cut_star.h"
#include "expect.h"

#include <stdio.h>
#include <stdlib.h>

enum { N = 128 };

typedef enum { NONE, DISC, PLATE, RING, OBSTACLES } Obstacle;

static bool is_solid(Obstacle obstacle, ptrdiff_t cell)
{
    const int i = (int)(cell % N) - N / 2 - 3, j = (int)(cell / N) - N / 2 - 2;
    if (obstacle == DISC)
        return hypot(i, j) < 0.15 * N;
    if (obstacle == PLATE)
        return i == 0 && j < 0.3 * N;
    return obstacle == RING && (abs(i) > abs(j) ? abs(i) : abs(j)) == N / 4 + 1;
}

/* Open on one side. The small shift fixes the level inside the ring. */
static Star poisson(Obstacle obstacle)
{
    Star star = star_create((Shape){2, {N, N}, 0}, 1);
    for (ptrdiff_t cell = 0; cell < star.cells; cell++) {
        star.blocks[DIAGONAL][cell] = 1e-18;
        for (int side = 0; side < 4 && !is_solid(obstacle, cell); side++) {
            const ptrdiff_t other = star_neighbour(&star, side, cell, true);
            const bool fluid = other >= 0 && !is_solid(obstacle, other);
            star.blocks[side][cell] = -fluid;
            star.blocks[DIAGONAL][cell] += other < 0 && side == 1 ? 2 : fluid;
            star.shift[cell] = 4e-6;
        }
    }
    return star;
}

START_TEST(solid_cells_cost_few_iterations_and_stay_at_rest)
{
    static const int most[OBSTACLES] = {12, 12, 17, 30};
    const Obstacle obstacle = (Obstacle)(_i % OBSTACLES);
    const int pieces = _i < OBSTACLES ? 1 : 2;
    const MethodSettings settings = {.exact_work = 0.5 * N * N, .exact_bytes = INFINITY};
    Star star = poisson(obstacle);
    double *b = star_random_vector(&star, 1);
    for (ptrdiff_t cell = 0; cell < star.cells; cell++)
        b[cell] *= !is_solid(obstacle, cell);
    Cut cut;
    cut_init(&cut, &star, (int[]){pieces, pieces, 1}, 1, NULL);
    ck_assert(!cut_factor(&cut, &method_multigrid, (Backend){.isa = isa_best(), .single = true},
                          settings, false, 1, NULL)
                   .found);
    const int iterations = cut_iterations(&cut, b);
    if (getenv("VERBOSE"))
        printf("obstacle %d, %d blocks: %d iterations\n", obstacle, pieces * pieces, iterations);
    ck_assert_int_le(iterations, most[obstacle]);
    const double *x = cut_solve(&cut, b);
    for (ptrdiff_t cell = 0; cell < star.cells; cell++)
        ck_assert(!is_solid(obstacle, cell) || fabs(x[cell]) < 1e-8);
    preconditioner_release(&cut.matrix);
    pool_release(&star.pool);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("obstacles");
    TCase *tests = tcase_create("obstacles");
    tcase_add_loop_test(tests, solid_cells_cost_few_iterations_and_stay_at_rest, 0, 2 * OBSTACLES);
    suite_add_tcase(suite, tests);
    return suite;
}
