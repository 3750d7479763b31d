/* What a module remembers from one step to the next, as typed structs with a table of their
 * members. Restart data stores the members by name, so a release may add or drop one without a new
 * format: a reader skips a name that it lacks, and takes a missing one as 0. */
#ifndef THETA_MEMORY_H
#define THETA_MEMORY_H

#include "base/record.h"

#include <float.h>
#include <math.h>
#include <thetacfd.h>

typedef enum { MEMBER_REAL, MEMBER_COUNT, MEMBER_FLAG, MEMBER_ENUM } MemberType;

typedef struct Member {
    const char *name; /* in restart data, whatever the struct calls it; NULL ends a table */
    size_t offset;
    MemberType type;
    double lowest, highest; /* a stored value outside these is refused */
} Member;

/* A row for a member that is a double, an int64_t, a bool, or an int or enum. */
// clang-format off
#define REMEMBER(name, Struct, member, ...)                                                        \
    {name, offsetof(Struct, member),                                                               \
     _Generic(((Struct *)0)->member, double: MEMBER_REAL, int64_t: MEMBER_COUNT,                   \
              bool: MEMBER_FLAG, default: MEMBER_ENUM), __VA_ARGS__}
// clang-format on
#define ANY_SIZE 0, INFINITY
#define ANY_REAL (-INFINITY), INFINITY
#define ANY_FINITE (-DBL_MAX), DBL_MAX
#define ANY_COUNT 0, 0x1p62
#define ANY_FLAG 0, 1

/* A module has one struct for the whole solver and one for each component; either may be absent. */
typedef struct MemoryLayout {
    const Member *whole, *each;
    size_t whole_size, each_size;
    /* Drops what depends on the options that choose steps. May be NULL. */
    void (*forget_steps)(void *whole);
} MemoryLayout;

/* NULL structs stand for a module that has not run: they are written as zeros, and not read. */
typedef struct Memory {
    const MemoryLayout *layout;
    void *whole, *each;
} Memory;

/* Zeroes the structs of a solver with m components. */
void memory_clear(Memory memory, int m);

/* Writes all members of `count` modules, for m components. */
void memory_write(Writer *writer, const Memory *modules, int count, int m);

/* Reads what memory_write() wrote, and refuses a value outside its range. The modules change only
 * if `install` is set. */
theta_status memory_read(Reader *reader, const Memory *modules, int count, int m, bool install);

/* The value that the data at `reader` holds for the solver-wide member `name`, or 0. */
double memory_peek(Reader reader, const char *name);

#endif
