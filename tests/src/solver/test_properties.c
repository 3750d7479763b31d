/* Properties of seeded random problems: any dimensions, block size, boundaries, scheme and back
 * end. The number of a failing case is its seed. */
#include "base/isa.h"
#include "expect.h"
#include "mixture.h"
#include "seeded.h"

#include <stdlib.h>

enum { CASES = 54, SCHEMES = THETA_NEWTON_KRYLOV + 1 };

static MixtureSetup draw_setup(int number, uint64_t *seed)
{
    static const char *const backends[] = {"backend=portable", "backend=avx2", "backend=avx512"};
    MixtureSetup setup = {.scheme = number % SCHEMES, .m = 1 + seeded_below(seed, 12)};
    setup.dimensions = 1 + seeded_below(seed, 3);
    for (int d = 0; d < setup.dimensions; d++)
        setup.cells[d] = 1 + seeded_below(seed, 12 / setup.dimensions);
    const uint64_t bits = seeded_bits(seed);
    setup.periodic = bits & 7;
    setup.routine = bits & 8;
    setup.derivatives = bits & 16;
    setup.wave_speed = bits & 32;
    setup.typical = bits & 64;
    const Isa isa = seeded_below(seed, 3);
    setup.options = !(bits & 384)                      ? "backend=lapacke"
                    : isa_available(isa) && bits & 512 ? backends[isa]
                                                       : "";
    return setup;
}

/* The inflow sides get conditions that keep the problem well posed. */
static void draw_boundaries(Mixture *it, uint64_t seed)
{
    EXPECT_OK(theta_operator_set_reconstruction(it->op, seeded_below(&seed, 3)));
    for (int side = 0; side < 2 * it->setup.dimensions; side++) {
        for (int c = 0; c < it->setup.m && !(it->setup.periodic >> side / 2 & 1); c++) {
            const theta_boundary kind = seeded_below(&seed, side % 2 ? 4 : 3);
            const double value = kind == THETA_GRADIENT ? 0 : 1 + 0.2 * seeded_real(&seed);
            EXPECT_OK(theta_operator_set_boundary(it->op, side, c, kind, value));
        }
    }
}

static double largest_residual(Mixture *it)
{
    double largest = 0;
    EXPECT_OK(theta_solver_residual(it->solver, it->state, it->output));
    for (ptrdiff_t k = 0; k < it->size; k++)
        largest = fmax(largest, fabs(it->r[k]));
    return largest;
}

START_TEST(the_steady_state_does_not_depend_on_the_scheme_or_the_back_end)
{
    uint64_t seed = (uint64_t)_i;
    MixtureSetup setup = draw_setup(_i, &seed);
    Mixture runs[2];
    for (int k = 0; k < 2; k++) {
        EXPECT_OK(mixture_create(&runs[k], setup));
        draw_boundaries(&runs[k], seed);
        const double start = largest_residual(&runs[k]);
        EXPECT_OK(theta_solver_steady(runs[k].solver, runs[k].state));
        ck_assert_double_lt(largest_residual(&runs[k]), 1e-6 * start);
        setup.scheme = THETA_NEWTON_KRYLOV;
        setup.options = "preconditioner=banded backend=lapacke";
    }
    ck_assert_double_lt(relative_gap(runs[0].q, runs[1].q, runs[0].size), 1e-6);
    mixture_destroy(&runs[0]);
    mixture_destroy(&runs[1]);
}
END_TEST

START_TEST(a_converged_step_solves_the_theta_method_for_an_independent_residual)
{
    const double dt = 0.02;
    uint64_t seed = 1000 + (uint64_t)_i;
    MixtureSetup setup = draw_setup(_i, &seed);
    const double theta = setup.scheme == THETA_EXPLICIT ? 0 : 0.75 + seeded_real(&seed) / 4;
    Mixture it, old;
    EXPECT_OK(mixture_create(&it, setup));
    EXPECT_OK(mixture_create(&old, setup));
    EXPECT_OK(theta_operator_set_reconstruction(it.op, THETA_FIRST_ORDER));
    EXPECT_OK(theta_solver_set_number(it.solver, "theta", theta));
    EXPECT_OK(theta_solver_set_number(it.solver, "iteration_tolerance", 1e-11));
    EXPECT_OK(theta_solver_step(it.solver, it.state, dt));
    ck_assert_int_eq(theta_solver_stats(it.solver)->steps, 1);
    mixture_residual(0, 0, &old);
    mixture_residual(dt, 0, &it);
    for (ptrdiff_t k = 0; k < it.size; k++)
        old.q[k] += dt * (theta * it.r[k] + (1 - theta) * old.r[k]);
    ck_assert_double_lt(relative_gap(it.q, old.q, it.size), 1e-9);
    mixture_destroy(&it);
    mixture_destroy(&old);
}
END_TEST

