/* Finds keys and choices by name, and suggests the nearest one to a name that is unknown. */
#include "options/options_names.h"

#include "base/message.h"
#include "options/options_write.h"

#include <string.h>

enum { LONGEST_NAME = 48 };

/* Not tolower(), which follows the host's locale. */
static int folded(char letter)
{
    if (letter >= 'A' && letter <= 'Z')
        return letter - 'A' + 'a';
    return letter == '-' ? '_' : letter;
}

bool option_names_match(const char *first, const char *second)
{
    while (*first && folded(*first) == folded(*second)) {
        first++;
        second++;
    }
    return !*first && !*second;
}

static int smaller(int first, int second)
{
    return first < second ? first : second;
}

static int compared_length(const char *name)
{
    const size_t length = strlen(name);
    return length < LONGEST_NAME ? (int)length : LONGEST_NAME;
}

/* Edit distance in quarters. Letters that are missing at the end cost one quarter each, so that an
 * abbreviation finds its name. */
static int distance(const char *typed, const char *name)
{
    enum { EDIT = 4 };
    const int typed_length = compared_length(typed);
    const int name_length = compared_length(name);
    int row[LONGEST_NAME + 1] = {0};
    for (int j = 0; j <= name_length; j++)
        row[j] = j * EDIT;
    for (int i = 1; i <= typed_length; i++) {
        int diagonal = row[0];
        row[0] = i * EDIT;
        for (int j = 1; j <= name_length; j++) {
            const int replace = diagonal + (folded(typed[i - 1]) == folded(name[j - 1]) ? 0 : EDIT);
            const int insert = row[j - 1] + (i == typed_length ? 1 : EDIT);
            diagonal = row[j];
            row[j] = smaller(replace, smaller(insert, row[j] + EDIT));
        }
    }
    return row[name_length];
}

static const char *nearer(const char *typed, const char *best, const char *candidate)
{
    return !best || distance(typed, candidate) < distance(typed, best) ? candidate : best;
}

theta_status option_find(const char *key, const Option **option)
{
    for (int row = 0; (*option = option_row(row)); row++)
        if (option_names_match(key, (*option)->key))
            return THETA_OK;
    const char *nearest = NULL;
    for (int row = 0; option_row(row); row++)
        nearest = nearer(key, nearest, option_row(row)->key);
    return FAIL(THETA_BAD_ARGUMENT, "unknown option '%.100s'; did you mean '%s'?", key, nearest);
}

theta_status option_find_choice(const Option *option, const char *name, int *value)
{
    const char *nearest = option->choices[0];
    for (int choice = 0; option->choices[choice]; choice++) {
        if (option_names_match(name, option->choices[choice])) {
            *value = choice;
            return THETA_OK;
        }
        nearest = nearer(name, nearest, option->choices[choice]);
    }
    char domain[OPTION_DOMAIN_SIZE];
    return FAIL(THETA_BAD_ARGUMENT, "option %s cannot be '%s'; did you mean '%s'? It takes %s",
                option->key, name, nearest, option_domain(option, domain));
}
