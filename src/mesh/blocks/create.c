/* Creates a mesh of blocks. */
#include "base/guest.h"
#include "base/message.h"
#include "mesh/blocks/assembly.h"

#include <limits.h>
#include <string.h>

static const char CALLER[] = "theta_mesh_create_blocks";

static theta_status check_arguments(theta_geometry geometry, int dimensions, int blocks,
                                    const int *cells)
{
    if (geometry != THETA_CARTESIAN && geometry != THETA_CYLINDRICAL)
        return FAIL(THETA_BAD_ARGUMENT,
                    "%s: geometry is %d, not THETA_CARTESIAN or THETA_CYLINDRICAL", CALLER,
                    (int)geometry);
    if (dimensions != 2 && (dimensions != 3 || geometry == THETA_CYLINDRICAL))
        return FAIL(THETA_BAD_ARGUMENT, "%s: dimensions is %d, not 2%s", CALLER, dimensions,
                    geometry == THETA_CYLINDRICAL ? " as on a mesh of revolution" : " or 3");
    if (blocks < 1)
        return FAIL(THETA_BAD_ARGUMENT, "%s: blocks is %d; it must be at least 1", CALLER, blocks);
    double total = 0;
    for (ptrdiff_t b = 0; b < blocks; b++) {
        double size = 1;
        for (int d = 0; d < dimensions; d++)
            size *= cells[b * dimensions + d] > 0 ? cells[b * dimensions + d] : 0;
        total += size;
    }
    if (total > INT_MAX)
        return FAIL(THETA_BAD_ARGUMENT, "%s: cells make %g in all; the limit is 2^31 - 1", CALLER,
                    total);
    return THETA_OK;
}

static theta_status assemble(theta_mesh *mesh, BlockPlan *plan, const int *cells,
                             const double *const *nodes, Pool *scratch)
{
    const int dimensions = plan->dimensions;
    Block *block = POOL_NEW(scratch, plan->blocks, Block);
    Box *box = POOL_NEW(scratch, plan->blocks, Box);
    plan->listed = POOL_NEW(&mesh->pool, plan->blocks, theta_box);
    if (scratch->failed || !plan->listed)
        return FAIL(THETA_NO_MEMORY, "%s: out of memory", CALLER);
    for (int b = 0; b < plan->blocks; b++) {
        box[b].block = b;
        for (int d = 0; d < 3; d++) {
            const int n = d < dimensions ? cells[(ptrdiff_t)b * dimensions + d] : 1;
            if (n < 1)
                return FAIL(THETA_BAD_ARGUMENT, "%s: block %d has %d cells in direction %d", CALLER,
                            b, n, d);
            box[b].n[d] = block[b].n[d] = n;
        }
    }
    plan->block = block;
    plan->box = box;
    Assembly *assembly = NULL;
    TRY(assembly_create(&assembly, plan, CALLER));
    for (int b = 0; b < plan->blocks; b++) {
        char caller[64];
        text_format(caller, sizeof caller, "%s: block %d", CALLER, b);
        const theta_status status =
            mesh_from_nodes(&assembly->parts[b], mesh->geometry, dimensions, block[b].n,
                            nodes + (ptrdiff_t)b * dimensions, caller);
        if (status != THETA_OK) {
            assembly_destroy(assembly);
            return status;
        }
    }
    assembly_install(assembly, mesh);
    return THETA_OK;
}

static theta_status create(theta_mesh **mesh, theta_geometry geometry, int dimensions, int blocks,
                           const int *cells, const double *const *nodes)
{
    static const Turn identity = {.rotation = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
    BlockPlan plan = {dimensions, blocks, blocks, .turns = 1, .turn = &identity};
    theta_mesh *made = NULL;
    Pool scratch = {0};
    TRY(check_arguments(geometry, dimensions, blocks, cells));
    TRY(mesh_allocate(&made, CALLER, geometry, 0, NULL));
    const theta_status status = assemble(made, &plan, cells, nodes, &scratch);
    pool_release(&scratch);
    if (status == THETA_OK)
        *mesh = made;
    else
        theta_mesh_destroy(made);
    return status;
}

theta_status theta_mesh_create_blocks(theta_mesh **mesh, theta_geometry geometry, int dimensions,
                                      int blocks, const int *cells, const double *const *nodes)
{
    REQUIRE(mesh);
    *mesh = NULL;
    REQUIRE(cells);
    REQUIRE(nodes);
    RETURN_UNTRAPPED(create(mesh, geometry, dimensions, blocks, cells, nodes));
}
