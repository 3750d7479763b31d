/* Components whose names differ only in a coordinate at the end, as u_x and u_y, form a vector. */
#ifndef THETA_VTK_VECTORS_H
#define THETA_VTK_VECTORS_H

#include "state/state.h"

enum { ALONG_X, ALONG_Y, ALONG_Z, ALONG_R, ALONG_POLAR, ALONG_AZIMUTH, COORDINATES };

typedef struct Vector {
    char name[NAME_SIZE];
    int component[COORDINATES]; /* -1 where it has none */
} Vector;

/* Whether `component` of `state` is the first of a `vector`: of at least two along perpendicular
 * directions, whose common name no component has. */
bool vector_led_by(const theta_state *state, int component, Vector *vector);

/* The `value` of `vector` in the cell `at` of this rank's box, in the Cartesian frame of the nodes.
 */
void vector_in_cell(const Vector *vector, const theta_state *state, const int at[3],
                    double value[3]);

#endif
