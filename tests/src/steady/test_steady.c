/* How steady solves end, and that units and mesh sequencing leave their answers alone. */
#include "problem_euler.h"
#include "problem_transport.h"

#include <stdlib.h>

static const Shape BOX = {.dimensions = 2, .cells = {16, 12}, .stretch = 1};

START_TEST(a_converged_solve_says_so_and_a_restart_returns_at_once)
{
    Transport model = transport_usual();
    Problem problem = transport_create(BOX, &model);
    problem_use(&problem, _i, "");
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    CONTAINS(theta_message(), "converged after");
    CONTAINS(theta_message(), "largest at cell");
    const int64_t steps = problem.stats->steps;
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    ck_assert_int_eq(problem.stats->steps, steps);
    problem_use(&problem, THETA_AUTO, "");
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    ck_assert_int_eq(problem.stats->steps, 0);
    problem_destroy(&problem);
}
END_TEST

/* As after a host has read its own restart file: nothing but the values has come along. */
START_TEST(a_copy_of_a_state_at_round_off_returns_at_once)
{
    Transport model = transport_usual();
    Problem first = transport_create(BOX, &model), copy = transport_create(BOX, &model);
    problem_use(&first, THETA_AUTO, "tolerance=1e-30");
    ENDS_AS(theta_solver_steady(first.solver, first.state), THETA_STALLED);
    CONTAINS(theta_message(), "round-off");
    CONTAINS(theta_message(), "larger tolerance");
    problem_copy_state(&copy, &first);
    problem_use(&copy, _i, "");
    SUCCEEDS(theta_solver_steady(copy.solver, copy.state));
    ck_assert_int_eq(copy.stats->steps, 0);
    problem_destroy(&first);
    problem_destroy(&copy);
}
END_TEST

START_TEST(a_solve_that_runs_out_of_steps_can_go_on)
{
    Transport model = transport_usual();
    Problem whole = transport_create(BOX, &model), parts = transport_create(BOX, &model);
    problem_use(&whole, _i, "");
    problem_use(&parts, _i, "max_steps=2");
    SUCCEEDS(theta_solver_steady(whole.solver, whole.state));
    ENDS_AS(theta_solver_steady(parts.solver, parts.state), THETA_OUT_OF_STEPS);
    CONTAINS(theta_message(), "out of steps after 2 steps");
    CONTAINS(theta_message(), "largest at cell");
    CONTAINS(theta_message(), "max_steps");
    SUCCEEDS(theta_solver_set_options(parts.solver, "max_steps=auto"));
    SUCCEEDS(theta_solver_steady(parts.solver, parts.state));
    ck_assert_double_lt(problem_distance(&whole, &parts), 1e-6);
    problem_destroy(&whole);
    problem_destroy(&parts);
}
END_TEST

/* Every cell relaxes to 1, but cell 5 follows the rule in the context. */
static int source_with_a_rogue(const theta_cells *cells, double *const *out, void *context)
{
    double (*const *rule)(double) = context;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = cells->index[0][k] == 5 ? (*rule)(cells->state[0][k]) : 1 - cells->state[0][k];
    return THETA_CONTINUE;
}

static double runaway(double q)
{
    return 1 + q * q;
}

static double jump_over_zero(double q)
{
    return 1 - q + copysign(0.01, 1 - q);
}

START_TEST(a_stall_or_a_runaway_is_named_with_its_place_and_advice)
{
    for (int diverges = 0; diverges < 2; diverges++) {
        double (*rule)(double) = diverges ? runaway : jump_over_zero;
        Problem problem = problem_create((Shape){.dimensions = 1, .cells = {9}}, 1, &rule);
        SUCCEEDS(theta_operator_set_source(problem.op, source_with_a_rogue));
        SUCCEEDS(theta_state_describe(problem.state, 0, "heat", 0, 0));
        problem_use(&problem, _i, "");
        /* Newton's long steps jump back from a runaway, and so wander instead of following it. */
        const bool soars = diverges && _i != THETA_AUTO && _i != THETA_NEWTON_KRYLOV;
        ENDS_AS(theta_solver_steady(problem.solver, problem.state),
                soars ? THETA_DIVERGED : THETA_STALLED);
        CONTAINS(theta_message(), soars ? "diverged" : "stalled");
        CONTAINS(theta_message(), "cell (5), component 0 (heat). ");
        ck_assert(isfinite(*problem_at(&problem, 0, 5)));
        problem_destroy(&problem);
    }
}
END_TEST

