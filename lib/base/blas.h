/* OpenBLAS's work space. It is mapped at the first call that needs it, and if the system refuses,
 * OpenBLAS tries again for ever. */
#ifndef THETA_BLAS_H
#define THETA_BLAS_H

#include "base/pool.h"

/* Has OpenBLAS take its work space now, or fails `pool`. Whoever will call BLAS or LAPACKE calls
 * this beside its own allocations. */
void blas_reserve(Pool *pool);

#endif
