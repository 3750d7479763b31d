/* The mesh: a grid with coordinates. */
#ifndef THETA_MESH_H
#define THETA_MESH_H

#include "base/grid.h"
#include "mesh/cell_name.h"

#include <stdatomic.h>
#include <thetacfd.h>

/* Limits that keep every index and size within its type. */
#define MAX_CELLS_ALONG (1 << 30)
#define MAX_CELLS 0x1p40

/* One direction's coordinates, by global index. A curvilinear mesh counts cells here, and a
 * direction that the mesh lacks has one cell that spans its whole range. */
typedef struct Axis {
    double *face;   /* 0 to n */
    double *centre; /* -2 to n + 1: mirrored beyond a boundary, shifted beyond a periodic end */
    double even;    /* the width of all cells if they differ by rounding alone, else 0 */
    /* Of a polar angle; otherwise 1, 0 and the cell's width: */
    double *face_sine, *face_cosine, *centre_sine, *centre_cosine;
    double *measure; /* the integral of the sine over the cell */
} Axis;

/* The width of cell i. */
static inline double axis_width(const Axis *axis, int i)
{
    return axis->even > 0 ? axis->even : axis->face[i + 1] - axis->face[i];
}

/* The distance from the centre of cell `low` to that of cell `high`. */
static inline double axis_distance(const Axis *axis, int low, int high)
{
    return axis->even > 0 ? (high - low) * axis->even : axis->centre[high] - axis->centre[low];
}

struct theta_mesh {
    Pool pool;
    atomic_int references;
    Grid grid;
    theta_geometry geometry;
    Axis axis[3];
    double *nodes[3];   /* of a curvilinear mesh, else NULL */
    double orientation; /* -1 if its nodes are left-handed, else 1 */
    theta_mesh *parent; /* of a coarsened mesh: owns the peers */
    /* The time that a solver last gave to any state of this mesh: 0 at first, NaN for none. */
    _Atomic double clock;
};

/* Adds a reference, which theta_mesh_destroy() drops. Returns `mesh`. */
theta_mesh *mesh_retain(theta_mesh *mesh);

/* Refuses a mesh that something else already relies on. The message starts with `caller`. */
theta_status mesh_require_unused(const theta_mesh *mesh, const char *caller);

/* *coarse = a new mesh on the grid that grid_coarsen() gives for the bit mask `directions`. */
theta_status mesh_coarsen(theta_mesh **coarse, theta_mesh *mesh, unsigned directions);

/* The global index on `fine` of the face of `coarse` with the index `face` along `direction`. */
int mesh_fine_face(const Grid *fine, const Grid *coarse, int direction, int face);

#endif
