#include "cut_mesh.h"

#include "base/grid.h"
#include "seeded.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static void require(int holds)
{
    if (!holds) {
        fprintf(stderr, "cut_mesh: %s\n", theta_message());
        abort();
    }
}

void place_in_wavy_cube(const double share[3], double x[3])
{
    for (int d = 0; d < 3; d++)
        x[d] = share[d] + 0.05 * sin(2 * M_PI * share[d]) +
               0.03 * sin(2 * M_PI * (share[(d + 1) % 3] + share[(d + 2) % 3]) + d);
}

static void split_one(CutMesh *cut, int thinnest, uint64_t *seed)
{
    for (int attempt = 0;; attempt++) {
        require(attempt < 1000);
        CutBlock *a = &cut->block[seeded_below(seed, cut->blocks)];
        CutBlock *b = &cut->block[seeded_below(seed, cut->blocks)];
        a = box_size(a->n) > box_size(b->n) ? a : b;
        const int d = seeded_below(seed, cut->dimensions);
        if (a->n[d] < 2 * thinnest)
            continue;
        const int layers = thinnest + seeded_below(seed, a->n[d] - 2 * thinnest + 1);
        b = &cut->block[cut->blocks++];
        *b = *a;
        a->n[d] = layers;
        b->n[d] -= layers;
        b->first[d] += layers;
        return;
    }
}

static void turn_at_random(CutBlock *block, int dimensions, uint64_t *seed)
{
    for (int d = 0; d < 3; d++) {
        const int other = d < dimensions ? seeded_below(seed, d + 1) : d;
        block->along[d] = block->along[other];
        block->along[other] = d;
        block->reversed[d] = d < dimensions && seeded_below(seed, 2);
    }
}

/* `last` is 1 for cells and 0 for nodes. */
static void whole_index(const CutBlock *block, const int at[3], int last, int whole[3])
{
    for (int d = 0; d < 3; d++) {
        const int e = block->along[d];
        whole[e] = block->first[e] + (block->reversed[d] ? block->n[e] - last - at[d] : at[d]);
    }
}

void cut_mesh_index(const CutMesh *cut, int block, const int at[3], int whole[3])
{
    whole_index(&cut->block[block], at, 1, whole);
}

static void place_nodes(const CutMesh *cut, const CutBlock *block, NodePlacer place, int *cells,
                        double **nodes)
{
    int count[3] = {1, 1, 1};
    for (int d = 0; d < cut->dimensions; d++) {
        cells[d] = block->n[block->along[d]];
        count[d] = cells[d] + 1;
    }
    for (int d = 0; d < cut->dimensions; d++)
        require((nodes[d] = malloc((size_t)box_size(count) * sizeof(double))) != NULL);
    FOR_BOX (at, ORIGIN, count) {
        int whole[3];
        double share[3], x[3];
        whole_index(block, at, 0, whole);
        for (int d = 0; d < 3; d++)
            share[d] = (double)whole[d] / cut->cells[d];
        place(share, x);
        for (int d = 0; d < cut->dimensions; d++)
            nodes[d][box_offset(count, at)] = x[d];
    }
}

CutMesh cut_mesh_create(theta_geometry geometry, int dimensions, const int *cells, NodePlacer place,
                        int blocks, int thinnest, uint64_t seed)
{
    CutMesh cut = {.dimensions = dimensions, .blocks = 1, .block = {{.along = {0, 1, 2}}}};
    int sizes[3 * MOST_CUT_BLOCKS];
    double *nodes[3 * MOST_CUT_BLOCKS + 3] = {0}, **whole = nodes + 3 * MOST_CUT_BLOCKS;
    for (int d = 0; d < 3; d++)
        cut.block[0].n[d] = cut.cells[d] = d < dimensions ? cells[d] : 1;
    place_nodes(&cut, &cut.block[0], place, sizes, whole);
    require((geometry == THETA_CARTESIAN
                 ? theta_mesh_create_curvilinear(&cut.whole, dimensions, cells,
                                                 (const double *const *)whole)
                 : theta_mesh_create_axisymmetric(&cut.whole, cells,
                                                  (const double *const *)whole)) == THETA_OK);
    while (cut.blocks < blocks)
        split_one(&cut, thinnest, &seed);
    for (int b = 0; b < blocks; b++) {
        turn_at_random(&cut.block[b], dimensions, &seed);
        place_nodes(&cut, &cut.block[b], place, sizes + b * dimensions, nodes + b * dimensions);
    }
    require(theta_mesh_create_blocks(&cut.mesh, geometry, dimensions, blocks, sizes,
                                     (const double *const *)nodes) == THETA_OK);
    require(theta_mesh_join(cut.mesh, THETA_ALL, NULL) == THETA_OK);
    for (size_t k = 0; k < sizeof nodes / sizeof *nodes; k++)
        free(nodes[k]);
    return cut;
}

void cut_mesh_destroy(CutMesh *cut)
{
    theta_mesh_destroy(cut->whole);
    theta_mesh_destroy(cut->mesh);
}

/* Returns the largest difference in one component, and then removes it if `copy`. */
static double compare(const CutMesh *cut, const theta_state *whole, const theta_state *state, int c,
                      bool copy)
{
    const theta_box *boxes = NULL;
    const int count = theta_mesh_boxes(cut->mesh, &boxes);
    double gap = 0;
    for (int k = 0; k < count; k++) {
        const int *first = boxes[k].first;
        FOR_BOX (at, ORIGIN, boxes[k].cells) {
            int there[3];
            cut_mesh_index(cut, boxes[k].block,
                           (int[]){first[0] + at[0], first[1] + at[1], first[2] + at[2]}, there);
            const double expected = *theta_state_at(whole, c, there[0], there[1], there[2]);
            double *value = theta_state_at_box(state, k, c, at[0], at[1], at[2]);
            gap = isnan(*value - expected) ? INFINITY : fmax(gap, fabs(*value - expected));
            *value = copy ? expected : *value;
        }
    }
    return gap;
}

void cut_mesh_scatter(const CutMesh *cut, const theta_state *whole, theta_state *state,
                      int components)
{
    for (int c = 0; c < components; c++)
        compare(cut, whole, state, c, true);
}

double cut_mesh_gap(const CutMesh *cut, const theta_state *whole, const theta_state *state,
                    int components)
{
    double worst = 0;
    for (int c = 0; c < components; c++) {
        double size = 0;
        FOR_BOX (at, ORIGIN, cut->cells)
            size = fmax(size, fabs(*theta_state_at(whole, c, at[0], at[1], at[2])));
        const double gap = compare(cut, whole, state, c, false);
        worst = gap > 0 ? fmax(worst, gap / size) : worst;
    }
    return worst;
}
