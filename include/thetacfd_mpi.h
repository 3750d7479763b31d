/* thetacfd inside an MPI domain decomposition.
 *
 * Every rank creates the same global mesh, then distributes it. From there on, states hold the
 * rank's own box, callbacks see global indices, and every call that computes, reads or writes a
 * file, or calls back is collective: all ranks get the same status and message. Options, typical
 * magnitudes, flags and the choice of callbacks must be the same on all ranks.
 * The library never initialises, finalises or aborts MPI.
 */
#ifndef THETACFD_MPI_H
#define THETACFD_MPI_H

#include <mpi.h>
#include <thetacfd.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Gives this rank the box of `cells` cells that starts at the global index `first`. The boxes
 * must tile the mesh as a tensor product, at least 2 cells thick in each direction that is cut.
 * With both NULL the library splits the mesh; theta_mesh_box() tells how. The communicator is
 * duplicated. Collective; call it before the mesh is given to anything else. */
THETA_API theta_status theta_mesh_distribute(theta_mesh *mesh, MPI_Comm comm, const int *first,
                                             const int *cells);

/* Gives this rank `count` >= 1 boxes of a mesh of blocks, by their `block`, `first` and `cells`.
 * All ranks' boxes must cover each block once, in any pattern. To let the library balance the
 * blocks, cutting them where it must, call theta_mesh_distribute() with both NULL. Either way the
 * rank then keeps its own nodes alone, and theta_mesh_boxes() lists its boxes. */
THETA_API theta_status theta_mesh_distribute_boxes(theta_mesh *mesh, MPI_Comm comm, int count,
                                                   const theta_box *boxes);

/* The same two for a Fortran communicator handle. */
THETA_API theta_status theta_mesh_distribute_fortran(theta_mesh *mesh, MPI_Fint comm,
                                                     const int *first, const int *cells);
THETA_API theta_status theta_mesh_distribute_boxes_fortran(theta_mesh *mesh, MPI_Fint comm,
                                                           int count, const theta_box *boxes);

#ifdef __cplusplus
}
#endif
#endif
