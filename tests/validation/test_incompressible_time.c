/* Incompressible flow in true time: the Taylor-Green vortex, collocated and staggered. */
#include "problem.h"
#include "taylor_green.h"

enum { CELLS = 64, SMALL = 24 };

static const double VISCOSITY = 0.01, TOLERANCE = 1e-4;

typedef struct {
    Vortex vortex;
    double divergence; /* the worst of any step */
} Run;

static int watch(const theta_stats *stats, void *context)
{
    (void)stats;
    Run *run = context;
    run->divergence = worst_of(run->divergence, vortex_divergence(&run->vortex));
    return 0;
}

static void start(Run *run, Vortex vortex, const char *options)
{
    *run = (Run){.vortex = vortex};
    run->vortex.viscosity = VISCOSITY;
    SUCCEEDS(vortex_create(&run->vortex, options));
    SUCCEEDS(theta_solver_set_monitor(run->vortex.solver, watch, run));
}

static void advance(Run *run, double end)
{
    SUCCEEDS(theta_solver_advance(run->vortex.solver, run->vortex.state, end));
    ck_assert_str_eq(theta_solver_stats(run->vortex.solver)->warning, "");
}

static double error_of(const Run *run, int component, double time)
{
    return vortex_error(&run->vortex, run->vortex.state, component, time);
}

static double distance(const Run *a, const Run *b, int component)
{
    const double *x = theta_state_at(a->vortex.state, component, 0, 0, 0),
                 *y = theta_state_at(b->vortex.state, component, 0, 0, 0);
    double worst = 0;
    for (int k = 0; k < a->vortex.cells * a->vortex.cells; k++)
        worst = worst_of(worst, fabs(x[k] - y[k]));
    return worst;
}

/* The step at which the fastest fluid crosses five cells. */
static double courant_5(int cells)
{
    return 5 * TURN / cells / (1 + VORTEX_STREAM);
}

static const char *name_of(bool staggered)
{
    return staggered ? "staggered" : "collocated";
}

/* The staggered equations have an exact solution; the collocated ones are compared with half the
 * step. */
START_TEST(the_velocity_has_the_order_of_the_integrator_at_courant_number_5)
{
    static const struct {
        const char *options;
        double order;
    } methods[] = {{"", 2}, {"integrator=esdirk4", 4}, {"theta=0.5", 2}, {"theta=1", 1}};
    const bool staggered = _i % 2;
    Run runs[3];
    double errors[3];
    const int count = staggered ? 2 : 3;
    for (int k = 0; k < count; k++) {
        start(&runs[k], (Vortex){.cells = CELLS, .staggered = staggered}, methods[_i / 2].options);
        /* The collocated start has a fast transient, which no step resolves. */
        for (int step = 0; step < 2 && !staggered; step++)
            SUCCEEDS(
                theta_solver_step(runs[k].vortex.solver, runs[k].vortex.state, courant_5(CELLS)));
        for (int step = 0; step < 3 << k; step++)
            SUCCEEDS(theta_solver_step(runs[k].vortex.solver, runs[k].vortex.state,
                                       ldexp(courant_5(CELLS), -k)));
        ck_assert_int_eq(theta_solver_stats(runs[k].vortex.solver)->rejected_steps, 0);
        ck_assert_double_lt(runs[k].divergence, 1e-8);
        errors[k] = error_of(&runs[k], VORTEX_U, 3 * courant_5(CELLS));
    }
    for (int k = 0; k < 2 && !staggered; k++)
        errors[k] = distance(&runs[k], &runs[k + 1], VORTEX_U);
    const double order = log2(errors[0] / errors[1]);
    REPORT("Taylor-Green, %s, %s: error %.2e, order %.2f, divergence %.1e\n", name_of(staggered),
           theta_solver_stats(runs[0].vortex.solver)->integrator, errors[0], order,
           runs[0].divergence);
    ck_assert_double_eq_tol(order, methods[_i / 2].order, 0.2);
    for (int k = 0; k < count; k++)
        vortex_destroy(&runs[k].vortex);
}
END_TEST

/* On the collocated mesh the error in space, 2e-3, leads. */
START_TEST(adaptive_steps_pass_courant_number_5_and_hold_the_constraint)
{
    Run run;
    start(&run, (Vortex){.cells = CELLS, .staggered = _i}, "");
    advance(&run, 4);
    const theta_stats *stats = theta_solver_stats(run.vortex.solver);
    REPORT("Taylor-Green, %s, adaptive: %lld steps, %lld evaluations, errors %.1e in u and %.1e in "
           "p, divergence %.1e\n",
           name_of(_i), (long long)stats->steps, (long long)stats->residual_evaluations,
           error_of(&run, VORTEX_U, 4), error_of(&run, VORTEX_P, 4), run.divergence);
    ck_assert_double_gt(4 / (double)stats->steps, courant_5(CELLS));
    ck_assert_double_lt(run.divergence, TOLERANCE);
    for (int c = 0; c < VORTEX_COMPONENTS; c++)
        ck_assert_double_lt(error_of(&run, c, 4), _i ? 2 * TOLERANCE : 3e-3);
    vortex_destroy(&run.vortex);
}
END_TEST

