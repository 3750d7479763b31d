/* Creates meshes, from the host's coordinates or from a finer mesh. */
#include "base/guest.h"
#include "base/message.h"
#include "mesh/axis.h"
#include "mesh/curvilinear.h"

#include <math.h>
#include <string.h>

/* Beyond this, products of areas and volumes overflow. Less would only restrict the choice of
 * units. */
static const double LARGEST_NODE = 1e50;

/* A node that is nearer to the axis than this share of the largest radius lies on it. Less would
 * refuse the rounding of r sin(pi); more would close thin cells at the axis. */
static const double AXIS_SLACK = 1e-15;

static theta_status check_shape(const char *caller, theta_geometry geometry, int dimensions,
                                const int *cells)
{
    if ((unsigned)geometry > THETA_SPHERICAL)
        return FAIL(THETA_BAD_ARGUMENT, "%s: geometry %d is unknown", caller, (int)geometry);
    if (dimensions < 1 || dimensions > 3)
        return FAIL(THETA_BAD_ARGUMENT, "%s: dimensions is %d, not 1, 2 or 3", caller, dimensions);
    if (!cells)
        return FAIL(THETA_BAD_ARGUMENT, "%s: cells is NULL", caller);
    double total = 1;
    for (int d = 0; d < dimensions; d++) {
        if (cells[d] < 1 || cells[d] > MAX_CELLS_ALONG)
            return FAIL(THETA_BAD_ARGUMENT, "%s: cells[%d] is %d; it must be from 1 to %d", caller,
                        d, cells[d], MAX_CELLS_ALONG);
        total *= cells[d];
    }
    if (total > MAX_CELLS)
        return FAIL(THETA_BAD_ARGUMENT, "%s: cells make %g in all; the limit is 2^40", caller,
                    total);
    return THETA_OK;
}

static theta_status require_arrays(const char *caller, const char *name,
                                   const double *const *arrays, int dimensions)
{
    for (int d = 0; d < dimensions; d++)
        if (!arrays[d])
            return FAIL(THETA_BAD_ARGUMENT, "%s: %s[%d] is NULL", caller, name, d);
    return THETA_OK;
}

theta_status mesh_allocate(theta_mesh **out, const char *caller, theta_geometry geometry,
                           int dimensions, const int *cells)
{
    Pool pool = {0};
    theta_mesh *mesh = POOL_NEW(&pool, 1, theta_mesh);
    for (int d = 0; d < 3 && mesh; d++)
        mesh->axis[d] = axis_create(geometry, d, d < dimensions ? cells[d] : 0, &pool);
    if (!mesh || pool.failed) {
        pool_release(&pool);
        return FAIL(THETA_NO_MEMORY, "%s: out of memory", caller);
    }
    mesh->pool = pool;
    atomic_init(&mesh->references, 1);
    atomic_init(&mesh->clock, 0);
    mesh->grid = grid_whole(dimensions, cells, NULL);
    mesh->geometry = geometry;
    mesh->orientation = 1;
    *out = mesh;
    return THETA_OK;
}

/* Hands over a mesh whose coordinates are in place, or destroys it. */
static theta_status finish(theta_mesh **out, const char *caller, theta_mesh *mesh,
                           theta_status status)
{
    for (int d = 0; d < 3 && status == THETA_OK; d++) {
        status = axis_check(mesh, d, caller);
        axis_derive(mesh, d);
    }
    if (status == THETA_OK && mesh->nodes[0] && !mesh->parent)
        status = curvilinear_check_cells(mesh, caller);
    mesh->listed = mesh_describe_box(mesh, 0);
    if (status == THETA_OK)
        *out = mesh;
    else
        theta_mesh_destroy(mesh);
    return status;
}

theta_status theta_mesh_create(theta_mesh **mesh, theta_geometry geometry, int dimensions,
                               const int *cells, const double *const *faces)
{
    REQUIRE(mesh);
    *mesh = NULL;
    REQUIRE(faces);
    TRY(check_shape(__func__, geometry, dimensions, cells));
    TRY(require_arrays(__func__, "faces", faces, dimensions));
    theta_mesh *made = NULL;
    TRY(mesh_allocate(&made, __func__, geometry, dimensions, cells));
    for (int d = 0; d < dimensions; d++)
        memcpy(made->axis[d].face, faces[d], ((size_t)cells[d] + 1) * sizeof(double));
    RETURN_UNTRAPPED(finish(mesh, __func__, made, THETA_OK));
}

