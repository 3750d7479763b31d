/* The operator: the host's description of R(q, t). It holds no work space; see model.h. */
#ifndef THETA_OPERATOR_H
#define THETA_OPERATOR_H

#include "state/state.h"

/* The boundary condition of one variable, or of a vector that begins with it. */
typedef struct Condition {
    theta_boundary kind;
    double value;
} Condition;

static inline bool condition_on_vector(int kind)
{
    return kind == THETA_SLIP || kind == THETA_SYMMETRY;
}

/* The variables that a condition of this `kind` governs, on a mesh of these `dimensions`. */
static inline int condition_span(int kind, int dimensions)
{
    return condition_on_vector(kind) ? dimensions : 1;
}

/* Whether `kind` is known, and all that it governs from `variable` on is among the m variables. */
static inline bool condition_fits(int kind, int variable, int m, int dimensions)
{
    return condition_on_vector(kind) ? variable + dimensions <= m
                                     : (unsigned)kind <= THETA_EXTRAPOLATE;
}

struct theta_operator {
    int references;
    unsigned revision; /* changes when a solver must rebuild its work space */
    theta_mesh *mesh;
    int m;
    void *context;
    theta_cell_fn wave_speed;
    theta_state *fields; /* the host's own data for each cell, or NULL */
    /* NULL, or [component * cells + cell] for the 1 or m `mask_components`: 1 where it is held. */
    unsigned char *mask;
    int mask_components;

    /* M of M dq/dt = R(q), which is the identity unless `has_mass`: */
    bool has_mass;
    double mass[MAX_COMPONENTS];
    theta_cell_fn varying_mass; /* or NULL */

    /* Flux callbacks, from which the library forms a finite-volume residual: */
    theta_face_fn flux, flux_jacobian, boundary_values;
    theta_cell_fn source, source_jacobian, primitive;
    theta_reconstruction reconstructions[MAX_COMPONENTS];
    uint32_t
        reconstruction; /* a checksum of those, which ranks compare; 0 if all are first order */
    int unread;         /* the sum of the THETA_READS_* that no callback needs */
    Condition conditions[THETA_SOLID + 1][MAX_COMPONENTS];

    /* Or the host's residual routine, with `blocks` for its Jacobian: */
    theta_residual_fn residual;
    theta_block_fn blocks;
    theta_state *input, *output;
    theta_stencil stencil;
    int reach;
};

/* How many fields of the host's the batches of `op` carry. */
static inline int operator_fields(const theta_operator *op)
{
    return op->fields ? op->fields->m : 0;
}

/* Refuses an operator that defines no residual, or two. The message starts with `caller`. */
theta_status operator_require_complete(const theta_operator *op, const char *caller);

/* *copy = a new operator with the callbacks, boundary conditions, fields and mask of `op`, on
 * `mesh`, which mesh_coarsen() made of its own. The caller destroys it after a failure too. */
theta_status operator_move_to(theta_operator **copy, const theta_operator *op, theta_mesh *mesh);

/* Refuses a `side` that the mesh lacks or, if it must be a `boundary`, joins to its opposite.
 * THETA_SOLID is a boundary too. The message starts with `caller`. */
theta_status side_require(const theta_mesh *mesh, int side, bool boundary, const char *caller);

#endif
