/* The command line. Functions that return false have said why. */
#ifndef SPHERE_COMMAND_H
#define SPHERE_COMMAND_H

#include "physics.h"

#include <stdbool.h>

enum { PATH_SIZE = 4096 };

typedef struct Command {
    SphereCase setup;
    bool help;
    bool json;
    bool time_accurate;
    double end_time;
    const char *output; /* a directory, or NULL for no files */
    const char *checkpoint;
    const char *restart;
    char **arguments;
} Command;

/* Reads the NULL-terminated arguments after the program's name. Flags change `setup`. */
bool command_parse(Command *command, char **arguments, SphereCase setup);

/* Hands the solver its options, in the order in which they were given. */
bool command_configure(const Command *command, theta_solver *solver);

void command_print_help(void);

/* The path of a file in the output directory. Returns `path`. */
const char *command_output_path(const Command *command, const char *name, char path[PATH_SIZE]);

/* The flags that select a case. Equal cases, and no others, give equal text. */
enum { CASE_TEXT_SIZE = 256 };
const char *command_case_text(const SphereCase *setup, char text[CASE_TEXT_SIZE]);

#endif
