/* The option table, its parser and its text forms. */
#define _GNU_SOURCE
#include "options/options_table.h"
#include "suite.h"

#include <fenv.h>
#include <float.h>
#include <locale.h>
#include <math.h>
#include <string.h>

#define COUNT(array) (int)(sizeof(array) / sizeof *(array))

enum { TEXT_SIZE = 8192 };

static Options parsed(const char *text)
{
    Options options = options_default();
    ck_assert_msg(options_parse(&options, text) == THETA_OK, "%s: %s", text, theta_message());
    return options;
}

static void assert_equal(const Options *first, const Options *second)
{
    for (int row = 0; option_row(row); row++)
        ck_assert_msg(option_get(option_row(row), first) == option_get(option_row(row), second),
                      "%s differs", option_row(row)->key);
}

static void assert_message_has(const char *words)
{
    ck_assert_msg(strstr(theta_message(), words), "'%s' lacks '%s'", theta_message(), words);
}

static const char *const spellings[] = {
    "scheme=semi-explicit time=-1.5e-3 local_steps=on",
    "SCHEME=Semi_Explicit TIME=-1.5E-3 Local-Steps=ON",
    "  scheme = semi-explicit\ttime\t=\t-0.0015 local_steps =true ",
    "scheme=semi-explicit;time=-.0015;local_steps=yes;",
    "scheme=semi-explicit,time=-15e-4,local_steps=1,",
    "scheme='semi-explicit', time=-1.5d-3, local_steps=.TRUE.",
    "\"scheme\"=\" semi-explicit \" time=\"-1.5D-03\" local_steps=T",
    "\xEF\xBB\xBFscheme=semi-explicit\r\ntime=-1.5e-3\r\n\r\nlocal_steps=on\r\n\x1A",
    "# don't dt=1\rscheme=semi-explicit ! dt=2\ntime=-1.5e-3#dt=3,5\nlocal_steps=on !",
    "scheme\u00A0=\u00A0semi\u2013explicit time=\u22121.5e\u22123\u202Flocal_steps=\u201Con\u201D",
    "scheme=afm time=7 local_steps=on scheme=semi-explicit time=-1.5e-3",
};

START_TEST(every_spelling_gives_the_same_options)
{
    Options expected = options_default();
    expected.scheme = THETA_SEMI_EXPLICIT;
    expected.time = -1.5e-3;
    expected.local_steps = 1;
    const Options options = parsed(spellings[_i]);
    assert_equal(&options, &expected);
}
END_TEST

static const struct {
    const char *text;
    const char *cause;
} mistakes[] = {
    {"lag=2 tolerence=1e-6", "did you mean 'tolerance'"},
    {"maxsteps=5", "did you mean 'max_steps'"},
    {"precond=ilu", "did you mean 'preconditioner'"},
    {"scheme=newton", "did you mean 'newton-krylov'"},
    {"scheme=ilu", "semi-explicit, defect-correction"},
    {"lag=2 dt=0,5", "decimal comma"},
    {"dt=,5", "decimal comma"},
    {"dt='1,5e-3'", "decimal comma"},
    {"max_steps=10,000", "thousands separator"},
    {"max_steps=10 000", "'000' has no '='"},
    {"dt=0", "a number above 0, or auto"},
    {"dt=-1", "above 0"},
    {"dt=inf", "above 0"},
    {"dt_max=1e999", "'1e999'"},
    {"dt=nan", "'nan'"},
    {"dt=0x10", "'0x10'"},
    {"dt=1e", "'1e'"},
    {"dt=1.5s", "'1.5s'"},
    {"dt_min=-1", "from 0 up"},
    {"tolerance=auto", "'auto'"},
    {"theta=1.01", "from 0 to 1"},
    {"linear_tolerance=1", "below 1"},
    {"threads=1.5", "whole number"},
    {"local_steps=2", "on or off"},
    {"local_steps", "no '='"},
    {"dt: 1", "key=value"},
    {"=1", "no key"},
    {"dt= lag=2", "dt needs one value"},
    {"dt=\n1", "line 1: option dt needs one value"},
    {"lag=2\r\n\r\nsweeps=0\r\n", "line 3: option sweeps"},
    {"scheme='afm", "never closed"},
    {"\xFF\xFEx", "UTF-16"},
    {"\xFE\xFF", "UTF-16"},
    {"d\0t\0=\0", "UTF-16"},
    {NULL, "NULL"},
};

