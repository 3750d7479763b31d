/* Reads a plane grid, or takes it from its twin in three dimensions. */
#include "plane.h"

#include "complain.h"

#include <math.h>
#include <stdlib.h>

/* The step across the span may lean from its axis by this slope. Less would refuse nodes in single
 * precision; more would take a wedge for a slab. */
static const double LARGEST_LEAN = 1e-4;

/* The first (0) or second (1) of three things, of which one is left out. */
static int kept(int which, int left_out)
{
    return which + (which >= left_out);
}

/* Writes the cells of a block's plane, and its nodes in arrays from malloc(). */
static bool slice(const theta_box *box, const char *path, int cells[2], double *nodes[2])
{
    const int *n = box->cells, across = n[0] == 1 ? 0 : n[1] == 1 ? 1 : 2;
    const ptrdiff_t stride[3] = {1, n[0] + 1, (ptrdiff_t)(n[0] + 1) * (n[1] + 1)};
    if (n[across] != 1)
        return complain("%s: block %d has %d x %d x %d nodes; rans solves plane flow", path,
                        box->block + 1, n[0] + 1, n[1] + 1, n[2] + 1);
    int axis = 0;
    double step[3];
    for (int d = 0; d < 3; d++) {
        step[d] = fabs(box->nodes[d][stride[across]] - box->nodes[d][0]);
        axis = step[d] > step[axis] ? d : axis;
    }
    for (int d = 0; d < 2; d++)
        cells[d] = n[kept(d, across)];
    const ptrdiff_t row = cells[0] + 1, count = row * (cells[1] + 1);
    for (int d = 0; d < 2; d++) {
        nodes[d] = malloc(sizeof(double) * (size_t)count);
        if (!nodes[d])
            return complain("out of memory");
        for (ptrdiff_t k = 0; k < count; k++) {
            const double *node = box->nodes[kept(d, axis)] + k % row * stride[kept(0, across)] +
                                 k / row * stride[kept(1, across)];
            nodes[d][k] = *node;
            if (fabs(node[stride[across]] - *node) > LARGEST_LEAN * step[axis])
                return complain("%s: block %d is no plane grid drawn out along x, y or z", path,
                                box->block + 1);
        }
    }
    return true;
}

static bool slice_all(theta_mesh **mesh, const theta_box *boxes, int blocks, const char *path)
{
    int *cells = calloc(2 * (size_t)blocks, sizeof *cells);
    double **nodes = calloc(2 * (size_t)blocks, sizeof *nodes);
    bool good = cells && nodes;
    if (!good)
        complain("out of memory");
    for (int b = 0; good && b < blocks; b++)
        good = slice(&boxes[b], path, cells + 2 * b, nodes + 2 * b);
    good = good && succeeded(theta_mesh_create_blocks(mesh, THETA_CARTESIAN, 2, blocks, cells,
                                                      (const double *const *)nodes));
    for (int k = 0; nodes && k < 2 * blocks; k++)
        free(nodes[k]);
    free(nodes);
    free(cells);
    return good;
}

bool plane_read(theta_mesh **mesh, const char *path)
{
    if (!succeeded(theta_mesh_read_plot3d(mesh, THETA_CARTESIAN, path)))
        return false;
    const theta_box *boxes = NULL;
    const int blocks = theta_mesh_boxes(*mesh, &boxes);
    if (!boxes[0].nodes[2])
        return true;
    theta_mesh *twin = *mesh;
    *mesh = NULL;
    const bool good = slice_all(mesh, boxes, blocks, path);
    theta_mesh_destroy(twin);
    return good;
}
