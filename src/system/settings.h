/* What all ranks must have set alike, since their decisions would else part ways. */
#ifndef THETA_SETTINGS_H
#define THETA_SETTINGS_H

#include "operator/operator.h"
#include "options/options.h"

/* Collective. Each refuses, by its name, the first setting that differs between ranks. */
theta_status options_require_alike(const Options *options, const Grid *grid, const char *caller);
theta_status state_require_alike(const theta_state *state, const char *caller);
theta_status operator_require_alike(const theta_operator *op, const char *caller);

#endif
