/* Deals the values of the state among evaluations of the residual, so that no residual depends on
 * two values that change in the same one. Indices are global, and all ranks get the same result. */
#ifndef THETA_COLOURING_H
#define THETA_COLOURING_H

#include "operator/colours/footprint.h"

typedef struct Colouring {
    const Grid *grid;
    Footprint footprint;
    const Couplings *couplings; /* of each component; NULL if all depend on all at every point */
    int colours;                /* of cells */
    int weight[3];              /* a cell's colour is a weighted sum of its indices, */
    int along[3];               /* or, unless these are 0, a product of each direction's colours */
    int shift[MAX_COMPONENTS];  /* with couplings: what each component adds to the cell's colour */
    int evaluations;
    struct Rim *rim; /* on a mesh of blocks, whose chart `grid` then spans; else NULL */
} Colouring;

/* Work space of the search. With less, systems of many components find no shared colours. */
enum { MOST_CONFLICTS = 8192 };

/* Components `earlier` <= `later` must differ in colour, where the indices differ by `gap`. */
typedef struct Conflict {
    int16_t later, earlier;
    int gap[3];
} Conflict;

/* Colours `grid`, which must outlive the result, for m components that change one at a time. `work`
 * has room for MOST_CONFLICTS. */
Colouring colouring_create(const Grid *grid, Footprint footprint, int m, Conflict *work);

/* A colouring in which components share evaluations, as far as their `couplings` allow; these must
 * outlive it. It is `whole`, from colouring_create(), unless `most` evaluations suffice. */
Colouring colouring_merge(const Colouring *whole, int m, const Couplings *couplings, int most,
                          Conflict *work);

/* The colour of the cell `at`, from 0 to colours - 1. */
int colouring_of(const Colouring *colouring, const int at[3]);

/* The colour of the cells in which `component` changes in `evaluation`; `colours` if in none.
 * Without couplings, evaluation b colours + c changes component b in colour c. */
int colouring_changed(const Colouring *colouring, int component, int evaluation);

#endif