START_TEST(a_mistake_is_named_and_changes_nothing)
{
    const Options before = parsed("lag=7");
    Options options = before;
    ck_assert_int_eq(options_parse(&options, mistakes[_i].text), THETA_BAD_ARGUMENT);
    assert_message_has(mistakes[_i].cause);
    assert_equal(&options, &before);
}
END_TEST

START_TEST(an_overlong_word_is_refused)
{
    char text[TEXT_SIZE] = "dt=";
    memset(text + 3, '1', sizeof text - 4);
    Options options = options_default();
    ck_assert_int_eq(options_parse(&options, text), THETA_BAD_ARGUMENT);
    assert_message_has("too long");
}
END_TEST

START_TEST(auto_inf_and_off_restore_the_defaults)
{
    const Options options = parsed("dt=1 dt_max=2 sequence=on dt=AUTO dt_max=Inf sequence=.false.");
    const Options defaults = options_default();
    assert_equal(&options, &defaults);
    ck_assert(defaults.dt == OPTION_AUTO && isinf(defaults.dt_max) && !defaults.sequence);
}
END_TEST

START_TEST(choices_match_their_constants)
{
    ck_assert_int_eq(parsed("scheme=newton-krylov").scheme, THETA_NEWTON_KRYLOV);
    ck_assert_int_eq(parsed("scheme=lgs").scheme, THETA_LGS);
    ck_assert_int_eq(parsed("preconditioner=adi").preconditioner, THETA_ADI);
    ck_assert_int_eq(parsed("preconditioner=lines").preconditioner, PRECONDITIONER_LINES);
    ck_assert_int_eq(parsed("preconditioner=banded").preconditioner, PRECONDITIONER_BANDED);
    ck_assert_int_eq(parsed("step_control=residual").step_control, CONTROL_RESIDUAL);
    ck_assert_int_eq(parsed("precision=single").precision, PRECISION_SINGLE);
    ck_assert_int_eq(parsed("backend=avx2").backend, BACKEND_AVX2);
    ck_assert_str_eq(options_choice_name("scheme", THETA_AFM), "afm");
    ck_assert_str_eq(options_choice_name("scheme", 99), "unknown");
}
END_TEST

START_TEST(numbers_are_set_by_key_and_checked)
{
    Options options = options_default();
    ck_assert_int_eq(options_set_number(&options, "Courant-Max", 40), THETA_OK);
    ck_assert_int_eq(options_set_number(&options, "sequence", 1), THETA_OK);
    ck_assert_int_eq(options_set_number(&options, "dt", OPTION_AUTO), THETA_BAD_ARGUMENT);
    ck_assert_int_eq(options_set_number(&options, "time", NAN), THETA_BAD_ARGUMENT);
    ck_assert_int_eq(options_set_number(&options, "sequence", 0.5), THETA_BAD_ARGUMENT);
    ck_assert_int_eq(options_set_number(&options, "scheme", 1), THETA_BAD_ARGUMENT);
    ck_assert_int_eq(options_set_number(&options, NULL, 1), THETA_BAD_ARGUMENT);
    const Options expected = parsed("courant_max=40 sequence=on");
    assert_equal(&options, &expected);
}
END_TEST

