/* From blocks, boxes and joins to the links of this rank. */
#include "mesh/blocks/assembly.h"

#include "base/message.h"
#include "mesh/blocks/unfold.h"

#include <string.h>

BlockPlan assembly_plan(const theta_mesh *mesh)
{
    const Assembly *assembly = mesh->assembly;
    const Boxes *boxes = &assembly->boxes;
    return (BlockPlan){mesh->grid.dimensions, boxes->blocks,    boxes->count, assembly->joins,
                       boxes->turns,          boxes->block,     boxes->box,   assembly->join,
                       boxes->turn,           mesh->grid.peers, NULL};
}

/* Counts the links from box `own` through `join`, which lies within it, and lists them if there is
 * room. */
static void link_through(Boxes *boxes, int own, const Join *join)
{
    Links *links = &boxes->links;
    for (int other = 0; other < boxes->count; other++) {
        const Box *here = &boxes->box[own], *there = &boxes->box[other];
        if (there->block != join->block[1])
            continue;
        Join back = join_reversed(join);
        if (!join_clip(&back, there->first, there->n))
            continue;
        FOR_JOIN(at, &back)
        {
            Link link = {{own, join->side, {0}}, {other, back.side, {0}}, {0}, join->turn, 1};
            join_partner(&back, at, link.here.at);
            for (int d = 0; d < 3; d++) {
                link.here.at[d] -= here->first[d];
                link.there.at[d] = at[d] - there->first[d];
                link.toward[d] = join->toward[d];
            }
            if (links->link)
                links->link[links->count] = link;
            links->count++;
        }
    }
}

/* One side of a box, joined to the cells of its block that lie beyond; there may be none. */
static Join cut_at(const Box *box, int side)
{
    Join cut = {.block = {box->block, box->block}, .side = side, .toward = {1, 3, 5}};
    for (int d = 0; d < 3; d++) {
        const bool across = d == side / 2;
        cut.n[d] = across ? 1 : box->n[d];
        cut.low[d] = box->first[d] + (across && side % 2 ? box->n[d] - 1 : 0);
        cut.partner[d] = cut.low[d] + (!across ? 0 : side % 2 ? 1 : -1);
    }
    return cut;
}

static void list_links(Assembly *assembly)
{
    Boxes *boxes = &assembly->boxes;
    boxes->links.count = 0;
    for (int own = boxes->first_own; own < boxes->first_own + boxes->own; own++) {
        const Box *box = &boxes->box[own];
        for (int side = 0; side < 2 * assembly->grid.dimensions; side++) {
            const Join cut = cut_at(box, side);
            link_through(boxes, own, &cut);
        }
        for (int k = 0; k < 2 * assembly->joins; k++) {
            const Join *given = &assembly->join[k / 2];
            if (given->block[k % 2] != box->block)
                continue;
            Join join = k % 2 ? join_reversed(given) : *given;
            if (join_clip(&join, box->first, box->n))
                link_through(boxes, own, &join);
        }
    }
}

static void *copy_of(const void *list, int count, size_t size, Pool *pool)
{
    void *copy = pool_alloc(pool, (size_t)count, size);
    return copy && count ? memcpy(copy, list, (size_t)count * size) : copy;
}

static void build(Assembly *assembly, const BlockPlan *plan)
{
    Pool *pool = &assembly->pool;
    Boxes *boxes = &assembly->boxes;
    Block *block = copy_of(plan->block, plan->blocks, sizeof *block, pool);
    *boxes = (Boxes){.blocks = plan->blocks,
                     .block = block,
                     .count = plan->boxes,
                     .box = copy_of(plan->box, plan->boxes, sizeof(Box), pool),
                     .turns = plan->turns,
                     .turn = copy_of(plan->turn, plan->turns, sizeof(Turn), pool)};
    assembly->joins = plan->joins;
    assembly->join = copy_of(plan->join, plan->joins, sizeof(Join), pool);
    if (pool->failed)
        return;
    for (int b = 0; b < plan->blocks; b++)
        block[b].offset = b ? block[b - 1].offset + box_size(block[b - 1].n) : 0;
    for (int k = 0; k < plan->joins; k++)
        boxes->rotates |= plan->turn[plan->join[k].turn].rotates;
    boxes->chart = chart_create(boxes, plan->joins, plan->join, pool);
    assembly->grid = boxes_grid(boxes, plan->dimensions, plan->peers);
    list_links(assembly);
    boxes->links.link = POOL_NEW(pool, boxes->links.count, Link);
    assembly->listed = plan->listed ? plan->listed : POOL_NEW(pool, boxes->own, theta_box);
    assembly->parts = POOL_NEW(pool, boxes->own, theta_mesh *);
    if (pool->failed)
        return;
    list_links(assembly);
    links_arrange(&boxes->links, boxes->box, pool);
    boxes_index_links(boxes, pool);
}

theta_status assembly_create(Assembly **made, const BlockPlan *plan, const char *caller)
{
    Pool pool = {0};
    Assembly *assembly = POOL_NEW(&pool, 1, Assembly);
    if (assembly) {
        assembly->pool = pool;
        build(assembly, plan);
    }
    if (!assembly || assembly->pool.failed) {
        assembly_destroy(assembly);
        return FAIL(THETA_NO_MEMORY, "%s: out of memory", caller);
    }
    *made = assembly;
    return THETA_OK;
}

void assembly_install(Assembly *assembly, theta_mesh *mesh)
{
    for (int k = 0; k < assembly->boxes.own; k++) {
        const theta_mesh *part = assembly->parts[k];
        assembly->listed[k] = mesh_describe_box(part, grid_box(&assembly->grid, k).block);
        memcpy(assembly->listed[k].nodes, part->nodes, sizeof part->nodes);
    }
    assembly_destroy(mesh->assembly);
    mesh->assembly = assembly;
    mesh->grid = assembly->grid;
}
