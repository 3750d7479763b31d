/* The operator that is the host's own residual routine. Its Jacobian comes from coloured
 * differences or from a callback. */
#ifndef THETA_HOST_H
#define THETA_HOST_H

#include "operator/kind.h"

extern const OperatorKind kind_host_routine;

#endif
