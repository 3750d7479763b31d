/* Memory with one owner. */
#include "pool.h"

#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>

enum { CACHE_LINE = 64, PAGE = 4096, HUGE_PAGE = 2 << 20 };

typedef struct Allocation {
    struct Allocation *previous;
} Allocation;

static char *align_up(char *address, size_t alignment)
{
    return address + (alignment - (uintptr_t)address % alignment) % alignment;
}

/* Faulting in small pages one by one costs as much as several residuals. */
static void prefer_huge_pages(char *start, size_t bytes)
{
#ifdef MADV_HUGEPAGE
    if (bytes >= HUGE_PAGE)
        (void)madvise(align_up(start, PAGE), (bytes / PAGE - 1) * PAGE, MADV_HUGEPAGE);
#else
    (void)start, (void)bytes;
#endif
}

void *pool_alloc(Pool *pool, size_t count, size_t size)
{
    const size_t overhead = sizeof(Allocation) + CACHE_LINE;
    const bool fits = size == 0 || count <= (PTRDIFF_MAX - overhead) / size;
    Allocation *allocation = fits && !pool->failed ? calloc(1, count * size + overhead) : NULL;
    if (!allocation) {
        pool->failed = true;
        return NULL;
    }
    allocation->previous = pool->last;
    pool->last = allocation;
    pool->bytes += count * size;
    char *start = align_up((char *)(allocation + 1), CACHE_LINE);
    prefer_huge_pages(start, count * size);
    return start;
}

double **pool_rows(Pool *pool, int rows, ptrdiff_t length)
{
    const ptrdiff_t pitch = row_pitch(length);
    double **table = POOL_NEW(pool, double *, rows);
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
        free(allocation);
        allocation = previous;
    }
}
