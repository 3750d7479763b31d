/* The command line. */
#ifndef RANS_COMMAND_H
#define RANS_COMMAND_H

#include "physics.h"

typedef struct Command {
    const char *grid, *map; /* both NULL for the example's own grid */
    const char *output;     /* NULL for no files */
    Stream stream;
    bool json, help;
} Command;

/* Reads the `arguments`, which end with NULL, or complains. */
bool command_parse(Command *command, char **arguments);

void command_print_help(void);

#endif
