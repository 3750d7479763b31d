/* The history in restart data. Its fields are stored by name, so that a release may add or drop
 * one without a new format: a reader skips those that it lacks, and takes a missing one as 0. */
#ifndef THETA_RESTART_HISTORY_H
#define THETA_RESTART_HISTORY_H

#include "base/record.h"
#include "solver/history.h"

#include <thetacfd.h>

void history_write(Writer *writer, const History *history, const ComponentHistory *components,
                   int m);

/* Refuses a value outside its field's range. */
theta_status history_read(Reader *reader, History *history, ComponentHistory *components, int m);

#endif
