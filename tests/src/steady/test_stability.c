/* The option `stability`, on reactions whose equilibria and growth rates are known. */
#include "problem.h"

#include <stdlib.h>

typedef enum { BISTABLE, PITCHFORK, RUNAWAY, OSCILLATOR, SADDLE, DRIFT, LINEAR } Kind;

typedef struct {
    Kind kind;
    double rate, diffusivity, wind;
    int components;
} Reaction;

static int transport(const theta_faces *faces, double *const *out, void *context)
{
    const Reaction *reaction = context;
    for (int c = 0; c < reaction->components; c++)
        for (int k = 0; k < faces->count; k++)
            out[c][k] = reaction->wind * (faces->direction == 0) * faces->left[c][k] -
                        reaction->diffusivity * faces->normal_gradient[c][k];
    return 0;
}

static int react(const theta_cells *cells, double *const *out, void *context)
{
    const Reaction *reaction = context;
    const double rate = reaction->rate;
    for (int k = 0; k < cells->count; k++) {
        const double u = cells->state[0][k], v = cells->state[reaction->components - 1][k];
        const double growth = rate * (1 - u * u - v * v);
        const double all[][2] = {[BISTABLE] = {rate * u * (1 - u) * (u - 0.4)},
                                 [PITCHFORK] = {rate * u * (1 - u * u)},
                                 [RUNAWAY] = {rate * (u * u - 1)},
                                 [OSCILLATOR] = {growth * u - v, growth * v + u},
                                 [SADDLE] = {rate * u * (1 - u * u), 20 * u - 3 * v},
                                 [DRIFT] = {rate * tanh(u)},
                                 [LINEAR] = {rate * u}};
        for (int c = 0; c < reaction->components; c++)
            out[c][k] = all[reaction->kind][c];
    }
    return 0;
}

static const Shape SHAPES[] = {{.dimensions = 1, .cells = {1}},
                               {.dimensions = 1, .cells = {50}},
                               {.dimensions = 2, .cells = {20, 16}}};

static Problem reactor(Reaction *reaction, Shape shape, double start, const char *options)
{
    reaction->components = reaction->kind == OSCILLATOR || reaction->kind == SADDLE ? 2 : 1;
    Problem problem = problem_create(shape, reaction->components, reaction);
    SUCCEEDS(theta_operator_set_flux(problem.op, transport));
    SUCCEEDS(theta_operator_set_source(problem.op, react));
    for (int c = 0; c < reaction->components; c++)
        SUCCEEDS(theta_state_describe(problem.state, c, NULL, 1, 0));
    for (int cell = 0; cell < problem.cells; cell++)
        *problem_at(&problem, 0, cell) = start;
    problem_use(&problem, THETA_AUTO, "%s", options);
    return problem;
}

/* A growth `rate` of 0 stands for no warning. */
static void ends_at(Problem *problem, double value, double rate)
{
    SUCCEEDS(theta_solver_steady(problem->solver, problem->state));
    for (int cell = 0; cell < problem->cells && !isnan(value); cell++)
        ck_assert_double_eq_tol(*problem_at(problem, 0, cell), value, 1e-4);
    ck_assert_double_le(fabs(problem->stats->growth_rate - rate), 2e-3 * rate);
    if (rate > 0)
        CONTAINS(problem->stats->warning, "unstable: a mode has the growth rate");
    else
        ck_assert_str_eq(problem->stats->warning, "");
}

/* So long a first step goes straight to the nearest root. */
#define BOLD "courant=1e9 "

START_TEST(each_value_of_the_option_does_what_it_says)
{
    static const struct {
        const char *options;
        double start, end, rate;
    } cases[] = {{BOLD "stability=off", 0.401, 0.4, 0},  {BOLD "stability=warn", 0.401, 0.4, 0.72},
                 {BOLD "stability=auto", 0.401, 1, 0},   {BOLD "stability=auto", 0.399, 0, 0},
                 {BOLD "stability=follow", 0.399, 0, 0}, {"", 0.4, 0.4, 0.72}};
    Reaction reaction = {.kind = BISTABLE, .rate = 3, .diffusivity = 0.2};
    const int k = _i % LENGTH(cases);
    Problem problem =
        reactor(&reaction, SHAPES[_i / LENGTH(cases)], cases[k].start, cases[k].options);
    ends_at(&problem, cases[k].end, cases[k].rate);
    problem_destroy(&problem);
}
END_TEST

