/* Looks for room before OpenBLAS does. */
#include "base/blas.h"

#include "base/pages.h"

#include <lapacke.h>

/* In bytes: OpenBLAS's buffer on x86-64, which is larger than on ARM and POWER. With less, a solve
 * can hang; with more, one that would fit is refused. */
enum { WORK_SPACE = 128 << 20 };

/* OpenBLAS keeps the buffer until the process ends. */
static _Thread_local bool reserved;

void blas_reserve(Pool *pool)
{
    if (reserved)
        return;
    void *room = pool->failed ? NULL : pages_map(WORK_SPACE);
    if (!room) {
        shortfall_add(WORK_SPACE, !pool->failed);
        pool->failed = true;
        return;
    }
    pages_unmap(room, WORK_SPACE);
    LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, 1, 1, &(double){1}, 1, &(lapack_int){0});
    reserved = true;
}
