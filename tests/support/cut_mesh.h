/* A body-fitted mesh, cut at random into blocks that are turned and mirrored at random. Cuts end on
 * each other, so most sides are joined to several blocks. */
#ifndef TESTS_CUT_MESH_H
#define TESTS_CUT_MESH_H

#include <stdint.h>
#include <thetacfd.h>

enum { MOST_CUT_BLOCKS = 64 };

typedef struct CutBlock {
    int first[3], n[3]; /* its cells in the whole mesh */
    int along[3];       /* the whole mesh's direction for each of its own */
    int reversed[3];
} CutBlock;

typedef struct CutMesh {
    int dimensions, cells[3];
    theta_mesh *whole; /* uncut */
    theta_mesh *mesh;  /* of the blocks, with the joins that the library finds */
    int blocks;
    CutBlock block[MOST_CUT_BLOCKS];
} CutMesh;

/* Writes the position x of the node whose indices, over the numbers of cells, are `share`. */
typedef void (*NodePlacer)(const double share[3], double x[3]);

/* The unit square or cube, smoothly distorted and stretched; opposite sides differ by a unit shift.
 */
void place_in_wavy_cube(const double share[3], double x[3]);

/* Aborts on failure. No block is thinner than `thinnest` cells. `geometry` is as for
 * theta_mesh_create_blocks(). */
CutMesh cut_mesh_create(theta_geometry geometry, int dimensions, const int *cells, NodePlacer place,
                        int blocks, int thinnest, uint64_t seed);

void cut_mesh_destroy(CutMesh *cut);

/* The index in the whole mesh of the cell `at` of `block`, which may be a ghost cell. */
void cut_mesh_index(const CutMesh *cut, int block, const int at[3], int whole[3]);

/* Copies this rank's cells of `whole`, a state on the uncut mesh, to `state`. */
void cut_mesh_scatter(const CutMesh *cut, const theta_state *whole, theta_state *state,
                      int components);

/* The largest difference of those cells, over the largest value of that component in `whole`. */
double cut_mesh_gap(const CutMesh *cut, const theta_state *whole, const theta_state *state,
                    int components);

#endif
