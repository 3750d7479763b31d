/* Messages for the user. */
#include "complain.h"

#include <stdarg.h>
#include <stdio.h>

bool complain(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    fflush(stdout);
    fputs("rans: ", stderr);
    vfprintf(stderr, format, values);
    fputc('\n', stderr);
    va_end(values);
    return false;
}

bool succeeded(theta_status status)
{
    return status == THETA_OK || complain("%s", theta_message());
}
