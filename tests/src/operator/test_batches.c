/* The length of batches, which the host may choose. */
#include "expect.h"
#include "mixture.h"

#include <stdlib.h>

/* Both kinds of operator, with and without derivatives and a wave speed. */
START_TEST(the_length_of_batches_changes_no_bit_of_a_solve)
{
    static const char *const OPTIONS[] = {"", "batch=8", "batch=1001", "batch=65536"};
    double *first = NULL;
    for (int k = 0; k < LENGTH(OPTIONS); k++) {
        Mixture mixture;
        EXPECT_OK(mixture_create(&mixture, (MixtureSetup){.dimensions = 2,
                                                          .cells = {47, 33},
                                                          .periodic = 1,
                                                          .m = 3,
                                                          .routine = _i & 1,
                                                          .derivatives = _i & 2,
                                                          .wave_speed = _i & 4,
                                                          .scheme = THETA_AUTO,
                                                          .options = OPTIONS[k]}));
        EXPECT_OK(theta_solver_steady(mixture.solver, mixture.state));
        first = first ? first : mixture_snapshot(&mixture);
        ck_assert_msg(mixture_holds(&mixture, first), "%s", OPTIONS[k]);
        mixture_destroy(&mixture);
    }
    free(first);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("batches");
    TCase *tests = tcase_create("batches");
    tcase_add_loop_test(tests, the_length_of_batches_changes_no_bit_of_a_solve, 0, 8);
    suite_add_tcase(suite, tests);
    return suite;
}
