/* Memory with one owner. */
#include "base/pool.h"

#include "base/pages.h"

#include <stdint.h>
#include <stdlib.h>

#if defined(__has_feature)
#if __has_feature(address_sanitizer)
#define SANITIZED
#endif
#endif

/* AddressSanitizer is told which bytes belong to an array, so that it guards the gaps. */
#if defined(SANITIZED) || defined(__SANITIZE_ADDRESS__)
#include <sanitizer/asan_interface.h>
#define FORBID(start, bytes) ASAN_POISON_MEMORY_REGION(start, bytes)
#define ALLOW(start, bytes) ASAN_UNPOISON_MEMORY_REGION(start, bytes)
#else
#define FORBID(start, bytes) ((void)0)
#define ALLOW(start, bytes) ((void)0)
#endif

enum { CACHE_LINE = 64 };

/* Beyond CARVE_FROM bytes a pool carves its arrays from mappings, where what it never touches costs
 * nothing. Sooner, tiny pools pay for system calls; later, calloc() clears arrays that go unused.
 * Arrays below LEAST_CARVED stay apart: they are tables that are filled at once, which would put
 * small pages where a huge one is due. */
enum { CARVE_FROM = 128 << 10, LEAST_CARVED = 4 << 10 };

/* A mapping has room for GROWTH times the pool, up to AMPLE_ROOM bytes. Less leaves more ends that
 * fill no huge page; more reserves address space that is never used. */
enum { GROWTH = 8, AMPLE_ROOM = 16 << 20 };

/* Faulting in small pages one by one can cost as much as a whole small solve, but a huge page is
 * resident as a whole. So a page is huge once its unused part is at most 1 / WASTE_DIVISOR of the
 * pool. A smaller divisor inflates small solvers; a larger one slows middling ones. */
enum { WASTE_DIVISOR = 4 };

/* But this many mappings of one thread's small pools are huge from their start, and so waste up to
 * a page each. Fewer slow a lone solver of middling size; more inflate a crowd of small ones. */
enum { EAGER_MAPPINGS = 6 };
static _Thread_local int eager_mappings;

typedef struct Allocation {
    struct Allocation *previous;
    char *mapping; /* NULL if the data follows */
    size_t mapped;
    bool eager; /* counts among eager_mappings */
} Allocation;

static Allocation *add_allocation(Pool *pool, size_t bytes)
{
    Allocation *allocation = calloc(1, sizeof *allocation + bytes);
    if (allocation) {
        allocation->previous = pool->last;
        pool->last = allocation;
    }
    return allocation;
}

static void *take_apart(Pool *pool, size_t bytes)
{
    Allocation *allocation = add_allocation(pool, bytes + CACHE_LINE);
    if (!allocation)
        return NULL;
    char *data = (char *)(allocation + 1);
    FORBID(data, bytes + CACHE_LINE);
    return data + -(uintptr_t)data % CACHE_LINE;
}

static bool add_mapping(Pool *pool, size_t bytes)
{
    const size_t total = pool->bytes + bytes;
    size_t room = total < AMPLE_ROOM / GROWTH ? GROWTH * total : AMPLE_ROOM;
    room = room > bytes ? room : bytes;
    Allocation *allocation = add_allocation(pool, 0);
    if (!allocation)
        return false;
    allocation->eager = total / WASTE_DIVISOR < HUGE_PAGE && eager_mappings < EAGER_MAPPINGS;
    eager_mappings += allocation->eager;
    if (room > HUGE_PAGE || allocation->eager)
        room += -room % HUGE_PAGE;
    if (!(allocation->mapping = pages_map(room)))
        return false;
    if (allocation->eager)
        pages_make_huge(allocation->mapping, room);
    FORBID(allocation->mapping, room);
    pool->free = allocation->mapping;
    pool->room = allocation->mapped = room;
    return true;
}

static void *carve(Pool *pool, size_t bytes)
{
    const size_t spaced = ((bytes / CACHE_LINE + 1) | 1) * CACHE_LINE; /* as in row_pitch() */
    if (spaced > pool->room && !add_mapping(pool, spaced))
        return NULL;
    char *start = pool->free;
    pool->free += spaced;
    pool->room -= spaced;
    char *first = start - (uintptr_t)start % HUGE_PAGE;
    const size_t unused = -(uintptr_t)pool->free % HUGE_PAGE;
    const bool last_too = unused <= pool->room && unused <= (pool->bytes + bytes) / WASTE_DIVISOR;
    char *end = last_too ? pool->free + unused : pool->free - (uintptr_t)pool->free % HUGE_PAGE;
    if (end > first)
        pages_make_huge(first, (size_t)(end - first));
    return start;
}

void *pool_alloc(Pool *pool, size_t count, size_t size)
{
    const bool fits = size == 0 || count <= PTRDIFF_MAX / 2 / size;
    const size_t bytes = fits ? count * size : 0;
    void *start = NULL;
    if (fits && !pool->failed) {
        const bool apart = bytes < LEAST_CARVED || pool->bytes + bytes < CARVE_FROM;
        start = apart ? take_apart(pool, bytes) : carve(pool, bytes);
    }
    if (!start) {
        shortfall_add((double)count * (double)size, !pool->failed);
        pool->failed = true;
        return NULL;
    }
    ALLOW(start, bytes);
    pool->bytes += bytes;
    return start;
}

double **pool_rows(Pool *pool, int rows, ptrdiff_t length)
{
    const ptrdiff_t pitch = row_pitch(length);
    double **table = POOL_NEW(pool, rows, double *);
    double *data = pool_alloc(pool, (size_t)rows, (size_t)pitch * sizeof(double));
    if (!table || !data)
        return NULL;
    for (int row = 0; row < rows; row++)
        table[row] = data + row * pitch;
    return table;
}

void pool_release(Pool *pool)
{
    Allocation *allocation = pool->last;
    *pool = (Pool){0}; /* first, because the pool may live in its own memory */
    while (allocation) {
        Allocation *previous = allocation->previous;
        if (allocation->mapping) {
            ALLOW(allocation->mapping, allocation->mapped);
            pages_unmap(allocation->mapping, allocation->mapped);
        }
        if (allocation->eager && eager_mappings > 0) /* another thread may have made it */
            eager_mappings--;
        free(allocation);
        allocation = previous;
    }
}
