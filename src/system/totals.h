/* Keeps the totals of conserved components. */
#ifndef THETA_TOTALS_H
#define THETA_TOTALS_H

#include "system/system.h"

Memory totals_memory(System *system);

/* Gives each component of q whose `target` is not NaN that mean, in proportion to |q|. */
void restore_means(const Space *space, const double *target, double *q);

/* The same for the components that the host declared conserved, with the system's totals. */
void restore_totals(const System *system, double *q);

#endif
