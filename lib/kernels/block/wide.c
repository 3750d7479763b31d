/* The SIMD passes for blocks too large to unroll. */
#ifndef BLOCK_GENERIC
#define BLOCK_GENERIC
#endif
#include "passes.h"

PASSES(wide, 0)

const Arithmetic PASTE(arithmetic_wide, VARIANT) = {factor_wide, forward_wide, backward_wide,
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
