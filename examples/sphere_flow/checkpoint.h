/* A host's own restart file: the case, then the library's restart data of each process.
 * Every process makes these calls, and a failure has been reported. */
#ifndef SPHERE_CHECKPOINT_H
#define SPHERE_CHECKPOINT_H

#include "physics.h"

typedef struct Checkpoint {
    char *contents; /* the restart data; for the caller to free, after a failure too */
    size_t restart_size;
    SphereCase setup;
} Checkpoint;

bool checkpoint_read(Checkpoint *checkpoint, const char *path);

/* Replaces an earlier file only by a complete one. */
bool checkpoint_write(const char *path, const Sphere *sphere, theta_solver *solver);

/* Finds out before a long run whether the path can be written. */
bool checkpoint_try_path(const char *path);

#endif
