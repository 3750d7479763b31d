/* The mesh: a grid with coordinates. */
#ifndef THETA_MESH_H
#define THETA_MESH_H

#include "base/join.h"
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

/* What a mesh of blocks has in place of coordinates. It is replaced whole, and never changed. */
typedef struct Assembly {
    Pool pool;
    Grid grid;
    Boxes boxes;
    int joins;
    Join *join;         /* of the whole mesh */
    theta_mesh **parts; /* this rank's boxes; see mesh_part() */
    theta_box *listed;  /* the same for the host */
} Assembly;

struct theta_mesh {
    Pool pool;
    atomic_int references;
    Grid grid;
    theta_geometry geometry;
    Axis axis[3];
    double *nodes[3];           /* of a curvilinear mesh, else NULL */
    double orientation;         /* -1 if its nodes are left-handed, else 1 */
    int held_first[3], held[3]; /* the cells whose nodes those are: all, but in a part */
    theta_box listed;           /* this rank's box, for the host */
    Assembly *assembly;         /* of a mesh of blocks, else NULL */
    theta_mesh *parent;         /* of a coarsened mesh: owns the peers */
    /* The time that a solver last gave to any state of this mesh: 0 at first, NaN for none. */
    _Atomic double clock;
};

/* Box k of this rank as a mesh with coordinates: `mesh` itself unless it is a mesh of blocks. Then
 * it is a serial body-fitted mesh, whose grid has the box's n and first and the block's `global`.
 * It holds the box's nodes alone, and its gradient weights are those of a box with boundaries all
 * round. */
static inline const theta_mesh *mesh_part(const theta_mesh *mesh, int k)
{
    return mesh->assembly ? mesh->assembly->parts[k] : mesh;
}

/* The place in `nodes` of the node with the global index `at`. */
static inline ptrdiff_t mesh_node_offset(const theta_mesh *mesh, const int at[3])
{
    const int *first = mesh->held_first, *n = mesh->held;
    return at[0] - first[0] +
           (n[0] + 1) * (at[1] - first[1] + (ptrdiff_t)(n[1] + 1) * (at[2] - first[2]));
}

/* The coordinates x of that node; those that the mesh lacks are 0. */
static inline void mesh_node(const theta_mesh *mesh, const int at[3], double x[3])
{
    for (int d = 0; d < 3; d++)
        x[d] = mesh->nodes[d] ? mesh->nodes[d][mesh_node_offset(mesh, at)] : 0;
}

/* The box of `mesh`, which has coordinates, as that of `block` and without its nodes. */
theta_box mesh_describe_box(const theta_mesh *mesh, int block);

/* Frees `assembly`, which may be NULL, and drops its parts. */
void assembly_destroy(Assembly *assembly);

/* *out = a mesh of these `cells` whose faces count them; with no dimensions, an empty one for an
 * assembly. This takes time, so check the arguments before. Messages start with `caller`. */
theta_status mesh_allocate(theta_mesh **out, const char *caller, theta_geometry geometry,
                           int dimensions, const int *cells);

/* theta_mesh_create_curvilinear() or theta_mesh_create_axisymmetric() in the name of `caller`. */
theta_status mesh_from_nodes(theta_mesh **mesh, theta_geometry geometry, int dimensions,
                             const int *cells, const double *const *nodes, const char *caller);

/* *part = the part for `box` of a block of these `cells`, with its nodes from the part `source`.
 * Face i along direction d is face[d][i] there, or i where `face` is NULL. */
theta_status mesh_extract(theta_mesh **part, const theta_mesh *source, const Box *box,
                          const int cells[3], const int *const *face, const char *caller);

/* Adds a reference, which theta_mesh_destroy() drops. Returns `mesh`. */
theta_mesh *mesh_retain(theta_mesh *mesh);

/* Refuses a mesh that something else already relies on. The message starts with `caller`. */
theta_status mesh_require_unused(const theta_mesh *mesh, const char *caller);

/* *coarse = a new mesh on the grid that grid_coarsen() gives for the bit mask `directions`. */
theta_status mesh_coarsen(theta_mesh **coarse, theta_mesh *mesh, unsigned directions);

/* The global index on `fine` of the face of `coarse` with the index `face` along `direction`. */
int mesh_fine_face(const Grid *fine, const Grid *coarse, int direction, int face);

#endif
