/* Memory with one owner: many allocations, one check for failure, one release. */
#ifndef THETA_POOL_H
#define THETA_POOL_H

#include <stdbool.h>
#include <stddef.h>

/* A zeroed Pool is empty and ready. */
typedef struct Pool {
    struct Allocation *last;
    char *free;  /* the unused end of the last mapping */
    size_t room; /* its size */
    size_t bytes;
    bool failed; /* stays set, and makes every later allocation fail too */
} Pool;

/* `count` items of `size` bytes, zeroed and aligned to a cache line; NULL on failure. */
void *pool_alloc(Pool *pool, size_t count, size_t size);

#define POOL_NEW(pool, count, type) ((type *)pool_alloc(pool, (size_t)(count), sizeof(type)))

/* A table of `rows` arrays of `length` doubles, spaced by row_pitch(length). */
double **pool_rows(Pool *pool, int rows, ptrdiff_t length);

/* The doubles from one row of `length` to the next: an odd number of cache lines, so that rows that
 * are read together do not evict each other. */
static inline ptrdiff_t row_pitch(ptrdiff_t length)
{
    return ((length + 7) / 8 | 1) * 8;
}

/* Frees all that came from `pool`, which may itself lie in that memory. */
void pool_release(Pool *pool);

#endif