START_TEST(a_start_with_a_divergence_is_projected_and_gets_its_pressure)
{
    Run run;
    start(&run, (Vortex){.cells = CELLS, .staggered = _i, .ripple = 0.3}, "");
    ck_assert_double_gt(vortex_divergence(&run.vortex), 0.8);
    advance(&run, 0);
    ck_assert_double_lt(vortex_divergence(&run.vortex), 1e-8);
    ck_assert_double_lt(error_of(&run, VORTEX_U, 0), _i ? 1e-5 : 1e-2);
    ck_assert_double_lt(error_of(&run, VORTEX_P, 0), _i ? 1e-4 : 2e-2);
    vortex_destroy(&run.vortex);
}
END_TEST

/* What a long step leaves of the divergence, over a brief one, would be a huge pressure. */
START_TEST(a_brief_call_after_long_steps_has_the_right_pressure)
{
    Run run;
    start(&run, (Vortex){.cells = SMALL, .staggered = true}, "");
    for (int k = 0; k < 3; k++) {
        advance(&run, 1 + k * 1e-6);
        ck_assert_double_lt(error_of(&run, VORTEX_P, 1), 1e-3);
    }
    vortex_destroy(&run.vortex);
}
END_TEST

typedef struct {
    const Vortex *vortex;
    theta_state *sample;
    double worst[VORTEX_COMPONENTS];
} Observer;

static int compare(double time, void *context)
{
    Observer *observer = context;
    for (int c = 0; c < VORTEX_COMPONENTS; c++)
        observer->worst[c] =
            worst_of(observer->worst[c], vortex_error(observer->vortex, observer->sample, c, time));
    return 0;
}

static int first_cell_turns(double time, double *value, void *context)
{
    (void)time;
    *value = *theta_state_at(((const Observer *)context)->sample, VORTEX_V, 0, 0, 0);
    return THETA_CONTINUE;
}

START_TEST(outputs_and_events_see_velocity_and_pressure_within_steps)
{
    const double h = TURN / SMALL, turn = (TURN / 4 + h / 2) / (VORTEX_STREAM * sin(h) / h);
    double times[40];
    Run run;
    start(&run, (Vortex){.cells = SMALL, .staggered = true}, _i ? "dt=0.02" : "");
    Observer observer = {.vortex = &run.vortex};
    for (int k = 0; k < LENGTH(times); k++)
        times[k] = 0.0513 * k;
    SUCCEEDS(theta_state_create(&observer.sample, run.vortex.mesh, VORTEX_COMPONENTS));
    SUCCEEDS(theta_solver_set_output(run.vortex.solver, observer.sample, LENGTH(times), times,
                                     compare, &observer));
    SUCCEEDS(
        theta_solver_set_event(run.vortex.solver, observer.sample, first_cell_turns, &observer));
    ENDS_AS(theta_solver_advance(run.vortex.solver, run.vortex.state, 2.1), THETA_STOPPED);
    ck_assert_double_eq_tol(theta_solver_stats(run.vortex.solver)->time, turn, 1e-3);
    advance(&run, 2.1);
    ck_assert_double_lt(run.divergence, TOLERANCE);
    ck_assert_double_lt(observer.worst[VORTEX_U], 3 * TOLERANCE);
    ck_assert_double_lt(observer.worst[VORTEX_P], 1e-2);
    theta_state_destroy(observer.sample);
    vortex_destroy(&run.vortex);
}
END_TEST

START_TEST(a_run_restarts_bit_for_bit_after_every_step)
{
    static unsigned char data[1 << 18];
    const Vortex vortex = {.cells = SMALL, .staggered = _i % 2, .ripple = 0.1};
    const char *options = _i / 2 ? "dt=0.3 max_steps=1" : "max_steps=1";
    Run whole, pieces;
    start(&whole, vortex, _i / 2 ? "dt=0.3" : "");
    advance(&whole, 1.5);
    start(&pieces, vortex, options);
    while (theta_solver_advance(pieces.vortex.solver, pieces.vortex.state, 1.5) ==
           THETA_OUT_OF_STEPS) {
        size_t size = 0;
        SUCCEEDS(
            theta_solver_save(pieces.vortex.solver, pieces.vortex.state, data, sizeof data, &size));
        vortex_destroy(&pieces.vortex);
        start(&pieces, vortex, options);
        SUCCEEDS(theta_solver_load(pieces.vortex.solver, pieces.vortex.state, data, size));
    }
    ck_assert_double_eq(theta_solver_stats(pieces.vortex.solver)->time, 1.5);
    for (int c = 0; c < VORTEX_COMPONENTS; c++)
        ck_assert_double_eq(distance(&whole, &pieces, c), 0);
    vortex_destroy(&whole.vortex);
    vortex_destroy(&pieces.vortex);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("incompressible flow in time");
    TCase *tests = tcase_create("incompressible flow in time");
    tcase_add_loop_test(tests, the_velocity_has_the_order_of_the_integrator_at_courant_number_5, 0,
                        8);
    tcase_add_loop_test(tests, adaptive_steps_pass_courant_number_5_and_hold_the_constraint, 0, 2);
    tcase_add_loop_test(tests, a_start_with_a_divergence_is_projected_and_gets_its_pressure, 0, 2);
    tcase_add_test(tests, a_brief_call_after_long_steps_has_the_right_pressure);
    tcase_add_loop_test(tests, outputs_and_events_see_velocity_and_pressure_within_steps, 0, 2);
    tcase_add_loop_test(tests, a_run_restarts_bit_for_bit_after_every_step, 0, 4);
    suite_add_tcase(suite, tests);
    return suite;
}
