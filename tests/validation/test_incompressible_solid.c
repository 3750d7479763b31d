/* Incompressible flow through channels whose walls are solid cells, steady and in true time. */
#include "channel.h"
#include "problem.h"

#include <stdlib.h>

enum { P = CHANNEL_P, U = CHANNEL_U, V = CHANNEL_V };
enum { ACROSS = 16, ALONG = 64, SPAN = 8, FLOOR = 6 };

static const int SAME_CELLS[] = {0, 0};

static theta_status solve(const Channel *channel, bool in_time)
{
    return in_time ? theta_solver_advance(channel->solver, channel->state, 2)
                   : theta_solver_steady(channel->solver, channel->state);
}

/* The lower channel lies between y = 0 and 1. One row of cells parts it from the upper. */
static double two_streams(double y)
{
    return y < 1 ? 1 : 0.5;
}

static int row_of(double y)
{
    return (int)floor(y * ACROSS);
}

static bool is_floor_or_roof(double x, double y)
{
    (void)x;
    return y < 0 || row_of(y) == ACROSS;
}

/* Under a skin of one cell, the floor has a wide pocket, and one of a single cell. */
static bool is_hollow_floor_or_roof(double x, double y)
{
    const int i = (int)floor(x * ALONG / SPAN), j = row_of(y);
    return is_floor_or_roof(x, y) && !(j < -1 && i > 8 && i < 30) && !(j == -2 && i == 31);
}

/* Completes and solves the channel that spans these rows. */
static void solve_rows(Channel *channel, int first, int rows, bool in_time)
{
    channel->viscosity = 0.02;
    channel->inflow = two_streams;
    SUCCEEDS(theta_mesh_create_uniform(&channel->mesh, THETA_CARTESIAN, 2, (int[]){ALONG, rows},
                                       (double[]){0, (double)first / ACROSS},
                                       (double[]){SPAN, (double)(first + rows) / ACROSS}));
    channel_create(channel, "");
    SUCCEEDS(solve(channel, in_time));
    ck_assert_str_eq(channel->stats->warning, "");
}

/* The default error_tolerance, and ten times time_tolerance for the errors that steps add up. */
static double tolerance(bool in_time)
{
    return in_time ? 1e-3 : 1e-5;
}

START_TEST(a_channel_between_solid_cells_equals_one_between_boundaries)
{
    Channel real = {0}, walled = {.is_solid = is_floor_or_roof};
    solve_rows(&real, 0, ACROSS, _i);
    solve_rows(&walled, -FLOOR, FLOOR + ACROSS + 1, _i);
    const double gap = channel_gap(&real, &walled, (int[]){0, FLOOR});
    REPORT("Channel, %s: %d steps between boundaries, %d between solid cells, gap %.1e\n",
           _i ? "in time" : "steady", (int)real.stats->steps, (int)walled.stats->steps, gap);
    ck_assert_double_lt(gap, tolerance(_i));
    ck_assert_int_le(walled.stats->steps, real.stats->steps + 3);
    WITHIN_SHARE(channel_drag(&walled, THETA_SOLID),
                 channel_drag(&real, THETA_Y_LOW) + channel_drag(&real, THETA_Y_HIGH),
                 tolerance(_i));
    if (!_i) { /* Poiseuille's pressure gradient, between x = 6 and 7 */
        const double drop = *theta_state_at(walled.state, P, 48, FLOOR, 0) -
                            *theta_state_at(walled.state, P, 56, FLOOR, 0);
        WITHIN_SHARE(drop, 12 * walled.viscosity, 0.01);
    }
    channel_destroy(&real);
    channel_destroy(&walled);
}
END_TEST

