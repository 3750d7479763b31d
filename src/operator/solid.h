/* Solid cells and held values: the operator's mask, and what a model makes of it. */
#ifndef THETA_SOLID_H
#define THETA_SOLID_H

#include "operator/kind.h"

/* Sets the model's `solid` and `held` from its operator, and counts the fluid cells alone in its
 * space. They stay NULL if no rank holds a value. Refuses a mask that holds all. Collective. */
theta_status solid_init(Model *model);

/* Zeroes the held values of a `vector` of the model's space. */
void solid_clear_held(const Model *model, double *vector);

/* Zeroes values[cell] in the solid cells. */
void solid_clear_cells(const Model *model, double *values);

#endif
