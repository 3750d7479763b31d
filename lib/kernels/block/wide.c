/* The SIMD passes for blocks too large to unroll. */
#ifndef BLOCK_GENERIC
#define BLOCK_GENERIC
#endif
#include "passes.h"

PASSES(wide, 0)

/* Just beyond the unrolled sizes, short loops are mostly overhead. So the two passes of a solve
 * know the size up to this one. Further sizes lengthen the build, and gain little. */
enum { MAX_SIZED = 12 };

#define SIZED(name)                                                                                \
    PASS(name, 9, 9, &s, begin, end)                                                               \
    PASS(name, 10, 10, &s, begin, end)                                                             \
    PASS(name, 11, 11, &s, begin, end)                                                             \
    PASS(name, 12, 12, &s, begin, end)                                                             \
    static ptrdiff_t name##_sized(const Sweep *sweep, ptrdiff_t begin, ptrdiff_t end)              \
    {                                                                                              \
        static const Pass sized[MAX_SIZED + 1] = {                                                 \
            [9] = name##_9, name##_10, name##_11, name##_12};                                      \
        const bool known = sweep->m <= MAX_SIZED && sized[sweep->m];                               \
        return (known ? sized[sweep->m] : name##_wide)(sweep, begin, end);                         \
    }

SIZED(forward)
SIZED(backward)

const Arithmetic PASTE(arithmetic_wide, VARIANT) = {factor_wide, forward_sized, backward_sized,
                                                    multiply_wide};

#if REAL_BYTES == 8
#include "thomas.h"

int PASTE(pivoting, VARIANT)(const Vector *block, Vector *inverse, int m)
{
    return pivoting_wide(block, inverse, m);
}

bool PASTE(thomas_wide, VARIANT)(const LineSystems *systems)
{
    return thomas(systems->m, systems);
}
#endif
