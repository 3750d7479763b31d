/* The operator that is the host's own residual routine. Its Jacobian comes from coloured
 * differences or from a callback. */
#ifndef THETA_HOST_H
#define THETA_HOST_H

#include "operator/host_routine/sparsity.h"
#include "operator/kind.h"

extern const OperatorKind kind_host_routine;

/* Lets `model` keep what it learns in `sparsity`, which outlives it. A model without one colours
 * the whole stencil for each Jacobian. Does nothing to another kind of operator. */
void host_routine_remember(Model *model, Sparsity *sparsity);

#endif