static double total(const Mixture *it, int component)
{
    double sum = 0;
    for (ptrdiff_t k = 0; k < it->cells; k++)
        sum += it->q[component * it->cells + k];
    return sum / (double)it->cells;
}

START_TEST(a_closed_domain_keeps_its_totals_in_time_and_ends_uniform)
{
    uint64_t seed = 2000 + (uint64_t)_i;
    MixtureSetup setup = draw_setup(_i, &seed);
    Mixture it;
    double means[12];
    setup.periodic = 7;
    setup.inert = true;
    EXPECT_OK(mixture_create(&it, setup));
    for (int c = 0; c < setup.m; c++) {
        means[c] = total(&it, c);
        EXPECT_OK(theta_state_describe(it.state, c, NULL, setup.typical, THETA_CONSERVED));
    }
    EXPECT_OK(theta_solver_advance(it.solver, it.state, 0.05));
    for (int c = 0; c < setup.m; c++)
        ck_assert_double_eq_tol(total(&it, c), means[c], 1e-14);
    EXPECT_OK(theta_solver_steady(it.solver, it.state));
    for (ptrdiff_t k = 0; k < it.size; k++)
        it.r[k] = means[k / it.cells];
    ck_assert_double_lt(relative_gap(it.q, it.r, it.size), 1e-6);
    mixture_destroy(&it);
}
END_TEST

START_TEST(a_closed_domain_at_rest_stays_at_rest)
{
    uint64_t seed = 2000 + (uint64_t)_i;
    MixtureSetup setup = draw_setup(_i, &seed);
    Mixture it;
    setup.periodic = 7;
    setup.inert = true;
    EXPECT_OK(mixture_create(&it, setup));
    for (int c = 0; c < setup.m; c++) {
        EXPECT_OK(theta_state_describe(it.state, c, NULL, setup.typical, THETA_CONSERVED));
        for (ptrdiff_t k = 0; k < it.cells; k++)
            it.q[c * it.cells + k] = 0.7 + 0.1 * c;
    }
    double *before = mixture_snapshot(&it);
    EXPECT_OK(theta_solver_advance(it.solver, it.state, 0.05));
    ck_assert_double_lt(relative_gap(it.q, before, it.size), 1e-14);
    free(before);
    mixture_destroy(&it);
}
END_TEST

START_TEST(a_run_gives_the_same_bits_on_any_number_of_threads)
{
    static const int threads[] = {1, 2, 3, 7}, cells[][3] = {{131, 113}, {23, 37, 18}, {2, 1}};
    MixtureSetup setup = {.dimensions = _i % 3 == 1 ? 3 : 2,
                          .periodic = (unsigned)_i % 4,
                          .m = 2,
                          .routine = _i == 4,
                          .wave_speed = _i % 2,
                          .scheme = _i < SCHEMES ? _i : THETA_AUTO,
                          .options = "max_steps=2"};
    Mixture runs[LENGTH(threads)];
    memcpy(setup.cells, cells[_i % 3], sizeof setup.cells);
    for (int k = 0; k < LENGTH(threads); k++) {
        EXPECT_OK(mixture_create(&runs[k], setup));
        EXPECT_OK(theta_solver_set_number(runs[k].solver, "threads", threads[k]));
        EXPECT(theta_solver_steady(runs[k].solver, runs[k].state), THETA_OUT_OF_STEPS, "");
        ck_assert(mixture_holds(&runs[k], runs[0].q));
    }
    for (int k = 0; k < LENGTH(threads); k++)
        mixture_destroy(&runs[k]);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("properties");
    TCase *tests = tcase_create("properties");
    tcase_add_loop_test(tests, the_steady_state_does_not_depend_on_the_scheme_or_the_back_end, 0,
                        CASES);
    tcase_add_loop_test(tests, a_converged_step_solves_the_theta_method_for_an_independent_residual,
                        0, CASES);
    tcase_add_loop_test(tests, a_closed_domain_keeps_its_totals_in_time_and_ends_uniform, 0, CASES);
    tcase_add_loop_test(tests, a_closed_domain_at_rest_stays_at_rest, 0, CASES);
    tcase_add_loop_test(tests, a_run_gives_the_same_bits_on_any_number_of_threads, 0, SCHEMES + 3);
    suite_add_tcase(suite, tests);
    return suite;
}
