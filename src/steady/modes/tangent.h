/* The eigenproblem J u = lambda M u at a solver's present state, where J = dR/dq. Its
 * vectors leave held values, free constants and the totals of conserved components alone. Products
 * are those of M^-1 J and norms weigh by M, where a constraint has a mass too small to matter. All
 * is collective. */
#ifndef THETA_TANGENT_H
#define THETA_TANGENT_H

#include "krylov/eigen.h"
#include "solver/solver.h"

enum { TANGENT_VECTORS = 3 };

typedef struct Tangent {
    theta_solver *solver;
    System *system;     /* the solver's, or `own` */
    const Space *space; /* the system's, or `weighted` */
    double size;        /* the dimension of the eigenproblem */
    Pool pool;
    double shift; /* s, of the factors of s M - J */
    Eigen eigen;
    double *vector[TANGENT_VECTORS]; /* for clients */
    /* If the system has a mass: */
    Space weighted;
    double *metric, *room; /* vectors */
    /* A Newton-Krylov system apart from the solver's: */
    System own;
    Options options;
    theta_stats counts;
} Tangent;

/* Starts at work->now of `solver`, which is open. It uses the solver's system if that has strong
 * factors, unless it is for `exact` solves, which leave that system alone. Close the tangent after
 * a failure too. */
theta_status tangent_open(Tangent *tangent, theta_solver *solver, bool exact);

/* Frees it all, and adds its evaluations to the solver's count. */
void tangent_close(Tangent *tangent);

/* Follows a change of the system's mass or units. */
void tangent_weigh(Tangent *tangent);

/* Whether `value` can be an eigenvalue: constraints give infinite ones. */
bool tangent_admits(const Tangent *tangent, double complex value);

/* Turns the residual r into a rate of change, M^-1 r. */
void tangent_per_mass(const Tangent *tangent, double *r);

/* Makes tangent->eigen an empty subspace for `capacity` vectors. If it may `borrow` those of GMRES,
 * it lasts until the next linear solve. */
theta_status tangent_reserve(Tangent *tangent, int capacity, bool borrow);

/* Fills tangent->eigen with the whole space and M^-1 J, for a small enough problem. */
theta_status tangent_span_all(Tangent *tangent);

/* y = M^-1 J x, as an EigenProduct whose context is the tangent. */
int tangent_multiply(void *context, const double *x, double *y);

/* Factors s M - J for the `shift` s, or for a larger one if that is singular. */
theta_status tangent_factor(Tangent *tangent, double shift);

/* x = roughly (s M - J)^-1 M b, by the factors alone. `size` is about the norm of b. */
void tangent_precondition(const Tangent *tangent, const double *b, double size, double *x);

/* x = (s M - J)^-1 M b by GMRES, to the relative `tolerance`. Sets `left` to what it reached. */
theta_status tangent_invert(Tangent *tangent, const double *b, double tolerance, double *x,
                            double *left);

/* Takes from x what it would add to conserved totals, free constants and held values. */
void tangent_conserve(const Tangent *tangent, double *x);

/* x = white noise in the `system`'s units. Each `seed` gives another. */
void tangent_noise(const System *system, int seed, double *x);

/* Applies the factors to M x `passes` times, which leaves the modes nearest to the shift. It
 * overwrites `spare`. */
void tangent_smooth(const Tangent *tangent, int passes, double *x, double *spare);

#endif
