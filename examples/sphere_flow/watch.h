/* What happens between steps: progress, the history, checkpoints and Ctrl-C.
 * Every process makes these calls, and a failure has been reported. */
#ifndef SPHERE_WATCH_H
#define SPHERE_WATCH_H

#include "command.h"

#include <stdio.h>

#define HISTORY_NAME "history.csv"

typedef struct Watch {
    const Command *command;
    const Sphere *sphere;
    theta_solver *solver;
    FILE *history;
    bool on_terminal;
    bool interrupted;
    bool save_failed;
    double last_print; /* wall-clock seconds */
    double last_save;
} Watch;

/* Installs a monitor if the command needs one; it costs a residual a step. */
bool watch_begin(Watch *watch, const Command *command, const Sphere *sphere, theta_solver *solver);

bool watch_end(Watch *watch);

double wall_seconds(void);

#endif
