/* One status and one message for all ranks. */
#include "base/agree.h"

#include "base/message.h"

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
    if (grid_cut_off(grid))
        return 0;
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

/* A cause outranks its effects. A NaN spreads to other ranks' factors, where it looks like a
 * singular block, and a restart from fewer ranks leaves the others without a file. */
static double gravity(theta_status status)
{
    if (status == THETA_OK)
        return 0;
    if (retryable(status))
        return status == THETA_SINGULAR ? 1 : 2;
    return status == THETA_IO_ERROR ? 3 : 4;
}

/* Above that of any status: whatever else has gone wrong may be its effect. */
static const double NETWORK_GRAVITY = 5;

theta_status require_connected(const Grid *grid)
{
    return grid_cut_off(grid) ? FAIL(THETA_IO_ERROR, "%s", grid->peers->fault->text) : THETA_OK;
}

static theta_status share_fault(const Grid *grid)
{
    NetworkFault *fault = grid->peers->fault;
    message_set("%s", fault->text);
    broadcast_message(grid, is_first_with(grid, fault->failed), 0);
    if (!fault->cut_off)
        text_format(fault->text, sizeof fault->text, "%s", theta_message());
    fault->failed = fault->cut_off = true;
    return require_connected(grid);
}

theta_status agree_among(const Grid *grid, theta_status status)
{
    if (!grid->peers)
        return status;
    const double own = grid->peers->fault->failed ? NETWORK_GRAVITY : gravity(status);
    double gravest = own;
    grid_reduce(grid, REDUCE_MAX, &gravest, 1);
    TRY(require_connected(grid));
    if (gravest == 0)
        return THETA_OK;
    if (gravest == NETWORK_GRAVITY)
        return share_fault(grid);
    const double common = broadcast_message(grid, is_first_with(grid, own == gravest), status);
    TRY(require_connected(grid));
    return (theta_status)(int)common;
}

theta_status agree_on_memory(const Grid *grid, const Pool *pool, const char *what)
{
    return agree(grid,
                 pool->failed ? FAIL(THETA_NO_MEMORY, "out of memory for %s", what) : THETA_OK);
}

int first_disagreement(const Grid *grid, const double *values, int count)
{
    enum { AT_ONCE = 64 };
    for (int first = 0; grid->peers && first < count; first += AT_ONCE) {
        const int length = count - first < AT_ONCE ? count - first : AT_ONCE;
        double range[2 * AT_ONCE];
        for (int k = 0; k < length; k++) {
            range[k] = values[first + k];
            range[length + k] = -values[first + k];
        }
        grid_reduce(grid, REDUCE_MAX, range, 2 * (ptrdiff_t)length);
        for (int k = 0; k < length; k++)
            if (range[k] != -range[length + k])
                return first + k;
    }
    return -1;
}

uint64_t sum_of_ranks(const Grid *grid, uint64_t word)
{
    enum { PARTS = 4, BITS = 16 }; /* so that the sums are exact */
    double parts[PARTS];
    for (int k = 0; k < PARTS; k++)
        parts[k] = (uint16_t)(word >> k * BITS);
    grid_reduce(grid, REDUCE_SUM, parts, PARTS);
    uint64_t sum = 0;
    for (int k = 0; k < PARTS && !grid_cut_off(grid); k++)
        sum += (uint64_t)parts[k] << k * BITS;
    return sum;
}

void share_message_of_largest(const Grid *grid, double value)
{
    if (!grid->peers)
        return;
    double largest = value;
    grid_reduce(grid, REDUCE_MAX, &largest, 1);
    broadcast_message(grid, is_first_with(grid, value == largest), 0);
}
