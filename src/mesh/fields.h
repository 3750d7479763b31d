/* The places of the numbers that describe the geometry of one cell or face. */
#ifndef THETA_FIELDS_H
#define THETA_FIELDS_H

/* The gradient's component k is the sum over e of METRIC + 3 k + e times a difference along e.
 * In a cell that is the difference of its two neighbours. On a face it is right minus left across
 * the face, and the sum of both cells' differences along it. */
enum {
    POSITION = 0,
    AXIS_DISTANCE = 3,
    CURVATURE = 4,
    SIZE = 7, /* area or volume */
    METRIC = 8,
    WIDTH = 17,          /* cells */
    INVERSE_VOLUME = 20, /* cells */
    NORMAL = 21,         /* faces */
    DISTANCE = 24,       /* faces: between the two centres, along the normal */
    FIELDS = 25
};

#endif
