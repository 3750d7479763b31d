/* The outcome of a run, for people and for scripts. */
#ifndef SPHERE_REPORT_H
#define SPHERE_REPORT_H

#include "command.h"
#include "diagnostics.h"

typedef struct Outcome {
    bool converged;     /* or at the end time */
    char message[1024]; /* how the solve ended */
    double seconds;     /* set-up and solve */
    theta_stats stats;
    Diagnostics flow;
} Outcome;

void report_text(const Command *command, const Outcome *outcome);
void report_json(const Outcome *outcome);

#endif
