/* The operator: the host's description of R(q, t). It holds no work space; see model.h. */
#ifndef THETA_OPERATOR_H
#define THETA_OPERATOR_H

#include "state/state.h"

/* The boundary condition of one variable: Dirichlet, Neumann, reflecting or extrapolated. */
typedef struct Condition {
    theta_boundary kind;
    double value;
} Condition;

struct theta_operator {
    int references;
    unsigned revision; /* changes when a solver must rebuild its work space */
    theta_mesh *mesh;
    int m;
    void *context;
    theta_cell_fn wave_speed;

    /* Flux callbacks, from which the library forms a finite-volume residual: */
    theta_face_fn flux, flux_jacobian, boundary_values;
    theta_cell_fn source, source_jacobian, primitive;
    theta_reconstruction reconstruction;
    Condition conditions[6][MAX_COMPONENTS];

    /* Or the host's residual routine, with `blocks` for its Jacobian: */
    theta_residual_fn residual;
    theta_block_fn blocks;
    theta_state *input, *output;
    theta_stencil stencil;
    int reach;
};

/* Refuses an operator that defines no residual, or two. The message starts with `caller`. */
theta_status operator_require_complete(const theta_operator *op, const char *caller);

/* *copy = a new operator with the callbacks and boundary conditions of `op`, on `mesh`. */
theta_status operator_move_to(theta_operator **copy, const theta_operator *op, theta_mesh *mesh);

/* Refuses a `side` that the mesh lacks or, if it must be a `boundary`, joins to its opposite. The
 * message starts with `caller`. */
theta_status side_require(const theta_mesh *mesh, int side, bool boundary, const char *caller);

#endif