START_TEST(an_explicit_step_beyond_its_limit_diverges)
{
    Transport model = transport_usual();
    model.reaction = 0;
    Problem problem = transport_create(BOX, &model);
    problem_use(&problem, THETA_EXPLICIT, "step_control=courant courant=10");
    ENDS_AS(theta_solver_steady(problem.solver, problem.state), THETA_DIVERGED);
    CONTAINS(theta_message(), "smaller step");
    problem_destroy(&problem);
}
END_TEST

START_TEST(a_total_is_kept_if_declared_and_else_its_drift_is_a_warning)
{
    Transport model = {.diffusivity = 1, .closed = true};
    for (int declared = 0; declared < 2; declared++) {
        Problem problem = transport_create(BOX, &model);
        const double total = problem_total(&problem, 0);
        for (int c = 0; c < 2 && declared; c++)
            SUCCEEDS(theta_state_describe(problem.state, c, NULL, 0, THETA_CONSERVED));
        problem_use(&problem, _i, "local_steps=on");
        SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
        if (declared) {
            ck_assert_str_eq(problem.stats->warning, "");
            WITHIN_SHARE(problem_total(&problem, 0), total, 1e-14);
            WITHIN_SHARE(*problem_at(&problem, 0, 0), total, 1e-4);
        } else {
            CONTAINS(problem.stats->warning, "declare it THETA_CONSERVED");
            CONTAINS(theta_message(), "Warning");
        }
        problem_destroy(&problem);
    }
}
END_TEST

START_TEST(a_total_that_is_wrongly_declared_is_a_warning)
{
    Transport model = transport_usual();
    Problem problem = transport_create(BOX, &model);
    SUCCEEDS(theta_state_describe(problem.state, 0, NULL, 0, THETA_CONSERVED));
    problem_use(&problem, THETA_AUTO, "");
    ck_assert_int_ne(theta_solver_steady(problem.solver, problem.state), THETA_OK);
    CONTAINS(theta_message(), "does not sum to zero");
    problem_destroy(&problem);
}
END_TEST

typedef struct {
    double length, density, speed;
} Units;

static Gas gas_at_rest(const double x[3], const void *context)
{
    (void)x;
    const Units *unit = context;
    return (Gas){.density = unit->density, .pressure = unit->density * unit->speed * unit->speed};
}

static Gas wind(const double x[3], const void *context)
{
    Gas gas = gas_at_rest(x, context);
    gas.velocity[0] = 0.5 * ((const Units *)context)->speed;
    return gas;
}

/* A gas at rest in a wavy channel, which a wind then sweeps. Returns the steps. */
static int steps_in(Units unit, int scheme, bool described, bool steady, double *density)
{
    const Shape shape = {.dimensions = 2,
                         .cells = {16, 8},
                         .length = {3 * unit.length, unit.length},
                         .waviness = 0.2};
    Euler model = {.start = gas_at_rest,
                   .outside = wind,
                   .context = &unit,
                   .walls = 1 << THETA_Y_LOW | 1 << THETA_Y_HIGH};
    Problem problem = euler_create(shape, &model);
    for (int c = 0; c < 4 && described; c++)
        SUCCEEDS(theta_state_describe(problem.state, c, NULL,
                                      unit.density * pow(unit.speed, (c > 0) + (c > 2)),
                                      c % 3 == 0 ? THETA_POSITIVE : 0));
    problem_use(&problem, scheme, "");
    SUCCEEDS(
        steady ? theta_solver_steady(problem.solver, problem.state)
               : theta_solver_advance(problem.solver, problem.state, 2 * unit.length / unit.speed));
    const int steps = (int)problem.stats->steps;
    *density = *problem_at(&problem, 0, 5) / unit.density;
    problem_destroy(&problem);
    return steps;
}

