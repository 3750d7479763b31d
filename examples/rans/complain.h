/* Messages for the user, on the standard error stream. */
#ifndef RANS_COMPLAIN_H
#define RANS_COMPLAIN_H

#include <stdbool.h>
#include <thetacfd.h>

/* Prints a line as printf() would, and returns false. */
bool complain(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Whether a call of the library went well. If not, prints its message. */
bool succeeded(theta_status status);

#endif
