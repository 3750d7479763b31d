/* Threads through OpenMP. */
#include "base/team.h"

#include "base/workers.h"

#include <fenv.h>
#ifdef _OPENMP
#include <omp.h>
#endif

/* With fewer cells, waking a thread costs more than it gains; with more, cores stand idle. */
enum { CELLS_PER_THREAD = 512 };

void team_run(int threads, TeamBody body, void *context)
{
#ifdef _OPENMP
    if (threads > 1 && omp_get_active_level() < omp_get_max_active_levels())
        threads = workers_obtainable(threads, omp_get_level() > 0);
    else
        threads = 1;
    if (threads > 1) {
        fenv_t ours;
        fegetenv(&ours);
#pragma omp parallel num_threads(threads)
        {
            /* The host's workers may trap floating-point exceptions, or round otherwise. */
            fenv_t host;
            fegetenv(&host);
            fesetenv(&ours);
            body(context, omp_get_thread_num(), omp_get_num_threads());
            fesetenv(&host);
        }
        return;
    }
#endif
    (void)threads;
    body(context, 0, 1);
}

typedef struct {
    ptrdiff_t count;
    TeamTask task;
    void *context;
} Loop;

static void run_share(void *context, int thread, int threads)
{
    const Loop *loop = context;
    const ptrdiff_t end = loop->count * (thread + 1) / threads;
    for (ptrdiff_t task = loop->count * thread / threads; task < end; task++)
        loop->task(loop->context, task, thread);
}

void team_for(int threads, ptrdiff_t count, TeamTask task, void *context)
{
    Loop loop = {count, task, context};
    team_run(count < threads ? (int)count : threads, run_share, &loop);
}

int team_size(int threads, ptrdiff_t cells)
{
    const ptrdiff_t useful = cells / CELLS_PER_THREAD;
    return useful >= threads ? threads : useful > 1 ? (int)useful : 1;
}
