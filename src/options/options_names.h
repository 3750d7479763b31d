/* Finds keys and choices by name, whatever their letter case and dashes. */
#ifndef THETA_OPTIONS_NAMES_H
#define THETA_OPTIONS_NAMES_H

#include "options/options_table.h"

/* *option = the row of `key`. A failure suggests the nearest key. */
theta_status option_find(const char *key, const Option **option);

/* *value = the choice of `option` with this `name`. A failure suggests the nearest choice. */
theta_status option_find_choice(const Option *option, const char *name, int *value);

/* Whether two names differ only in letter case and in '-' against '_'. */
bool option_names_match(const char *first, const char *second);

#endif
