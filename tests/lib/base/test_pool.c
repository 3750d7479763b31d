/* Pools: their arrays, what they keep resident, and what they say when refused. */
#include "base/pages.h"
#include "base/pool.h"
#include "suite.h"

#include <stdint.h>
#include <string.h>
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

static const size_t SIZES[] = {0, 1, 64, 5000, 200000, 64, 4096, 3 << 20, 127, 20 << 20, 8192};
enum { ARRAYS = sizeof SIZES / sizeof *SIZES };

START_TEST(arrays_are_zero_aligned_and_apart)
{
    Pool pool = {0};
    unsigned char *array[ARRAYS];
    for (int k = 0; k < ARRAYS; k++) {
        array[k] = pool_alloc(&pool, SIZES[k], 1);
        ck_assert_ptr_nonnull(array[k]);
        ck_assert_uint_eq((uintptr_t)array[k] % 64, 0);
        size_t dirty = 0;
        for (size_t i = 0; i < SIZES[k]; i++)
            dirty += array[k][i] != 0;
        ck_assert_uint_eq(dirty, 0);
        memset(array[k], k + 1, SIZES[k]);
    }
    for (int k = 1; k < ARRAYS; k++) {
        ck_assert(array[k][0] == k + 1 && array[k][SIZES[k] - 1] == k + 1);
#ifdef __SANITIZE_ADDRESS__
        ck_assert(__asan_address_is_poisoned(array[k] + SIZES[k]));
#endif
    }
    pool_release(&pool);
}
END_TEST

START_TEST(the_shortfall_counts_all_that_a_failed_pool_was_asked_for)
{
    Pool pool = {0};
    ck_assert_ptr_nonnull(pool_alloc(&pool, 1000, 8));
    ck_assert_ptr_null(pool_alloc(&pool, SIZE_MAX / 4 + 1, 16));
    ck_assert_ptr_null(pool_alloc(&pool, SIZE_MAX / 4 + 1, 8));
    ck_assert_double_eq(shortfall_take(), 6.0 * (double)SIZE_MAX);
    ck_assert_double_eq(shortfall_take(), 0);
    pool_release(&pool);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("pool");
    TCase *tests = tcase_create("pool");
    tcase_add_test(tests, arrays_are_zero_aligned_and_apart);
    tcase_add_test(tests, the_shortfall_counts_all_that_a_failed_pool_was_asked_for);
    suite_add_tcase(suite, tests);
    return suite;
}
