/* The calling thread's message, and text that does not depend on the host's locale. */
#include "base/message.h"

#include "base/pages.h"

#include <fenv.h>
#include <locale.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define QUOTE(token) #token
#define VERSION_TEXT(major, minor, patch) QUOTE(major) "." QUOTE(minor) "." QUOTE(patch)

static _Thread_local char message[MESSAGE_SIZE];

/* The host's settings while this thread converts text: in the C locale, and without traps. */
typedef struct Conversion {
    locale_t plain;
    locale_t host_locale;
    fenv_t host_environment;
} Conversion;

static void conversion_begin(Conversion *conversion)
{
    conversion->plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    conversion->host_locale = uselocale(conversion->plain);
    feholdexcept(&conversion->host_environment);
}

static void conversion_end(const Conversion *conversion)
{
    fesetenv(&conversion->host_environment);
    uselocale(conversion->host_locale);
    if (conversion->plain)
        freelocale(conversion->plain);
}

static int format_list(char *buffer, size_t capacity, const char *format, va_list arguments)
{
    Conversion conversion;
    conversion_begin(&conversion);
    const int length = vsnprintf(buffer, capacity, format, arguments);
    conversion_end(&conversion);
    return length;
}

int text_format(char *buffer, size_t capacity, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const int length = format_list(buffer, capacity, format, arguments);
    va_end(arguments);
    return length;
}

double text_to_double(const char *text, char **end)
{
    Conversion conversion;
    conversion_begin(&conversion);
    const double value = strtod(text, end);
    conversion_end(&conversion);
    return value;
}

void message_set(const char *format, ...)
{
    char next[MESSAGE_SIZE] = "";
    va_list arguments;
    va_start(arguments, format);
    format_list(next, sizeof next, format, arguments);
    va_end(arguments);
    memcpy(message, next, sizeof message);
}

void message_complete(theta_status status)
{
    const double bytes = status == THETA_NO_MEMORY ? shortfall_take() : 0;
    if (bytes > 0)
        message_set("%s: at least %.0f MB more were needed", message, ceil(bytes / 1e6));
}

const char *theta_message(void)
{
    return message;
}

const char *theta_version(void)
{
    return VERSION_TEXT(THETA_VERSION_MAJOR, THETA_VERSION_MINOR, THETA_VERSION_PATCH);
}
