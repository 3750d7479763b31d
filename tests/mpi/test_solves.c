/* Whole solves on several ranks end on the serial answer. */
#include "plume.h"
#include "solver/solver.h"

static const Domain RING = {.dimensions = 2, .cells = {10, 9}, .periodic = 2};

typedef struct {
    int64_t own, serial;
} Iterations;

/* A steady solve, or with a positive `end_time` one in true time. */
static Iterations solve_both(Domain domain, Split split, const char *options, double end_time)
{
    Plume plumes[2];
    for (int k = 0; k < 2; k++) {
        Plume *plume = &plumes[k];
        plume_create(plume, domain, k ? split : WHOLE, options);
        ALL_END_AS(end_time > 0 ? theta_solver_advance(plume->solver, plume->state, end_time)
                                : theta_solver_steady(plume->solver, plume->state),
                   THETA_OK, end_time > 0 ? "reached" : "converged");
    }
    const double gap = gap_from_whole(plumes[1].mesh, plumes[1].state, plumes[0].state);
    const Iterations iterations = {plumes[1].stats->linear_iterations,
                                   plumes[0].stats->linear_iterations};
    ENSURE(gap < 1e-6, "the answer is off by %g", gap);
    plume_destroy(&plumes[0]);
    plume_destroy(&plumes[1]);
    return iterations;
}

static void solve_with_each(const char *key, const char *const *names, int count)
{
    Split splits[MOST_SPLITS];
    const int ways = all_splits(RING, splits);
    for (int k = 0; k < count; k++) {
        char options[100];
        snprintf(options, sizeof options, "%s=%s", key, names[k]);
        solve_both(RING, splits[ways / 2], options, 0);
    }
}

static void every_scheme_finds_the_serial_steady_state(void)
{
    static const char *const names[] = {
        "auto", "explicit", "semi-explicit", "defect-correction", "operator-split",
        "lgs",  "afm",      "adi",           "newton-krylov",     "lgs local_steps=on"};
    solve_with_each("scheme", names, LENGTH(names));
}

static void every_preconditioner_finds_the_serial_steady_state(void)
{
    static const char *const names[] = {
        "explicit", "semi-explicit", "defect-correction", "operator-split", "lgs", "afm", "adi",
        "lines",    "ilu",           "multigrid",

        "banded"};
    solve_with_each("preconditioner", names, LENGTH(names));
}

static void true_time_follows_the_serial_run(void)
{
    solve_both(RING, BY_LIBRARY, "time_tolerance=1e-6", 0.05);
    solve_both(RING, BY_LIBRARY, "scheme=lgs dt=0.02", 0.05);
    solve_both(RING, BY_LIBRARY, "step_control=courant courant=2 theta=0.5", 0.05);
}

static void require_level(Iterations iterations)
{
    ENSURE((double)iterations.own <= 1.3 * (double)iterations.serial, "%d iterations, not %d",
           (int)iterations.own, (int)iterations.serial);
}

static void a_periodic_cube_needs_about_the_serial_iterations(void)
{
    const Domain cube = {.dimensions = 3, .cells = {18, 17, 19}, .periodic = 7};
    require_level(solve_both(cube, BY_LIBRARY, "", 0));
}

static const Domain WIDE_RING = {.dimensions = 2, .cells = {53, 47}, .periodic = 2};

static void multigrid_needs_about_the_serial_iterations_on_uneven_boxes(void)
{
    static const char *const options[] = {"", "precision=double", "backend=lapacke"};
    Split splits[MOST_SPLITS];
    for (int s = all_splits(WIDE_RING, splits) - 1; s >= 0; s--)
        for (int k = 0; k < LENGTH(options); k++)
            require_level(solve_both(WIDE_RING, splits[s], options[k], 0));
}

/* This problem is too easy to escalate by itself. */
static void each_level_works_with_reversed_sweeps(void)
{
    for (int level = 0; level < 3; level++) {
        Plume plumes[2];
        for (int k = 0; k < 2; k++) {
            plume_create(&plumes[k], WIDE_RING, k ? BY_LIBRARY : WHOLE, "");
            plumes[k].solver->system.escalation =
                (Escalation){.level = level, .order = ORDER_REVERSED};
            SUCCEEDS(theta_solver_steady(plumes[k].solver, plumes[k].state));
        }
        ENSURE(plumes[1].solver->system.escalation.order == ORDER_REVERSED,
               "the order was not kept");
        ENSURE(gap_from_whole(plumes[1].mesh, plumes[1].state, plumes[0].state) < 1e-6, "off");
        require_level(
            (Iterations){plumes[1].stats->linear_iterations, plumes[0].stats->linear_iterations});
        plume_destroy(&plumes[0]);
        plume_destroy(&plumes[1]);
    }
}

static void a_closed_domain_keeps_its_global_totals(void)
{
    solve_both((Domain){.dimensions = 2, .cells = {12, 9}, .periodic = 1, .closed = true},
               BY_LIBRARY, "", 0);
}

static void sequencing_works_on_odd_boxes_of_a_curvilinear_mesh(void)
{
    solve_both((Domain){.dimensions = 2, .cells = {29, 27}, .periodic = 1, .curvilinear = true},
               BY_LIBRARY, "sequence=on", 0);
}

static void threads_inside_ranks_change_no_bit(void)
{
    const Domain large = {.dimensions = 2, .cells = {170, 160}, .periodic = 1};
    Plume plumes[2];
    for (int k = 0; k < 2; k++) {
        plume_create(&plumes[k], large, BY_LIBRARY, "max_steps=1");
        SUCCEEDS(theta_solver_set_number(plumes[k].solver, "threads", 1 + k * (2 - my_rank() % 2)));
        ALL_END_AS(theta_solver_steady(plumes[k].solver, plumes[k].state), THETA_OUT_OF_STEPS, "");
    }
    ENSURE(plumes_are_equal(&plumes[0], &plumes[1]), "the states differ");
    plume_destroy(&plumes[0]);
    plume_destroy(&plumes[1]);
}

int main(int argc, char **argv)
{
    static const Test tests[] = {TEST(every_scheme_finds_the_serial_steady_state),
                                 TEST(every_preconditioner_finds_the_serial_steady_state),
                                 TEST(true_time_follows_the_serial_run),
                                 TEST(a_periodic_cube_needs_about_the_serial_iterations),
                                 TEST(multigrid_needs_about_the_serial_iterations_on_uneven_boxes),
                                 TEST(each_level_works_with_reversed_sweeps),
                                 TEST(a_closed_domain_keeps_its_global_totals),
                                 TEST(sequencing_works_on_odd_boxes_of_a_curvilinear_mesh),
                                 TEST(threads_inside_ranks_change_no_bit)};
    return run_tests(argc, argv, tests, LENGTH(tests));
}
