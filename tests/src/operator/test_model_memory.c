/* A model whose work space cannot be had. */
#include "cut_mesh.h"
#include "eddy.h"
#include "expect.h"
#include "operator/model.h"

static int allowed = -1; /* the allocations before one fails; negative for never */

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names
void *__real_pool_alloc(Pool *pool, size_t count, size_t size);
void *__wrap_pool_alloc(Pool *pool, size_t count, size_t size);

void *__wrap_pool_alloc(Pool *pool, size_t count, size_t size)
{
    pool->failed |= allowed >= 0 && allowed-- == 0;
    return __real_pool_alloc(pool, count, size);
}
// NOLINTEND(bugprone-reserved-identifier)

START_TEST(any_allocation_for_walls_and_joins_may_fail)
{
    CutMesh cut = cut_mesh_create(THETA_CARTESIAN, 2, (int[]){7, 6}, place_in_wavy_cube, 3, 1, 1);
    Eddy eddy;
    EXPECT_OK(theta_mesh_set_periodic(cut.whole, 0));
    eddy_create(&eddy, _i ? cut.mesh : cut.whole,
                (EddySetup){.dimensions = 2, .solid = eddy_speckles});
    int failures = 0;
    for (bool struck = true; struck; failures += struck) {
        Model model;
        allowed = failures;
        const theta_status status = model_init(&model, eddy.op, ISA_PORTABLE, 2, NULL);
        struck = allowed < 0;
        allowed = -1;
        ck_assert_int_eq(status, struck ? THETA_NO_MEMORY : THETA_OK);
        pool_release(&model.pool);
    }
    ck_assert_int_gt(failures, 50);
    eddy_destroy(&eddy);
    cut_mesh_destroy(&cut);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("model memory");
    TCase *tests = tcase_create("model memory");
    tcase_add_loop_test(tests, any_allocation_for_walls_and_joins_may_fail, 0, 2);
    suite_add_tcase(suite, tests);
    return suite;
}
