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

/* Finds a row whatever the key's letter case and dashes; a failure suggests the nearest key. */
theta_status option_find(const char *key, const Option **option);

/* Finds a choice in the same way. */
theta_status option_find_choice(const Option *option, const char *name, int *value);

/* Whether two names differ only in letter case and in '-' against '_'. */
bool option_names_match(const char *first, const char *second);

double option_get(const Option *option, const Options *options);

/* Stores a value as it is. */
void option_put(const Option *option, Options *options, double value);

/* Stores a number, or refuses one that the option does not take. */
theta_status option_put_checked(const Option *option, Options *options, double value);

enum { OPTION_DOMAIN_SIZE = 256 };

/* What the option takes, such as "a number above 0, or auto". Returns `text`. */
const char *option_domain(const Option *option, char text[OPTION_DOMAIN_SIZE]);

#endif
