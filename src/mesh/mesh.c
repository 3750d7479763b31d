/* Questions to a mesh, its periodic directions, and its lifetime. */
#include "base/guest.h"
#include "base/message.h"
#include "mesh/axis.h"
#include "mesh/curvilinear.h"
#include "mesh/geometry.h"

#include <string.h>

theta_status mesh_require_unused(const theta_mesh *mesh, const char *caller)
{
    if (atomic_load(&mesh->references) > 1 || mesh->grid.peers)
        return FAIL(THETA_BAD_ARGUMENT, "%s: the mesh is already %s; make this call before that",
                    caller, mesh->grid.peers ? "distributed" : "used by a state or an operator");
    return THETA_OK;
}

static theta_status join_ends(theta_mesh *mesh, int direction)
{
    if (mesh->nodes[0])
        TRY(curvilinear_check_period(mesh, direction));
    mesh->grid.periodic[direction] = true;
    axis_derive(mesh, direction);
    return THETA_OK;
}

theta_status theta_mesh_set_periodic(theta_mesh *mesh, int direction)
{
    REQUIRE(mesh);
    if (direction < 0 || direction >= mesh->grid.dimensions)
        return FAIL(THETA_BAD_ARGUMENT, "%s: direction is %d, but the mesh has %d dimensions",
                    __func__, direction, mesh->grid.dimensions);
    if ((direction == 0 && mesh->geometry != THETA_CARTESIAN && !mesh->nodes[0]) ||
        axis_is_polar(mesh->geometry, direction))
        return FAIL(THETA_BAD_ARGUMENT, "%s: direction %d is %s, which cannot be periodic",
                    __func__, direction, direction ? "the polar angle" : "the radius");
    TRY(mesh_require_unused(mesh, __func__));
    RETURN_UNTRAPPED(join_ends(mesh, direction));
}

theta_status theta_mesh_box(const theta_mesh *mesh, int *first, int *cells)
{
    REQUIRE(mesh);
    const size_t bytes = (size_t)mesh->grid.dimensions * sizeof(int);
    if (first)
        memcpy(first, mesh->grid.first, bytes);
    if (cells)
        memcpy(cells, mesh->grid.n, bytes);
    return THETA_OK;
}

theta_status theta_mesh_cell(const theta_mesh *mesh, const int *index, double *position,
                             double *volume)
{
    REQUIRE(mesh);
    REQUIRE(index);
    int at[3] = {0, 0, 0};
    double field[FIELDS];
    for (int d = 0; d < mesh->grid.dimensions; d++) {
        at[d] = index[d];
        if (at[d] < 0 || at[d] >= mesh->grid.global[d])
            return FAIL(THETA_BAD_ARGUMENT, "%s: index[%d] is %d, outside 0 to %d", __func__, d,
                        at[d], mesh->grid.global[d] - 1);
    }
    geometry_of_cell(mesh, at, field);
    if (position)
        memcpy(position, field + POSITION, (size_t)mesh->grid.dimensions * sizeof *position);
    if (volume)
        *volume = field[SIZE];
    return THETA_OK;
}

theta_mesh *mesh_retain(theta_mesh *mesh)
{
    atomic_fetch_add(&mesh->references, 1);
    return mesh;
}

void theta_mesh_destroy(theta_mesh *mesh)
{
    if (!mesh || atomic_fetch_sub(&mesh->references, 1) > 1)
        return;
    if (mesh->parent)
        theta_mesh_destroy(mesh->parent);
    else if (mesh->grid.peers)
        mesh->grid.peers->release(mesh->grid.peers->context);
    pool_release(&mesh->pool);
}
