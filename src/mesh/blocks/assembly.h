/* A mesh of blocks: its parts, and the joins between its blocks. */
#ifndef THETA_MESH_ASSEMBLY_H
#define THETA_MESH_ASSEMBLY_H

#include "mesh/mesh.h"

/* What an Assembly is made of. It copies all the lists, and works out the offsets. */
typedef struct BlockPlan {
    int dimensions;
    int blocks, boxes, joins, turns;
    const Block *block;
    const Box *box; /* by rising rank */
    const Join *join;
    const Turn *turn;
    const Peers *peers;
    theta_box *listed; /* NULL, or lasting room for the host's list, which is not copied */
} BlockPlan;

/* The plan of a mesh of blocks as it is. */
BlockPlan assembly_plan(const theta_mesh *mesh);

/* *made = an assembly with its links, whose parts the caller then fills in. Not collective. The
 * message starts with `caller`. */
theta_status assembly_create(Assembly **made, const BlockPlan *plan, const char *caller);

/* Makes `assembly`, with its parts, that of `mesh` in place of any other. */
void assembly_install(Assembly *assembly, theta_mesh *mesh);

#endif
