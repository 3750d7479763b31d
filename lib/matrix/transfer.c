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

/* One box on both grids, with its own `directions`. */
typedef struct {
    const Stencil *fine, *coarse;
    unsigned directions;
    const int *lead; /* as in a BoxPairing */
} Pair;

/* Adds one child of the coarse cell `at`, if it exists; the bits of `child` say which. */
static void add_child(const Pair *pair, const int at[3], unsigned child, int lane, Terms *list)
{
    const Stencil *fine = pair->fine;
    const unsigned directions = pair->directions;
    int cell[3];
    unsigned inner = 0;
    for (int d = 0; d < 3; d++) {
        const int second = (int)(child >> d & 1);
        cell[d] = directions >> d & 1 ? 2 * at[d] + second - pair->lead[d] : at[d];
        if (cell[d] < 0 || cell[d] >= fine->grid.n[d])
            return;
        if (pair->coarse->grid.global[d] == 1)
            inner |= 3U << 2 * d;
        else if (directions >> d & 1 && (second ? cell[d] > 0 : cell[d] + 1 < fine->grid.n[d]))
            inner |= (second ? 1U : 2U) << 2 * d;
    }
    add_lane(list, fine->layout.lanes, lane, fine->first_slot + layout_slot(&fine->layout, cell),
             inner);
}

static void list_terms(const Pair *pair, bool down, ptrdiff_t t, Terms *list)
{
    const Layout *layout = down ? &pair->coarse->layout : &pair->fine->layout;
    const unsigned directions = pair->directions;
    const Diagonal cells = layout_diagonal(layout, t / layout->length, t % layout->length);
    list->count = 0;
    for (unsigned child = 0; child <= (down ? directions : 0); child++) {
        for (int lane = cells.first; !(child & ~directions) && lane < cells.end; lane++) {
            int at[3];
            diagonal_cell(layout, &cells, lane, at);
            if (down) {
                add_child(pair, at, child, lane, list);
                continue;
            }
            for (int d = 0; d < 3; d++)
                at[d] = (at[d] + pair->lead[d]) >> (directions >> d & 1);
            add_lane(list, layout->lanes, lane,
                     pair->coarse->first_slot + layout_slot(&pair->coarse->layout, at), 0);
        }
    }
}

/* Sets plan->start, and the terms too if there is room for them. */
static void fill_plan(const Transfer *transfer, bool down, const Plan *plan)
{
    const Boxes *boxes = transfer->fine->grid.boxes;
    ptrdiff_t *start = plan->start;
    Terms list;
    for (int k = 0; k < grid_boxes(&transfer->fine->grid); k++) {
        Pair pair = {stencil_part(transfer->fine, k), stencil_part(transfer->coarse, k), 0,
                     boxes ? transfer->pairing.box[boxes->first_own + k].lead : ORIGIN};
        for (int d = 0; d < 3; d++)
            pair.directions |= (transfer->pairing.directions >> d & 1) << pair.fine->along[d];
        for (ptrdiff_t t = 0; t < (down ? pair.coarse : pair.fine)->layout.vectors; t++, start++) {
            list_terms(&pair, down, t, &list);
            start[1] = start[0] + list.count;
            if (plan->terms)
                memcpy(plan->terms + start[0], list.terms, (size_t)list.count * sizeof(Term));
        }
    }
}

static Plan make_plan(const Transfer *transfer, bool down, Pool *pool)
{
    const ptrdiff_t vectors = (down ? transfer->coarse : transfer->fine)->layout.vectors;
    Plan plan = {.start = POOL_NEW(pool, vectors + 1, ptrdiff_t)};
    if (!plan.start)
        return plan;
    fill_plan(transfer, down, &plan);
    plan.terms = POOL_NEW(pool, plan.start[vectors], Term);
    if (plan.terms)
        fill_plan(transfer, down, &plan);
    return plan;
}

void transfer_init(Transfer *transfer, const Stencil *fine, Stencil *coarse, Pairing pairing,
                   Pool *pool)
{
    *transfer = (Transfer){.fine = fine, .coarse = coarse, .pairing = pairing};
    transfer->share = stencil_array(fine, fine->m, pool);
    transfer->down = make_plan(transfer, true, pool);
    transfer->up = make_plan(transfer, false, pool);
    transfer->parent_slot = POOL_NEW(pool, fine->seams.count, ptrdiff_t);
    for (ptrdiff_t k = 0; !pool->failed && k < fine->seams.count; k++) {
        const Facet parent = facet_parent(&pairing, fine->seams.link[k].here);
        transfer->parent_slot[k] =
            stencil_slot(coarse, parent.box - fine->grid.boxes->first_own, parent.at);
    }
}

typedef struct {
    const Transfer *transfer;
    const Stencil *target;
    Summation sum; /* without a source for the blocks */
} Job;

