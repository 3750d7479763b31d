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
    if (mesh->assembly)
        return FAIL(THETA_BAD_ARGUMENT,
                    "%s: on a mesh of blocks, give theta_mesh_join() the translation instead",
                    __func__);
    if ((direction == 0 && mesh->geometry != THETA_CARTESIAN && !mesh->nodes[0]) ||
        axis_is_polar(mesh->geometry, direction))
        return FAIL(THETA_BAD_ARGUMENT, "%s: direction %d is %s, which cannot be periodic",
                    __func__, direction, direction ? "the polar angle" : "the radius");
    TRY(mesh_require_unused(mesh, __func__));
    RETURN_UNTRAPPED(join_ends(mesh, direction));
}

theta_box mesh_describe_box(const theta_mesh *mesh, int block)
{
    theta_box box = {.block = block};
    memcpy(box.first, mesh->grid.first, sizeof box.first);
    memcpy(box.cells, mesh->grid.n, sizeof box.cells);
    memcpy(box.block_cells, mesh->grid.global, sizeof box.block_cells);
    return box;
}

int theta_mesh_boxes(const theta_mesh *mesh, const theta_box **boxes)
{
    if (boxes)
        *boxes = !mesh ? NULL : mesh->assembly ? mesh->assembly->listed : &mesh->listed;
    return mesh ? grid_boxes(&mesh->grid) : 0;
}

theta_status theta_mesh_box(const theta_mesh *mesh, int *first, int *cells)
{
    REQUIRE(mesh);
    const theta_box *box = NULL;
    const int boxes = theta_mesh_boxes(mesh, &box);
    if (boxes > 1)
        return FAIL(THETA_BAD_ARGUMENT, "%s: this process holds %d boxes; call theta_mesh_boxes()",
                    __func__, boxes);
    const size_t bytes = (size_t)mesh->grid.dimensions * sizeof(int);
    if (first)
        memcpy(first, box->first, bytes);
    if (cells)
        memcpy(cells, box->cells, bytes);
    return THETA_OK;
}

theta_status theta_mesh_cell(const theta_mesh *mesh, const int *index, double *position,
                             double *volume)
{
    REQUIRE(mesh);
    REQUIRE(index);
    const Grid *grid = &mesh->grid;
    Spot spot = {.block = grid_blocks(grid) > 1 ? index[grid->dimensions] : 0};
    if (spot.block < 0 || spot.block >= grid_blocks(grid))
        return FAIL(THETA_BAD_ARGUMENT, "%s: index[%d], the block, is %d, outside 0 to %d",
                    __func__, grid->dimensions, spot.block, grid_blocks(grid) - 1);
    const int *n = grid_block_cells(grid, spot.block);
    for (int d = 0; d < grid->dimensions; d++) {
        spot.at[d] = index[d];
        if (index[d] < 0 || index[d] >= n[d])
            return FAIL(THETA_BAD_ARGUMENT, "%s: index[%d] is %d, outside 0 to %d", __func__, d,
                        index[d], n[d] - 1);
    }
    const ptrdiff_t cell = mesh->assembly ? grid_cell(grid, spot) : 0;
    if (cell < 0)
        return FAIL(THETA_BAD_ARGUMENT, "%s: another rank holds cell %s", __func__,
                    spot_name(grid, spot).text);
    double field[FIELDS];
    geometry_of_cell(mesh_part(mesh, grid_box_of(grid, cell)), spot.at, field);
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

void assembly_destroy(Assembly *assembly)
{
    if (!assembly)
        return;
    for (int k = 0; assembly->parts && k < assembly->boxes.own; k++)
        theta_mesh_destroy(assembly->parts[k]);
    pool_release(&assembly->pool);
}

void theta_mesh_destroy(theta_mesh *mesh)
{
    if (!mesh || atomic_fetch_sub(&mesh->references, 1) > 1)
        return;
    assembly_destroy(mesh->assembly);
    if (mesh->parent)
        theta_mesh_destroy(mesh->parent);
    else if (mesh->grid.peers)
        mesh->grid.peers->release(mesh->grid.peers->context);
    pool_release(&mesh->pool);
}