static theta_status create_uniform(theta_mesh **mesh, theta_geometry geometry, int dimensions,
                                   const int *cells, const double *lower, const double *upper)
{
    static const char caller[] = "theta_mesh_create_uniform";
    TRY(check_shape(caller, geometry, dimensions, cells));
    for (int d = 0; d < dimensions; d++)
        if (!(lower[d] < upper[d] && isfinite(upper[d] - lower[d])))
            return FAIL(
                THETA_BAD_ARGUMENT,
                "%s: direction %d runs from lower = %g to upper = %g; they must be finite and rise",
                caller, d, lower[d], upper[d]);
    theta_mesh *made = NULL;
    TRY(mesh_allocate(&made, caller, geometry, dimensions, cells));
    for (int d = 0; d < dimensions; d++) {
        for (int i = 0; i < cells[d]; i++)
            made->axis[d].face[i] = lower[d] + (upper[d] - lower[d]) * i / cells[d];
        made->axis[d].face[cells[d]] = upper[d];
    }
    return finish(mesh, caller, made, THETA_OK);
}

theta_status theta_mesh_create_uniform(theta_mesh **mesh, theta_geometry geometry, int dimensions,
                                       const int *cells, const double *lower, const double *upper)
{
    static const double zeros[3] = {0, 0, 0}, ones[3] = {1, 1, 1};
    REQUIRE(mesh);
    *mesh = NULL;
    RETURN_UNTRAPPED(create_uniform(mesh, geometry, dimensions, cells, lower ? lower : zeros,
                                    upper ? upper : ones));
}

static void count_nodes(const Grid *grid, int nodes[3])
{
    for (int d = 0; d < 3; d++)
        nodes[d] = grid->global[d] + (d < grid->dimensions);
}

/* Copies all nodes, or with a `fine` grid those that the coarser mesh keeps. */
static theta_status copy_nodes(theta_mesh *mesh, const double *const *nodes, const Grid *fine,
                               const char *caller)
{
    int count[3], source[3];
    count_nodes(&mesh->grid, count);
    count_nodes(fine ? fine : &mesh->grid, source);
    memcpy(mesh->held, mesh->grid.global, sizeof mesh->held);
    double extent = 0;
    for (ptrdiff_t k = 0; k < box_size(source); k++)
        extent = fabs(nodes[0][k]) > extent ? fabs(nodes[0][k]) : extent;
    for (int d = 0; d < mesh->grid.dimensions; d++) {
        mesh->nodes[d] = POOL_NEW(&mesh->pool, box_size(count), double);
        if (!mesh->nodes[d])
            return FAIL(THETA_NO_MEMORY, "%s: out of memory", caller);
        FOR_BOX (at, ORIGIN, count) {
            int from[3];
            for (int e = 0; e < 3; e++)
                from[e] = fine ? mesh_fine_face(fine, &mesh->grid, e, at[e]) : at[e];
            const double x = nodes[d][box_offset(source, from)];
            if (!(fabs(x) < LARGEST_NODE))
                return FAIL(THETA_BAD_ARGUMENT,
                            "%s: coordinate %d of node %s is %g; it must be finite and below 1e50",
                            caller, d, cell_name(&mesh->grid, at).text, x);
            const bool radius = d == 0 && mesh->geometry == THETA_CYLINDRICAL;
            if (radius && x < -AXIS_SLACK * extent)
                return FAIL(THETA_BAD_ARGUMENT, "%s: the radius of node %s is %g, below 0", caller,
                            cell_name(&mesh->grid, at).text, x);
            mesh->nodes[d][box_offset(count, at)] = radius && x < AXIS_SLACK * extent ? 0 : x;
        }
    }
    return THETA_OK;
}

theta_status mesh_from_nodes(theta_mesh **mesh, theta_geometry geometry, int dimensions,
                             const int *cells, const double *const *nodes, const char *caller)
{
    TRY(check_shape(caller, geometry, dimensions, cells));
    TRY(require_arrays(caller, "nodes", nodes, dimensions));
    theta_mesh *made = NULL;
    TRY(mesh_allocate(&made, caller, geometry, dimensions, cells));
    return finish(mesh, caller, made, copy_nodes(made, nodes, NULL, caller));
}