static void sum_blocks(const Job *job, ptrdiff_t begin, ptrdiff_t end)
{
    void *const *fine = job->transfer->fine->blocks, *const *coarse = job->target->blocks;
    const Movement *move = job->target->kernels.movement;
    for (int block = DIAGONAL; block >= 0; block--) {
        Summation sum = job->sum;
        sum.from = fine[block];
        sum.to = coarse[block];
        sum.mask = block == DIAGONAL ? 0 : 1U << block;
        if (sum.to)
            move->transfer(&sum, begin, end);
        sum.to = coarse[DIAGONAL];
        sum.match = sum.mask;
        sum.add = true;
        if (sum.from && block != DIAGONAL)
            move->transfer(&sum, begin, end);
    }
}

static void run_task(void *context, ptrdiff_t task, int thread)
{
    (void)thread;
    const Job *job = context;
    const ptrdiff_t begin = task * VECTORS_PER_TASK, vectors = job->target->layout.vectors;
    const ptrdiff_t end = begin + VECTORS_PER_TASK < vectors ? begin + VECTORS_PER_TASK : vectors;
    if (job->sum.from)
        job->target->kernels.movement->transfer(&job->sum, begin, end);
    else
        sum_blocks(job, begin, end);
}

static void run(Job job)
{
    const ptrdiff_t tasks = (job.target->layout.vectors + VECTORS_PER_TASK - 1) / VECTORS_PER_TASK;
    team_for(job.transfer->fine->threads, tasks, run_task, &job);
}

/* Rows of equations count by their `shares`, where the units are local. */
static void sum_down(const Transfer *transfer, int entries, const void *fine, void *coarse,
                     bool shares)
{
    const void *weight = shares && transfer->fine->has_units ? transfer->share : NULL;
    run((Job){transfer,
              transfer->coarse,
              {.plan = &transfer->down,
               .entries = entries,
               .from = fine,
               .to = coarse,
               .factor = 1,
               .weight = weight,
               .rows = transfer->fine->m}});
}

void transfer_down(const Transfer *transfer, const void *fine, void *coarse)
{
    sum_down(transfer, transfer->fine->m, fine, coarse, true);
}

void transfer_up(const Transfer *transfer, const void *coarse, void *fine, double factor, bool add)
{
    run((Job){transfer,
              transfer->fine,
              {.plan = &transfer->up,
               .entries = transfer->fine->m,
               .from = coarse,
               .to = fine,
               .factor = factor,
               .add = add}});
}

/* A parent's unit is the mean of its children's, and a child's share is its own over that. */
static void transfer_units(const Transfer *transfer)
{
    const Stencil *fine = transfer->fine, *coarse = transfer->coarse;
    const Editing *editing = fine->kernels.movement->editing;
    const int m = fine->m;
    void *children = coarse->blocks[DIAGONAL]; /* work space until the blocks are summed */
    editing->divide(transfer->share, fine->unit, fine->unit, fine->layout.vectors * m);
    sum_down(transfer, m, transfer->share, children, false);
    sum_down(transfer, m, fine->unit, coarse->unit, false);
    editing->divide(coarse->unit, coarse->unit, children, coarse->layout.vectors * m);
    transfer_up(transfer, coarse->unit, transfer->share, 1, false);
    editing->divide(transfer->share, fine->unit, transfer->share, fine->layout.vectors * m);
}

static void sum_links(const Transfer *transfer)
{
    const Seams *fine = &transfer->fine->seams, *coarse = &transfer->coarse->seams;
    const int m = fine->m, entries = m * m;
    const bool shares = transfer->fine->has_units;
    double *block = transfer->coarse->scratch;
    if (coarse->count)
        memset(coarse->block, 0, (size_t)(coarse->count * entries) * sizeof(double));
    if (shares)
        seams_read(fine, transfer->share, fine->kept);
    for (ptrdiff_t k = 0; k < fine->count; k++) {
        const ptrdiff_t parent = transfer->pairing.parent_link[k];
        double *sum = parent < 0 ? memset(block, 0, (size_t)entries * sizeof *block)
                                 : seams_block(coarse, parent);
        for (int a = 0; a < m; a++)
            for (int b = 0; b < m; b++)
                sum[a * m + b] +=
                    (shares ? fine->kept[k * m + a] : 1) * seams_block(fine, k)[a * m + b];
        if (parent < 0)
            stencil_put(transfer->coarse, DIAGONAL, &transfer->parent_slot[k], 1, sum, 1, NULL,
                        true);
    }
}

void transfer_blocks(const Transfer *transfer)
{
    transfer->coarse->has_units = transfer->fine->has_units;
    if (transfer->fine->has_units)
        transfer_units(transfer);
    sum_down(transfer, transfer->fine->m * transfer->fine->m, NULL, NULL, true);
    sum_links(transfer);
    for (int k = 0; k < grid_boxes(&transfer->fine->grid); k++) /* sums of zeros are zero */
        memcpy(stencil_part(transfer->coarse, k)->pattern, stencil_part(transfer->fine, k)->pattern,
               3 * (size_t)transfer->fine->m * sizeof(uint32_t));
}

void transfer_shift(const Transfer *transfer)
{
    sum_down(transfer, 1, transfer->fine->shift, transfer->coarse->shift, false);
}
