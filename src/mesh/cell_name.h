/* The index of a cell, face or node, as messages show it. */
#ifndef THETA_CELL_NAME_H
#define THETA_CELL_NAME_H

#include "base/grid.h"

typedef struct CellName {
    char text[48];
} CellName;

/* "(3, 7)" for a global `index`, with as many numbers as `grid` has dimensions. */
CellName cell_name(const Grid *grid, const int index[3]);

#endif
