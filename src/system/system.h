/* The linearised system (shift + A) x = b, with A = -dR/dq and a shift 1 / (theta dt) in each cell.
 * Steady steps, time stages and error estimates are its clients. Its parts:
 *
 *   units/scales.h        the units of norms and difference steps
 *   mass.h                the mass, whose zeros are constraints
 *   constraint/levels.h   the constants that constraints and closed pockets leave free
 *   kept.h                held values
 *   equation.h            the shift, and the defect of the implicit equation
 *   jacobian.h            update and invalidate: it alone knows how old the Jacobian is
 *   linear/inverse.h      the factors, and the approximate inverse that they give
 *   linear/matrix_free.h  multiply: products with the true Jacobian, and GMRES on them
 *   linear/solve.h        solve: one system by any scheme, with escalation
 *
 * All of it is collective, and every decision rests on values that all ranks share. */
#ifndef THETA_SYSTEM_H
#define THETA_SYSTEM_H

#include "krylov/gmres.h"
#include "operator/host_routine/sparsity.h"
#include "system/iterate.h"
#include "system/jacobian.h"
#include "system/linear/scheme.h"
#include "system/linear/solve.h"
#include "system/units/scales.h"

/* The matrix and the vectors of the chosen linear solver. */
typedef struct LinearSolver {
    Pool pool;
    bool ready;
    LinearChoice choice;
    Preconditioner matrix; /* unused where the choice has no method */
    Gmres gmres;
    struct Pivots *pivots;              /* see linear/diagonal.h; NULL until it is needed */
    bool holds_jacobian, holds_factors; /* those that the system's memory describes */
} LinearSolver;

struct System {
    const theta_operator *op;
    const Options *options;
    theta_stats *stats; /* the system counts its work there */
    bool time_accurate; /* else steady */
    bool guest;     /* it works on the residuals of another system, whose units of mass it has */
    bool all_modes; /* its solutions may change the total of a closed pocket */

    /* Remembered: */
    Scales scales;
    JacobianMemory jacobian;
    Sparsity sparsity;
    Escalation escalation;
    double *total;          /* for each component: the mean that it keeps if it is conserved */
    double *jacobian_size;  /* for each component: its size when the Jacobian was built */
    double *jacobian_state; /* a vector: where the Jacobian was built */
    double *factored_shift; /* for each cell */
    double *origin;         /* NULL, or a vector that a steady solve keeps */

    /* Work space, which can be dropped and built again between two steps without a trace: */
    Model *model; /* NULL while there is none; its pool holds the arrays below */
    unsigned revision;
    Isa isa;
    int threads, batch;
    LinearSolver linear;
    double *rate, *shift;   /* for each cell */
    double fastest;         /* the largest rate */
    double *scratch[2];     /* vectors that solves, products and probes overwrite */
    double *local, *metric; /* what the space points to while there are local units; or NULL */
    double *balance;        /* a vector for equation_balanced() */
    const struct Viscosity *viscosity; /* NULL but during a steady step that has one */
    double *gain;                      /* m * m, for probes */
    double *mass;           /* a vector: the mass over its unit, and 0 in held values; NULL for 1 */
    double *moved_mass;     /* a vector for products, if the mass varies; else NULL */
    bool constrained;       /* some value that is not held has no mass */
    double artificial_mass; /* stands in for a mass of 0 in a pseudo-time step; else 0 */
    struct Levels *levels;  /* NULL until they are needed */
};

static inline Space *system_space(const System *system)
{
    return &system->model->space;
}

/* The scheme that runs now. */
static inline theta_scheme system_scheme(const System *system)
{
    return system->escalation.scheme != THETA_AUTO ? system->escalation.scheme
                                                   : (theta_scheme)system->options->scheme;
}

/* The linear solver that this scheme, the options and the escalation so far call for. */
static inline LinearChoice system_choice(const System *system)
{
    Options options = *system->options;
    const bool exact = system->scales.needs_exact && options.preconditioner == THETA_AUTO;
    options.scheme = (int)system_scheme(system);
    options.preconditioner = exact ? PRECONDITIONER_BANDED : options.preconditioner;
    if (system->escalation.single_sweeps && options.precision == PRECISION_AUTO &&
        !traits_for(&options).newton)
        options.precision = PRECISION_SINGLE;
    return linear_choice_for(&options, &system->op->mesh->grid, system->op->m,
                             exact ? 0 : system->escalation.level, system->escalation.needs_double);
}

/* Lets `scheme` stand in for that of the options, which THETA_AUTO brings back. */
void system_use_scheme(System *system, theta_scheme scheme);

/* Says whether `precision=auto` is single in a relaxation scheme, until the system restarts. */
void system_use_single(System *system, bool single);

/* Allocates the remembered arrays from `pool`. The system keeps the other three pointers. */
void system_init(System *system, const theta_operator *op, const Options *options,
                 theta_stats *stats, Pool *pool);

/* Builds the work space anew if there is none, or the operator or the options have outdated it,
 * and says so in `rebuilt`. The caller then adds its own arrays to the model's pool, and checks
 * that for failure. Exchanges are counted in `traffic`. */
theta_status system_prepare(System *system, Traffic *traffic, bool *rebuilt);

void system_drop_work(System *system);

/* Copies the vector q to `state`, with the host's own held values. */
void system_write(const System *system, theta_state *state, const double *q);

/* Forgets the scales, the Jacobian and the factors, for a new solve. With `keep_escalation` it
 * starts from the preconditioner that the last one came to need. */
void system_restart(System *system, bool keep_escalation);

/* Forgets what `options`, which are about to replace the present ones, make void. */
void system_adopt_options(System *system, const Options *options);

/* Fills the members of the statistics that describe the linear solver, and adds the evaluations
 * since the last call. Returns the bytes of work space. */
size_t system_publish(System *system);

enum { SYSTEM_MEMORIES = 5 };

/* Lists what the system remembers in `modules`. */
void system_memories(System *system, Memory modules[SYSTEM_MEMORIES]);

#endif