theta_status theta_mesh_create_curvilinear(theta_mesh **mesh, int dimensions, const int *cells,
                                           const double *const *nodes)
{
    REQUIRE(mesh);
    *mesh = NULL;
    REQUIRE(nodes);
    if (dimensions != 2 && dimensions != 3)
        return FAIL(THETA_BAD_ARGUMENT, "%s: dimensions is %d, not 2 or 3", __func__, dimensions);
    RETURN_UNTRAPPED(mesh_from_nodes(mesh, THETA_CARTESIAN, dimensions, cells, nodes, __func__));
}

theta_status theta_mesh_create_axisymmetric(theta_mesh **mesh, const int *cells,
                                            const double *const *nodes)
{
    REQUIRE(mesh);
    *mesh = NULL;
    REQUIRE(nodes);
    RETURN_UNTRAPPED(mesh_from_nodes(mesh, THETA_CYLINDRICAL, 2, cells, nodes, __func__));
}

theta_status mesh_extract(theta_mesh **part, const theta_mesh *source, const Box *box,
                          const int cells[3], const int *const *face, const char *caller)
{
    const int dimensions = source->grid.dimensions;
    theta_mesh *made = NULL;
    TRY(mesh_allocate(&made, caller, source->geometry, dimensions, cells));
    made->orientation = source->orientation;
    int end[3];
    ptrdiff_t count = 1;
    for (int d = 0; d < 3; d++) {
        made->grid.first[d] = made->held_first[d] = box->first[d];
        made->grid.n[d] = made->held[d] = box->n[d];
        end[d] = box->first[d] + box->n[d] + (d < dimensions);
        count *= end[d] - box->first[d];
        for (int i = 0; i <= cells[d]; i++)
            made->axis[d].face[i] = source->axis[d].face[face ? face[d][i] : i];
        axis_derive(made, d);
    }
    for (int d = 0; d < dimensions; d++) {
        made->nodes[d] = POOL_NEW(&made->pool, count, double);
        if (!made->nodes[d]) {
            theta_mesh_destroy(made);
            return FAIL(THETA_NO_MEMORY, "%s: out of memory", caller);
        }
        FOR_BOX (at, box->first, end) {
            int from[3];
            for (int e = 0; e < 3; e++)
                from[e] = face ? face[e][at[e]] : at[e];
            made->nodes[d][mesh_node_offset(made, at)] =
                source->nodes[d][mesh_node_offset(source, from)];
        }
    }
    *part = made;
    return THETA_OK;
}

int mesh_fine_face(const Grid *fine, const Grid *coarse, int direction, int face)
{
    if (coarse->global[direction] == fine->global[direction])
        return face;
    int part = 0;
    while (part < coarse->parts[direction] && grid_cut(coarse, direction, part + 1) <= face)
        part++;
    return grid_cut(fine, direction, part) + 2 * (face - grid_cut(coarse, direction, part));
}

theta_status mesh_coarsen(theta_mesh **coarse, theta_mesh *mesh, unsigned directions)
{
    static const char caller[] = "mesh sequencing";
    theta_mesh *made = NULL;
    theta_status status = THETA_OK;
    TRY(mesh_allocate(&made, caller, mesh->geometry, mesh->grid.dimensions, mesh->grid.global));
    made->parent = mesh_retain(mesh);
    made->orientation = mesh->orientation;
    made->grid = grid_coarsen(&mesh->grid, directions, &made->pool);
    if (made->pool.failed)
        status = FAIL(THETA_NO_MEMORY, "%s: out of memory", caller);
    else if (mesh->nodes[0])
        status = copy_nodes(made, (const double *const *)mesh->nodes, &mesh->grid, caller);
    for (int d = 0; d < mesh->grid.dimensions; d++)
        for (int i = 0; i <= made->grid.global[d]; i++)
            made->axis[d].face[i] =
                mesh->axis[d].face[mesh_fine_face(&mesh->grid, &made->grid, d, i)];
    return finish(coarse, caller, made, status);
}
