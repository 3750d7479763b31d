/* The wake of a circular cylinder in incompressible flow: steady, at its onset, or shedding. */
#include "flow.h"
#include "meshes.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char USAGE[] =
    "usage: cylinder [FLAG]... [OPTION=VALUE]...\n"
    "  --reynolds RE    above 0; 100 by default\n"
    "  --cells N        round the cylinder, from 16 to 1024; 80 by default\n"
    "  --solid          solid cells in a Cartesian mesh, in place of an O-mesh\n"
    "  --until TIME     follow the flow in time; 60 by default\n"
    "  --steady         find the steady flow instead\n"
    "  --modes          find the steady flow, and its leading eigenvalue\n"
    "  --output PREFIX  write the flow to PREFIX.vts, and the forces in time to PREFIX.txt\n";

typedef struct {
    Flow flow;
    enum { IN_TIME, STEADY, MODES } task;
    double until;
    const char *prefix;
    const char *mistake; /* of the example's own; the library keeps its message */
} Run;

/* The time, the drag and the square of the lift, each integrated since the start. */
typedef struct {
    double time, drag, lift_squared;
} Sums;

/* A period ends whenever the lift rises through zero. */
typedef struct {
    const Flow *flow;
    FILE *table; /* or NULL */
    double drag, lift;
    Sums now, at_rise[2]; /* the last rise, and the one before */
    int rises;
} History;

static void integrate(History *history, double time, double drag, double lift)
{
    const double dt = time - history->now.time;
    history->now.time = time;
    history->now.drag += dt * (history->drag + drag) / 2;
    history->now.lift_squared += dt * (history->lift * history->lift + lift * lift) / 2;
    history->drag = drag;
    history->lift = lift;
}

static int record(const theta_stats *stats, void *context)
{
    History *history = context;
    double drag, lift;
    if (flow_forces(history->flow, &drag, &lift))
        return THETA_STOP;
    if (history->lift < 0 && lift >= 0) {
        const double back = lift / (lift - history->lift);
        integrate(history, stats->time - back * (stats->time - history->now.time),
                  drag - back * (drag - history->drag), 0);
        history->at_rise[1] = history->at_rise[0];
        history->at_rise[0] = history->now;
        history->rises++;
    }
    integrate(history, stats->time, drag, lift);
    return history->table &&
           fprintf(history->table, "%.6g %.6f %.6f\n", stats->time, drag, lift) < 0;
}

static void report_last_period(const History *history)
{
    const Sums *end = &history->at_rise[0], *start = &history->at_rise[1];
    const double period = end->time - start->time;
    if (history->rises < 2)
        puts("the lift has not been through a full period");
    else
        printf("Strouhal number %.4f\nmean drag %.4f\nrms lift %.4f\n", 1 / period,
               (end->drag - start->drag) / period,
               sqrt((end->lift_squared - start->lift_squared) / period));
}

static bool name_file(Run *run, const char *ending, char path[FILENAME_MAX])
{
    if (snprintf(path, FILENAME_MAX, "%s.%s", run->prefix, ending) >= FILENAME_MAX)
        run->mistake = "the prefix is too long";
    return run->mistake;
}

static bool write_flow(Run *run)
{
    char path[FILENAME_MAX];
    return name_file(run, "vts", path) || theta_state_write_vtk(run->flow.state, path);
}

static bool follow_in_time(Run *run)
{
    Flow *flow = &run->flow;
    History history = {.flow = flow};
    char path[FILENAME_MAX];
    if (run->prefix && name_file(run, "txt", path))
        return true;
    history.table = run->prefix ? fopen(path, "w") : NULL;
    bool unwritten = run->prefix && !history.table;
    const bool failed = unwritten || flow_disturb(flow) ||
                        theta_solver_set_monitor(flow->solver, record, &history) ||
                        theta_solver_advance(flow->solver, flow->state, run->until);
    if (history.table) {
        unwritten = ferror(history.table);
        unwritten |= fclose(history.table) != 0;
    }
    if (unwritten)
        run->mistake = "cannot write the table of forces";
    else if (!failed)
        report_last_period(&history);
    return failed || unwritten;
}

static bool settle(const Flow *flow)
{
    double drag, lift;
    if (theta_solver_steady(flow->solver, flow->state) || flow_forces(flow, &drag, &lift))
        return true;
    printf("drag %.4f\n", drag);
    const char *warning = theta_solver_stats(flow->solver)->warning;
    if (*warning)
        printf("warning: %s\n", warning);
    return false;
}

static bool find_leading_mode(const Flow *flow)
{
    double growth[2], frequency[2];
    if (theta_solver_modes(flow->solver, flow->state, 2, growth, frequency, NULL))
        return true;
    printf("growth rate %.5f\nStrouhal number %.4f\n", growth[0], fabs(frequency[0]) / (2 * M_PI));
    return false;
}

/* NaN unless all of the text is a number. */
static double number(const char *text)
{
    char *end;
    const double value = strtod(text, &end);
    return end == text || *end ? NAN : value;
}

/* Returns the index of the first argument after the flags, or 0 if they are wrong. */
static int read_flags(Run *run, int argc, char **argv)
{
    double cells = run->flow.cells;
    int i = 1;
    for (; i < argc && argv[i][0] == '-'; i++) {
        const bool has_value = i + 1 < argc;
        if (!strcmp(argv[i], "--solid"))
            run->flow.solid = true;
        else if (!strcmp(argv[i], "--steady"))
            run->task = STEADY;
        else if (!strcmp(argv[i], "--modes"))
            run->task = MODES;
        else if (has_value && !strcmp(argv[i], "--reynolds"))
            run->flow.reynolds = number(argv[++i]);
        else if (has_value && !strcmp(argv[i], "--cells"))
            cells = number(argv[++i]);
        else if (has_value && !strcmp(argv[i], "--until"))
            run->until = number(argv[++i]);
        else if (has_value && !strcmp(argv[i], "--output"))
            run->prefix = argv[++i];
        else
            return 0;
    }
    if (!(cells >= FEWEST_AROUND && cells <= MOST_AROUND && cells == floor(cells)))
        return 0;
    run->flow.cells = (int)cells;
    return run->flow.reynolds > 0 && run->until > 0 ? i : 0;
}

int main(int argc, char **argv)
{
    Run run = {.flow = {.reynolds = 100, .cells = 80}, .until = 60};
    Flow *flow = &run.flow;
    const int first_option = read_flags(&run, argc, argv);
    if (!first_option) {
        fputs(USAGE, stderr);
        return 2;
    }
    bool failed = flow_create(flow);
    for (int i = first_option; i < argc && !failed; i++)
        failed = theta_solver_set_options(flow->solver, argv[i]) != THETA_OK;
    failed = failed || (run.task == IN_TIME ? follow_in_time(&run) : settle(flow)) ||
             (run.task == MODES && find_leading_mode(flow)) || (run.prefix && write_flow(&run));
    if (failed) {
        const char *mistake = run.mistake ? run.mistake : theta_message();
        fprintf(stderr, "cylinder: %s\n", *mistake ? mistake : "out of memory");
    } else {
        const theta_stats *stats = theta_solver_stats(flow->solver);
        printf("steps %lld, rejected %lld, residuals %lld, linear iterations %lld\n",
               (long long)stats->steps, (long long)stats->rejected_steps,
               (long long)stats->residual_evaluations, (long long)stats->linear_iterations);
    }
    flow_destroy(flow);
    return failed;
}
