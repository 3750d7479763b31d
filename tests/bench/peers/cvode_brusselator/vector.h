/* SUNDIALS' serial vector, with its busiest operations compiled for this machine.
 *
 * Most of CVODE's time goes to these loops, and a distribution builds them for the oldest
 * processor. This gives CVODE the speed that it has when built from source.
 */
#ifndef PEER_VECTOR_H
#define PEER_VECTOR_H

#include <nvector/nvector_serial.h>

/* NULL if there is no memory. Clones inherit the operations. */
N_Vector vector_create(sunindextype length, SUNContext context);

#endif
