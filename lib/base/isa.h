/* Instruction sets. Sources under isa/ and block/ are compiled once for each, and export a table
 * of functions whose name ends in the set's name. */
#ifndef THETA_ISA_H
#define THETA_ISA_H

#include <stdbool.h>

typedef enum { ISA_PORTABLE, ISA_AVX2, ISA_AVX512 } Isa;

/* Whether this processor can run `isa`. */
bool isa_available(Isa isa);

/* The widest set that is available. */
Isa isa_best(void);

/* The name of `isa`, as the option backend spells it. */
const char *isa_name(Isa isa);

#define PASTE_(a, b) a##_##b
#define PASTE(a, b) PASTE_(a, b)
#define ALWAYS_INLINE static inline __attribute__((always_inline))

/* The address of the table <stem>_<isa><suffix>. */
#ifdef __x86_64__
#define ISA_TABLE(isa, stem, suffix)                                                               \
    ((isa) == ISA_AVX512 ? &stem##_avx512##suffix                                                  \
     : (isa) == ISA_AVX2 ? &stem##_avx2##suffix                                                    \
                         : &stem##_portable##suffix)
#else
#define ISA_TABLE(isa, stem, suffix) ((void)(isa), &stem##_portable##suffix)
#endif

#endif
