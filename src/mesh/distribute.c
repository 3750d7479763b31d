/* Cuts a mesh into one box for each rank. */
#include "mesh/distribute.h"

#include "base/agree.h"
#include "base/message.h"
#include "mesh/blocks/balance.h"

#include <math.h>

/* The checksum's weights repeat with this period: a prime, so that they do not repeat with the
 * rows. */
enum { CHECKSUM_PERIOD = 101 };

/* The relative amount by which ranks' coordinates may differ. Less would refuse meshes that differ
 * by rounding; more would pass ones that truly differ. */
static const double CHECKSUM_SLACK = 1e-12;

/* Reconstruction reaches two cells into a neighbour. */
enum { THINNEST = 2 };

/* A box as it travels: where it begins, where it ends, and the mesh that its rank holds. Of each
 * coordinate there is a weighted sum, and the most by which rounding may change that. */
enum {
    BEGIN = 0,
    END = 3,
    GLOBAL = 6,
    PERIODIC = 9,
    JOINS = 12,
    KIND = 13,
    SUM = 14,
    SLACK = 17,
    RECORD = 20
};

static const char CALLER[] = "theta_mesh_distribute";

theta_status theta_private_fail(theta_status status, const char *message)
{
    return FAIL(status, "%s", message);
}

/* The split with the least area between boxes; the later directions on a tie, to keep rows long. */
static bool best_split(const Grid *grid, int ranks, int parts[3])
{
    double least = INFINITY;
    for (int x = 1; x <= ranks; x++) {
        for (int y = 1; ranks % x == 0 && y <= ranks / x; y++) {
            const int trial[3] = {x, y, ranks / x / y};
            double area = box_size(trial) == ranks ? 0 : INFINITY;
            for (int d = 0; d < 3; d++)
                area += trial[d] > 1 && grid->global[d] / trial[d] < THINNEST
                            ? INFINITY
                            : (trial[d] - 1.0) / grid->global[d];
            for (int d = 0; area < least && d < 3; d++)
                parts[d] = trial[d];
            least = fmin(least, area);
        }
    }
    return isfinite(least);
}

static theta_status own_box(const Grid *grid, int count, const theta_box *own, double *box)
{
    const Peers *peers = grid->peers;
    const int *first = own ? own->first : NULL, *cells = own ? own->cells : NULL;
    int parts[3] = {1, 1, 1}, part[3];
    if (own && (count != 1 || own->block != 0))
        return FAIL(THETA_BAD_ARGUMENT,
                    "%s: a rank holds one box, of block 0, unless the mesh is one of blocks",
                    CALLER);
    if (!first && !best_split(grid, peers->ranks, parts))
        return FAIL(THETA_BAD_ARGUMENT,
                    "%s: the mesh cannot be cut into %d boxes that are at least %d cells thick",
                    CALLER, peers->ranks, THINNEST);
    box_index(parts, first ? 0 : peers->rank, part);
    for (int d = 0; d < 3; d++) {
        const double n = grid->global[d];
        const bool given = first && d < grid->dimensions;
        box[BEGIN + d] = given ? first[d] : floor(n * part[d] / parts[d]);
        box[END + d] = given ? (double)first[d] + cells[d] : floor(n * (part[d] + 1) / parts[d]);
        if (box[BEGIN + d] < 0 || box[END + d] > n ||
            box[END + d] - box[BEGIN + d] < fmin(n, THINNEST))
            return FAIL(THETA_BAD_ARGUMENT,
                        "%s: rank %d has first = %.0f and cells = %.0f in direction %d; a box must "
                        "lie within the mesh's %.0f cells and be at least %d thick",
                        CALLER, peers->rank, box[BEGIN + d], box[END + d] - box[BEGIN + d], d, n,
                        THINNEST);
    }
    return THETA_OK;
}