START_TEST(any_scheme_leaves_an_exact_equilibrium_only_when_told_to)
{
    Reaction reaction = {.kind = PITCHFORK, .rate = 2, .diffusivity = 0.5};
    Problem problem = reactor(&reaction, (Shape){.dimensions = 2, .cells = {8, 6}}, 0, "");
    problem_use(&problem, _i, "");
    ends_at(&problem, 0, 2);
    SUCCEEDS(theta_solver_set_options(problem.solver, "stability=follow"));
    ends_at(&problem, NAN, 0);
    ck_assert_double_eq_tol(fabs(problem_total(&problem, 0)), 1, 1e-4);
    problem_destroy(&problem);
}
END_TEST

START_TEST(a_parameter_that_the_residual_does_not_show_is_noticed)
{
    Reaction reaction = {.kind = PITCHFORK, .rate = -1, .diffusivity = 0.5};
    Problem problem = reactor(&reaction, SHAPES[_i], 0, "");
    ends_at(&problem, 0, 0);
    reaction.rate = 1.5;
    ends_at(&problem, 0, 1.5);
    problem_destroy(&problem);
}
END_TEST

/* Between cold walls only the even mode grows, at 15 - pi^2. An odd start holds none of it. */
START_TEST(a_symmetric_start_is_warned_of_and_a_faint_disturbance_followed)
{
    Reaction reaction = {.kind = PITCHFORK, .rate = 15, .diffusivity = 1};
    Problem problem = reactor(&reaction, (Shape){.dimensions = 1, .cells = {200}}, 0, BOLD);
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_ALL, 0, THETA_VALUE, 0));
    for (int cell = 0; cell < problem.cells; cell++)
        *problem_at(&problem, 0, cell) = 0.01 * sin(TURN * (cell + 0.5) / 200) + (_i - 1) * 1e-4;
    ends_at(&problem, _i == 1 ? 0 : NAN, _i == 1 ? 15 - TURN * TURN / 4 : 0);
    ck_assert(_i == 1 || (_i - 1) * problem_total(&problem, 0) > 0.3);
    problem_destroy(&problem);
}
END_TEST

/* The mode is (1, 5), so the projection of this start on it has the wrong sign. */
START_TEST(a_skewed_mode_is_followed_with_the_sign_that_the_start_gives_it)
{
    Reaction reaction = {.kind = SADDLE, .rate = 1, .diffusivity = 0.5};
    Problem problem = reactor(&reaction, SHAPES[_i], 1e-3, BOLD);
    for (int cell = 0; cell < problem.cells; cell++)
        *problem_at(&problem, 1, cell) = -1e-3;
    ends_at(&problem, 1, 0);
    problem_destroy(&problem);
}
END_TEST

START_TEST(a_cycle_or_a_runaway_returns_the_unstable_state_in_bounded_work)
{
    const bool cycle = _i % 2;
    Reaction reaction = {.kind = cycle ? OSCILLATOR : RUNAWAY, .rate = 0.3, .diffusivity = 0.5};
    Problem problem = reactor(&reaction, SHAPES[_i / 2], cycle ? 1e-3 : 1.001, BOLD);
    ends_at(&problem, cycle ? 0 : 1, cycle ? 0.3 : 0.6);
    CONTAINS(problem.stats->warning, "no stable steady state");
    if (cycle)
        CONTAINS(problem.stats->warning, "angular frequency 1.");
    ck_assert_int_lt(problem.stats->residual_evaluations, 4000);
    problem_destroy(&problem);
}
END_TEST

