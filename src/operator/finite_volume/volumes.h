/* The operator that the library forms from flux and source callbacks, by finite volumes. */
#ifndef THETA_VOLUMES_H
#define THETA_VOLUMES_H

#include "operator/kind.h"

extern const OperatorKind kind_finite_volume;

#endif
