/* Finds the cell and the component to name in a message. `components` gives their names. The
 * functions that search a vector or a stencil are collective. */
#ifndef THETA_LOCATE_H
#define THETA_LOCATE_H

#include "base/agree.h"
#include "matrix/stencil.h"
#include "state/state.h"

/* "cell (3, 7), component 1 (name)", or the cell alone where `components` is NULL. */
typedef struct Place {
    char text[NAME_SIZE + 120];
} Place;

/* Names the cell at `spot`, and its `component`. */
Place place_of_spot(const Grid *grid, const Component *components, Spot spot, int component);

/* The same for the cell at the offset `cell` in this rank's vectors. */
Place place_in_box(const Grid *grid, const Component *components, ptrdiff_t cell, int component);

/* THETA_NOT_FINITE, with the message "<what> is nan at <place>", unless the vector is finite. */
theta_status require_finite(const Space *space, const Component *components, const double *vector,
                            const char *what);

/* Where the vector is largest, in units of the space's scales. */
Place place_of_largest(const Space *space, const Component *components, const double *vector);

/* THETA_OK unless some rank has found a `singularity` in `stencil`. Then THETA_SINGULAR, or
 * THETA_NOT_FINITE if that is what is wrong with the Jacobian. */
theta_status require_regular(const Stencil *stencil, const Component *components,
                             Singularity singularity);

#endif
