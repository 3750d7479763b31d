/* Anonymous mappings, or the C library's memory where the system has none. */
#include "base/pages.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#if !defined(MAP_ANONYMOUS) && defined(MAP_ANON)
#define MAP_ANONYMOUS MAP_ANON
#endif

static _Thread_local double shortfall;

#ifdef MAP_ANONYMOUS

static size_t whole_pages(size_t bytes)
{
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    return (bytes + page - 1) / page * page;
}

/* The excess that alignment needs goes back to the system, and is the space that is left. */
void *pages_map(size_t bytes)
{
    const size_t kept = whole_pages(bytes);
    char *mapping =
        mmap(NULL, kept + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapping == MAP_FAILED)
        return NULL;
    const size_t before = -(uintptr_t)mapping % HUGE_PAGE;
    if (before > 0)
        munmap(mapping, before);
    munmap(mapping + before + kept, HUGE_PAGE - before);
#ifdef MADV_NOHUGEPAGE
    (void)madvise(mapping + before, kept, MADV_NOHUGEPAGE);
#endif
    return mapping + before;
}

void pages_unmap(void *start, size_t bytes)
{
    munmap(start, whole_pages(bytes));
}

#else

void *pages_map(size_t bytes)
{
    void *start = NULL;
    return posix_memalign(&start, HUGE_PAGE, bytes) == 0 ? memset(start, 0, bytes) : NULL;
}

void pages_unmap(void *start, size_t bytes)
{
    (void)bytes;
    free(start);
}

#endif

void pages_make_huge(void *start, size_t bytes)
{
#ifdef MADV_HUGEPAGE
    (void)madvise(start, bytes, MADV_HUGEPAGE);
#else
    (void)start, (void)bytes;
#endif
}

static bool has_limit(int resource)
{
    struct rlimit limit;
    return getrlimit(resource, &limit) != 0 || limit.rlim_cur != RLIM_INFINITY;
}

bool pages_are_limited(void)
{
    return has_limit(RLIMIT_AS) || has_limit(RLIMIT_DATA);
}

void shortfall_add(double bytes, bool first)
{
    shortfall = first ? bytes : shortfall + bytes;
}

double shortfall_take(void)
{
    const double bytes = shortfall;
    shortfall = 0;
    return bytes;
}
