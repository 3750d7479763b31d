/* The order of links, and their exchange. */
#include "base/links.h"

#include <stdlib.h>
#include <string.h>

Link link_reversed(const Link *link)
{
    Link back = {link->there, link->here, {0}, inverse_turn(link->turn), link->weight};
    for (int d = 0; d < 3; d++)
        back.toward[link->toward[d] / 2] = 2 * d + link->toward[d] % 2;
    return back;
}

/* A link and its reverse have the same key, but for its last entry. */
enum { RANK = 0, LESSER = 1, GREATER = 6, TURN = 11, REVERSED = 12, KEY = 13 };

typedef struct {
    int key[KEY];
    Link link;
} Keyed;

static int compare_ints(const int *a, const int *b, int count)
{
    for (int k = 0; k < count; k++)
        if (a[k] != b[k])
            return a[k] < b[k] ? -1 : 1;
    return 0;
}

static int compare_keys(const void *a, const void *b)
{
    return compare_ints(((const Keyed *)a)->key, ((const Keyed *)b)->key, KEY);
}

static Keyed with_key(const Link *link, const Box *box)
{
    const Facet *a = &link->here, *b = &link->there;
    const int ends[2][GREATER - LESSER] = {{a->box, a->side, a->at[2], a->at[1], a->at[0]},
                                           {b->box, b->side, b->at[2], b->at[1], b->at[0]}};
    const int order = compare_ints(ends[0], ends[1], GREATER - LESSER);
    const bool reversed = order ? order > 0 : link->turn > inverse_turn(link->turn);
    Keyed keyed = {.link = *link};
    keyed.key[RANK] = box[b->box].rank == box[a->box].rank ? -1 : box[b->box].rank;
    memcpy(keyed.key + LESSER, ends[reversed], sizeof *ends);
    memcpy(keyed.key + GREATER, ends[!reversed], sizeof *ends);
    keyed.key[TURN] = reversed ? inverse_turn(link->turn) : link->turn;
    keyed.key[REVERSED] = reversed;
    return keyed;
}

static bool begins_rank(const Keyed *sorted, ptrdiff_t k)
{
    return sorted[k].key[RANK] != (k ? sorted[k - 1].key[RANK] : -1);
}

static void adopt_order(Links *links, const Keyed *sorted, Pool *pool)
{
    int ranks = 0;
    for (ptrdiff_t k = 0; k < links->count; k++)
        ranks += begins_rank(sorted, k);
    links->rank = POOL_NEW(pool, ranks, int);
    links->start = POOL_NEW(pool, ranks + 1, ptrdiff_t);
    if (pool->failed)
        return;
    for (ptrdiff_t k = 0; k < links->count; k++) {
        links->link[k] = sorted[k].link;
        if (begins_rank(sorted, k)) {
            links->rank[links->ranks] = sorted[k].key[RANK];
            links->start[links->ranks++] = k;
        }
    }
    links->start[ranks] = links->count;
    links->local = links->start[0];
}

void links_arrange(Links *links, const Box *box, Pool *pool)
{
    Pool scratch = {0};
    Keyed *sorted = POOL_NEW(&scratch, links->count, Keyed);
    links->local = links->ranks = 0;
    pool->failed |= !sorted;
    if (sorted && !pool->failed) {
        for (ptrdiff_t k = 0; k < links->count; k++)
            sorted[k] = with_key(&links->link[k], box);
        qsort(sorted, (size_t)links->count, sizeof *sorted, compare_keys);
        adopt_order(links, sorted, pool);
    }
    pool_release(&scratch);
}

void links_swap(const Grid *grid, const Links *links, ptrdiff_t width, const double *send,
                double *receive)
{
    for (ptrdiff_t k = 0; k < links->local; k++)
        for (ptrdiff_t e = 0; e < width; e++)
            receive[k * width + e] = send[(k ^ 1) * width + e];
    if (links->ranks == 0)
        return;
    grid->peers->swap(grid->peers->context, links->ranks, links->rank, links->start, width, send,
                      receive);
    if (grid->traffic) {
        grid->traffic->messages += links->ranks;
        grid->traffic->bytes += (links->count - links->local) * width * (ptrdiff_t)sizeof(double);
    }
}
