/* Coarsens and gathers boxes with their links. A link's weight carries its old number through the
 * sort that arranges the new ones. */
#include "precond/box_grids.h"

#include "base/chart.h"
#include "matrix/seams.h"

#include <string.h>

/* A copy of `boxes` with its own list of them, and room for `links` links; NULL on failure. */
static Boxes *copy_of(const Boxes *boxes, ptrdiff_t links, Pool *pool)
{
    Boxes *copy = POOL_NEW(pool, 1, Boxes);
    Box *box = POOL_NEW(pool, boxes->count, Box);
    Link *link = POOL_NEW(pool, links, Link);
    if (!copy || !box || !link)
        return NULL;
    *copy = *boxes;
    copy->box = memcpy(box, boxes->box, (size_t)boxes->count * sizeof *box);
    copy->links = (Links){.link = link};
    copy->link_at = NULL;
    return copy;
}

static bool same_facets(const Link *a, const Link *b)
{
    return memcmp(&a->here, &b->here, sizeof a->here) == 0 &&
           memcmp(&a->there, &b->there, sizeof a->there) == 0;
}

/* Keeps the first of each run of arranged links between the same facets. */
static void merge_links(Links *links, ptrdiff_t *parent_link)
{
    ptrdiff_t kept = 0;
    int rank = 0;
    for (ptrdiff_t k = 0; k < links->count; k++) {
        const Link link = links->link[k];
        if (rank < links->ranks && links->start[rank] == k)
            links->start[rank++] = kept;
        if (kept == 0 || !same_facets(&link, &links->link[kept - 1]))
            links->link[kept++] = link;
        parent_link[(ptrdiff_t)link.weight] = kept - 1;
    }
    links->count = links->start[links->ranks] = kept;
    links->local = links->start[0];
}

static void coarsen_links(const Grid *grid, const Pairing *pairing, Boxes *coarse, Pool *pool)
{
    ptrdiff_t *parent_link = pairing->parent_link;
    Links *links = &coarse->links;
    for (ptrdiff_t k = 0; k < grid->boxes->links.count; k++) {
        Link link = grid->boxes->links.link[k];
        link.here = facet_parent(pairing, link.here);
        link.there = facet_parent(pairing, link.there);
        link.turn = 0; /* the blocks have it */
        link.weight = (double)k;
        parent_link[k] = -1;
        if (!link_is_loop(&link))
            links->link[links->count++] = link;
    }
    links_arrange(links, coarse->box, pool);
    if (!pool->failed)
        merge_links(links, parent_link);
}

int boxes_longest(const Grid *grid, int d)
{
    int longest = 1;
    for (const Box *box = grid->boxes->box; box < grid->boxes->box + grid->boxes->count; box++)
        for (int own = 0; own < 3; own++)
            if (grid_axis(grid, box->block, own) == d && box->n[own] > longest)
                longest = box->n[own];
    return longest;
}

/* Halves the common direction d of `boxes` and their `chart`, which are copies of the grid's. Boxes
 * of two cells are paired wherever they lie, or they might never become one. */
static void halve(const Grid *grid, int d, Boxes *boxes, Chart *chart, BoxPairing *pairs)
{
    const bool aligned = boxes_longest(grid, d) > 2;
    for (int k = 0; k < boxes->count; k++) {
        Box *box = &boxes->box[k];
        const int own = grid_axis(grid, box->block, 0) == d   ? 0
                        : grid_axis(grid, box->block, 1) == d ? 1
                                                              : 2;
        const int odd = (chart->origin[box->block][d] ^ chart->toward[box->block][own] ^ 1) & 1;
        pairs[k].paired[own] = 1;
        pairs[k].lead[own] = aligned ? (box->first[own] + odd) & 1 : 0;
        box->n[own] = (box->n[own] + pairs[k].lead[own] + 1) / 2;
        box->first[own] = (box->first[own] + odd) / 2;
    }
    for (int block = 0; block < boxes->blocks; block++)
        chart->origin[block][d] /= 2;
    chart->extent[d] = (chart->extent[d] + 1) / 2;
}