START_TEST(si_and_astronomical_units_take_the_steps_of_scaled_ones)
{
    static const Units units[] = {{0.01, 1.2, 290}, {3e18, 1e-24, 1e6}};
    const int scheme = _i & 4 ? THETA_AFM : THETA_AUTO;
    const bool described = _i & 1, steady = _i & 2;
    double expected, density;
    const int scaled = steps_in((Units){1, 1, 1}, scheme, described, steady, &expected);
    for (int k = 0; k < LENGTH(units); k++) {
        const int steps = steps_in(units[k], scheme, described, steady, &density);
        ck_assert_int_le(abs(steps - scaled), 2 + scaled / 10);
        WITHIN_SHARE(density, expected, steady ? 1e-6 : 1e-3);
    }
}
END_TEST

static int note_first_residual(const theta_stats *stats, void *context)
{
    double *first = context;
    *first = *first > 0 ? *first : stats->residual;
    return 0;
}

START_TEST(sequencing_starts_closer_and_ends_on_the_same_state)
{
    static const Shape shapes[] = {
        {.dimensions = 1, .cells = {201}, .stretch = 1},
        {.dimensions = 2, .cells = {53, 49}, .stretch = 1},
        {.dimensions = 2, .cells = {51, 48}, .periodic = 3},
        {.dimensions = 2, .cells = {49, 51}, .periodic = 1, .waviness = 0.4},
        {.dimensions = 2, .cells = {49, 5}, .geometry = THETA_CYLINDRICAL, .lower = {1}},
        {.dimensions = 3, .cells = {25, 24, 27}, .periodic = 4},
        {.dimensions = 3, .cells = {25, 27, 3}, .waviness = 0.3}};
    Transport model = transport_usual();
    Problem each[2];
    double first[2] = {0};
    for (int k = 0; k < 2; k++) {
        each[k] = transport_create(shapes[_i], &model);
        problem_use(&each[k], THETA_AUTO, "sequence=%d", k);
        SUCCEEDS(theta_solver_set_monitor(each[k].solver, note_first_residual, &first[k]));
        SUCCEEDS(theta_solver_steady(each[k].solver, each[k].state));
    }
    ck_assert_double_lt(first[1], first[0] / 5);
    ck_assert_double_lt(problem_distance(&each[0], &each[1]), 1e-6);
    problem_destroy(&each[0]);
    problem_destroy(&each[1]);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("steady");
    TCase *tests = tcase_create("steady");
    tcase_add_loop_test(tests, a_converged_solve_says_so_and_a_restart_returns_at_once, 0, SCHEMES);
    tcase_add_loop_test(tests, a_copy_of_a_state_at_round_off_returns_at_once, 0, SCHEMES);
    tcase_add_loop_test(tests, a_solve_that_runs_out_of_steps_can_go_on, 0, SCHEMES);
    tcase_add_loop_test(tests, a_stall_or_a_runaway_is_named_with_its_place_and_advice, 0, SCHEMES);
    tcase_add_test(tests, an_explicit_step_beyond_its_limit_diverges);
    tcase_add_loop_test(tests, a_total_is_kept_if_declared_and_else_its_drift_is_a_warning, 0,
                        SCHEMES);
    tcase_add_test(tests, a_total_that_is_wrongly_declared_is_a_warning);
    tcase_add_loop_test(tests, si_and_astronomical_units_take_the_steps_of_scaled_ones, 0, 8);
    tcase_add_loop_test(tests, sequencing_starts_closer_and_ends_on_the_same_state, 0, 7);
    suite_add_tcase(suite, tests);
    return suite;
}
