/* A method with its stencil, seen from a Space: approximately solves (shift + A) x = b.
 *
 * The stencil holds the equations in the space's scaled units, each row times its cell's weight and
 * divided by a typical rate, so that single precision has the range for any choice of units.
 * The first factorisation of a Jacobian moves it to the space's local units, if there are any. */
#ifndef THETA_PRECONDITIONER_H
#define THETA_PRECONDITIONER_H

#include "krylov/space.h"
#include "precond/method.h"

typedef struct Preconditioner {
    Pool pool;
    const Space *space;
    const Method *method;
    MethodSettings settings; /* all strengths zero: measured at the first factorisation */
    Stencil stencil;
    void *data, *b, *x;
    double *scale, rate; /* the units of the stencil */
    double *factor;      /* what turns entry e of a weighted block of A into those units */
    const double *local; /* the space's local factors, once the stencil has adopted them */
    double *ones;
    bool finished;     /* the Jacobian has its dissipation and local units */
    bool new_jacobian; /* the method has not seen it */
} Preconditioner;

/* Prepares `method` with `settings` for vectors of `space`, which must outlive it, on the kernels
 * of `backend`. Check pool.failed afterwards. */
void preconditioner_init(Preconditioner *self, const Space *space, const Method *method,
                         Backend backend, MethodSettings settings);

/* Frees all, and leaves `self` zeroed. Safe on a zeroed one. */
void preconditioner_release(Preconditioner *self);

/* Whether the factors are stored in single precision. */
bool preconditioner_is_single(const Preconditioner *self);

/* Starts a new Jacobian, in units of each component's `scale` and of a typical `rate` (1 /
 * time). */
void preconditioner_begin(Preconditioner *self, const double *scale, double rate);

/* As stencil_put(), for blocks of A whose rows are already multiplied by their cells' weights. */
void preconditioner_put(Preconditioner *self, int block, const ptrdiff_t *slots, ptrdiff_t count,
                        const double *values, ptrdiff_t pitch, bool add);

/* Ends the assembly of a new Jacobian, and gives it its dissipation and local units, as its first
 * factorisation would. Collective. */
void preconditioner_finish(Preconditioner *self);

/* `shift` has one number a cell. Collective. The first call allocates, and on failure sets
 * pool.failed on all ranks. A singularity is known only to the ranks that meet it. */
Singularity preconditioner_factor(Preconditioner *self, const double *shift);

/* x = approximately (shift + A)^-1 (factor b); `size` is roughly the norm of b. Collective. */
void preconditioner_apply(const Preconditioner *self, double factor, const double *b, double size,
                          double *x);

#endif
