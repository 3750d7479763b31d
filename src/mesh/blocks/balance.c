/* Deals the blocks of a mesh among ranks, by recursive bisection or as the host says. Every rank
 * sees all boxes, so all reach the same verdict. */
#include "mesh/blocks/balance.h"

#include "base/agree.h"
#include "base/message.h"
#include "mesh/blocks/assembly.h"

#include <math.h>
#include <string.h>

/* A block stays whole if that misplaces less than this share of each rank's cells. Less makes
 * slivers that are all surface; more leaves ranks waiting. */
static const double IMBALANCE = 0.02;

/* A box as it travels. */
enum { BLOCK = 0, RANK = 1, FIRST = 2, CELLS = 5, RECORD = 8 };

typedef struct {
    Pool pool;
    const Grid *grid; /* of the whole mesh, with the peers */
    const char *caller;
    Box *box;
    int boxes;
} Deal;

static double cells_in(const Box *box, int count)
{
    double cells = 0;
    for (int k = 0; k < count; k++)
        cells += (double)box_size(box[k].n);
    return cells;
}

/* Cuts box k across its longest direction, the last of equals so that rows stay long, with about
 * `cells` before the cut. Returns the number of the first box after it. */
static int cut_box(Deal *deal, int k, double cells)
{
    Box *box = &deal->box[k];
    int d = 0;
    for (int e = 1; e < 3; e++)
        d = box->n[e] >= box->n[d] ? e : d;
    const int layers = (int)lround(cells / (double)box_size(box->n) * box->n[d]);
    if (layers <= 0 || layers >= box->n[d])
        return k + (layers > 0);
    memmove(box + 1, box, (size_t)(deal->boxes++ - k) * sizeof *box);
    box[0].n[d] = layers;
    box[1].n[d] -= layers;
    box[1].first[d] += layers;
    return k + 1;
}

/* Gives the `count` boxes from `begin` on to `ranks` ranks from `rank` on. False if one gets none.
 */
static bool bisect(Deal *deal, int begin, int count, int rank, int ranks)
{
    for (int k = begin; k < begin + count; k++)
        deal->box[k].rank = rank;
    if (ranks == 1 || count == 0)
        return count > 0;
    const int lower = ranks / 2, before = deal->boxes;
    double wanted = cells_in(deal->box + begin, count) * lower / ranks;
    const double slack = IMBALANCE * wanted;
    int split = begin;
    while (split < begin + count - 1 && cells_in(deal->box + split, 1) <= wanted + slack)
        wanted -= cells_in(deal->box + split++, 1);
    if (wanted > slack)
        split = cut_box(deal, split, wanted);
    const int end = begin + count + deal->boxes - before;
    return bisect(deal, split, end - split, rank + lower, ranks - lower) &&
           bisect(deal, begin, split - begin, rank, lower);
}

static theta_status balance(Deal *deal)
{
    const Boxes *whole = deal->grid->boxes;
    const int ranks = deal->grid->peers->ranks;
    deal->box = POOL_NEW(&deal->pool, (ptrdiff_t)whole->count + ranks, Box);
    TRY(agree_on_memory(deal->grid, &deal->pool, "the decomposition"));
    deal->boxes = whole->count;
    memcpy(deal->box, whole->box, (size_t)whole->count * sizeof(Box));
    if (!bisect(deal, 0, deal->boxes, 0, ranks))
        return FAIL(THETA_BAD_ARGUMENT, "%s: the mesh's %d cells are too few for %d ranks",
                    deal->caller, deal->grid->global[0], ranks);
    return THETA_OK;
}

static theta_status check_own(const Deal *deal, int count, const theta_box *given)
{
    const Grid *grid = deal->grid;
    if (count < 1 || !given)
        return FAIL(THETA_BAD_ARGUMENT,
                    "%s: rank %d gives no box; each needs one, unless none gives any", deal->caller,
                    grid->peers->rank);
    for (int k = 0; k < count; k++) {
        const theta_box *box = &given[k];
        if (box->block < 0 || box->block >= grid_blocks(grid))
            return FAIL(THETA_BAD_ARGUMENT, "%s: box %d of rank %d has block %d, outside 0 to %d",
                        deal->caller, k, grid->peers->rank, box->block, grid_blocks(grid) - 1);
        const int *n = grid_block_cells(grid, box->block);
        for (int d = 0; d < grid->dimensions; d++)
            if (box->first[d] < 0 || box->cells[d] < 1 || box->cells[d] > n[d] - box->first[d])
                return FAIL(THETA_BAD_ARGUMENT,
                            "%s: box %d of rank %d has first = %d and cells = %d in direction %d, "
                            "where block %d has %d cells",
                            deal->caller, k, grid->peers->rank, box->first[d], box->cells[d], d,
                            box->block, n[d]);
    }
    return THETA_OK;
}

