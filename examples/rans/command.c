/* One table of flags serves the parser and the help. */
#include "command.h"

#include "complain.h"
#include "words.h"

#include <stdio.h>
#include <string.h>

enum { GRID, MAP, MACH, REYNOLDS, ALPHA, OUTPUT, JSON, HELP, FLAGS };

static const struct {
    const char *name, *value, *help;
} flags[FLAGS] = {
    {"--grid", "FILE", "a plane Plot3D grid (without it, a C-grid round the NACA 0012)"},
    {"--map", "FILE", "the grid's neutral map file, with its boundaries and joins"},
    {"--mach", "M", "the free stream's Mach number (0.15)"},
    {"--reynolds", "R", "its Reynolds number for a unit of the grid's length (6e6)"},
    {"--alpha", "DEGREES", "its angle to the x axis (0 with --grid, else 10)"},
    {"--output", "DIR", "where the field and the surface go (rans_output)"},
    {"--json", "", "print one JSON object; write files only with --output"},
    {"--help", "", "print this text"}};

/* Takes "--flag", "--flag value" or "--flag=value" off the arguments. */
static bool take_flag(char ***arguments, const char *values[FLAGS])
{
    const char *argument = *(*arguments)++;
    argument = strcmp(argument, "-h") == 0 ? flags[HELP].name : argument;
    const size_t length = strcspn(argument, "=");
    int f = 0;
    while (f < FLAGS && !(strncmp(flags[f].name, argument, length) == 0 && !flags[f].name[length]))
        f++;
    if (f == FLAGS)
        return complain("unknown argument '%s'; --help lists the flags", argument);
    values[f] = argument[length] ? argument + length + 1 : "";
    if (!*flags[f].value)
        return !argument[length] || complain("%s takes no value", flags[f].name);
    if (!argument[length] && **arguments && strncmp(**arguments, "--", 2) != 0)
        values[f] = *(*arguments)++;
    return *values[f] ||
           complain("%s needs a value, as in %s %s", flags[f].name, flags[f].name, flags[f].value);
}

/* Leaves `number` alone if flag f was not given. */
static bool read_number(const char *const *values, int f, double least, double most, double *number)
{
    if (!values[f] || (words_number(values[f], number) && *number >= least && *number <= most))
        return true;
    return complain("%s takes a number from %g to %g%s, not '%s'", flags[f].name, least, most,
                    strchr(values[f], ',') ? ", written without commas" : "", values[f]);
}

bool command_parse(Command *command, char **arguments)
{
    const char *values[FLAGS] = {0};
    while (*arguments)
        if (!take_flag(&arguments, values))
            return false;
    *command = (Command){.grid = values[GRID],
                         .map = values[MAP],
                         .output = values[OUTPUT] || values[JSON] ? values[OUTPUT] : "rans_output",
                         .stream = {0.15, 6e6, values[GRID] ? 0 : 10},
                         .json = values[JSON] != NULL,
                         .help = values[HELP] != NULL};
    if (!command->help && !command->grid != !command->map)
        return complain(command->grid ? "--grid needs --map FILE, which gives its boundaries"
                                      : "--map needs --grid FILE");
    return read_number(values, MACH, 1e-3, 30, &command->stream.mach) &&
           read_number(values, REYNOLDS, 1e-3, 1e12, &command->stream.reynolds) &&
           read_number(values, ALPHA, -360, 360, &command->stream.alpha);
}

void command_print_help(void)
{
    puts("Usage: rans [FLAG]...\n"
         "Solves steady, plane, compressible flow with the Spalart-Allmaras model.\n");
    for (int f = 0; f < FLAGS; f++) {
        const int width = printf("  %s %s", flags[f].name, flags[f].value);
        printf("%*s%s\n", 20 - width, "", flags[f].help);
    }
    puts("\nExit status: 0 converged, 1 not converged or not written, 2 a bad flag or file.");
}