Grid boxes_coarsen(const Grid *grid, unsigned directions, Pairing *pairing, Pool *pool)
{
    const Boxes *fine = grid->boxes;
    const size_t bytes = (size_t)fine->blocks * sizeof *fine->chart->origin;
    Chart *chart = POOL_NEW(pool, 1, Chart);
    void *origin = pool_alloc(pool, 1, bytes);
    *pairing = (Pairing){directions, POOL_NEW(pool, fine->count, BoxPairing),
                         POOL_NEW(pool, fine->links.count, ptrdiff_t)};
    Boxes *boxes = copy_of(fine, fine->links.count, pool);
    if (!chart || !origin || !boxes)
        return *grid;
    *chart = *fine->chart;
    chart->origin = memcpy(origin, chart->origin, bytes);
    boxes->chart = chart;
    for (int d = 0; d < 3; d++)
        if (directions >> d & 1)
            halve(grid, d, boxes, chart, pairing->box);
    coarsen_links(grid, pairing, boxes, pool);
    Grid coarse = boxes_grid(boxes, grid->dimensions, grid->peers);
    coarse.traffic = grid->traffic;
    return coarse;
}

enum { FACET = 5, LINK = 2 * FACET + 1 }; /* the numbers in which a link travels */

static void encode(const Link *link, double *to)
{
    for (int hand = 0; hand < 2; hand++, to += FACET) {
        const Facet *f = hand ? &link->there : &link->here;
        memcpy(to, (double[FACET]){f->box, f->side, f->at[0], f->at[1], f->at[2]},
               FACET * sizeof *to);
    }
    *to = link->turn;
}

static Facet decode(const double *from)
{
    return (Facet){(int)from[0], (int)from[1], {(int)from[2], (int)from[3], (int)from[4]}};
}

/* The links of all ranks, and in *before those of the ranks before this one; -1 on failure. */
static ptrdiff_t count_links(const Grid *grid, ptrdiff_t *before, Pool *scratch)
{
    const int rank = grid->peers->rank, ranks = grid->peers->ranks;
    double *counts = POOL_NEW(scratch, ranks, double), total = 0;
    if (grid_any(grid, !counts) || !counts)
        return -1;
    counts[rank] = (double)grid->boxes->links.count;
    grid_reduce(grid, REDUCE_SUM, counts, ranks);
    for (int other = 0; other < ranks; other++) {
        *before = other == rank && total >= 0 ? (ptrdiff_t)total : *before;
        total += counts[other];
    }
    return total >= 0 ? (ptrdiff_t)total : -1; /* a fault of the network leaves NaN */
}

Grid boxes_gather(const Grid *grid, ptrdiff_t *place, Pool *pool)
{
    const Links *own = &grid->boxes->links;
    Pool scratch = {0};
    ptrdiff_t before = 0;
    const ptrdiff_t total = count_links(grid, &before, &scratch);
    double *codes = total < 0 ? NULL : POOL_NEW(&scratch, total * LINK, double);
    Boxes *boxes = codes ? copy_of(grid->boxes, total, pool) : NULL;
    pool->failed = grid_any(grid, !boxes);
    if (boxes && !pool->failed) {
        for (ptrdiff_t k = 0; k < own->count; k++)
            encode(&own->link[k], codes + (before + k) * LINK);
        grid_reduce(grid, REDUCE_SUM, codes, total * LINK);
        pool->failed = grid_cut_off(grid);
        for (const double *code = codes; !pool->failed && code < codes + total * LINK;
             code += LINK) {
            const ptrdiff_t k = boxes->links.count++;
            boxes->links.link[k] = (Link){decode(code), decode(code + FACET),
                                          .turn = (int)code[LINK - 1], .weight = (double)k};
        }
        for (int k = 0; k < boxes->count; k++)
            boxes->box[k].rank = 0;
        links_arrange(&boxes->links, boxes->box, pool);
    }
    pool_release(&scratch);
    if (!boxes || pool->failed)
        return *grid;
    for (ptrdiff_t k = 0; k < total; k++) {
        const ptrdiff_t mine = (ptrdiff_t)boxes->links.link[k].weight - before;
        if (mine >= 0 && mine < own->count)
            place[mine] = k;
    }
    return boxes_grid(boxes, grid->dimensions, NULL);
}
