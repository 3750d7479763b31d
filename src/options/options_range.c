/* Refuses numbers that an option does not take. */
#include "options/options_range.h"

#include "base/message.h"
#include "options/options_write.h"

#include <math.h>

static bool takes_number(const Option *option, double value)
{
    if (option->kind == KIND_CHOICE || isnan(value))
        return false;
    if (isinf(value))
        return value == option->initial;
    if (option->kind != KIND_NUMBER && value != floor(value))
        return false;
    const OptionRange *range = &option->range;
    if (range->open)
        return value > range->lowest && value < range->highest;
    return value >= range->lowest && value <= range->highest;
}

theta_status option_put_checked(const Option *option, Options *options, double value)
{
    char domain[OPTION_DOMAIN_SIZE];
    if (!takes_number(option, value))
        return FAIL(THETA_BAD_ARGUMENT, "option %s cannot be %.15g: it takes %s", option->key,
                    value, option_domain(option, domain));
    option_put(option, options, value);
    return THETA_OK;
}
