/* The calling thread's message, and the version. */
#include "base/message.h"
#include "suite.h"

#include <pthread.h>
#include <stdio.h>
#include <string.h>

START_TEST(a_message_may_quote_the_one_before)
{
    message_set("cell %d", 3);
    ck_assert_int_eq(FAIL(THETA_SINGULAR, "step 2: %s", theta_message()), THETA_SINGULAR);
    ck_assert_str_eq(theta_message(), "step 2: cell 3");
}
END_TEST

START_TEST(a_long_message_is_cut)
{
    message_set("%*s", 3 * MESSAGE_SIZE, "end");
    ck_assert_uint_eq(strlen(theta_message()), MESSAGE_SIZE - 1);
}
END_TEST

static void *fail_elsewhere(void *length_before)
{
    *(size_t *)length_before = strlen(theta_message());
    message_set("theirs");
    return NULL;
}

START_TEST(each_thread_has_its_own_message)
{
    message_set("ours");
    size_t length_before = 1;
    pthread_t thread;
    ck_assert_int_eq(pthread_create(&thread, NULL, fail_elsewhere, &length_before), 0);
    ck_assert_int_eq(pthread_join(thread, NULL), 0);
    ck_assert_uint_eq(length_before, 0);
    ck_assert_str_eq(theta_message(), "ours");
}
END_TEST

START_TEST(the_version_is_the_headers)
{
    char expected[64];
    snprintf(expected, sizeof expected, "%d.%d.%d", THETA_VERSION_MAJOR, THETA_VERSION_MINOR,
             THETA_VERSION_PATCH);
    ck_assert_str_eq(theta_version(), expected);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("message");
    TCase *tests = tcase_create("message");
    tcase_add_test(tests, a_message_may_quote_the_one_before);
    tcase_add_test(tests, a_long_message_is_cut);
    tcase_add_test(tests, each_thread_has_its_own_message);
    tcase_add_test(tests, the_version_is_the_headers);
    suite_add_tcase(suite, tests);
    return suite;
}
