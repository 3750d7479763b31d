/* The ghost cells of the finite-volume variables. */
#ifndef THETA_GHOSTS_H
#define THETA_GHOSTS_H

#include "operator/finite_volume/arrays.h"

/* Takes the buffers for the seams of a single block without solid cells from the model's pool. */
void ghosts_init(Model *model);

/* Fills the ghosts of the model's padded array w from its cells. Collective. */
void ghosts_fill(Model *model);

#endif