static void add_checksums(const theta_mesh *part, double weight, double *box)
{
    const Grid *grid = &part->grid;
    int nodes[3];
    for (int d = 0; d < 3; d++)
        nodes[d] = grid->global[d] + (d < grid->dimensions);
    for (int d = 0; d < grid->dimensions; d++) {
        const double *x = part->nodes[0] ? part->nodes[d] : part->axis[d].face;
        const ptrdiff_t count = part->nodes[0] ? box_size(nodes) : nodes[d];
        for (ptrdiff_t k = 0; k < count; k++) {
            const double term =
                weight * x[k] * (double)(1 + k % CHECKSUM_PERIOD) / CHECKSUM_PERIOD / (double)count;
            box[SUM + d] += term;
            box[SLACK + d] += CHECKSUM_SLACK * fabs(term);
        }
    }
}

/* A number that tells the blocks and joins of one mesh from those of another. */
static double topology_print(const Assembly *assembly)
{
    uint32_t hash = 1;
    for (int b = 0; b < assembly->boxes.blocks; b++)
        for (int d = 0; d < 3; d++)
            hash = hash * CHECKSUM_PERIOD + (uint32_t)assembly->boxes.block[b].n[d];
    const unsigned char *bytes = (const unsigned char *)assembly->join;
    for (size_t k = 0; k < (size_t)assembly->joins * sizeof(Join); k++)
        hash = hash * CHECKSUM_PERIOD + bytes[k];
    return 1.0 + hash;
}

static void describe_mesh(const theta_mesh *mesh, double *box)
{
    const Grid *grid = &mesh->grid;
    for (int d = 0; d < 3; d++) {
        box[GLOBAL + d] = grid->global[d];
        box[PERIODIC + d] = grid->periodic[d];
    }
    box[JOINS] = mesh->assembly ? topology_print(mesh->assembly) : 0;
    box[KIND] =
        4 * (mesh->nodes[0] ? -1 - (int)mesh->geometry : (int)mesh->geometry) + grid->dimensions;
    for (int k = 0; k < grid_boxes(grid); k++)
        add_checksums(mesh_part(mesh, k), 1 + k % CHECKSUM_PERIOD, box);
}

static bool same_mesh(const double *box, const double *other)
{
    bool same = true;
    for (int k = GLOBAL; k <= KIND; k++)
        same &= box[k] == other[k];
    for (int d = 0; d < 3; d++)
        same &= fabs(box[SUM + d] - other[SUM + d]) <= other[SLACK + d];
    return same;
}

/* Finds the cuts of one direction, and adds each rank's part to its place in a list of all. */
static theta_status find_cuts(Grid *grid, int d, const double *boxes, int *cuts, ptrdiff_t *place)
{
    const int ranks = grid->peers->ranks;
    int parts = 0;
    for (; cuts[parts] < grid->global[d]; parts++) {
        int rank = 0;
        while (rank < ranks && boxes[rank * RECORD + BEGIN + d] != cuts[parts])
            rank++;
        if (rank == ranks)
            return FAIL(THETA_BAD_ARGUMENT, "%s: no box begins at cell %d of direction %d", CALLER,
                        cuts[parts], d);
        cuts[parts + 1] = (int)boxes[rank * RECORD + END + d];
    }
    for (int rank = 0; rank < ranks; rank++) {
        const double *box = boxes + rank * RECORD;
        int part = 0;
        while (part < parts && (cuts[part] != box[BEGIN + d] || cuts[part + 1] != box[END + d]))
            part++;
        if (part == parts)
            return FAIL(THETA_BAD_ARGUMENT,
                        "%s: the box of rank %d does not line up with the others in direction %d; "
                        "the boxes must form a tensor product",
                        CALLER, rank, d);
        place[rank] = place[rank] * parts + part;
        grid->part[d] = rank == grid->peers->rank ? part : grid->part[d];
    }
    grid->parts[d] = parts;
    grid->cuts[d] = cuts;
    grid->first[d] = cuts[grid->part[d]];
    grid->n[d] = cuts[grid->part[d] + 1] - grid->first[d];
    return THETA_OK;
}

typedef struct {
    double *boxes;
    int *cuts[3];
    ptrdiff_t *place;
    bool *taken;
} Tables;

