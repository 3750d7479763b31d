/* An option's range as text, for the help and for messages. */
#ifndef THETA_OPTIONS_WRITE_H
#define THETA_OPTIONS_WRITE_H

#include "options/options_table.h"

enum { OPTION_DOMAIN_SIZE = 256 };

/* What the option takes, such as "a number above 0, or auto". Returns `text`. */
const char *option_domain(const Option *option, char text[OPTION_DOMAIN_SIZE]);

#endif
