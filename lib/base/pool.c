/* Memory with one owner. */
#include "base/pool.h"

#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>

/* In bytes. Smaller mappings waste more in their partly used huge pages; larger ones reserve
 * address space that a small problem never uses. */
enum { CACHE_LINE = 64, HUGE_PAGE = 2 << 20, LEAST_MAPPING = 16 << 20 };

/* Faulting in small pages one by one can cost as much as a whole small solve. So beyond this size
 * a pool carves its arrays from mappings that may use huge pages; what it never touches stays
 * unmapped. AddressSanitizer needs each array apart. */
#if defined(__SANITIZE_ADDRESS__)
#define CARVE_FROM SIZE_MAX
#else
#define CARVE_FROM ((size_t)128 << 10)
#endif

typedef struct Allocation {
    struct Allocation *previous;
    void *mapping; /* NULL if the data follows */
    size_t mapped;
} Allocation;

static char *align_up(char *address, size_t alignment)
{
    return address + (alignment - (uintptr_t)address % alignment) % alignment;
}

static Allocation *add_allocation(Pool *pool, size_t bytes)
{
    Allocation *allocation = calloc(1, sizeof *allocation + bytes);
    if (allocation) {
        allocation->previous = pool->last;
        pool->last = allocation;
    }
    return allocation;
}

static bool add_mapping(Pool *pool, size_t bytes)
{
    const size_t room =
        ((bytes > LEAST_MAPPING ? bytes : LEAST_MAPPING) / HUGE_PAGE + 1) * HUGE_PAGE;
    Allocation *allocation = add_allocation(pool, 0);
    if (!allocation)
        return false;
    void *mapping =
        mmap(NULL, room + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapping == MAP_FAILED)
        return false;
    allocation->mapping = mapping;
    allocation->mapped = room + HUGE_PAGE;
    pool->free = align_up(mapping, HUGE_PAGE);
    pool->room = room;
#ifdef MADV_HUGEPAGE
    (void)madvise(pool->free, room, MADV_HUGEPAGE);
#endif
    return true;
}

static void *take(Pool *pool, size_t bytes)
{
    if (pool->bytes + bytes < CARVE_FROM) {
        Allocation *allocation = add_allocation(pool, bytes + CACHE_LINE);
        return allocation ? align_up((char *)(allocation + 1), CACHE_LINE) : NULL;
    }
    bytes = ((bytes / CACHE_LINE + 1) | 1) * CACHE_LINE; /* as in row_pitch() */
    if (bytes > pool->room && !add_mapping(pool, bytes))
        return NULL;
    char *start = pool->free;
    pool->free += bytes;
    pool->room -= bytes;
    return start;
}

void *pool_alloc(Pool *pool, size_t count, size_t size)
{
    const bool fits = size == 0 || count <= PTRDIFF_MAX / 2 / size;
    void *start = fits && !pool->failed ? take(pool, count * size) : NULL;
    pool->failed |= !start;
    pool->bytes += start ? count * size : 0;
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
        if (allocation->mapping)
            munmap(allocation->mapping, allocation->mapped);
        free(allocation);
        allocation = previous;
    }
}
