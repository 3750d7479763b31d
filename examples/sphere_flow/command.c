/* The command line: one table of flags serves the parser and the help. */
#include "command.h"

#include "files.h"
#include "team.h"

#include <ctype.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef enum Action {
    CELLS,
    OMEGA,
    R_OUTER,
    VISCOSITY,
    TEMPERATURE,
    START,
    END_TIME,
    SOLVER_OPTION, /* the flag's name is the option's key */
    SET,
    OPTIONS_FILE,
    OUTPUT,
    JSON,
    CHECKPOINT,
    RESTART,
    HELP
} Action;

typedef struct Flag {
    const char *name;
    const char *value; /* its placeholder in the help; empty if the flag takes none */
    Action action;
    const char *help;
} Flag;

static const Flag flags[] = {
    {"--cells", "30x50", CELLS, "cells across the gap, and from pole to equator"},
    {"--omega", "5", OMEGA, "angular velocity of the inner sphere"},
    {"--r-outer", "1.3", R_OUTER, "radius of the outer sphere; the inner one has 1"},
    {"--viscosity", "0.01", VISCOSITY, "kinematic viscosity"},
    {"--temperature", "10", TEMPERATURE, "initial temperature, which sets the speed of sound"},
    {"--start", "rest|notch", START, "initial flow; the notch leads to a Taylor vortex"},
    {"--end-time", "T", END_TIME, "follow the flow in true time until T, not to its steady state"},
    {"--scheme", "auto", SOLVER_OPTION, "one of the schemes listed below"},
    {"--local-steps", "", SOLVER_OPTION, "give each cell its own step"},
    {"--sequence", "", SOLVER_OPTION, "start on coarser meshes"},
    {"--tolerance", "1e-8", SOLVER_OPTION, "relative residual of the steady state"},
    {"--max-steps", "N", SOLVER_OPTION, "stop after N steps"},
    {"--backend", "simd|lapacke", SOLVER_OPTION, "block kernels"},
    {"--threads", "1", SOLVER_OPTION, "OpenMP threads"},
    {"--set", "KEY=VALUE", SET, "any solver option listed below; may be repeated"},
    {"--options", "FILE", OPTIONS_FILE, "solver options from a file"},
    {"--output", "DIR", OUTPUT, "where fields and history go (sphere_flow_output)"},
    {"--json", "", JSON, "print one JSON object; write files only with --output"},
    {"--checkpoint", "FILE", CHECKPOINT, "save the run every minute, on Ctrl-C and at the end"},
    {"--restart", "FILE", RESTART, "go on from a checkpoint, with its case and options"},
    {"--help", "", HELP, "print this text"},
};

enum { FLAGS = sizeof flags / sizeof *flags, LONGEST_FILE_NAME = 64 };

static const Flag *find_flag(const char *argument)
{
    if (strcmp(argument, "-h") == 0)
        argument = "--help";
    const size_t length = strcspn(argument, "=");
    for (int i = 0; i < FLAGS; i++)
        if (strncmp(flags[i].name, argument, length) == 0 && flags[i].name[length] == '\0')
            return &flags[i];
    return NULL;
}

/* Takes "--flag", "--flag value" or "--flag=value" off the arguments. */
static const Flag *take_flag(char ***arguments, const char **value)
{
    const char *argument = *(*arguments)++;
    const char *equals = strchr(argument, '=');
    const Flag *flag = find_flag(argument);
    if (!flag) {
        complain("unknown argument '%s'; --help lists the flags", argument);
        return NULL;
    }
    if (equals && !*flag->value && flag->action != SOLVER_OPTION) {
        complain("%s takes no value", flag->name);
        return NULL;
    }
    *value = "";
    if (equals)
        *value = equals + 1;
    else if (!*flag->value)
        *value = "on";
    else if (**arguments && strncmp(**arguments, "--", 2) != 0)
        *value = *(*arguments)++;
    if (**value)
        return flag;
    complain("%s needs a value, as in %s %s", flag->name, flag->name, flag->value);
    return NULL;
}

/* Reads a finite decimal number. Its exponent may follow Fortran's d. */
static bool read_number(const Flag *flag, const char *text, double *number)
{
    if (strchr(text, ','))
        return complain("%s %s: write a decimal point, not a decimal comma", flag->name, text);
    char plain[64];
    snprintf(plain, sizeof plain, "%s", text);
    char *exponent = strpbrk(plain, "dD");
    if (exponent)
        *exponent = 'e';
    char *end = NULL;
    *number = strtod(plain, &end);
    const size_t length = strlen(text);
    if (strspn(text, "0123456789+-.eEdD") == length && (size_t)(end - plain) == length &&
        isfinite(*number))
        return true;
    return complain("%s takes a finite number, not '%s'", flag->name, text);
}

static bool read_number_above(const Flag *flag, const char *text, double bound, double *number)
{
    if (!read_number(flag, text, number))
        return false;
    return *number > bound || complain("%s must be above %g, not %s", flag->name, bound, text);
}

/* Returns 0 unless the text starts with a positive int. */
static int take_count(const char **text)
{
    if (!isdigit((unsigned char)**text))
        return 0;
    char *end = NULL;
    const long long count = strtoll(*text, &end, 10);
    *text = end;
    return count < INT_MAX ? (int)count : 0;
}

