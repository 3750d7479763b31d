/* Line solves from the owner's arrays, unrolled for each small block size. In double precision
 * only. */
#include "lanes.h"

#if REAL_BYTES == 8
#include "thomas.h"

#define SIZED(m)                                                                                   \
    static bool thomas_##m(const LineSystems *systems)                                             \
    {                                                                                              \
        return thomas(m, systems);                                                                 \
    }

SIZED(1)
SIZED(2)
SIZED(3)
SIZED(4)
SIZED(5)
SIZED(6)
SIZED(7)
SIZED(8)

static bool solve(const LineSystems *systems)
{
    static const LineSolver sized[MAX_UNROLLED_COMPONENTS] = {
        thomas_1, thomas_2, thomas_3, thomas_4, thomas_5, thomas_6, thomas_7, thomas_8};
    return (systems->m <= MAX_UNROLLED_COMPONENTS ? sized[systems->m - 1]
                                                  : PASTE(thomas_wide, VARIANT))(systems);
}

const Streaming PASTE(streaming, VARIANT) = {LANES, solve};
#endif
