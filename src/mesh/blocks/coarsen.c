/* Planes of nodes that continue each other through joins form a sheet, which is kept or dropped
 * whole. Those at which a box or a join ends are kept. */
#include "mesh/blocks/coarsen.h"

#include "base/message.h"
#include "mesh/blocks/assembly.h"

#include <string.h>

static const char CALLER[] = "mesh sequencing";

enum { UNDECIDED, KEPT, DROPPED };

typedef struct {
    Pool pool;
    BlockPlan fine;
    ptrdiff_t *first;  /* [block * 3 + direction]: the number of its plane 0 */
    ptrdiff_t *parent; /* of each plane, toward the one that stands for its sheet */
    char *fate;        /* of each sheet */
    int *coarse;       /* of each plane: the kept ones before it in its block */
    int *face;         /* from each `first` on: the indices of the kept planes */
} Sheets;

static ptrdiff_t plane(const Sheets *sheets, int block, int d, int i)
{
    return sheets->first[3 * (ptrdiff_t)block + d] + i;
}

static ptrdiff_t sheet_of(const Sheets *sheets, int block, int d, int i)
{
    ptrdiff_t k = plane(sheets, block, d, i), *parent = sheets->parent;
    for (; parent[k] != k; k = parent[k])
        parent[k] = parent[parent[k]];
    return k;
}

static void unite(const Sheets *sheets, const Join *join)
{
    for (int d = 0; d < 3; d++) {
        const int e = join->toward[d] / 2, rising = join->toward[d] % 2;
        for (int i = 0; d != join->side / 2 && i <= join->n[d]; i++) {
            const ptrdiff_t there =
                sheet_of(sheets, join->block[1], e, join->partner[e] + (rising ? i : 1 - i));
            sheets->parent[sheet_of(sheets, join->block[0], d, join->low[d] + i)] = there;
        }
    }
}

static void keep_ends(const Sheets *sheets, int block, const int low[3], const int n[3], int but)
{
    for (int d = 0; d < 3; d++)
        for (int end = 0; d != but && end < 2; end++)
            sheets->fate[sheet_of(sheets, block, d, low[d] + end * n[d])] = KEPT;
}

/* Drops each plane that it can between two that are not dropped, and numbers the rest. */
static int thin_out(const Sheets *sheets, int block, int d)
{
    const int n = sheets->fine.block[block].n[d];
    int kept = 0;
    for (int i = 0; i <= n; i++) {
        char *fate = &sheets->fate[sheet_of(sheets, block, d, i)];
        if (*fate == UNDECIDED)
            *fate = sheets->fate[sheet_of(sheets, block, d, i - 1)] != DROPPED &&
                            sheets->fate[sheet_of(sheets, block, d, i + 1)] != DROPPED
                        ? DROPPED
                        : KEPT;
        sheets->coarse[plane(sheets, block, d, i)] = kept;
        if (*fate == KEPT)
            sheets->face[plane(sheets, block, d, kept++)] = i;
    }
    return kept - 1;
}

static void find_sheets(Sheets *sheets)
{
    const BlockPlan *fine = &sheets->fine;
    const ptrdiff_t rows = 3 * (ptrdiff_t)fine->blocks;
    sheets->first = POOL_NEW(&sheets->pool, rows + 1, ptrdiff_t);
    if (!sheets->first)
        return;
    for (ptrdiff_t k = 0; k < rows; k++)
        sheets->first[k + 1] = sheets->first[k] + fine->block[k / 3].n[k % 3] + 1;
    const ptrdiff_t planes = sheets->first[rows];
    sheets->parent = POOL_NEW(&sheets->pool, planes, ptrdiff_t);
    sheets->fate = POOL_NEW(&sheets->pool, planes, char);
    sheets->coarse = POOL_NEW(&sheets->pool, planes, int);
    sheets->face = POOL_NEW(&sheets->pool, planes, int);
    if (sheets->pool.failed)
        return;
    for (ptrdiff_t k = 0; k < planes; k++)
        sheets->parent[k] = k;
    for (int k = 0; k < fine->joins; k++)
        unite(sheets, &fine->join[k]);
    for (const Join *join = fine->join; join < fine->join + fine->joins; join++)
        keep_ends(sheets, join->block[0], join->low, join->n, join->side / 2);
    for (const Box *box = fine->box; box < fine->box + fine->boxes; box++)
        keep_ends(sheets, box->block, box->first, box->n, -1);
}

/* The coarse cell that holds the fine cell i. */
static int parent_cell(const Sheets *sheets, int block, int d, int i)
{
    return sheets->coarse[plane(sheets, block, d, i + 1)] - 1;
}

static void coarsen_range(const Sheets *sheets, int block, int low[3], int n[3])
{
    for (int d = 0; d < 3; d++) {
        const int last = parent_cell(sheets, block, d, low[d] + n[d] - 1);
        low[d] = parent_cell(sheets, block, d, low[d]);
        n[d] = last - low[d] + 1;
    }
}

static BlockPlan coarse_plan(Sheets *sheets)
{
    BlockPlan plan = sheets->fine;
    Block *block = POOL_NEW(&sheets->pool, plan.blocks, Block);
    Box *box = POOL_NEW(&sheets->pool, plan.boxes, Box);
    Join *join = POOL_NEW(&sheets->pool, plan.joins, Join);
    if (sheets->pool.failed)
        return plan;
    for (int b = 0; b < plan.blocks; b++)
        for (int d = 0; d < 3; d++)
            block[b].n[d] = thin_out(sheets, b, d);
    for (int k = 0; k < plan.boxes; k++) {
        box[k] = plan.box[k];
        coarsen_range(sheets, box[k].block, box[k].first, box[k].n);
    }
    for (int k = 0; k < plan.joins; k++) {
        join[k] = plan.join[k];
        coarsen_range(sheets, join[k].block[0], join[k].low, join[k].n);
        for (int d = 0; d < 3; d++)
            join[k].partner[d] = parent_cell(sheets, join[k].block[1], d, join[k].partner[d]);
    }
    plan.block = block;
    plan.box = box;
    plan.join = join;
    return plan;
}

static theta_status build(Sheets *sheets, const theta_mesh *mesh, Assembly **made)
{
    find_sheets(sheets);
    const BlockPlan plan = coarse_plan(sheets);
    if (sheets->pool.failed)
        return FAIL(THETA_NO_MEMORY, "%s: out of memory", CALLER);
    TRY(assembly_create(made, &plan, CALLER));
    for (int k = 0; k < grid_boxes(&mesh->grid); k++) {
        const Box box = grid_box(&(*made)->grid, k);
        const int *face[3];
        for (int d = 0; d < 3; d++)
            face[d] = sheets->face + plane(sheets, box.block, d, 0);
        TRY(mesh_extract(&(*made)->parts[k], mesh_part(mesh, k), &box, plan.block[box.block].n,
                         face, CALLER));
    }
    return THETA_OK;
}

theta_status blocks_coarsen(theta_mesh **coarse, theta_mesh *mesh)
{
    Sheets sheets = {.fine = assembly_plan(mesh)};
    Assembly *assembly = NULL;
    theta_status status = build(&sheets, mesh, &assembly);
    pool_release(&sheets.pool);
    if (status == THETA_OK)
        status = mesh_allocate(coarse, CALLER, mesh->geometry, 0, NULL);
    if (status != THETA_OK) {
        assembly_destroy(assembly);
        return status;
    }
    (*coarse)->parent = mesh_retain(mesh);
    assembly_install(assembly, *coarse);
    return THETA_OK;
}
