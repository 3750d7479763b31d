/* What a load tells the host, when it is refused, and how little memory it takes. */
#include "base/file.h"
#include "expect.h"
#include "mixture.h"

#include <stdlib.h>
#include <unistd.h>

static const MixtureSetup SETUP = {.dimensions = 2, .cells = {5, 4}, .m = 2};

static size_t largest_request;
static int opens_until_swap; /* 0: none */
static char path[64], other_path[64];

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names
void *__real_malloc(size_t size), *__wrap_malloc(size_t size);
theta_status __real_input_open(Input *input, const char *name);
theta_status __wrap_input_open(Input *input, const char *name);

void *__wrap_malloc(size_t size)
{
    largest_request = size > largest_request ? size : largest_request;
    return __real_malloc(size);
}

theta_status __wrap_input_open(Input *input, const char *name)
{
    if (opens_until_swap > 0 && --opens_until_swap == 0)
        ck_assert_int_eq(rename(other_path, path), 0);
    return __real_input_open(input, name);
}
// NOLINTEND(bugprone-reserved-identifier)

static Mixture saved, loaded;

static void create_both(MixtureSetup setup)
{
    EXPECT_OK(mixture_create(&saved, setup));
    EXPECT_OK(mixture_create(&loaded, setup));
    snprintf(path, sizeof path, "/tmp/thetacfd-load-XXXXXX");
    close(mkstemp(path));
    snprintf(other_path, sizeof other_path, "%.40s-other", path);
}

static void destroy_both(void)
{
    mixture_destroy(&saved);
    mixture_destroy(&loaded);
    remove(path);
    remove(other_path);
}

static void advance_and_save(double time, const char *where)
{
    EXPECT_OK(theta_solver_advance(saved.solver, saved.state, time));
    EXPECT_OK(theta_solver_save_file(saved.solver, saved.state, where));
}

static const char *warning_of_load(void)
{
    EXPECT_OK(theta_solver_load_file(loaded.solver, loaded.state, path));
    return theta_solver_stats(loaded.solver)->warning;
}

START_TEST(a_load_names_the_options_that_it_replaces_and_no_others)
{
    static const struct {
        const char *options, *named;
    } cases[] = {{"", NULL},
                 {"dt=0.125 lag=3 max_steps=7 threads=2", NULL},
                 {"dt=0.01", ": dt;"},
                 {"lag=auto", ": lag;"},
                 {"time=3", ": time;"},
                 {"tolerance=1e-3 lag=3 scheme=adi", ": scheme, tolerance;"}};
    create_both(SETUP);
    EXPECT_OK(theta_solver_set_options(saved.solver, "dt=0.125 lag=3"));
    advance_and_save(0.25, path);
    for (int k = 0; k < LENGTH(cases); k++) {
        mixture_destroy(&loaded);
        EXPECT_OK(mixture_create(&loaded, SETUP));
        EXPECT_OK(theta_solver_set_options(loaded.solver, cases[k].options));
        const char *warning = warning_of_load();
        ck_assert_msg(cases[k].named ? strstr(warning, cases[k].named) != NULL : !*warning,
                      "%s: '%s'", cases[k].options, warning);
        EXPECT_OK(theta_solver_advance(loaded.solver, loaded.state, 0.5));
        ck_assert_str_eq(warning_of_load(), ""); /* going back in time replaces no setting */
    }
    destroy_both();
}
END_TEST

