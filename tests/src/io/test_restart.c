/* A restarted run goes on bit for bit. */
#include "expect.h"
#include "mixture.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SCHEMES = THETA_NEWTON_KRYLOV + 1, STEPS = 20 };

static const struct {
    bool steady;
    const char *options;
} MODES[] = {{true, ""},
             {true, "local_steps=on lag=3"},
             {false, ""},
             {false, "dt=0.004"},
             {false, "theta=0.5 time=-1"},
             {false, "dt=0.004 theta=0"},
             {false, "dt=0.004 linearised=on theta=1"}};

typedef struct {
    MixtureSetup setup;
    int mode;
} Case;

/* Each scheme and mode, with each choice of wave speed and typical magnitudes. */
static Case case_numbered(int number, int variant)
{
    return (Case){{.dimensions = 2,
                   .cells = {7, 5},
                   .periodic = 2,
                   .m = 2,
                   .scheme = number % SCHEMES,
                   .routine = (number + variant + variant / 2) % 2,
                   .wave_speed = variant & 1,
                   .typical = variant & 2},
                  number / SCHEMES};
}

static theta_status go(Mixture *it, Case which, int64_t steps)
{
    const theta_status status = theta_solver_set_number(it->solver, "max_steps", (double)steps);
    if (status != THETA_OK)
        return status;
    return MODES[which.mode].steady ? theta_solver_steady(it->solver, it->state)
                                    : theta_solver_advance(it->solver, it->state, 100);
}

static bool start(Mixture *it, Case which, const char *more_options)
{
    which.setup.options = MODES[which.mode].options;
    return mixture_create(it, which.setup) == THETA_OK &&
           theta_solver_set_options(it->solver, more_options) == THETA_OK;
}

/* The scheme and the options must come from the restart data. */
static void start_blank(Mixture *it, Case which)
{
    which.setup.scheme = THETA_AUTO;
    EXPECT_OK(mixture_create(it, which.setup));
    memset(it->q, 0, (size_t)it->size * sizeof(double));
}

static void expect_same_run(const Mixture *a, const Mixture *b, int64_t saved_at)
{
    const theta_stats *s = theta_solver_stats(a->solver), *t = theta_solver_stats(b->solver);
    if (!mixture_holds(a, b->q) || s->steps != t->steps || s->rejected_steps != t->rejected_steps ||
        s->linear_iterations != t->linear_iterations || s->time != t->time ||
        s->pseudo_time != t->pseudo_time || s->dt != t->dt || s->residual != t->residual)
        ck_abort_msg("%s, routine %d, wave speed %d, typical %d, saved at step %d: states %g "
                     "apart, steps %d and %d",
                     t->scheme, a->setup.routine, a->setup.wave_speed, a->setup.typical,
                     (int)saved_at, relative_gap(a->q, b->q, a->size), (int)s->steps,
                     (int)t->steps);
}

/* Keeps even Newton's method busy for twenty steps. */
static const char SLOWLY[] = "courant_max=1";

static void save_in_another_process(Case which, const char *path)
{
    const pid_t child = fork();
    if (child == 0) {
        Mixture it;
        _exit(!start(&it, which, SLOWLY) || go(&it, which, STEPS / 2) != THETA_OUT_OF_STEPS ||
              theta_solver_save_file(it.solver, it.state, path) != THETA_OK);
    }
    int status;
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert_int_eq(status, 0);
}

START_TEST(ten_steps_in_one_process_and_ten_in_another_equal_twenty)
{
    for (int variant = 0; variant < 4; variant++) {
        const Case which = case_numbered(_i, variant);
        char path[] = "/tmp/thetacfd-restart-XXXXXX";
        Mixture resumed, whole;
        close(mkstemp(path));
        save_in_another_process(which, path);
        start_blank(&resumed, which);
        const theta_status loaded = theta_solver_load_file(resumed.solver, resumed.state, path);
        remove(path);
        EXPECT_OK(loaded);
        EXPECT(go(&resumed, which, STEPS / 2), THETA_OUT_OF_STEPS, "");
        ck_assert(start(&whole, which, SLOWLY));
        EXPECT(go(&whole, which, STEPS), THETA_OUT_OF_STEPS, "");
        expect_same_run(&resumed, &whole, STEPS / 2);
        mixture_destroy(&resumed);
        mixture_destroy(&whole);
    }
}
END_TEST

static unsigned char saves[STEPS + 1][16384];

static int save_each_step(const theta_stats *stats, void *context)
{
    Mixture *it = context;
    size_t size;
    return theta_solver_save(it->solver, it->state, saves[stats->steps], sizeof *saves, &size);
}

START_TEST(a_save_from_the_monitor_at_any_step_leads_to_the_same_end)
{
    const Case which = case_numbered(_i, _i / 2 % 4);
    Mixture saver, whole, resumed;
    ck_assert(start(&whole, which, "") && start(&saver, which, ""));
    const theta_status end = go(&whole, which, STEPS);
    ck_assert(end == THETA_OK || end == THETA_OUT_OF_STEPS);
    EXPECT_OK(theta_solver_set_monitor(saver.solver, save_each_step, &saver));
    ck_assert_int_eq(save_each_step(theta_solver_stats(saver.solver), &saver), 0);
    EXPECT(go(&saver, which, STEPS), end, "");
    expect_same_run(&saver, &whole, -1);
    start_blank(&resumed, which);
    for (int64_t step = 0; step <= theta_solver_stats(whole.solver)->steps; step++) {
        EXPECT_OK(theta_solver_load(resumed.solver, resumed.state, saves[step], sizeof *saves));
        EXPECT(go(&resumed, which, STEPS - step), end, "");
        expect_same_run(&resumed, &whole, step);
    }
    mixture_destroy(&saver);
    mixture_destroy(&whole);
    mixture_destroy(&resumed);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("restart");
    TCase *tests = tcase_create("restart");
    tcase_add_loop_test(tests, ten_steps_in_one_process_and_ten_in_another_equal_twenty, 0,
                        SCHEMES * LENGTH(MODES));
    tcase_add_loop_test(tests, a_save_from_the_monitor_at_any_step_leads_to_the_same_end, 0,
                        SCHEMES * LENGTH(MODES));
    suite_add_tcase(suite, tests);
    return suite;
}
