/* What libthetacfd_mpi calls in libthetacfd. Not for hosts: the two libraries ship together. */
#ifndef THETA_DISTRIBUTE_H
#define THETA_DISTRIBUTE_H

#include "base/grid.h"

#include <thetacfd.h>

/* What a rank is to hold: the box of `cells` from `first` on, or `count` `boxes`. Where all are
 * NULL, the library chooses. */
typedef struct Share {
    const int *first, *cells;
    int count;
    const theta_box *boxes;
} Share;

/* theta_mesh_distribute() over any `peers`. `local` is a failure that this rank has already met. On
 * success the mesh keeps `peers` and releases them in the end. */
THETA_API theta_status theta_private_distribute(theta_mesh *mesh, const Peers *peers,
                                                const Share *share, theta_status local);

/* Sets the calling thread's `message`, and returns `status`. */
THETA_API theta_status theta_private_fail(theta_status status, const char *message);

#endif