START_TEST(formatted_options_restore_every_bit_but_the_machine)
{
    Options saved = parsed("scheme=adi linearised=on time=-1 threads=4 backend=lapacke");
    saved.theta = 1.0 / 3;
    saved.dt = nextafter(0.1, 1);
    saved.dt_min = DBL_TRUE_MIN;
    saved.courant_max = DBL_MAX;
    char text[TEXT_SIZE];
    const size_t length = options_format(&saved, text, sizeof text);
    ck_assert_uint_eq(length, strlen(text));

    Options restored = parsed("courant=3 dt_max=1 sequence=on threads=2");
    ck_assert_int_eq(options_parse(&restored, text), THETA_OK);
    saved.threads = 2;
    saved.backend = BACKEND_SIMD;
    assert_equal(&restored, &saved);
}
END_TEST

START_TEST(help_lists_every_option_and_truncates_like_snprintf)
{
    char whole[TEXT_SIZE];
    char cut[] = "..........";
    const size_t length = theta_options_help(whole, sizeof whole);
    ck_assert_uint_eq(length, strlen(whole));
    for (int row = 0; option_row(row); row++)
        ck_assert_ptr_nonnull(strstr(whole, option_row(row)->key));
    ck_assert_ptr_nonnull(strstr(whole, "\ntolerance=1e-08\n"));
    ck_assert_uint_eq(theta_options_help(NULL, 0), length);
    ck_assert_uint_eq(theta_options_help(cut, 7), length);
    ck_assert_mem_eq(cut, "scheme\0...", sizeof cut);
}
END_TEST

START_TEST(a_german_locale_changes_nothing_and_is_kept)
{
    ck_assert_ptr_nonnull(setlocale(LC_ALL, "de_DE.UTF-8"));
    Options options = parsed("dt=0.25");
    ck_assert_double_eq(options.dt, 0.25);
    char text[TEXT_SIZE];
    options_format(&options, text, sizeof text);
    ck_assert_ptr_nonnull(strstr(text, "dt=0.25\n"));
    ck_assert_int_eq(options_parse(&options, "dt=0,5"), THETA_BAD_ARGUMENT);
    ck_assert_int_eq(options_set_number(&options, "theta", 1.5), THETA_BAD_ARGUMENT);
    assert_message_has("1.5");
    ck_assert_str_eq(localeconv()->decimal_point, ",");
}
END_TEST

START_TEST(extreme_numbers_spring_no_floating_point_trap)
{
    feenableexcept(FE_INVALID | FE_OVERFLOW | FE_DIVBYZERO);
    Options options = options_default();
    ck_assert_int_eq(options_parse(&options, "dt=1e999"), THETA_BAD_ARGUMENT);
    ck_assert_int_eq(options_set_number(&options, "lag", NAN), THETA_BAD_ARGUMENT);
    ck_assert_int_eq(options_set_number(&options, "lag", INFINITY), THETA_BAD_ARGUMENT);
    ck_assert_int_eq(options_set_number(&options, "lag", 1e300), THETA_BAD_ARGUMENT);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("options");
    TCase *tests = tcase_create("options");
    tcase_add_loop_test(tests, every_spelling_gives_the_same_options, 0, COUNT(spellings));
    tcase_add_loop_test(tests, a_mistake_is_named_and_changes_nothing, 0, COUNT(mistakes));
    tcase_add_test(tests, an_overlong_word_is_refused);
    tcase_add_test(tests, auto_inf_and_off_restore_the_defaults);
    tcase_add_test(tests, choices_match_their_constants);
    tcase_add_test(tests, numbers_are_set_by_key_and_checked);
    tcase_add_test(tests, formatted_options_restore_every_bit_but_the_machine);
    tcase_add_test(tests, help_lists_every_option_and_truncates_like_snprintf);
    tcase_add_test(tests, a_german_locale_changes_nothing_and_is_kept);
    tcase_add_test(tests, extreme_numbers_spring_no_floating_point_trap);
    suite_add_tcase(suite, tests);
    return suite;
}
