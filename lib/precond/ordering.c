/* Breadth-first orders of the graph of cells, from a cell at its far end. */
#include "precond/ordering.h"

#include "base/chart.h"

#include <math.h>

/* The searches for a start, each from the last cell of the one before. More seldom find a narrower
 * band; a single one may start in the middle. */
enum { SEARCHES = 4 };

/* The neighbours of a cell are next[start[cell]] up to next[start[cell + 1]]. */
typedef struct {
    ptrdiff_t cells, *start, *next;
    ptrdiff_t *queue, *place;
} Graph;

/* Counts an edge, or files it once `next` is there. */
static void note_edge(const Graph *graph, ptrdiff_t from, ptrdiff_t to)
{
    if (graph->next)
        graph->next[--graph->start[from]] = to;
    else
        graph->start[from]++;
}

static void note_edges(const Graph *graph, const Grid *grid)
{
    const Boxes *boxes = grid->boxes;
    for (const Link *link = boxes->links.link; link < boxes->links.link + boxes->links.count;
         link++)
        note_edge(graph, link_cell(boxes, link), link_cell(boxes, &(Link){.here = link->there}));
    for (const Box *box = boxes->box; box < boxes->box + boxes->count; box++) {
        FOR_BOX (at, ORIGIN, box->n) {
            const ptrdiff_t cell = box->offset + box_offset(box->n, at);
            ptrdiff_t stride = 1;
            for (int d = 0; d < 3; stride *= box->n[d++]) {
                if (at[d] > 0)
                    note_edge(graph, cell, cell - stride);
                if (at[d] + 1 < box->n[d])
                    note_edge(graph, cell, cell + stride);
            }
        }
    }
}

/* Places the cells that `seed` leads to, from `first` on. Returns the end of their places, and sets
 * *reach to the largest distance between neighbours among them. */
static ptrdiff_t search(const Graph *graph, ptrdiff_t seed, ptrdiff_t first, ptrdiff_t *reach)
{
    ptrdiff_t end = first;
    *reach = 0;
    graph->place[graph->queue[end] = seed] = first;
    for (end++; first < end; first++) {
        const ptrdiff_t cell = graph->queue[first];
        for (ptrdiff_t k = graph->start[cell]; k < graph->start[cell + 1]; k++) {
            if (graph->place[graph->next[k]] >= 0)
                continue;
            graph->queue[end] = graph->next[k];
            *reach = end - first > *reach ? end - first : *reach;
            graph->place[graph->next[k]] = end++;
        }
    }
    return end;
}

/* The same from the best of a few seeds. */
static ptrdiff_t order_piece(const Graph *graph, ptrdiff_t seed, ptrdiff_t first, ptrdiff_t *reach)
{
    ptrdiff_t best = seed, least = PTRDIFF_MAX;
    for (int trial = 0; trial < SEARCHES; trial++) {
        const ptrdiff_t end = search(graph, seed, first, reach);
        best = *reach < least ? seed : best;
        least = *reach < least ? *reach : least;
        seed = graph->queue[end - 1];
        for (ptrdiff_t k = first; k < end; k++)
            graph->place[graph->queue[k]] = -1;
    }
    return search(graph, best, first, reach);
}

ptrdiff_t order_cells(const Grid *grid, ptrdiff_t *place)
{
    Pool scratch = {0};
    Graph graph = {.cells = box_size(grid->n), .place = place};
    graph.start = POOL_NEW(&scratch, graph.cells + 1, ptrdiff_t);
    graph.queue = POOL_NEW(&scratch, graph.cells, ptrdiff_t);
    if (graph.queue) {
        note_edges(&graph, grid);
        for (ptrdiff_t cell = 0; cell < graph.cells; cell++) {
            graph.start[cell + 1] += graph.start[cell];
            place[cell] = -1;
        }
        graph.next = POOL_NEW(&scratch, graph.start[graph.cells], ptrdiff_t);
    }
    ptrdiff_t widest = -1, reach;
    if (graph.next)
        note_edges(&graph, grid);
    for (ptrdiff_t cell = 0, placed = 0; graph.next && cell < graph.cells; cell++) {
        if (place[cell] >= 0)
            continue;
        placed = order_piece(&graph, cell, placed, &reach);
        widest = reach > widest ? reach : widest;
    }
    pool_release(&scratch);
    return widest;
}

double order_reach(const Grid *grid)
{
    const Chart *chart = grid->boxes->chart;
    double length = 1; /* of the mesh, in fronts of a search */
    for (int d = 0; d < 3; d++)
        length = fmax(length, chart->extent[d] / (chart->ring[d] ? 2.0 : 1.0));
    return ceil((double)box_size(grid->global) / length);
}
