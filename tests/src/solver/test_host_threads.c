/* Solvers in threads of the host do not disturb each other. */
#include "expect.h"
#include "mixture.h"

#include <pthread.h>
#include <stdio.h>

typedef struct {
    MixtureSetup setup;
    theta_mesh *shared;
    Mixture it;
    bool sound;
} Job;

/* Fails on purpose: the message must stay this thread's own. */
static bool keeps_its_message(const Job *job)
{
    char words[32];
    theta_state *state;
    snprintf(words, sizeof words, "components is %d;", -job->setup.m);
    theta_state_create(&state, job->shared, -job->setup.m);
    const bool made = theta_state_create(&state, job->shared, 1) == THETA_OK;
    theta_state_destroy(state);
    return made && strstr(theta_message(), words);
}

static void *run(void *context)
{
    Job *job = context;
    Mixture *it = &job->it;
    job->sound = mixture_create(it, job->setup) == THETA_OK;
    for (int step = 0; step < 10 && job->sound; step++)
        job->sound =
            theta_solver_step(it->solver, it->state, 0.01) == THETA_OK && keeps_its_message(job);
    job->sound = job->sound && theta_solver_steady(it->solver, it->state) == THETA_OK;
    return NULL;
}

START_TEST(two_solvers_in_two_threads_give_the_bits_that_each_gives_alone)
{
    Job together[2], alone[2];
    pthread_t threads[2];
    theta_mesh *shared;
    EXPECT_OK(theta_mesh_create_uniform(&shared, THETA_CARTESIAN, 1, (const int[]){4}, NULL, NULL));
    for (int k = 0; k < 2; k++) {
        const MixtureSetup setup = {.dimensions = 2,
                                    .cells = {17, 12},
                                    .periodic = 2,
                                    .m = 2 + k,
                                    .routine = k,
                                    .scheme = _i == 1 ? THETA_ADI : THETA_AUTO,
                                    .options = _i == 2 ? "backend=lapacke" : ""};
        together[k] = alone[k] = (Job){.setup = setup, .shared = shared};
        ck_assert_int_eq(pthread_create(&threads[k], NULL, run, &together[k]), 0);
    }
    for (int k = 0; k < 2; k++)
        ck_assert_int_eq(pthread_join(threads[k], NULL), 0);
    for (int k = 0; k < 2; k++) {
        run(&alone[k]);
        ck_assert(together[k].sound && alone[k].sound);
        ck_assert(mixture_holds(&together[k].it, alone[k].it.q));
        mixture_destroy(&together[k].it);
        mixture_destroy(&alone[k].it);
    }
    theta_mesh_destroy(shared);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("host threads");
    TCase *tests = tcase_create("host threads");
    tcase_add_loop_test(tests, two_solvers_in_two_threads_give_the_bits_that_each_gives_alone, 0,
                        3);
    suite_add_tcase(suite, tests);
    return suite;
}
