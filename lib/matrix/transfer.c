/* Transfers between grids as permutations of whole vectors, planned once. */
#include "matrix/transfer.h"

#include "base/team.h"

#include <string.h>

/* Every child of every lane in a vector of its own. */
enum { MOST_TERMS = 8 * MAX_LANES };

/* Shorter tasks cost more calls; longer ones share a coarse level unevenly among threads. */
enum { VECTORS_PER_TASK = 16 };

typedef struct {
    int count;
    Term terms[MOST_TERMS];
} Terms;

static void add_lane(Terms *list, int lanes, int lane, ptrdiff_t source_slot, unsigned inner)
{
    const ptrdiff_t source = source_slot >> __builtin_ctz((unsigned)lanes);
    int k = list->count - 1;
    while (k >= 0 && (list->terms[k].source != source || list->terms[k].inner != inner))
        k--;
    if (k < 0) {
        k = list->count++;
        list->terms[k] = (Term){.source = source, .inner = inner};
        memset(list->terms[k].lane, -1, sizeof list->terms[k].lane);
    }
    list->terms[k].lane[lane] = (int8_t)(source_slot & (lanes - 1));
}

/* Adds one child of the coarse cell `at`, if it exists; the bits of `child` say which. */
static void add_child(const Transfer *transfer, unsigned directions, const int at[3],
                      unsigned child, int lane, Terms *list)
{
    const Stencil *fine = transfer->fine;
    int cell[3];
    unsigned inner = 0;
    for (int d = 0; d < 3; d++) {
        const int second = (int)(child >> d & 1);
        cell[d] = directions >> d & 1 ? 2 * at[d] + second : at[d];
        if (cell[d] >= fine->grid.n[d])
            return;
        if (transfer->coarse->grid.global[d] == 1)
            inner |= 3U << 2 * d;
        else if (directions >> d & 1 && (second || cell[d] + 1 < fine->grid.n[d]))
            inner |= (second ? 1U : 2U) << 2 * d;
    }
    add_lane(list, fine->layout.lanes, lane, layout_slot(&fine->layout, cell), inner);
}

static void list_terms(const Transfer *transfer, unsigned directions, bool down, ptrdiff_t t,
                       Terms *list)
{
    const Layout *layout = down ? &transfer->coarse->layout : &transfer->fine->layout;
    const Diagonal cells = layout_diagonal(layout, t / layout->length, t % layout->length);
    list->count = 0;
    for (unsigned child = 0; child <= (down ? directions : 0); child++) {
        for (int lane = cells.first; !(child & ~directions) && lane < cells.end; lane++) {
            int at[3];
            diagonal_cell(layout, &cells, lane, at);
            if (down) {
                add_child(transfer, directions, at, child, lane, list);
                continue;
            }
            for (int d = 0; d < 3; d++)
                at[d] >>= directions >> d & 1;
            add_lane(list, layout->lanes, lane, layout_slot(&transfer->coarse->layout, at), 0);
        }
    }
}

static Plan make_plan(const Transfer *transfer, unsigned directions, bool down, Pool *pool)
{
    const ptrdiff_t vectors = (down ? transfer->coarse : transfer->fine)->layout.vectors;
    Plan plan = {.start = POOL_NEW(pool, vectors + 1, ptrdiff_t)};
    Terms list;
    for (ptrdiff_t t = 0; t < vectors && !pool->failed; t++) {
        list_terms(transfer, directions, down, t, &list);
        plan.start[t + 1] = plan.start[t] + list.count;
    }
    plan.terms = POOL_NEW(pool, pool->failed ? 0 : plan.start[vectors], Term);
    for (ptrdiff_t t = 0; t < vectors && !pool->failed; t++) {
        list_terms(transfer, directions, down, t, &list);
        memcpy(plan.terms + plan.start[t], list.terms, (size_t)list.count * sizeof(Term));
    }
    return plan;
}

void transfer_init(Transfer *transfer, const Stencil *fine, Stencil *coarse, unsigned directions,
                   Pool *pool)
{
    *transfer = (Transfer){.fine = fine, .coarse = coarse};
    transfer->down = make_plan(transfer, directions, true, pool);
    transfer->up = make_plan(transfer, directions, false, pool);
}

typedef struct {
    const Transfer *transfer;
    const Stencil *target;
    int entries;
    const void *from; /* NULL for the blocks */
    void *to;
    double factor;
    bool add;
} Job;

static void sum_blocks(const Transfer *transfer, ptrdiff_t begin, ptrdiff_t end)
{
    void *const *fine = transfer->fine->blocks, *const *coarse = transfer->coarse->blocks;
    const Movement *move = transfer->fine->kernels.movement;
    const int entries = transfer->fine->m * transfer->fine->m;
    const Plan *plan = &transfer->down;
    move->transfer(plan, begin, end, entries, fine[DIAGONAL], coarse[DIAGONAL], 0, 0, 1, false);
    for (int side = 0; side < DIAGONAL; side++) {
        const unsigned bit = 1U << side;
        if (fine[side])
            move->transfer(plan, begin, end, entries, fine[side], coarse[DIAGONAL], bit, bit, 1,
                           true);
        if (coarse[side])
            move->transfer(plan, begin, end, entries, fine[side], coarse[side], bit, 0, 1, false);
    }
}

static void run_task(void *context, ptrdiff_t task, int thread)
{
    (void)thread;
    const Job *job = context;
    const Transfer *transfer = job->transfer;
    const ptrdiff_t begin = task * VECTORS_PER_TASK, vectors = job->target->layout.vectors;
    const ptrdiff_t end = begin + VECTORS_PER_TASK < vectors ? begin + VECTORS_PER_TASK : vectors;
    if (!job->from)
        sum_blocks(transfer, begin, end);
    else
        job->target->kernels.movement->transfer(
            job->target == transfer->fine ? &transfer->up : &transfer->down, begin, end,
            job->entries, job->from, job->to, 0, 0, job->factor, job->add);
}

static void run(Job job)
{
    const ptrdiff_t tasks = (job.target->layout.vectors + VECTORS_PER_TASK - 1) / VECTORS_PER_TASK;
    team_for(job.transfer->fine->threads, tasks, run_task, &job);
}

void transfer_down(const Transfer *transfer, int entries, const void *fine, void *coarse)
{
    run((Job){transfer, transfer->coarse, entries, fine, coarse, 1, false});
}

void transfer_up(const Transfer *transfer, const void *coarse, void *fine, double factor, bool add)
{
    run((Job){transfer, transfer->fine, transfer->fine->m, coarse, fine, factor, add});
}

void transfer_blocks(const Transfer *transfer)
{
    run((Job){.transfer = transfer, .target = transfer->coarse});
}