/* Every rank sees all boxes, so all reach the same verdict. */
static theta_status tile(Grid *grid, const Tables *tables)
{
    const int ranks = grid->peers->ranks;
    for (int d = 0; d < 3; d++)
        TRY(find_cuts(grid, d, tables->boxes, tables->cuts[d], tables->place));
    if (box_size(grid->parts) != ranks)
        return FAIL(THETA_BAD_ARGUMENT, "%s: the cuts make %td boxes, but there are %d ranks",
                    CALLER, box_size(grid->parts), ranks);
    for (int rank = 0; rank < ranks; rank++) {
        if (tables->taken[tables->place[rank]])
            return FAIL(THETA_BAD_ARGUMENT, "%s: rank %d has the box of another rank", CALLER,
                        rank);
        tables->taken[tables->place[rank]] = true;
    }
    return THETA_OK;
}

static theta_status require_one_mesh(const double *boxes, int ranks)
{
    for (int rank = 0; rank < ranks; rank++)
        if (!same_mesh(boxes + rank * RECORD, boxes))
            return FAIL(THETA_BAD_ARGUMENT,
                        "%s: ranks 0 and %d hold different meshes; each must create the whole one",
                        CALLER, rank);
    return THETA_OK;
}

static theta_status distribute(theta_mesh *mesh, const Peers *peers, int count,
                               const theta_box *given, Pool *scratch)
{
    Grid grid = mesh->grid;
    grid.peers = peers;
    Tables tables = {.boxes = POOL_NEW(scratch, (ptrdiff_t)peers->ranks * RECORD, double),
                     .place = POOL_NEW(scratch, peers->ranks, ptrdiff_t),
                     .taken = POOL_NEW(scratch, peers->ranks, bool)};
    for (int d = 0; d < 3; d++)
        tables.cuts[d] = POOL_NEW(&mesh->pool, peers->ranks + 1, int);
    scratch->failed |= mesh->pool.failed;
    mesh->pool.failed = false;
    TRY(agree_on_memory(&grid, scratch, "the decomposition"));
    double *box = tables.boxes + peers->rank * RECORD;
    TRY(agree(&grid, mesh->assembly ? THETA_OK : own_box(&grid, count, given, box)));
    describe_mesh(mesh, box);
    grid_reduce(&grid, REDUCE_SUM, tables.boxes, (ptrdiff_t)peers->ranks * RECORD);
    TRY(require_one_mesh(tables.boxes, peers->ranks));
    if (mesh->assembly)
        return blocks_distribute(mesh, peers, count, given, CALLER);
    TRY(tile(&grid, &tables));
    peers->connect(peers->context, grid.parts, grid.part, grid.periodic);
    mesh->grid = grid;
    mesh->listed = mesh_describe_box(mesh, 0);
    return THETA_OK;
}

/* *box = the one that `first` and `cells` describe. */
static theta_status single_box(const theta_mesh *mesh, const int *first, const int *cells,
                               theta_box *box)
{
    if (!first != !cells)
        return FAIL(THETA_BAD_ARGUMENT, "%s: give both first and cells, or neither", CALLER);
    if (first && grid_blocks(&mesh->grid) > 1)
        return FAIL(THETA_BAD_ARGUMENT,
                    "%s: first and cells name no block; call theta_mesh_distribute_boxes()",
                    CALLER);
    for (int d = 0; first && d < mesh->grid.dimensions; d++) {
        box->first[d] = first[d];
        box->cells[d] = cells[d];
    }
    return THETA_OK;
}

theta_status theta_private_distribute(theta_mesh *mesh, const Peers *peers, const Share *share,
                                      theta_status local)
{
    const Grid everyone = {.peers = peers};
    theta_box box = {0};
    if (local == THETA_OK)
        local = mesh ? mesh_require_unused(mesh, CALLER)
                     : FAIL(THETA_BAD_ARGUMENT, "%s: mesh is NULL", CALLER);
    if (local == THETA_OK)
        local = single_box(mesh, share->first, share->cells, &box);
    TRY(agree(&everyone, local));
    Pool scratch = {0};
    const theta_status status = share->first
                                    ? distribute(mesh, peers, 1, &box, &scratch)
                                    : distribute(mesh, peers, share->count, share->boxes, &scratch);
    pool_release(&scratch);
    return status;
}
