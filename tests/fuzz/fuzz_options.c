/* Any text is either refused with a message and no change, or gives options that survive a
 * round trip through text. */
#include "options/options_table.h"

#include <stdlib.h>
#include <string.h>

static bool equal(const Options *first, const Options *second)
{
    for (int row = 0; option_row(row); row++)
        if (option_get(option_row(row), first) != option_get(option_row(row), second))
            return false;
    return true;
}

static bool survives_round_trip(const Options *options)
{
    char text[4096];
    Options restored = options_default();
    restored.backend = options->backend;
    restored.threads = options->threads;
    return options_format(options, text, sizeof text) < sizeof text &&
           options_parse(&restored, text) == THETA_OK && equal(&restored, options);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = calloc(size + 1, 1);
    if (!text)
        return 0;
    memcpy(text, data, size);
    const Options defaults = options_default();
    Options options = defaults;
    const bool sound = options_parse(&options, text) == THETA_OK
                           ? survives_round_trip(&options)
                           : equal(&options, &defaults) && *theta_message();
    free(text);
    if (!sound)
        abort();
    return 0;
}
