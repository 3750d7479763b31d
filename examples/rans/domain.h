/* A plane mesh of blocks, joined, with a patch on every face of its boundary. */
#ifndef RANS_DOMAIN_H
#define RANS_DOMAIN_H

#include "map.h"

typedef struct Domain {
    theta_mesh *mesh;
    int blocks;
    const theta_box *boxes; /* one for each block */
    Map map;
    int **patch_of; /* [4 * block + side][face along it]: 1 + its place in the map */
} Domain;

/* From a Plot3D grid and its neutral map file. Complains if it fails. */
bool domain_read(Domain *domain, const char *grid_path, const char *map_path);

/* A C-grid round the NACA 0012 that resolves the boundary layer at this Reynolds number. */
bool domain_round_aerofoil(Domain *domain, double reynolds);

/* The patch that holds face k of a batch on the boundary. */
static inline const Patch *domain_patch(const Domain *domain, const theta_faces *faces, int k)
{
    const int along = faces->index[1 - faces->direction][k];
    return &domain->map.patches[domain->patch_of[4 * faces->block + faces->side][along] - 1];
}

/* Fills the one component of `nearness` with 1 / (distance to the nearest no-slip wall)^2. */
theta_status domain_wall_nearness(const Domain *domain, theta_state *nearness);

void domain_destroy(Domain *domain);

#endif
