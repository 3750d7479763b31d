/* Refuses numbers that an option does not take. */
#ifndef THETA_OPTIONS_RANGE_H
#define THETA_OPTIONS_RANGE_H

#include "options/options_table.h"

/* Stores `value` in the field of `option` in `options`, or refuses it and says what is taken. */
theta_status option_put_checked(const Option *option, Options *options, double value);

#endif
