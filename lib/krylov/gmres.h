/* Restarted flexible GMRES (Saad 1993), in the inner product of a Space. */
#ifndef THETA_GMRES_H
#define THETA_GMRES_H

#include "krylov/space.h"

enum { GMRES_MAX_BASIS = SPACE_MAX_TERMS - 2 };

typedef struct Gmres {
    const Space *space;
    int capacity;       /* basis vectors before a restart */
    double **basis;     /* orthogonal, but not normalised */
    double **direction; /* preconditioned unit basis vectors */
    double **column;    /* of the rotated Hessenberg matrix */
    bool impatient;     /* gives up as soon as the first few iterations have gained little */
} Gmres;

typedef struct LinearSystem {
    /* y = M x. It may adjust x first. A nonzero result ends the solve. */
    int (*multiply)(void *context, double *x, double *y);
    /* x = approximately M^-1 (factor b), where factor b has norm 1. */
    void (*precondition)(void *context, double factor, const double *b, double *x);
    void *context;
} LinearSystem;

typedef struct GmresResult {
    int iterations;
    double residual; /* |b - M x| / |b|; NaN if the iteration broke down */
    int failure;     /* what multiply returned */
} GmresResult;

/* Takes from `pool` the vectors of `space` for `capacity` iterations between restarts, at most
 * GMRES_MAX_BASIS. */
void gmres_init(Gmres *gmres, const Space *space, int capacity, Pool *pool);

/* Solves M x = b from x = 0, until |b - M x| <= tolerance |b| or for `most` iterations. Gives up
 * early when a whole cycle gains next to nothing. Collective. */
GmresResult gmres_solve(const Gmres *gmres, const LinearSystem *system, const double *b, double *x,
                        double tolerance, int most);

#endif
