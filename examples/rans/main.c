/* Steady turbulent flow on a plane grid of blocks. physics.c holds the equations, and domain.c the
 * grid with its boundaries; this file solves and reports. */
#include "command.h"
#include "complain.h"
#include "results.h"

#include <inttypes.h>
#include <stdio.h>
#include <time.h>

enum { EXIT_CONVERGED = 0, EXIT_NOT_CONVERGED = 1, EXIT_USAGE = 2 };

typedef struct Run {
    Command command;
    Domain domain;
    Flow flow;
    theta_solver *solver;
    double start;
} Run;

static double wall_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void print_heading(const Run *run)
{
    const Command *command = &run->command;
    int64_t cells = 0;
    for (int b = 0; b < run->domain.blocks; b++)
        cells += (int64_t)run->domain.boxes[b].cells[0] * run->domain.boxes[b].cells[1];
    printf("%s: %" PRId64 " cells in %d block%s, Mach %g, Reynolds number %g, %g degrees\n\n",
           command->grid ? command->grid : "NACA 0012", cells, run->domain.blocks,
           run->domain.blocks == 1 ? "" : "s", command->stream.mach, command->stream.reynolds,
           command->stream.alpha);
    puts("  step   residual  CFL number  evaluations  seconds");
}

static int print_progress(const theta_stats *stats, void *context)
{
    const Run *run = context;
    printf("%6" PRId64 " %10.2e %11.2e %12" PRId64 " %8.2f\n", stats->steps, stats->residual,
           stats->courant, stats->residual_evaluations, wall_seconds() - run->start);
    fflush(stdout);
    return 0;
}

static void print_number(const char *key, double number)
{
    if (isfinite(number))
        printf(", \"%s\": %.10g", key, number);
    else
        printf(", \"%s\": null", key);
}

static void print_json(bool converged, const theta_stats *stats, double seconds, Forces forces)
{
    printf("{\"converged\": %s", converged ? "true" : "false");
    print_number("steps", (double)stats->steps);
    print_number("residual_evaluations", (double)stats->residual_evaluations);
    print_number("seconds", seconds);
    print_number("cl", forces.lift);
    print_number("cd", forces.drag);
    puts("}");
}

static void print_text(bool converged, const theta_stats *stats, double seconds, Forces forces)
{
    printf("\n%s after %" PRId64 " steps, %" PRId64 " residual evaluations and %.3g s\n",
           converged ? "Converged" : "Not converged", stats->steps, stats->residual_evaluations,
           seconds);
    printf("  lift coefficient %10.6f\n", forces.lift);
    printf("  drag coefficient %10.6f (pressure %.6f, friction %.6f)\n", forces.drag,
           forces.drag - forces.friction, forces.friction);
}

/* Delivers all that it can, converged or not. */
static bool solve(Run *run)
{
    const Command *command = &run->command;
    if (!command->json)
        print_heading(run);
    const bool converged = succeeded(theta_solver_steady(run->solver, run->flow.state));
    const double seconds = wall_seconds() - run->start;
    const theta_stats stats = *theta_solver_stats(run->solver);
    if (*stats.warning)
        complain("warning: %s", stats.warning);

    Forces forces = {NAN, NAN, NAN};
    bool good = results_forces(&run->flow, run->solver, &forces);
    (command->json ? print_json : print_text)(converged, &stats, seconds, forces);
    if (command->output && !results_write(&run->flow, run->solver, command->output))
        good = false;
    else if (command->output && !command->json)
        printf("Wrote flow.vtm and surface.csv in %s\n", command->output);
    if (fflush(stdout) != 0 || ferror(stdout))
        good = complain("cannot print the report");
    return converged && good;
}

static int execute(Run *run)
{
    const Command *command = &run->command;
    if (!(command->grid ? domain_read(&run->domain, command->grid, command->map)
                        : domain_round_aerofoil(&run->domain, command->stream.reynolds)) ||
        (command->output && !results_prepare(command->output)))
        return EXIT_USAGE;
    const bool ready =
        flow_create(&run->flow, &run->domain, command->stream) &&
        succeeded(theta_solver_create(&run->solver, run->flow.op, THETA_AUTO)) &&
        (command->json || succeeded(theta_solver_set_monitor(run->solver, print_progress, run)));
    return ready && solve(run) ? EXIT_CONVERGED : EXIT_NOT_CONVERGED;
}

int main(int argc, char **argv)
{
    Run run = {.start = wall_seconds()};
    int status = EXIT_CONVERGED;
    if (!command_parse(&run.command, argv + (argc > 0)))
        status = EXIT_USAGE;
    else if (run.command.help)
        command_print_help();
    else
        status = execute(&run);
    theta_solver_destroy(run.solver);
    flow_destroy(&run.flow);
    domain_destroy(&run.domain);
    return status;
}
