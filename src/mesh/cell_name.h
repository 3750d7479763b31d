/* The index of a cell, face or node, as messages show it. */
#ifndef THETA_CELL_NAME_H
#define THETA_CELL_NAME_H

#include "base/boxes.h"

typedef struct CellName {
    char text[72];
} CellName;

/* "(3, 7)" for a global `index`, with as many numbers as `grid` has dimensions. */
CellName cell_name(const Grid *grid, const int index[3]);

/* "(3, 7) of block 2", or as above where the mesh has one block. */
CellName spot_name(const Grid *grid, Spot spot);

#endif