static bool boxes_meet(const Box *a, const Box *b)
{
    bool meet = a->block == b->block;
    for (int d = 0; d < 3; d++)
        meet &= a->first[d] < b->first[d] + b->n[d] && b->first[d] < a->first[d] + a->n[d];
    return meet;
}

static theta_status check_cover(const Deal *deal)
{
    for (const Box *a = deal->box; a < deal->box + deal->boxes; a++)
        for (const Box *b = deal->box; b < a; b++)
            if (boxes_meet(a, b))
                return FAIL(THETA_BAD_ARGUMENT, "%s: boxes of ranks %d and %d overlap in block %d",
                            deal->caller, b->rank, a->rank, a->block);
    for (int block = 0; block < grid_blocks(deal->grid); block++) {
        ptrdiff_t left = box_size(grid_block_cells(deal->grid, block));
        for (const Box *box = deal->box; box < deal->box + deal->boxes; box++)
            left -= box->block == block ? box_size(box->n) : 0;
        if (left)
            return FAIL(THETA_BAD_ARGUMENT, "%s: no rank's box holds %td cells of block %d",
                        deal->caller, left, block);
    }
    return THETA_OK;
}

/* Sets the number of all ranks' boxes, and *before to that of the ranks before this one. */
static theta_status count_boxes(Deal *deal, int count, int *before)
{
    const Peers *peers = deal->grid->peers;
    double *counts = POOL_NEW(&deal->pool, peers->ranks, double);
    TRY(agree_on_memory(deal->grid, &deal->pool, "the decomposition"));
    counts[peers->rank] = count;
    grid_reduce(deal->grid, REDUCE_SUM, counts, peers->ranks);
    TRY(agree(deal->grid, THETA_OK));
    for (int rank = 0; rank < peers->ranks; rank++) {
        *before = rank == peers->rank ? deal->boxes : *before;
        deal->boxes += (int)counts[rank];
    }
    return THETA_OK;
}

static theta_status collect(Deal *deal, int count, const theta_box *given)
{
    const Grid *grid = deal->grid;
    int before = 0;
    TRY(agree(grid, check_own(deal, count, given)));
    TRY(count_boxes(deal, count, &before));
    double *records = POOL_NEW(&deal->pool, (ptrdiff_t)deal->boxes * RECORD, double);
    deal->box = POOL_NEW(&deal->pool, deal->boxes, Box);
    TRY(agree_on_memory(grid, &deal->pool, "the decomposition"));
    for (int k = 0; k < count; k++) {
        double *record = records + (ptrdiff_t)(before + k) * RECORD;
        record[BLOCK] = given[k].block;
        record[RANK] = grid->peers->rank;
        for (int d = 0; d < 3; d++) {
            record[FIRST + d] = d < grid->dimensions ? given[k].first[d] : 0;
            record[CELLS + d] = d < grid->dimensions ? given[k].cells[d] : 1;
        }
    }
    grid_reduce(grid, REDUCE_SUM, records, (ptrdiff_t)deal->boxes * RECORD);
    TRY(agree(grid, THETA_OK));
    for (int k = 0; k < deal->boxes; k++) {
        const double *record = records + (ptrdiff_t)k * RECORD;
        deal->box[k] = (Box){.block = (int)record[BLOCK], .rank = (int)record[RANK]};
        for (int d = 0; d < 3; d++) {
            deal->box[k].first[d] = (int)record[FIRST + d];
            deal->box[k].n[d] = (int)record[CELLS + d];
        }
    }
    return check_cover(deal);
}

static theta_status extract_own(const Deal *deal, const theta_mesh *mesh, Assembly **made)
{
    BlockPlan plan = assembly_plan(mesh);
    plan.boxes = deal->boxes;
    plan.box = deal->box;
    plan.peers = deal->grid->peers;
    TRY(assembly_create(made, &plan, deal->caller));
    for (int k = 0; k < grid_boxes(&(*made)->grid); k++) {
        const Box box = grid_box(&(*made)->grid, k);
        TRY(mesh_extract(&(*made)->parts[k], mesh_part(mesh, box.block), &box,
                         plan.block[box.block].n, NULL, deal->caller));
    }
    return THETA_OK;
}

theta_status blocks_distribute(theta_mesh *mesh, const Peers *peers, int count,
                               const theta_box *given, const char *caller)
{
    Grid grid = mesh->grid;
    grid.peers = peers;
    Deal deal = {.grid = &grid, .caller = caller};
    Assembly *assembly = NULL;
    theta_status status = grid_any(&grid, given) ? collect(&deal, count, given) : balance(&deal);
    if (status == THETA_OK)
        status = agree(&grid, extract_own(&deal, mesh, &assembly));
    if (status == THETA_OK)
        assembly_install(assembly, mesh);
    else
        assembly_destroy(assembly);
    pool_release(&deal.pool);
    return status;
}
