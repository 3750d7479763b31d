/* The SIMD passes for blocks too large to unroll. */
#ifndef BLOCK_GENERIC
#define BLOCK_GENERIC
#endif
#include "passes.h"

PASSES(wide, 0)

const Arithmetic PASTE(arithmetic_wide, VARIANT) = {factor_wide, forward_wide, backward_wide,
                                                    multiply_wide};
