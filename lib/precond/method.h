/* A method is one way to solve M x = b approximately. The same table entry is a time-stepping
 * scheme, a preconditioner and a linear solver. */
#ifndef THETA_METHOD_H
#define THETA_METHOD_H

#include "matrix/stencil.h"

typedef struct MethodSettings {
    int sweeps;         /* 0 for the method's own choice */
    int line_direction; /* of line Gauss-Seidel and of plain line solves */
    bool reversed;      /* sweeps start at the high corner */
    bool short_steps;   /* the shift outweighs the Jacobian in the smoothest modes */
    bool coarse;        /* multigrid goes on from a level of another one */
    double visits; /* how often a cycle of multigrid applies this method, at its bottom; else 0 */
    double dissipation; /* the least that the matrix has, as a share of an upwind scheme's */
    double exact_work;  /* multigrid solves a level exactly if its banded_work() is at most this */
    double exact_bytes; /* and its banded_bytes() at most this */
    double strength[3]; /* multigrid coarsens by these; see stencil_strengths() */
} MethodSettings;

typedef struct Method {
    unsigned stencil; /* the STENCIL_* flags that it needs */
    /* Allocates from the pool and communicates with no one; the result counts unless the pool
     * has failed. */
    void *(*create)(const Stencil *stencil, const MethodSettings *settings, Pool *pool);
    /* After the shift has changed, and the Jacobian if `new_jacobian`.
     * Collective, even where it fails. The first call may allocate what depends on other ranks, and
     * on failure sets the pool's flag on all of them. */
    Singularity (*factor)(void *self, bool new_jacobian);
    /* On packed vectors; overwrites x. Collective. */
    void (*apply)(void *self, const void *b, void *x);
} Method;

extern const Method method_diagonal; /* the block diagonal */
extern const Method method_jacobi;   /* sweeps of block Jacobi */
extern const Method method_ilu;      /* block ILU(0) */
extern const Method method_lgs;      /* symmetric block line Gauss-Seidel */
extern const Method method_split;    /* the same on each equation alone */
extern const Method method_lines;    /* the lines of one direction */
extern const Method method_afm;      /* (S + A_x) S^-1 (S + A_y) ..., S the shift */
extern const Method method_adi;      /* (D + N_x) D^-1 (D + N_y) ..., N the neighbour blocks */
extern const Method method_banded;   /* exact, by banded LU */
extern const Method method_multigrid;

/* The memory that method_banded needs for m components on `grid`, on every rank. On a mesh of
 * blocks, this and the next rest on an estimate of the band width. */
double banded_bytes(const Grid *grid, int m);

/* The cells of `grid` times the square of its band width in cells. Factoring takes 2 m^3 times as
 * many multiplications. */
double banded_work(const Grid *grid);

/* Runs `method` on a copy of the whole of `stencil` that every rank holds. The three functions are
 * those of a Method, and `context` is what this one returns. */
void *gathered_create(const Method *method, const Stencil *stencil, const MethodSettings *settings,
                      Pool *pool);
Singularity gathered_factor(void *context, bool new_jacobian);
void gathered_apply(void *context, const void *b, void *x);

#endif