START_TEST(the_counts_of_work_come_back)
{
    static const char *const schemes[] = {"scheme=explicit", "scheme=semi-explicit", "scheme=afm",
                                          "scheme=newton-krylov"};
    MixtureSetup setup = SETUP;
    setup.routine = true;
    create_both(setup);
    for (int k = 0; k < LENGTH(schemes); k++) {
        EXPECT_OK(theta_solver_set_options(saved.solver, schemes[k]));
        advance_and_save(0.05 * (k + 1), path);
    }
    warning_of_load();
    const theta_stats *a = theta_solver_stats(saved.solver), *b = theta_solver_stats(loaded.solver);
    const int64_t counts[][2] = {{a->jacobian_evaluations, b->jacobian_evaluations},
                                 {a->explicit_steps, b->explicit_steps},
                                 {a->diagonal_steps, b->diagonal_steps},
                                 {a->factored_steps, b->factored_steps},
                                 {a->krylov_steps, b->krylov_steps}};
    for (int k = 0; k < LENGTH(counts); k++) {
        ck_assert_int_gt(counts[k][0], 0);
        ck_assert_int_eq(counts[k][0], counts[k][1]);
    }
    destroy_both();
}
END_TEST

static int save_and_load_within_a_step(double time, void *context)
{
    (void)time, (void)context;
    size_t size = 0;
    EXPECT_REFUSAL(theta_solver_save(saved.solver, saved.state, NULL, 0, &size), "own solver");
    EXPECT_REFUSAL(theta_solver_save_file(saved.solver, saved.state, path), "own solver");
    EXPECT_REFUSAL(theta_solver_load(saved.solver, saved.state, "", 0), "own solver");
    EXPECT_REFUSAL(theta_solver_load_file(saved.solver, saved.state, path), "own solver");
    return 1;
}

START_TEST(an_output_callback_may_neither_save_nor_load)
{
    create_both(SETUP);
    theta_state *sample = NULL;
    EXPECT_OK(theta_state_create(&sample, saved.mesh, SETUP.m));
    EXPECT_OK(theta_solver_set_output(saved.solver, sample, 1, &(double){0.1},
                                      save_and_load_within_a_step, NULL));
    EXPECT(theta_solver_advance(saved.solver, saved.state, 1), THETA_STOPPED, "output");
    theta_state_destroy(sample);
    destroy_both();
}
END_TEST

START_TEST(a_large_file_is_never_held_in_memory)
{
    create_both((MixtureSetup){.dimensions = 3, .cells = {41, 37, 23}, .m = 2});
    memset(loaded.q, 0, (size_t)loaded.size * sizeof(double));
    largest_request = 0;
    EXPECT_OK(theta_solver_save_file(saved.solver, saved.state, path));
    warning_of_load();
    ck_assert(mixture_holds(&loaded, saved.q));
    ck_assert_uint_lt(largest_request, (size_t)saved.cells * sizeof(double) / 10);
    destroy_both();
}
END_TEST

START_TEST(a_file_that_is_replaced_during_a_load_gives_one_save_or_an_error)
{
    create_both(SETUP);
    int refusals = 0;
    for (int turn = 1; opens_until_swap == 0; turn++) {
        advance_and_save(0.1 * turn - 0.05, path);
        advance_and_save(0.1 * turn, other_path);
        opens_until_swap = turn;
        const theta_status status = theta_solver_load_file(loaded.solver, loaded.state, path);
        const bool later = theta_solver_stats(loaded.solver)->time == 0.1 * turn;
        if (status == THETA_OK)
            ck_assert(mixture_holds(&loaded, saved.q) == later);
        else
            EXPECT(status, THETA_BAD_RESTART, "changed while it was read");
        refusals += status != THETA_OK;
    }
    opens_until_swap = 0;
    ck_assert_int_eq(refusals, 1);
    destroy_both();
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("restart load");
    TCase *tests = tcase_create("restart load");
    tcase_add_test(tests, a_load_names_the_options_that_it_replaces_and_no_others);
    tcase_add_test(tests, the_counts_of_work_come_back);
    tcase_add_test(tests, an_output_callback_may_neither_save_nor_load);
    tcase_add_test(tests, a_large_file_is_never_held_in_memory);
    tcase_add_test(tests, a_file_that_is_replaced_during_a_load_gives_one_save_or_an_error);
    suite_add_tcase(suite, tests);
    return suite;
}
