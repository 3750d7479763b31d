/* The defaults, and setting options by number. */
#include "options/options.h"

#include "base/message.h"
#include "options/options_names.h"
#include "options/options_range.h"

#include <string.h>

Options options_default(void)
{
    Options options;
    memset(&options, 0, sizeof options);
    for (int row = 0; option_row(row); row++)
        option_put(option_row(row), &options, option_row(row)->initial);
    options.given = 0;
    return options;
}

theta_status options_set_number(Options *options, const char *key, double value)
{
    if (!key)
        return FAIL(THETA_BAD_ARGUMENT, "the option's key is NULL");
    const Option *option = NULL;
    TRY(option_find(key, &option));
    return option_put_checked(option, options, value);
}

int control_kind(const Options *options)
{
    if (options->step_control != CONTROL_AUTO)
        return options->step_control;
    return options->dt != OPTION_AUTO ? CONTROL_FIXED : CONTROL_ADAPTIVE;
}
