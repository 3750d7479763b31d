/* The rows of the option table, as the setters, the parser and the help text see them. */
#ifndef THETA_OPTIONS_TABLE_H
#define THETA_OPTIONS_TABLE_H

#include "options/options.h"

typedef enum OptionKind { KIND_NUMBER, KIND_WHOLE, KIND_SWITCH, KIND_CHOICE } OptionKind;

/* The finite numbers that an option takes. */
typedef struct OptionRange {
    double lowest;
    double highest;
    bool open; /* the two ends are excluded */
} OptionRange;

typedef struct Option {
    const char *key;
    size_t offset; /* of its field in Options */
    OptionKind kind;
    double initial; /* OPTION_AUTO and INFINITY may also be set again, as "auto" and "inf" */
    OptionRange range;
    const char *const *choices; /* by value, and ended by NULL */
    const char *help;
    bool of_run; /* left out of restarts */
} Option;

/* The row with the given number, or NULL past the last. */
const Option *option_row(int number);

/* The field of `option` in `options`, whatever its type. */
double option_get(const Option *option, const Options *options);

/* Whether `option` has been stored in `options` since options_default(). */
bool option_is_given(const Option *option, const Options *options);

/* Stores `value` in that field, unchecked. */
void option_put(const Option *option, Options *options, double value);

#endif
