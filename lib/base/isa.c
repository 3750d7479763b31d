/* What the processor can do. */
#include "base/isa.h"

/* For builds that bypass the Makefile, which refuses the flags by name. */
#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || __FINITE_MATH_ONLY__
#error "thetacfd tests for NaN and sums in a fixed order: compile it without -ffast-math"
#endif

bool isa_available(Isa isa)
{
#ifdef __x86_64__
    const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (isa == ISA_AVX2)
        return avx2;
    if (isa == ISA_AVX512)
        return avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
               __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
#endif
    return isa == ISA_PORTABLE;
}

Isa isa_best(void)
{
    return isa_available(ISA_AVX512) ? ISA_AVX512
           : isa_available(ISA_AVX2) ? ISA_AVX2
                                     : ISA_PORTABLE;
}

const char *isa_name(Isa isa)
{
    static const char *const names[] = {"portable", "avx2", "avx512"};
    return names[isa];
}
