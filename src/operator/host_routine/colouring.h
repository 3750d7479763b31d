/* Colours cells so that no cell's stencil holds two of one colour. All cells of a colour can then
 * be changed in one evaluation of the residual. Indices are global. */
#ifndef THETA_COLOURING_H
#define THETA_COLOURING_H

#include "base/grid.h"

typedef struct Colouring {
    const Grid *grid;
    int reach;
    bool star;
    int weight[3]; /* a star of reach 1 is coloured by a weighted sum of the indices, if it fits */
    int along[3];  /* otherwise colours are a product of each direction's */
    int colours;
} Colouring;

/* Colours `grid`, which must outlive the result, for a stencil that extends `reach` cells each way:
 * along the directions only if `star`, else as a box. */
Colouring colouring_create(const Grid *grid, bool star, int reach);

/* The colour of the cell `at`, from 0 to colours - 1. */
int colouring_of(const Colouring *colouring, const int at[3]);

/* Whether the stencil of `at` holds a cell of `colour`; `offset` gets the shortest way to it. */
bool colouring_find(const Colouring *colouring, const int at[3], int colour, int offset[3]);

/* Whether `other` lies in the stencil of `at`. */
bool colouring_reaches(const Colouring *colouring, const int at[3], const int other[3]);

#endif
