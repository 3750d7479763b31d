/* Gas between a turning inner sphere and a resting outer one. physics.c holds the equations; this
 * file sets them up, solves them and reports. */
#include "checkpoint.h"
#include "report.h"
#include "team.h"
#include "watch.h"

#include <stdlib.h>
#include <string.h>

enum { EXIT_CONVERGED = 0, EXIT_NOT_CONVERGED = 1, EXIT_USAGE = 2 };

typedef struct Run {
    Command command;
    Checkpoint checkpoint;
    Sphere sphere;
    theta_solver *solver;
    Watch watch;
    Outcome outcome;
} Run;

static int exit_status(theta_status status)
{
    if (status == THETA_OK)
        return EXIT_CONVERGED;
    return status == THETA_BAD_ARGUMENT ? EXIT_USAGE : EXIT_NOT_CONVERGED;
}

/* A restart takes its case from the checkpoint. Flags may repeat that case, but not change it. */
static bool adopt_saved_case(Run *run)
{
    Command *command = &run->command;
    if (!checkpoint_read(&run->checkpoint, command->restart) ||
        !command_parse(command, command->arguments, run->checkpoint.setup))
        return false;
    char saved[CASE_TEXT_SIZE];
    char given[CASE_TEXT_SIZE];
    command_case_text(&run->checkpoint.setup, saved);
    command_case_text(&command->setup, given);
    return strcmp(saved, given) == 0 || complain("%s holds another case\n  saved: %s\n  given: %s",
                                                 command->restart, saved, given);
}

static theta_status create_problem(Run *run)
{
    theta_status status = sphere_create_mesh(&run->sphere, &run->command.setup);
    if (status == THETA_OK)
        status = team_distribute(run->sphere.mesh);
    if (status == THETA_OK)
        status = sphere_create_problem(&run->sphere);
    if (status == THETA_OK)
        status = theta_solver_create(&run->solver, run->sphere.op, THETA_AUTO);
    return status;
}

static bool restore(Run *run)
{
    const Checkpoint *saved = &run->checkpoint;
    if (theta_solver_load(run->solver, run->sphere.state, saved->contents, saved->restart_size))
        return complain("%s: %s", run->command.restart, theta_message());
    return true;
}

static theta_status solve(Run *run, double start)
{
    const Command *command = &run->command;
    char text[CASE_TEXT_SIZE];
    if (!command->json && team_rank() == 0)
        printf("sphere_flow %s\n", command_case_text(&command->setup, text));

    theta_state *state = run->sphere.state;
    const theta_status status = command->time_accurate
                                    ? theta_solver_advance(run->solver, state, command->end_time)
                                    : theta_solver_steady(run->solver, state);
    Outcome *outcome = &run->outcome;
    outcome->seconds = wall_seconds() - start;
    outcome->converged = status == THETA_OK;
    outcome->stats = *theta_solver_stats(run->solver);
    snprintf(outcome->message, sizeof outcome->message, "%s",
             status == THETA_STOPPED && run->watch.interrupted ? "interrupted" : theta_message());
    return status;
}

/* An interrupted run is saved even without --checkpoint. */
static bool save(const Run *run)
{
    char path[PATH_SIZE];
    const char *checkpoint = run->command.checkpoint;
    if (!checkpoint && run->watch.interrupted)
        checkpoint = command_output_path(&run->command, "checkpoint", path);
    if (!checkpoint)
        return true;
    if (!checkpoint_write(checkpoint, &run->sphere, run->solver))
        return false;
    if (!run->outcome.converged)
        complain("the run is saved; to go on, add --restart %s", checkpoint);
    return true;
}

static bool write_fields(const Run *run)
{
    const Command *command = &run->command;
    char fields[PATH_SIZE];
    char history[PATH_SIZE];
    command_output_path(command, team_size() > 1 ? "flow.pvts" : "flow.vts", fields);
    if (!succeeded(theta_state_write_vtk(run->sphere.state, fields)))
        return false;
    if (!command->json && team_rank() == 0)
        printf("Wrote %s and %s\n", fields, command_output_path(command, HISTORY_NAME, history));
    return true;
}

/* Delivers all that it can, whatever fails. */
static bool deliver(Run *run)
{
    Outcome *outcome = &run->outcome;
    if (*outcome->stats.warning)
        complain("warning: %s", outcome->stats.warning);
    const bool saved = save(run);
    const bool measured = diagnose(&outcome->flow, &run->sphere, run->solver);
    if (team_rank() == 0 && run->command.json)
        report_json(outcome);
    else if (team_rank() == 0)
        report_text(&run->command, outcome);
    const bool written = !run->command.output || write_fields(run);
    const bool printed =
        (fflush(stdout) == 0 && !ferror(stdout)) || complain("cannot print the report");
    return saved && measured && written && printed;
}

static int execute(Run *run)
{
    const Command *command = &run->command;
    const double start = wall_seconds();
    if (command->restart && !adopt_saved_case(run))
        return EXIT_USAGE;
    theta_status status = create_problem(run);
    if (!succeeded(status))
        return exit_status(status);
    if ((command->restart && !restore(run)) || !command_configure(command, run->solver) ||
        !watch_begin(&run->watch, command, &run->sphere, run->solver))
        return EXIT_USAGE;

    status = solve(run, start);
    const bool watched = watch_end(&run->watch);
    fflush(stdout);
    if (status != THETA_OK)
        complain("%s", run->outcome.message);
    if (status == THETA_BAD_ARGUMENT)
        return EXIT_USAGE;
    return deliver(run) && watched ? exit_status(status) : EXIT_NOT_CONVERGED;
}

int main(int argc, char **argv)
{
    team_start(&argc, &argv);
    Run run = {0};
    int status = EXIT_SUCCESS;
    if (!command_parse(&run.command, argv + 1, sphere_paper_case()))
        status = EXIT_USAGE;
    else if (!run.command.help)
        status = execute(&run);
    else if (team_rank() == 0)
        command_print_help();
    theta_solver_destroy(run.solver);
    sphere_destroy(&run.sphere);
    free(run.checkpoint.contents);
    team_finish();
    return status;
}