START_TEST(walls_one_cell_thick_part_two_streams_and_keep_pockets_at_rest)
{
    Channel lower = {0}, upper = {0}, both = {.is_solid = is_hollow_floor_or_roof};
    solve_rows(&lower, 0, ACROSS, _i);
    solve_rows(&upper, ACROSS + 1, ACROSS, _i);
    solve_rows(&both, -FLOOR, FLOOR + 2 * ACROSS + 1, _i);
    const double gap = fmax(channel_gap(&lower, &both, (int[]){0, FLOOR}),
                            channel_gap(&upper, &both, (int[]){0, FLOOR + ACROSS + 1}));
    double stir = 0;
    for (int c = 0; c < CHANNEL_FIELDS; c++) {
        for (int j = 0; j < FLOOR; j++) {
            for (int i = 0; i < ALONG; i++) {
                const double value = *theta_state_at(both.state, c, i, j, 0);
                if (both.is_solid((i + 0.5) * SPAN / ALONG, (j - FLOOR + 0.5) / ACROSS))
                    ck_assert(isnan(value));
                else
                    stir = worst_of(stir, fabs(value));
            }
        }
    }
    REPORT("Two streams and two pockets, %s: %d steps, gap %.1e, in the pockets %.1e\n",
           _i ? "in time" : "steady", (int)both.stats->steps, gap, stir);
    ck_assert_double_lt(gap, tolerance(_i));
    ck_assert_double_lt(stir, tolerance(_i));
    channel_destroy(&lower);
    channel_destroy(&upper);
    channel_destroy(&both);
}
END_TEST

/* Where the friction on the floor last turns forward: behind the corner's eddy and the main one. */
typedef struct {
    double x, friction, reattachment;
} Floor;

static int follow_floor(const theta_faces *faces, double *const *out, void *context)
{
    Floor *last = context;
    for (int k = 0; k < faces->count; k++) {
        const double x = faces->position[0][k], friction = out[U][k];
        if (last->friction < 0 && friction >= 0)
            last->reattachment = x - (x - last->x) * friction / (friction - last->friction);
        last->x = x;
        last->friction = friction;
    }
    return THETA_CONTINUE;
}

/* E. Erturk, Computers & Fluids 37 (2008) 633-655: expansion ratio 2, in step heights. */
static const struct {
    double reynolds, reattachment;
} STEPS[] = {{100, 2.922}, {400, 8.237}, {800, 11.834}};

START_TEST(the_flow_over_a_step_reattaches_where_published_in_under_100_steps)
{
    Channel step = channel_with_step(STEPS[_i].reynolds, 32);
    Floor found = {0};
    channel_create(&step, "");
    SUCCEEDS(solve(&step, false));
    SUCCEEDS(
        theta_solver_boundary_faces(step.solver, step.state, THETA_Y_LOW, follow_floor, &found));
    REPORT("Step, Re %g: %d steps, %d evaluations, reattachment at %.3f against %.3f\n",
           STEPS[_i].reynolds, (int)step.stats->steps, (int)step.stats->residual_evaluations,
           found.reattachment, STEPS[_i].reattachment);
    ck_assert_str_eq(step.stats->warning, "");
    ck_assert_int_lt(step.stats->steps + step.stats->rejected_steps, 100);
    WITHIN_SHARE(found.reattachment, STEPS[_i].reattachment, 0.02);
    channel_destroy(&step);
}
END_TEST

START_TEST(multigrid_keeps_the_iterations_level_as_the_step_is_refined)
{
    double coarsest = 0;
    for (int across = 12; across <= 48; across *= 2) {
        Channel step = channel_with_step(100, across);
        channel_create(&step, "preconditioner=multigrid");
        SUCCEEDS(solve(&step, false));
        const double iterations = (double)step.stats->linear_iterations;
        REPORT("Step under multigrid, %d cells across: %d steps, %g iterations\n", across,
               (int)step.stats->steps, iterations);
        coarsest = coarsest > 0 ? coarsest : iterations;
        ck_assert_double_le(iterations, 1.5 * coarsest);
        channel_destroy(&step);
    }
}
END_TEST

static int count_step(const theta_stats *stats, void *count)
{
    (void)stats;
    ++*(int *)count;
    return 0;
}

/* The monitor sees the finest mesh alone. With 18 cells across, the step's edges come to cut the
 * cells of the coarser meshes. */
