/* Runs the block kernels' passes over all strips, on threads. */
#include "matrix/sweep.h"

#include "base/team.h"

#include <sched.h>
#ifdef __SSE__
#include <xmmintrin.h>
#endif

enum { ALL_DIRECTIONS = 7 };

/* The vectors that a thread does between reports to the next. With fewer, the report's cache line
 * bounces between cores; with more, the pipeline takes long to fill. */
enum { PIPELINE_STEP = 16 };

/* Several right sides pass in turn through this many bytes of pivots. Fewer cost more calls; more
 * overflow the first-level cache. */
enum { SHARED_BYTES = 24 << 10 };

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
    int several; /* unless 0, y is this many vectors in a row, each its own right side */
} Job;

static void wait_for(StripProgress *progress, ptrdiff_t vectors)
{
    for (int spins = 0; atomic_load_explicit(&progress->vectors, memory_order_acquire) < vectors;)
        if (++spins == SPINS_BEFORE_YIELD) {
            spins = 0;
            sched_yield();
        }
}

/* The vectors of a strip, from its second on, that hold cells or ghosts. Fewer rows than lanes end
 * sooner. */
static ptrdiff_t filled_vectors(const Layout *layout, ptrdiff_t strip)
{
    const ptrdiff_t rows =
        layout->n[1] + 2 * layout->ghost[1] - strip % layout->strips_per_plane * layout->lanes;
    return layout->length - 1 - (rows < layout->lanes ? layout->lanes - rows : 0);
}

static ptrdiff_t shared_step(const Stencil *stencil)
{
    const int bytes =
        stencil->m * stencil->m * stencil->layout.lanes * stencil->kernels.movement->real_size;
    return bytes < SHARED_BYTES ? SHARED_BYTES / bytes : 1;
}

/* Takes all right sides through a few vectors, while their blocks are in the cache. */
static void pass_several(const Job *job, ptrdiff_t begin, ptrdiff_t end)
{
    Sweep sweep = *job->sweep;
    for (int k = 0; k < job->several; k++) {
        sweep.b = sweep.y =
            (char *)job->sweep->y + (size_t)k * stencil_array_bytes(job->stencil, sweep.m);
        job->pass(&sweep, begin, end);
    }
}

