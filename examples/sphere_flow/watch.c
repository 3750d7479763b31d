/* The monitor: progress, the history, checkpoints and Ctrl-C. */
#define _POSIX_C_SOURCE 200809L
#include "watch.h"

#include "checkpoint.h"
#include "files.h"
#include "team.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { STEPS_ALWAYS_LOGGED = 30 };
static const double terminal_interval = 0.1; /* seconds */
static const double log_interval = 1;
static const double save_interval = 60;

static const char history_header[] = "step,time,dt,courant,residual,linear_iterations\n";

static volatile sig_atomic_t stop_requested;

double wall_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void request_stop(int signal_number)
{
    (void)signal_number;
    stop_requested = 1;
}

/* Batch queues, and mpirun after Ctrl-C, send SIGTERM. */
static void catch_signals(void)
{
    struct sigaction action = {.sa_handler = request_stop, .sa_flags = SA_RESTART};
    sigemptyset(&action.sa_mask);
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

/* Opens the history of an earlier run at the end of the given step; NULL if there is none. */
static FILE *resume_history(const char *path, int64_t last_step)
{
    FILE *history = fopen(path, "r+");
    if (!history)
        return NULL;
    char line[256];
    long end = 0;
    while (fgets(line, sizeof line, history) && strchr(line, '\n') &&
           (end == 0 ? strcmp(line, history_header) == 0 : strtoll(line, NULL, 10) <= last_step))
        end = ftell(history);
    if (end > 0 && fseek(history, end, SEEK_SET) == 0 && ftruncate(fileno(history), end) == 0)
        return history;
    fclose(history);
    return NULL;
}

/* Returns an errno value. */
static int open_history(Watch *watch, const char *path)
{
    if (watch->command->restart)
        watch->history = resume_history(path, theta_solver_stats(watch->solver)->steps);
    if (watch->history)
        return 0;
    watch->history = fopen(path, "w");
    if (!watch->history)
        return errno;
    fputs(history_header, watch->history);
    return 0;
}

static void print_progress(Watch *watch, const theta_stats *stats, double now)
{
    const bool due =
        now - watch->last_print >= (watch->on_terminal ? terminal_interval : log_interval);
    if (!due && stats->steps > STEPS_ALWAYS_LOGGED)
        return;
    watch->last_print = now;
    const bool timed = watch->command->time_accurate;
    printf("step %7" PRId64 "   %s %9.3e   Courant %9.3g   linear iterations %7" PRId64 "%c",
           stats->steps, timed ? "time" : "residual", timed ? stats->time : stats->residual,
           stats->courant, stats->linear_iterations, watch->on_terminal ? '\r' : '\n');
    fflush(stdout);
}

static int after_step(const theta_stats *stats, void *context)
{
    Watch *watch = context;
    const Command *command = watch->command;
    const double now = wall_seconds();
    if (watch->history)
        fprintf(watch->history, "%" PRId64 ",%.17g,%.9g,%.9g,%.9g,%" PRId64 "\n", stats->steps,
                command->time_accurate ? stats->time : stats->pseudo_time, stats->dt,
                stats->courant, stats->residual, stats->linear_iterations);
    if (!command->json && team_rank() == 0)
        print_progress(watch, stats, now);
    if (command->checkpoint && team_any(now - watch->last_save >= save_interval)) {
        if (watch->history)
            fflush(watch->history);
        watch->save_failed = !checkpoint_write(command->checkpoint, watch->sphere, watch->solver);
        watch->last_save = wall_seconds();
    }
    watch->interrupted = team_any(stop_requested);
    return watch->interrupted || watch->save_failed;
}

bool watch_begin(Watch *watch, const Command *command, const Sphere *sphere, theta_solver *solver)
{
    *watch = (Watch){.command = command, .sphere = sphere, .solver = solver};
    if (!command->output && !command->checkpoint)
        return true;
    watch->on_terminal = !command->json && team_rank() == 0 && isatty(STDOUT_FILENO);
    watch->last_print = watch->last_save = wall_seconds();
    catch_signals();
    if (!succeeded(theta_solver_set_monitor(solver, after_step, watch)))
        return false;
    if (command->output && !files_make_directory(command->output))
        return false;
    if (command->checkpoint && !checkpoint_try_path(command->checkpoint))
        return false;
    if (!command->output)
        return true;
    char path[PATH_SIZE];
    command_output_path(command, HISTORY_NAME, path);
    return files_agree(team_rank() == 0 ? open_history(watch, path) : 0, "write", path);
}

bool watch_end(Watch *watch)
{
    if (watch->on_terminal)
        printf("\r%79s\r", "");
    if (!watch->command->output)
        return !watch->save_failed;
    int error = 0;
    if (watch->history) {
        error = ferror(watch->history) ? EIO : 0;
        if (fclose(watch->history) != 0)
            error = errno;
        watch->history = NULL;
    }
    char path[PATH_SIZE];
    command_output_path(watch->command, HISTORY_NAME, path);
    return files_agree(error, "write", path) && !watch->save_failed;
}