START_TEST(sequencing_reaches_the_same_flow_over_the_step_in_fewer_fine_steps)
{
    const int across = _i ? 18 : 16;
    Channel plain = channel_with_step(400, across), sequenced = channel_with_step(400, across);
    channel_create(&plain, "");
    channel_create(&sequenced, "sequence=on");
    int fine_steps = 0;
    SUCCEEDS(theta_solver_set_monitor(sequenced.solver, count_step, &fine_steps));
    SUCCEEDS(solve(&plain, false));
    SUCCEEDS(solve(&sequenced, false));
    REPORT("Step with sequencing, %d cells across: %d fine steps against %d\n", across, fine_steps,
           (int)plain.stats->steps);
    ck_assert_double_lt(channel_gap(&sequenced, &plain, SAME_CELLS), tolerance(false));
    ck_assert_int_lt(fine_steps, 2 * plain.stats->steps / 3);
    ck_assert(isnan(*theta_state_at(sequenced.state, U, across - 1, across - 1, 0)));
    channel_destroy(&plain);
    channel_destroy(&sequenced);
}
END_TEST

static int stop_at_fifth_step(const theta_stats *stats, void *context)
{
    (void)context;
    return stats->steps == 5;
}

START_TEST(threads_and_a_restart_change_no_bit_of_the_flow_over_the_step)
{
    Channel runs[3], *whole = runs, *first = runs + 1, *second = runs + 2;
    for (int k = 0; k < LENGTH(runs); k++) {
        runs[k] = channel_with_step(200, 12);
        channel_create(&runs[k], k ? "threads=2" : "");
    }
    SUCCEEDS(solve(whole, _i));
    SUCCEEDS(theta_solver_set_monitor(first->solver, stop_at_fifth_step, NULL));
    ENDS_AS(solve(first, _i), THETA_STOPPED);
    size_t size = 0;
    SUCCEEDS(theta_solver_save(first->solver, first->state, NULL, 0, &size));
    char *saved = malloc(size);
    SUCCEEDS(theta_solver_save(first->solver, first->state, saved, size, &size));
    SUCCEEDS(theta_solver_load(second->solver, second->state, saved, size));
    free(saved);
    SUCCEEDS(solve(second, _i));
    ck_assert_int_eq(second->stats->steps, whole->stats->steps);
    ck_assert_double_eq(channel_gap(second, whole, SAME_CELLS), 0);
    for (int k = 0; k < LENGTH(runs); k++)
        channel_destroy(&runs[k]);
}
END_TEST

START_TEST(the_force_after_a_sudden_start_needs_no_tighter_iteration)
{
    Channel usual = channel_with_step(200, 12), tight = channel_with_step(200, 12);
    channel_create(&usual, "");
    channel_create(&tight, "iteration_tolerance=1e-9 time_tolerance=1e-6");
    for (int k = 1; k <= 2; k++) {
        SUCCEEDS(theta_solver_advance(usual.solver, usual.state, 0.03 * k * k));
        SUCCEEDS(theta_solver_advance(tight.solver, tight.state, 0.03 * k * k));
        ck_assert_double_eq_tol(
            channel_drag(&usual, THETA_SOLID) / channel_drag(&tight, THETA_SOLID), 1, 3e-3);
    }
    channel_destroy(&usual);
    channel_destroy(&tight);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("incompressible, solid cells");
    TCase *tests = tcase_create("incompressible, solid cells");

    tcase_add_loop_test(tests, a_channel_between_solid_cells_equals_one_between_boundaries, 0, 2);
    tcase_add_loop_test(tests, walls_one_cell_thick_part_two_streams_and_keep_pockets_at_rest, 0,
                        2);
    tcase_add_loop_test(tests, the_flow_over_a_step_reattaches_where_published_in_under_100_steps,
                        0, LENGTH(STEPS));
    tcase_add_test(tests, multigrid_keeps_the_iterations_level_as_the_step_is_refined);
    tcase_add_loop_test(tests, sequencing_reaches_the_same_flow_over_the_step_in_fewer_fine_steps,
                        0, 2);
    tcase_add_loop_test(tests, threads_and_a_restart_change_no_bit_of_the_flow_over_the_step, 0, 2);
    tcase_add_test(tests, the_force_after_a_sudden_start_needs_no_tighter_iteration);
    suite_add_tcase(suite, tests);
    return suite;
}
