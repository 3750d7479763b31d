/* The preconditioner's own dissipation, against upwind matrices written out by hand. */
#include "expect.h"
#include "star_matrix.h"

static const Shape SHAPES[] = {{1, {19}, 1}, {2, {5, 18}, 2}, {2, {17, 16}, 1}, {3, {4, 3, 5}, 6}};

/* Sound along each direction at the speed 6, in units that differ, and a tracer at the speed -2.
 * Each face has the `diffusion` of these three components. */
static Star waves(Shape shape, const double diffusion[3])
{
    static const double flux[9] = {0, 9, 0, 4, 0, 0, 0, 0, -2};
    Star star = star_create(shape, 3);
    for (ptrdiff_t cell = 0; cell < star.cells; cell++) {
        star.shift[cell] = 1;
        for (int side = 0; side < 2 * shape.dimensions; side++) {
            for (int e = 0; e < 9 && star_neighbour(&star, side, cell, true) >= 0; e++) {
                const double carried = (side % 2 ? flux[e] : -flux[e]) / 2;
                const double spread = e % 4 ? 0 : diffusion[e / 4] / 2;
                star_block(&star, side, cell)[e] = carried - spread;
                star_block(&star, DIAGONAL, cell)[e] += carried + spread;
            }
        }
    }
    return star;
}

START_TEST(a_face_gets_just_the_diffusion_that_it_lacks)
{
    static const double cases[][2][3] = {{{0, 0, 0}, {6, 6, 2}},    /* central */
                                         {{6, 7, 3}, {6, 7, 3}},    /* upwind already */
                                         {{0, 18, 1}, {2, 18, 2}}}; /* a viscous velocity */
    Backend backend;
    for (int k = 0; backend_numbered(_i, &backend) && k < LENGTH(cases) * LENGTH(SHAPES); k++) {
        Star given = waves(SHAPES[k / 3], cases[k % 3][0]);
        Star upwind = waves(SHAPES[k / 3], cases[k % 3][1]);
        const double *b = star_random_vector(&given, 1);
        Factored factored;
        factored_init(&factored, &given, &method_banded, backend,
                      (MethodSettings){.dissipation = 1, .reversed = k % 2}, 1);
        const double *product = star_multiply(&upwind, factored_solve(&factored, b));
        ck_assert_double_le(relative_gap(product, b, given.size), backend.single ? 1e-4 : 1e-12);
        factored_release(&factored);
        pool_release(&given.pool);
        pool_release(&upwind.pool);
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("dissipation");
    TCase *tests = tcase_create("dissipation");
    tcase_add_loop_test(tests, a_face_gets_just_the_diffusion_that_it_lacks, 0, BACKENDS);
    suite_add_tcase(suite, tests);
    return suite;
}
