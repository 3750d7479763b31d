/* Runs the block kernels' passes over all strips, on threads. */
#include "matrix/sweep.h"

#include "base/team.h"

#include <sched.h>
#include <string.h>
#ifdef __SSE__
#include <xmmintrin.h>
#endif

enum { ALL_DIRECTIONS = 7 };

/* The vectors that a thread does between reports to the next. With fewer, the report's cache line
 * bounces between cores; with more, the pipeline takes long to fill. */
enum { PIPELINE_STEP = 16 };

/* Yielding sooner costs a system call for each short wait; later, a waiting thread keeps the core
 * from the one that it waits for. */
enum { SPINS_BEFORE_YIELD = 2000 };

/* A solution decays away from its source, into subnormal numbers that some processors handle a
 * hundred times more slowly. Returns the mode to restore. */
static unsigned flush_subnormals(void)
{
#ifdef __SSE__
    const unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | _MM_FLUSH_ZERO_ON);
    return mode;
#else
    return 0;
#endif
}

static void restore_subnormals(unsigned mode)
{
#ifdef __SSE__
    _mm_setcsr(mode);
#else
    (void)mode;
#endif
}

typedef struct {
    const Stencil *stencil;
    const Sweep *sweep;
    Pass pass;
    bool reverse;
    Pass then; /* a reverse pass that follows on each strip, if they are independent */
    const Sweep *then_with;
} Job;

static void wait_for(StripProgress *progress, ptrdiff_t vectors)
{
    for (int spins = 0; atomic_load_explicit(&progress->vectors, memory_order_acquire) < vectors;)
        if (++spins == SPINS_BEFORE_YIELD) {
            spins = 0;
            sched_yield();
        }
}

/* The strip that comes `turn`-th in the pass, a few vectors at a time behind the one before. */
static void follow(const Job *job, ptrdiff_t turn, bool pipelined)
{
    const Layout *layout = &job->stencil->layout;
    const ptrdiff_t strip = job->reverse ? layout->strips - 1 - turn : turn;
    const ptrdiff_t count = layout->length - 1, first = strip * layout->length + 1;
    const ptrdiff_t step = pipelined ? PIPELINE_STEP : count;
    StripProgress *progress = &job->stencil->progress[turn];
    progress->failure = -1;
    for (ptrdiff_t done = 0; done < count; done += step) {
        const ptrdiff_t next = done + step < count ? done + step : count;
        if (pipelined && turn > 0)
            wait_for(progress - 1, next + layout->lanes < count ? next + layout->lanes : count);
        const ptrdiff_t begin = first + (job->reverse ? count - next : done);
        const ptrdiff_t failure = job->pass(job->sweep, begin, begin + next - done);
        progress->failure = progress->failure < 0 ? failure : progress->failure;
        atomic_store_explicit(&progress->vectors, next, memory_order_release);
    }
    if (job->then)
        job->then(job->then_with, first, first + count);
}

static bool strips_are_chained(const Sweep *sweep)
{
    return sweep->factored > 1;
}

static void run_share(void *context, int thread, int threads)
{
    const Job *job = context;
    const ptrdiff_t strips = job->stencil->layout.strips;
    const unsigned mode = flush_subnormals();
    if (threads > 1 && strips_are_chained(job->sweep)) {
        /* A strip keeps its thread, and so its cache, in both directions. */
        const ptrdiff_t first = job->reverse ? (strips - 1 + threads - thread) % threads : thread;
        for (ptrdiff_t turn = first; turn < strips; turn += threads)
            follow(job, turn, true);
    } else {
        for (ptrdiff_t turn = strips * thread / threads; turn < strips * (thread + 1) / threads;
             turn++)
            follow(job, turn, false);
    }
    restore_subnormals(mode);
}

static void run(Job job)
{
    const Stencil *stencil = job.stencil;
    for (ptrdiff_t strip = 0; stencil->threads > 1 && strip < stencil->layout.strips; strip++)
        atomic_store_explicit(&stencil->progress[strip].vectors, 0, memory_order_relaxed);
    team_run(stencil->threads, run_share, &job);
}

static Sweep matrix_operands(const Stencil *stencil, int diagonal)
{
    Sweep sweep = {.layout = &stencil->layout,
                   .m = stencil->m,
                   .coupled = stencil->axes,
                   .diagonal = stencil->blocks[diagonal],
                   .shift = stencil->shift,
                   .padding = stencil->padding,
                   .scratch = stencil->scratch};
    for (int axis = 0; axis < 3; axis++) {
        const int before = 2 * stencil->layout.direction[axis] + stencil->layout.reversed;
        sweep.lower[axis] = stencil->blocks[before];
        sweep.upper[axis] = stencil->blocks[before ^ 1];
        sweep.pattern[axis] = stencil->pattern ? stencil->pattern + axis * stencil->m : NULL;
    }
    return sweep;
}

