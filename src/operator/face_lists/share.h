/* Completes an extended array from its cells: share_cells(), then the ghosts of closed faces by the
 * caller's own rule, then share_stars(). */
#ifndef THETA_SHARE_H
#define THETA_SHARE_H

#include "operator/face_lists/lists.h"

/* An extended array, with component c of a place at values[c * pitch + place]. */
typedef struct Extended {
    double *values;
    ptrdiff_t pitch;
    int m;
    const Component *components; /* whose flags tell the vectors that joins turn */
    /* Of positions, else NULL: [3 * link + d], the centre of its face. They cross as vectors from
     * there, which needs no knowledge of periods. */
    const double *anchors;
} Extended;

/* Gives each link's ghost the cell beyond it. `unfit` tells the partners that this rank's values
 * are so; returns whether any of them has told that. Collective. */
bool share_cells(const FaceLists *lists, const Extended *array, bool unfit);

/* The same for the rest of the stars beyond links. Then fills the corners. */
bool share_stars(const FaceLists *lists, const Extended *array, bool unfit);

/* Applies `turn` to the vectors among m `components`, whose values lie `stride` apart. */
void turn_components(const Turn *turn, int dimensions, const Component *components, int m,
                     double *values, ptrdiff_t stride);

#endif