/* Here the growth does saturate, so it is the solve after it that must be given up. */
START_TEST(an_endless_drift_returns_the_unstable_state)
{
    Reaction reaction = {.kind = DRIFT, .rate = 0.3, .diffusivity = 0.5};
    Problem problem = reactor(&reaction, SHAPES[_i], 1e-3, BOLD);
    ends_at(&problem, 0, 0.3);
    CONTAINS(problem.stats->warning, "no stable steady state");
    ck_assert_int_lt(problem.stats->residual_evaluations, 4000);
    problem_destroy(&problem);
}
END_TEST

/* A free constant; a neutral wave; and growth that the wind carries out, so that disturbances swell
 * by up to e^40 on their way while every eigenvalue is negative. Each with a limiter too. */
START_TEST(neutral_and_non_normal_modes_raise_no_alarm)
{
    Reaction reactions[] = {{LINEAR, 0, 1, 0, 1},
                            {LINEAR, 0, 0, 1, 1},
                            {LINEAR, 5, 0.005, 1, 1},
                            {LINEAR, 15, 0.005, 1, 1},
                            {LINEAR, 28, 0.005, 1, 1}};
    Reaction *reaction = &reactions[_i % LENGTH(reactions)];
    const int variant = _i / LENGTH(reactions);
    const Shape shape = {
        .dimensions = 1 + variant % 2, .cells = {200, 8}, .periodic = reaction->diffusivity == 0};
    Problem problem =
        reactor(reaction, shape, reaction->rate == 0, variant / 4 ? "stability=warn" : "");
    if (variant / 2 % 2)
        SUCCEEDS(theta_operator_set_reconstruction(problem.op, THETA_LIMITED));
    if (reaction->rate > 0)
        SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_X_LOW, 0, THETA_VALUE, 0));
    ends_at(&problem, reaction->rate == 0, 0);
    problem_destroy(&problem);
}
END_TEST

START_TEST(a_restart_at_any_step_follows_the_same_way)
{
    Reaction reaction = {.kind = BISTABLE, .rate = 3, .diffusivity = 0.2};
    Problem whole = reactor(&reaction, SHAPES[2], 0.401, BOLD);
    Problem parts = reactor(&reaction, SHAPES[2], 0.401, BOLD "max_steps=1");
    ends_at(&whole, 1, 0);
    for (int call = 0; call < 100 && theta_solver_steady(parts.solver, parts.state); call++) {
        size_t size = 0;
        SUCCEEDS(theta_solver_save(parts.solver, parts.state, NULL, 0, &size));
        void *data = malloc(size);
        SUCCEEDS(theta_solver_save(parts.solver, parts.state, data, size, &size));
        problem_use(&parts, THETA_AUTO, "max_steps=1");
        SUCCEEDS(theta_solver_load(parts.solver, parts.state, data, size));
        free(data);
    }
    ck_assert_double_eq(problem_distance(&whole, &parts), 0);
    problem_destroy(&whole);
    problem_destroy(&parts);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("stability");
    TCase *tests = tcase_create("stability");

    tcase_add_loop_test(tests, each_value_of_the_option_does_what_it_says, 0, 18);
    tcase_add_loop_test(tests, any_scheme_leaves_an_exact_equilibrium_only_when_told_to, 0,
                        SCHEMES);
    tcase_add_loop_test(tests, a_parameter_that_the_residual_does_not_show_is_noticed, 0, 3);
    tcase_add_loop_test(tests, a_symmetric_start_is_warned_of_and_a_faint_disturbance_followed, 0,
                        3);
    tcase_add_loop_test(tests, a_skewed_mode_is_followed_with_the_sign_that_the_start_gives_it, 0,
                        3);
    tcase_add_loop_test(tests, a_cycle_or_a_runaway_returns_the_unstable_state_in_bounded_work, 0,
                        6);
    tcase_add_loop_test(tests, an_endless_drift_returns_the_unstable_state, 0, 3);
    tcase_add_loop_test(tests, neutral_and_non_normal_modes_raise_no_alarm, 0, 40);
    tcase_add_test(tests, a_restart_at_any_step_follows_the_same_way);
    suite_add_tcase(suite, tests);
    return suite;
}
