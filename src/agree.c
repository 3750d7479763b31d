/* One status and one message for all ranks. */
#include "agree.h"

#include "message.h"

/* The text travels as numbers, so that a reduction is all that peers must offer. */
static double broadcast_message(const Grid *grid, bool speaker, double extra)
{
    double codes[MESSAGE_SIZE] = {0};
    char text[MESSAGE_SIZE];
    const char *own = theta_message();
    for (int k = 0; speaker && k < MESSAGE_SIZE - 1 && own[k]; k++)
        codes[k] = (unsigned char)own[k];
    codes[MESSAGE_SIZE - 1] = speaker ? extra : 0;
    grid_reduce(grid, REDUCE_SUM, codes, MESSAGE_SIZE);
    for (int k = 0; k < MESSAGE_SIZE; k++)
        text[k] = (char)(k < MESSAGE_SIZE - 1 ? (unsigned char)codes[k] : 0);
    message_set("%s", text);
    return codes[MESSAGE_SIZE - 1];
}

static bool is_first_with(const Grid *grid, bool candidate)
{
    const double own = candidate ? grid->peers->ranks - grid->peers->rank : 0;
    double first = own;
    grid_reduce(grid, REDUCE_MAX, &first, 1);
    return candidate && first == own;
}

theta_status agree_among(const Grid *grid, theta_status status)
{
    if (!grid->peers)
        return status;
    const double own = status == THETA_OK ? 0 : retryable(status) ? 1 : 2;
    double gravest = own;
    grid_reduce(grid, REDUCE_MAX, &gravest, 1);
    if (gravest == 0)
        return THETA_OK;
    return (theta_status)(int)broadcast_message(grid, is_first_with(grid, own == gravest), status);
}

theta_status agree_on_memory(const Grid *grid, const Pool *pool, const char *what)
{
    return agree(grid, pool->failed ? FAIL(THETA_NO_MEMORY, "out of memory for %s", what)
                                    : THETA_OK);
}

void share_message_of_largest(const Grid *grid, double value)
{
    if (!grid->peers)
        return;
    double largest = value;
    grid_reduce(grid, REDUCE_MAX, &largest, 1);
    broadcast_message(grid, is_first_with(grid, value == largest), 0);
}
