/* The kernels have one shift for each cell. Where its values differ in mass, or some are held, the
 * rest goes onto the diagonal of the stored Jacobian. */
#ifndef THETA_DIAGONAL_H
#define THETA_DIAGONAL_H

#include "system/system.h"

/* Makes the stored matrix that of M factored_shift + A, with M taken where the Jacobian was, and
 * points `shift` at what is left to the kernels. Under GMRES no value has less than the share
 * `least` of its own pivot. Collective. */
theta_status diagonal_shift(System *system, double least, const double **shift);

#endif
