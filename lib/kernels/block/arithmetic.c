/* The SIMD passes, unrolled for each small block size. */
#include "passes.h"

#ifdef BLOCK_GENERIC
#define DISPATCH(name)                                                                             \
    static ptrdiff_t name##_any(const Sweep *sweep, ptrdiff_t begin, ptrdiff_t end)                \
    {                                                                                              \
        return PASTE(arithmetic_wide, VARIANT).name(sweep, begin, end);                            \
    }
#else
PASSES(1, 1)
PASSES(2, 2)
PASSES(3, 3)
PASSES(4, 4)
PASSES(5, 5)
PASSES(6, 6)
PASSES(7, 7)
PASSES(8, 8)

#define DISPATCH(name)                                                                             \
    static ptrdiff_t name##_any(const Sweep *sweep, ptrdiff_t begin, ptrdiff_t end)                \
    {                                                                                              \
        static const Pass sized[MAX_M] = {name##_1, name##_2, name##_3, name##_4,                  \
                                          name##_5, name##_6, name##_7, name##_8};                 \
        const Pass pass =                                                                          \
            sweep->m <= MAX_M ? sized[sweep->m - 1] : PASTE(arithmetic_wide, VARIANT).name;        \
        return pass(sweep, begin, end);                                                            \
    }
#endif

DISPATCH(factor)
DISPATCH(forward)
DISPATCH(backward)
DISPATCH(multiply)

const Arithmetic PASTE(arithmetic, VARIANT) = {factor_any, forward_any, backward_any, multiply_any};
