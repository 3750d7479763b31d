/* What a neutral map file says: the condition on each part of each block's sides. */
#ifndef RANS_MAP_H
#define RANS_MAP_H

#include <stdbool.h>
#include <thetacfd.h>

typedef enum Kind { WALL, SLIP_WALL, SYMMETRY, FAR_FIELD, INFLOW, OUTFLOW, EXTRAPOLATE, JOIN } Kind;

/* The part of a block's side between two nodes, which count from 0 along it in either order. */
typedef struct Span {
    int block, side, from, to;
} Span;

typedef struct Patch {
    Kind kind;
    Span span, partner; /* the partner of a join */
    /* Over the free stream's static values, or 0 for what the free stream has: the total pressure
     * and temperature of an inflow, and the static pressure of an outflow. */
    double pressure, temperature;
    int line; /* of the file */
} Patch;

typedef struct Map {
    int count;
    Patch *patches; /* from malloc() */
} Map;

/* Reads the map of a plane grid with these `blocks`, or complains. The file describes the grid's
 * twin in three dimensions, which has one or two nodes across the span. */
bool map_read(Map *map, const char *path, const theta_box *boxes, int blocks);

#endif
