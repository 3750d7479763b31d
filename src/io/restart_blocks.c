/* Signs the blocks of a mesh for restart data, and compares them with those of a save. */
#include "io/restart_blocks.h"

#include "base/agree.h"
#include "base/message.h"

#include <math.h>
#include <stdlib.h>

/* Sums of this many bits for each of 2^33 faces are exact in a double. */
enum { JOIN_BITS = 20 };

/* Each node counts once: a box leaves those on its high sides to the next, if there is one.
 * Rounding is carried along, so that the order of the sum does not show. */
static void sign_nodes(const theta_box *box, int dimensions, BlockSigns *signs)
{
    int held[3], counted[3], all[3];
    for (int d = 0; d < 3; d++) {
        const int extra = d < dimensions, cells = extra ? box->cells[d] : 1;
        all[d] = extra ? box->block_cells[d] + 1 : 1;
        held[d] = cells + extra;
        counted[d] = cells + (extra && box->first[d] + cells == box->block_cells[d]);
    }
    for (int d = 0; d < dimensions; d++) {
        double sum = 0, lost = 0, size = 0;
        FOR_BOX (at, ORIGIN, counted) {
            const double x = box->nodes[d][box_offset(held, at)];
            const ptrdiff_t node = box_offset(all, box->first) + box_offset(all, at);
            const double term = x * signature_weight(node) + lost, next = sum + term;
            lost = term - (next - sum);
            sum = next;
            size += fabs(x);
        }
        signs->mean[d] += sum / (double)box_size(all);
        signs->size[d] += size / (double)box_size(all);
    }
}

static Spot spot_of(const Grid *grid, const Facet *facet)
{
    const Box *box = &grid->boxes->box[facet->box];
    Spot spot = {.block = box->block};
    for (int d = 0; d < 3; d++)
        spot.at[d] = box->first[d] + facet->at[d];
    return spot;
}

/* A link within a block is a cut between its boxes, and no part of the mesh. */
static void sign_link(const Grid *grid, const Link *link, BlockSigns *signs)
{
    static const uint64_t SCRAMBLE = 0x9e3779b97f4a7c15U; /* 2^64 over the golden ratio */
    const Spot here = spot_of(grid, &link->here);
    const int side = link->here.side, last = grid_block_cells(grid, here.block)[side / 2] - 1;
    if (here.at[side / 2] != (side % 2 ? last : 0))
        return;
    const uint64_t own = (uint64_t)(6 * grid_number(grid, here) + side);
    const uint64_t other =
        (uint64_t)(6 * grid_number(grid, spot_of(grid, &link->there)) + link->there.side);
    const uint64_t mixed = (own + 1) * SCRAMBLE;
    signs[here.block].joins += (double)(1 + ((mixed ^ other) * SCRAMBLE >> (64 - JOIN_BITS)));
}

theta_status blocks_sign(const theta_mesh *mesh, BlockSigns **signs)
{
    const Grid *grid = &mesh->grid;
    *signs = NULL;
    if (!grid->boxes)
        return THETA_OK;
    const int blocks = grid_blocks(grid);
    BlockSigns *list = *signs = calloc((size_t)blocks, sizeof *list);
    TRY(agree(grid, list ? THETA_OK
                         : FAIL(THETA_NO_MEMORY, "out of memory for a list of %d blocks", blocks)));
    const theta_box *boxes;
    for (int k = 0, count = theta_mesh_boxes(mesh, &boxes); k < count; k++)
        sign_nodes(&boxes[k], grid->dimensions, &list[boxes[k].block]);
    for (ptrdiff_t k = 0; k < grid->boxes->links.count; k++)
        sign_link(grid, &grid->boxes->links.link[k], list);
    grid_reduce(grid, REDUCE_SUM, (double *)list,
                blocks * (ptrdiff_t)(sizeof *list / sizeof(double)));
    return agree(grid, THETA_OK);
}

uint64_t blocks_section_size(const Grid *grid, int boxes)
{
    const uint64_t words =
        (uint64_t)grid_blocks(grid) * (uint64_t)(4 + grid->dimensions) + 7 * (uint64_t)boxes;
    return grid->boxes ? words * WORD : 0;
}

void box_write(Writer *writer, const Box *box)
{
    for (int k = 0; k < 6; k++)
        write_word(writer, (uint64_t)(k < 3 ? box->first : box->n)[k % 3]);
}

void blocks_write(Writer *writer, const Grid *grid, const BlockSigns *signs)
{
    if (!grid->boxes)
        return;
    for (int b = 0; b < grid_blocks(grid); b++) {
        for (int d = 0; d < 3; d++)
            write_word(writer, (uint64_t)grid_block_cells(grid, b)[d]);
        write_double(writer, signs[b].joins);
        for (int d = 0; d < grid->dimensions; d++)
            write_double(writer, signs[b].mean[d]);
    }
    for (int k = 0; k < grid_boxes(grid); k++) {
        const Box box = grid_box(grid, k);
        write_word(writer, (uint64_t)box.block);
        box_write(writer, &box);
    }
}

theta_status box_read(Reader *reader, const Grid *grid, uint64_t block, Box *box)
{
    uint64_t words[6];
    for (int k = 0; k < 6; k++)
        words[k] = read_word(reader);
    *box = (Box){.block = (int)block};
    for (int d = 0; d < 3; d++) {
        const uint64_t cells = block < (uint64_t)grid_blocks(grid)
                                   ? (uint64_t)grid_block_cells(grid, box->block)[d]
                                   : 0;
        if (words[d] >= cells || words[3 + d] < 1 || words[3 + d] > cells - words[d])
            return FAIL(THETA_BAD_RESTART, "the restart data is damaged: its box is off the mesh");
        box->first[d] = (int)words[d];
        box->n[d] = (int)words[3 + d];
    }
    return THETA_OK;
}

static const char OTHER[] = "the restart data is from another mesh";

/* Says whether the block has the `same_joins`. */
static theta_status read_block(Reader *reader, const Grid *grid, int b, const BlockSigns *signs,
                               bool *same_joins)
{
    for (int d = 0; d < 3; d++) {
        const uint64_t cells = read_word(reader);
        if (cells != (uint64_t)grid_block_cells(grid, b)[d])
            return FAIL(THETA_BAD_RESTART,
                        "%s: its block %d has %llu cells in direction %d, not %d", OTHER, b,
                        (unsigned long long)cells, d, grid_block_cells(grid, b)[d]);
    }
    *same_joins = read_double(reader) == signs->joins;
    for (int d = 0; d < grid->dimensions; d++)
        if (!(fabs(read_double(reader) - signs->mean[d]) <= SAME_MESH * signs->size[d]))
            return FAIL(THETA_BAD_RESTART, "%s: coordinate %d of block %d differs", OTHER, d, b);
    return THETA_OK;
}

/* Joins are named last, since a block of another size or place changes those of its neighbours. */
theta_status blocks_read(Reader *reader, const Grid *grid, const BlockSigns *signs, int count,
                         Box *boxes)
{
    int other_joins = -1;
    for (int b = 0; b < grid_blocks(grid); b++) {
        bool same_joins = true;
        TRY(read_block(reader, grid, b, &signs[b], &same_joins));
        other_joins = other_joins < 0 && !same_joins ? b : other_joins;
    }
    if (other_joins >= 0)
        return FAIL(THETA_BAD_RESTART, "%s: the joins of block %d differ", OTHER, other_joins);
    for (int k = 0; k < count; k++) {
        const uint64_t block = read_word(reader);
        TRY(box_read(reader, grid, block, &boxes[k]));
    }
    return THETA_OK;
}
