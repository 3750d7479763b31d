/* Tries the threads that OpenMP is about to start. */
#include "base/workers.h"

#include "base/pages.h"

#include <ctype.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#ifdef _OPENMP

/* The bytes that the threads' stacks must leave free. With fewer, OpenMP's own records may not fit;
 * with more, a solve runs on fewer threads than it could. */
enum { HEADROOM = 8 << 20 };

/* OpenMP keeps the workers of each thread's last team for its next one. */
static _Thread_local struct {
    pid_t process; /* in which they were started; 0 before the first team */
    int last, largest;
} teams;

/* The bytes that OMP_STACKSIZE asks for, or 0. It counts in kilobytes unless it has a unit. */
static size_t requested_stack(void)
{
    static const char UNITS[] = "BKMG";
    const char *text = getenv("OMP_STACKSIZE");
    if (!text && !(text = getenv("GOMP_STACKSIZE")))
        return 0;
    char *end;
    const size_t count = strtoul(text, &end, 10);
    end += strspn(end, " \t");
    const char *unit = strchr(UNITS, *end ? toupper((unsigned char)*end) : 'K');
    return unit ? count << 10 * (unit - UNITS) : 0;
}

static void *pass_gate(void *gate)
{
    pthread_mutex_lock(gate);
    pthread_mutex_unlock(gate);
    return NULL;
}

/* How many of `count` threads with these attributes can exist at once. */
static int try_threads(int count, const pthread_attr_t *attributes)
{
    pthread_t *threads = calloc((size_t)count, sizeof *threads);
    pthread_mutex_t gate = PTHREAD_MUTEX_INITIALIZER;
    int started = 0;
    pthread_mutex_lock(&gate);
    while (threads && started < count &&
           pthread_create(&threads[started], attributes, pass_gate, &gate) == 0)
        started++;
    pthread_mutex_unlock(&gate);
    for (int k = 0; k < started; k++)
        pthread_join(threads[k], NULL);
    pthread_mutex_destroy(&gate);
    free(threads);
    return started;
}

/* How many of `count` further workers the system allows. */
static int try_workers(int count)
{
    void *headroom = pages_map(HEADROOM);
    if (!headroom)
        return 0;
    int started = 0;
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) == 0) {
        const size_t stack = requested_stack();
        if (stack > 0)
            (void)pthread_attr_setstacksize(&attributes, stack);
        started = try_threads(count, &attributes);
        pthread_attr_destroy(&attributes);
    }
    pages_unmap(headroom, HEADROOM);
    return started;
}

int workers_obtainable(int wanted, bool nested)
{
    const pid_t process = getpid();
    if (teams.process && teams.process != process)
        return 1;
    const int kept = nested || teams.last == 0 ? 1 : teams.last;
    /* Threads that were had once can be had again, unless arrays have taken their stacks' room. */
    if (wanted > kept && (wanted > teams.largest || pages_are_limited()))
        wanted = kept + try_workers(wanted - kept);
    teams.largest = wanted > teams.largest ? wanted : teams.largest;
    if (wanted > 1 && !nested) {
        teams.process = process;
        teams.last = wanted;
    }
    return wanted;
}

#endif