static bool read_cells(const char *text, int cells[2])
{
    const char *rest = text;
    cells[0] = take_count(&rest);
    cells[1] = 0;
    if (*rest == 'x' || *rest == 'X') {
        rest++;
        cells[1] = take_count(&rest);
    }
    if (cells[0] > 0 && cells[1] > 0 && !*rest)
        return true;
    return complain("--cells takes two counts from 1 to %d, as in 30x50, not '%s'", INT_MAX - 1,
                    text);
}

static bool read_path(const Flag *flag, const char *text, const char **path)
{
    *path = text;
    return strlen(text) < PATH_SIZE - LONGEST_FILE_NAME ||
           complain("the path after %s is too long", flag->name);
}

static bool read_flag(Command *command, const Flag *flag, const char *value)
{
    SphereCase *setup = &command->setup;
    switch (flag->action) {
    case CELLS:
        return read_cells(value, setup->cells);
    case OMEGA:
        return read_number(flag, value, &setup->omega);
    case R_OUTER:
        return read_number_above(flag, value, 1, &setup->r_outer);
    case VISCOSITY:
        return read_number_above(flag, value, 0, &setup->viscosity);
    case TEMPERATURE:
        return read_number_above(flag, value, 0, &setup->temperature);
    case START:
        setup->notch = strcmp(value, "notch") == 0;
        return setup->notch || strcmp(value, "rest") == 0 ||
               complain("--start takes rest or notch, not '%s'", value);
    case END_TIME:
        command->time_accurate = true;
        return read_number(flag, value, &command->end_time) &&
               (command->end_time >= 0 || complain("--end-time must not be negative"));
    case OUTPUT:
        return read_path(flag, value, &command->output);
    case CHECKPOINT:
        return read_path(flag, value, &command->checkpoint);
    case RESTART:
        return read_path(flag, value, &command->restart);
    case JSON:
        command->json = true;
        return true;
    case HELP:
        command->help = true;
        return true;
    default: /* left to command_configure() */
        return true;
    }
}

bool command_parse(Command *command, char **arguments, SphereCase setup)
{
    *command = (Command){.setup = setup, .arguments = arguments};
    while (*arguments) {
        const char *value = NULL;
        const Flag *flag = take_flag(&arguments, &value);
        if (!flag || !read_flag(command, flag, value))
            return false;
    }
    if (!command->output && !command->json)
        command->output = "sphere_flow_output";
    return true;
}

static bool set_options_from_file(theta_solver *solver, const char *path)
{
    size_t size = 0;
    char *text = files_read(path, &size);
    if (!text)
        return false;
    bool good = false;
    if (strlen(text) != size)
        complain("%s holds zero bytes, as UTF-16 does; save it as UTF-8 text", path);
    else
        good = theta_solver_set_options(solver, text) == THETA_OK ||
               complain("%s: %s", path, theta_message());
    free(text);
    return good;
}

static bool set_option(theta_solver *solver, const Flag *flag, const char *value)
{
    char entry[128];
    snprintf(entry, sizeof entry, "%s='%.100s'", flag->name + strlen("--"), value);
    return succeeded(theta_solver_set_options(solver, entry));
}

bool command_configure(const Command *command, theta_solver *solver)
{
    bool good = true;
    for (char **arguments = command->arguments; good && *arguments;) {
        const char *value = NULL;
        const Flag *flag = take_flag(&arguments, &value);
        if (!flag)
            good = false;
        else if (flag->action == SOLVER_OPTION)
            good = set_option(solver, flag, value);
        else if (flag->action == SET)
            good = succeeded(theta_solver_set_options(solver, value));
        else if (flag->action == OPTIONS_FILE)
            good = set_options_from_file(solver, value);
    }
    return good;
}

void command_print_help(void)
{
    puts("Usage: sphere_flow [FLAG]...\n"
         "Solves the flow of a gas between a turning inner sphere and a resting outer one.\n"
         "Numbers beside the flags are their defaults.\n");
    for (int i = 0; i < FLAGS; i++) {
        const int width = printf("  %s %s", flags[i].name, flags[i].value);
        printf("%*s%s\n", 26 - width, "", flags[i].help);
    }
    puts("\nExit status: 0 converged or at the end time, 1 not, 2 bad usage.\n\n"
         "Solver options, with their defaults:\n");
    const size_t size = theta_options_help(NULL, 0) + 1;
    char *options = malloc(size);
    if (options && theta_options_help(options, size) < size)
        fputs(options, stdout);
    free(options);
}

const char *command_output_path(const Command *command, const char *name, char path[PATH_SIZE])
{
    const bool has_slash = command->output[strlen(command->output) - 1] == '/';
    snprintf(path, PATH_SIZE, "%s%s%s", command->output, has_slash ? "" : "/", name);
    return path;
}

enum { NUMBER_SIZE = 32 };

/* With as few digits as restore the value. */
static const char *number_text(double number, char text[NUMBER_SIZE])
{
    snprintf(text, NUMBER_SIZE, "%.15g", number);
    if (strtod(text, NULL) != number)
        snprintf(text, NUMBER_SIZE, "%.17g", number);
    return text;
}

const char *command_case_text(const SphereCase *setup, char text[CASE_TEXT_SIZE])
{
    char numbers[4][NUMBER_SIZE];
    snprintf(text, CASE_TEXT_SIZE,
             "--cells %dx%d --omega %s --r-outer %s --viscosity %s --temperature %s --start %s",
             setup->cells[0], setup->cells[1], number_text(setup->omega, numbers[0]),
             number_text(setup->r_outer, numbers[1]), number_text(setup->viscosity, numbers[2]),
             number_text(setup->temperature, numbers[3]), setup->notch ? "notch" : "rest");
    return text;
}
