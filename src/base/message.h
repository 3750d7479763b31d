/* The calling thread's message, and text that does not depend on the host's locale. */
#ifndef THETA_MESSAGE_H
#define THETA_MESSAGE_H

#include <thetacfd.h>

enum { MESSAGE_SIZE = 1024 };

#define PRINTF_LIKE(at) __attribute__((format(printf, at, (at) + 1)))

/* Replaces the message, as by printf(); an argument may be theta_message() itself. */
void message_set(const char *format, ...) PRINTF_LIKE(1);

/* If `status` is THETA_NO_MEMORY, adds to the message how much was refused. */
void message_complete(theta_status status);

/* Sets the message and yields the status: `return FAIL(THETA_BAD_ARGUMENT, "...")`. */
#define FAIL(status, ...) (message_set(__VA_ARGS__), message_complete(status), (status))

/* Refuses a NULL argument by name. */
#define REQUIRE(pointer)                                                                           \
    do {                                                                                           \
        if (!(pointer))                                                                            \
            return FAIL(THETA_BAD_ARGUMENT, "%s: %s is NULL", __func__, #pointer);                 \
    } while (0)

/* Passes a failure on to the caller. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        const theta_status status_ = (call);                                                       \
        if (status_ != THETA_OK)                                                                   \
            return status_;                                                                        \
    } while (0)

/* snprintf() in the C locale. */
int text_format(char *buffer, size_t capacity, const char *format, ...) PRINTF_LIKE(3);

/* strtod() in the C locale. */
double text_to_double(const char *text, char **end);

#endif