/* The strip that comes `turn`-th in the pass, a few vectors at a time behind the one before. */
static void follow(const Job *job, ptrdiff_t turn, bool pipelined)
{
    const Layout *layout = &job->stencil->layout;
    const ptrdiff_t strip = job->reverse ? layout->strips - 1 - turn : turn;
    const ptrdiff_t count = layout->length - 1, first = strip * layout->length + 1;
    const ptrdiff_t step = job->several ? shared_step(job->stencil)
                           : pipelined  ? PIPELINE_STEP
                                        : count;
    const ptrdiff_t last = first + filled_vectors(layout, strip);
    StripProgress *progress = &job->stencil->progress[turn];
    progress->failure = -1;
    for (ptrdiff_t done = 0; done < count; done += step) {
        const ptrdiff_t next = done + step < count ? done + step : count;
        if (pipelined && turn > 0)
            wait_for(progress - 1, next + layout->lanes < count ? next + layout->lanes : count);
        const ptrdiff_t begin = first + (job->reverse ? count - next : done);
        const ptrdiff_t end = begin + next - done < last ? begin + next - done : last;
        const ptrdiff_t failure = job->several ? -1 : job->pass(job->sweep, begin, end);
        if (job->several)
            pass_several(job, begin, end);
        progress->failure = progress->failure < 0 ? failure : progress->failure;
        atomic_store_explicit(&progress->vectors, next, memory_order_release);
    }
    if (job->then)
        job->then(job->then_with, first, last);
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

static unsigned uncoupled_axes(const Stencil *part)
{
    unsigned axes = part->pattern && part->m <= MAX_SIMD_COMPONENTS ? ALL_DIRECTIONS : 0;
    for (int row = 0; axes && row < 3 * part->m; row++)
        if (part->pattern[row] != 1U << row % part->m)
            axes &= ~(1U << row / part->m);
    return axes;
}

static Sweep matrix_operands(const Stencil *stencil, int diagonal)
{
    Sweep sweep = {.layout = &stencil->layout,
                   .m = stencil->m,
                   .coupled = stencil->axes,
                   .diagonal = stencil->blocks[diagonal],
                   .shift = stencil->shift,
                   .padding = stencil->padding,
                   .uncoupled = uncoupled_axes(stencil),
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
    const int entries = stencil->m * stencil->m, parts = grid_boxes(&stencil->grid);
    const void *inverse = stencil_array(stencil, entries, pool);
    *factors = (Factors){stencil, POOL_NEW(pool, parts, Sweep)};
    for (int k = 0; !pool->failed && k < parts; k++) {
        const Stencil *part = stencil_part(stencil, k);
        const int share = stencil->flags & STENCIL_SPLIT ? part->along[diagonal - DIAGONAL] : 0;
        Sweep *sweep = &factors->sweeps[k];
        *sweep = matrix_operands(part, DIAGONAL + share);
        sweep->inverse = stencil_slice(part, inverse, entries);
        for (int axis = 0; axis < 3; axis++) {
            const int own =
                layout_axis(&part->layout, part->along[stencil->layout.direction[axis]]);
            sweep->factored |= (axes >> axis & 1) << own & part->axes;
        }
    }
}

static void factor_part(const void *context, int k)
{
    const Factors *factors = context;
    const Stencil *part = stencil_part(factors->stencil, k);
    factors->sweeps[k].uncoupled = uncoupled_axes(part);
    run((Job){
        .stencil = part, .sweep = &factors->sweeps[k], .pass = part->kernels.arithmetic->factor});
}

Singularity factors_update(Factors *factors)
{
    const Stencil *stencil = factors->stencil;
    stencil_each_part(stencil, factor_part, factors);
    for (int k = 0; k < grid_boxes(&stencil->grid); k++) {
        const Stencil *part = stencil_part(stencil, k);
        for (ptrdiff_t strip = 0; strip < part->layout.strips; strip++) {
            const ptrdiff_t failure = part->progress[strip].failure;
            if (failure >= 0)
                return stencil_singularity(stencil, part->first_slot + failure / part->m,
                                           (int)(failure % part->m));
        }
    }
    return (Singularity){0};
}

/* One operation on all parts, with packed vectors of the whole. */
typedef struct {
    const Stencil *stencil;
    const Sweep *sweeps; /* NULL for a product */
    const void *b;
    void *x, *y;
    bool alone;    /* the product leaves out the neighbours */
    bool no_block; /* and the diagonal block too */
    bool reverse;
    const unsigned *sides; /* as in factors_correct() */
    int side;
} Task;

static Sweep operands_of(const Task *task, int k)
{
    const Stencil *part = stencil_part(task->stencil, k);
    Sweep sweep = task->sweeps ? task->sweeps[k] : matrix_operands(part, DIAGONAL);
    sweep.b = stencil_slice(part, task->b, part->m);
    sweep.x = stencil_slice(part, task->x, part->m);
    sweep.y = stencil_slice(part, task->y, part->m);
    sweep.coupled = task->alone ? 0 : sweep.coupled;
    sweep.diagonal = task->no_block ? NULL : sweep.diagonal;
    return sweep;
}

/* The forward pass with the operands `down`, then the backward one, which adds to x unless NULL. */
static void solve(const Stencil *part, const Sweep *down, void *x)
{
    const Arithmetic *arithmetic = part->kernels.arithmetic;
    Sweep up = *down;
    up.x = x;
    Job job = {.stencil = part, .sweep = down, .pass = arithmetic->forward};
    if (!x && !strips_are_chained(down)) { /* go back while the strip is in cache */
        job.then = down->factored ? arithmetic->backward : NULL;
        job.then_with = &up;
        run(job);
        return;
    }
    run(job);
    run((Job){.stencil = part, .sweep = &up, .pass = arithmetic->backward, .reverse = true});
}

static void solve_part(const void *context, int k)
{
    const Task *task = context;
    const Sweep down = operands_of(task, k);
    solve(stencil_part(task->stencil, k), &down, down.x);
}

static void correct_part(const void *context, int k)
{
    const Task *task = context;
    Sweep down = operands_of(task, k);
    void *x = down.x;
    down.x = NULL;
    if (task->sides[k])
        solve(stencil_part(task->stencil, k), &down, x);
}

void factors_correct(const Factors *factors, const unsigned *sides, const void *b, void *x, void *y)
{
    stencil_each_part(factors->stencil, correct_part,
                      &(Task){factors->stencil, factors->sweeps, b, x, y, .sides = sides});
}

static void solve_lines_of_part(const void *context, int k)
{
    const Task *task = context;
    Sweep down = operands_of(task, k);
    down.factored &= 1U << layout_axis(down.layout, task->side / 2);
    if (task->sides[k] >> task->side & 1)
        solve(stencil_part(task->stencil, k), &down, NULL);
}

void factors_solve_lines(const Factors *factors, const unsigned *sides, int side, const void *b,
                         void *y)
{
    stencil_each_part(
        factors->stencil, solve_lines_of_part,
        &(Task){factors->stencil, factors->sweeps, b, .y = y, .sides = sides, .side = side});
}

void factors_solve(const Factors *factors, const void *b, void *y)
{
    stencil_each_part(factors->stencil, solve_part,
                      &(Task){factors->stencil, factors->sweeps, b, .y = y});
}

void factors_forward_several(const Factors *factors, int several, void *y)
{
    const Sweep sweep = operands_of(&(Task){factors->stencil, factors->sweeps, .y = y}, 0);
    run((Job){factors->stencil, &sweep, factors->stencil->kernels.arithmetic->forward,
              .several = several});
}

void factors_forward_at(const Factors *factors, int several, const bool *marked, void *y)
{
    const Stencil *stencil = factors->stencil;
    Sweep sweep = operands_of(&(Task){stencil, factors->sweeps, .y = y}, 0);
    const Job job = {stencil, &sweep, stencil->kernels.arithmetic->forward, .several = several};
    sweep.factored = 0;
    for (ptrdiff_t t = 0; t < stencil->layout.vectors; t++)
        if (marked[t])
            pass_several(&job, t, t + 1);
}

void factors_backward_several(const Factors *factors, int several, void *y)
{
    const Sweep sweep = operands_of(&(Task){factors->stencil, factors->sweeps, .y = y}, 0);
    run((Job){factors->stencil, &sweep, factors->stencil->kernels.arithmetic->backward,
              .reverse = true, .several = several});
}

/* Runs `each` part of `task`, with what lies beyond its links on the right side. */
static void relax(const Task *task, void (*each)(const void *, int))
{
    const Stencil *stencil = task->stencil;
    stencil_exchange(stencil, task->x, ALL_DIRECTIONS);
    seams_fetch(&stencil->seams, task->x);
    seams_impose(&stencil->seams, task->b);
    stencil_each_part(stencil, each, task);
    seams_restore(&stencil->seams, task->b);
}

void factors_relax(const Factors *factors, const void *b, void *x, void *y)
{
    relax(&(Task){factors->stencil, factors->sweeps, b, x, .y = y}, solve_part);
}

static void relax_strips_of_part(const void *context, int k)
{
    const Task *task = context;
    const Stencil *part = stencil_part(task->stencil, k);
    const Sweep sweep = operands_of(task, k);
    const ptrdiff_t length = part->layout.length, strips = part->layout.strips;
    for (ptrdiff_t turn = 0; turn < strips; turn++) {
        const ptrdiff_t strip = task->reverse ? strips - 1 - turn : turn;
        part->kernels.arithmetic->forward(&sweep, strip * length + 1, (strip + 1) * length);
        part->kernels.arithmetic->backward(&sweep, strip * length + 1, (strip + 1) * length);
    }
}

void factors_relax_strips(const Factors *factors, bool reverse, bool fresh, const void *b, void *x,
                          void *y)
{
    const Task task = {factors->stencil, factors->sweeps, b, x, y, .reverse = reverse};
    if (fresh)
        stencil_each_part(factors->stencil, relax_strips_of_part, &task);
    else
        relax(&task, relax_strips_of_part);
}

static void multiply_part(const void *context, int k)
{
    const Task *task = context;
    const Stencil *part = stencil_part(task->stencil, k);
    const Sweep sweep = operands_of(task, k);
    run((Job){.stencil = part, .sweep = &sweep, .pass = part->kernels.arithmetic->multiply});
}

void stencil_residual(const Stencil *stencil, const void *b, void *x, void *y)
{
    stencil_exchange(stencil, x, ALL_DIRECTIONS);
    seams_fetch(&stencil->seams, x);
    stencil_each_part(stencil, multiply_part, &(Task){stencil, .b = b, .x = x, .y = y});
    seams_multiply(&stencil->seams, b ? -1 : 1, y);
}

void stencil_scale(const Stencil *stencil, bool with_diagonal, void *x, void *y)
{
    stencil_each_part(stencil, multiply_part,
                      &(Task){stencil, .x = x, .y = y, .alone = true, .no_block = !with_diagonal});
}