void factors_init(Factors *factors, const Stencil *stencil, unsigned axes, int diagonal, Pool *pool)
{
    *factors = (Factors){stencil, matrix_operands(stencil, diagonal)};
    factors->sweep.factored = axes & stencil->axes;
    factors->sweep.inverse = stencil_array(stencil, stencil->m * stencil->m, pool);
}

static void find_pattern(const Stencil *stencil)
{
    const int m = stencil->m;
    memset(stencil->pattern, 0, 3 * (size_t)m * sizeof *stencil->pattern);
    for (int side = 0; side < DIAGONAL; side++)
        if (stencil->blocks[side])
            stencil->kernels.movement->editing->survey(
                stencil->blocks[side], stencil->layout.vectors, m,
                stencil->pattern + layout_axis(&stencil->layout, side / 2) * m);
}

Singularity factors_update(Factors *factors)
{
    const Stencil *stencil = factors->stencil;
    if (stencil->m > MAX_UNROLLED_COMPONENTS && stencil->m <= MAX_SIMD_COMPONENTS)
        find_pattern(stencil);
    run((Job){
        .stencil = stencil, .sweep = &factors->sweep, .pass = stencil->kernels.arithmetic->factor});
    for (ptrdiff_t strip = 0; strip < stencil->layout.strips; strip++) {
        const ptrdiff_t failure = stencil->progress[strip].failure;
        if (failure >= 0)
            return stencil_singularity(stencil, failure / stencil->m, (int)(failure % stencil->m));
    }
    return (Singularity){0};
}

static Sweep with_vectors(Sweep sweep, const void *b, void *x, void *y)
{
    sweep.b = b;
    sweep.x = x;
    sweep.y = y;
    return sweep;
}

static void solve(const Stencil *stencil, const Sweep *down, bool update_x)
{
    const Arithmetic *arithmetic = stencil->kernels.arithmetic;
    const Sweep up = with_vectors(*down, NULL, update_x ? down->x : NULL, down->y);
    Job job = {.stencil = stencil, .sweep = down, .pass = arithmetic->forward};
    if (!update_x && !strips_are_chained(down)) { /* go back while the strip is in cache */
        job.then = down->factored ? arithmetic->backward : NULL;
        job.then_with = &up;
        run(job);
        return;
    }
    run(job);
    run((Job){.stencil = stencil, .sweep = &up, .pass = arithmetic->backward, .reverse = true});
}

void factors_solve(const Factors *factors, const void *b, void *y)
{
    const Sweep sweep = with_vectors(factors->sweep, b, NULL, y);
    solve(factors->stencil, &sweep, false);
}

void factors_solve_beside(const Factors *factors, const void *b, void *x, void *y)
{
    Sweep sweep = with_vectors(factors->sweep, b, x, y);
    sweep.coupled = sweep.factored;
    solve(factors->stencil, &sweep, false);
}

void factors_relax(const Factors *factors, const void *b, void *x, void *y)
{
    const Sweep sweep = with_vectors(factors->sweep, b, x, y);
    stencil_exchange(factors->stencil, x, ALL_DIRECTIONS);
    solve(factors->stencil, &sweep, true);
}

void factors_relax_strip(const Factors *factors, ptrdiff_t strip, const void *b, void *x, void *y)
{
    const Arithmetic *arithmetic = factors->stencil->kernels.arithmetic;
    const Sweep sweep = with_vectors(factors->sweep, b, x, y);
    const ptrdiff_t length = factors->stencil->layout.length;
    arithmetic->forward(&sweep, strip * length + 1, (strip + 1) * length);
    arithmetic->backward(&sweep, strip * length + 1, (strip + 1) * length);
}

static void multiply(const Stencil *stencil, const Sweep *sweep)
{
    run((Job){.stencil = stencil, .sweep = sweep, .pass = stencil->kernels.arithmetic->multiply});
}

void stencil_residual(const Stencil *stencil, const void *b, void *x, void *y)
{
    const Sweep sweep = with_vectors(matrix_operands(stencil, DIAGONAL), b, x, y);
    stencil_exchange(stencil, x, ALL_DIRECTIONS);
    multiply(stencil, &sweep);
}

void stencil_scale(const Stencil *stencil, bool with_diagonal, void *x, void *y)
{
    Sweep sweep = with_vectors(matrix_operands(stencil, DIAGONAL), NULL, x, y);
    sweep.coupled = 0;
    sweep.diagonal = with_diagonal ? sweep.diagonal : NULL;
    multiply(stencil, &sweep);
}
