/* thetacfd: implicit time stepping for structured-mesh CFD codes.
 *
 * The library integrates dq/dt = R(q, t), with a diagonal mass and constraints if you like, or
 * finds R(q) = 0, in four moves:
 *
 *   1. a mesh      says where the cells are, in one block or many,
 *   2. a state     holds q, in the library's memory or in yours,
 *   3. an operator computes R, from flux and source callbacks or from your own residual routine,
 *   4. a solver    steps the state with the scheme of your choice.
 *
 * Handles may be destroyed in any order, and destroying NULL does nothing. Indices start at 0.
 * One thread at a time may use a handle; a mesh may be shared between threads.
 */
#ifndef THETACFD_H
#define THETACFD_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#if defined(__GNUC__)
#define THETA_API __attribute__((visibility("default")))
#else
#define THETA_API
#endif

#define THETA_VERSION_MAJOR 1
#define THETA_VERSION_MINOR 1
#define THETA_VERSION_PATCH 0

/* ---- Status and messages ------------------------------------------------------------------ */

/* Every call that can fail returns one of these. After a failure the state holds the last good
 * values, and theta_message() names the cause. */
typedef enum theta_status {
    THETA_OK = 0,
    THETA_BAD_ARGUMENT = 1,
    THETA_NO_MEMORY = 2,
    THETA_CALLBACK_FAILED = 3, /* a callback said stop, or refused a state that no step can avoid */
    THETA_NOT_FINITE = 4,      /* NaN or infinity in the state, the residual or the Jacobian */
    THETA_SINGULAR = 5,        /* a pivot block of the matrix has no inverse */
    THETA_STALLED = 6,         /* the residual no longer falls */
    THETA_DIVERGED = 7,        /* the residual or the state grows without bound */
    THETA_OUT_OF_STEPS = 8,    /* max_steps reached; call again to go on */
    THETA_STEP_TOO_SMALL = 9,  /* the step fell below dt_min, or t + dt equals t */
    THETA_STOPPED = 10,        /* the monitor asked for it; call again to go on */
    THETA_IO_ERROR = 11,       /* a file operation, or a call of MPI, has failed */
    THETA_BAD_RESTART = 12,    /* restart data is truncated, damaged or from another problem */
    THETA_CHECK_FAILED = 13    /* theta_solver_check() found a mistake */
} theta_status;

/* Why the calling thread's last failed call failed, or how its last solve ended. */
THETA_API const char *theta_message(void);

/* The version of the library that is running, as "major.minor.patch". */
THETA_API const char *theta_version(void);

/* ---- Mesh --------------------------------------------------------------------------------- */

typedef struct theta_mesh theta_mesh;

/* A mesh of fewer than three dimensions uses the first coordinates. Its areas and volumes cover
 * the whole range of each angle that it lacks, and a unit of each length that it lacks. */
typedef enum theta_geometry {
    THETA_CARTESIAN = 0,   /* x, y, z */
    THETA_CYLINDRICAL = 1, /* r, z, azimuth */
    THETA_POLAR = 2,       /* r, azimuth, z */
    THETA_SPHERICAL = 3    /* r, polar angle, azimuth */
} theta_geometry;

/* The ends of the first, second and third direction: side = 2 * direction + (0 or 1). */
enum {
    THETA_X_LOW = 0,
    THETA_X_HIGH = 1,
    THETA_Y_LOW = 2,
    THETA_Y_HIGH = 3,
    THETA_Z_LOW = 4,
    THETA_Z_HIGH = 5,
    THETA_SOLID = 6,    /* the walls between fluid and solid cells */
    THETA_NO_SIDE = -1, /* an interior face; the Jacobian's diagonal block */
    THETA_ALL = -2      /* every side, or every component */
};

/* A stretched mesh: faces[d] holds the cells[d] + 1 rising face coordinates of direction d. */
THETA_API theta_status theta_mesh_create(theta_mesh **mesh, theta_geometry geometry, int dimensions,
                                         const int *cells, const double *const *faces);

/* Equal cells from lower[d] to upper[d]. NULL stands for all 0 (lower) or all 1 (upper). */
THETA_API theta_status theta_mesh_create_uniform(theta_mesh **mesh, theta_geometry geometry,
                                                 int dimensions, const int *cells,
                                                 const double *lower, const double *upper);

/* A body-fitted mesh in 2 or 3 dimensions: nodes[d] holds Cartesian coordinate d of every cell
 * corner, first index fastest. Either handedness will do; a folded cell is refused. */
THETA_API theta_status theta_mesh_create_curvilinear(theta_mesh **mesh, int dimensions,
                                                     const int *cells, const double *const *nodes);

/* A body-fitted mesh of revolution in 2 dimensions: nodes[0] holds the distance r from the axis,
 * and nodes[1] holds z. Areas, volumes and curvature are as on a THETA_CYLINDRICAL mesh. */
THETA_API theta_status theta_mesh_create_axisymmetric(theta_mesh **mesh, const int *cells,
                                                      const double *const *nodes);

/* A body-fitted mesh of several `blocks`, in 2 or 3 dimensions. Block b has its cells and nodes,
 * as above, at cells[b * dimensions + d] and nodes[b * dimensions + d]. `geometry` is
 * THETA_CARTESIAN, or THETA_CYLINDRICAL for a mesh of revolution. Sides are boundaries until they
 * are joined. */
THETA_API theta_status theta_mesh_create_blocks(theta_mesh **mesh, theta_geometry geometry,
                                                int dimensions, int blocks, const int *cells,
                                                const double *const *nodes);

/* The same from a Plot3D grid file: 2D or 3D, text or binary, one block or many. */
THETA_API theta_status theta_mesh_read_plot3d(theta_mesh **mesh, theta_geometry geometry,
                                              const char *path);

/* A point-matched join between parts of two sides. Each part is given by the node indices of two
 * opposite corners: first[0] meets first[1], and last[0] meets last[1]. In a periodic join, part 0
 * comes to lie on part 1 when it is turned about `axis` through the origin, then translated. */
typedef struct theta_join {
    int block[2];
    int first[2][3], last[2][3];
    double translation[3];
    double angle;   /* in radians; it turns the components flagged THETA_VECTOR too */
    double axis[3]; /* all 0 stands for z */
} theta_join;

/* Makes `count` joins, between blocks or of a block with itself; if one does not match, none is
 * made. With count = THETA_ALL the library finds them from the nodes: those without a period if
 * `joins` is NULL, else those with its translation and rotation. Call it before the mesh is given
 * to anything else. */
THETA_API theta_status theta_mesh_join(theta_mesh *mesh, int count, const theta_join *joins);

/* Joins the two ends of a direction. Call it before the mesh is given to anything else. */
THETA_API theta_status theta_mesh_set_periodic(theta_mesh *mesh, int direction);

/* The cells that this process holds: all of them, unless the mesh is distributed over MPI. */
THETA_API theta_status theta_mesh_box(const theta_mesh *mesh, int *first, int *cells);

/* A block, or the part of one that a process holds. A direction that it lacks has one cell. */
typedef struct theta_box {
    int block;
    int first[3], cells[3]; /* within the block */
    int block_cells[3];
    const double *nodes[3]; /* on a mesh of blocks: its corners, first index fastest */
} theta_box;

/* How many boxes this process holds. Unless `boxes` is NULL, it receives the mesh's own list, which
 * lasts until the mesh is distributed or destroyed. */
THETA_API int theta_mesh_boxes(const theta_mesh *mesh, const theta_box **boxes);

/* The centre and the volume of the cell with the given global index; either may be NULL. On a mesh
 * of several blocks, index[dimensions] is the block. */
THETA_API theta_status theta_mesh_cell(const theta_mesh *mesh, const int *index, double *position,
                                       double *volume);

THETA_API void theta_mesh_destroy(theta_mesh *mesh);

/* ---- Batches: what callbacks see ---------------------------------------------------------- */

/* Callbacks work on `count` faces or cells at once, with one array per quantity, so that a plain
 * loop over k vectorises. Outputs never overlap inputs. Vectors are given in the mesh's local
 * orthonormal basis, which is Cartesian on a curvilinear mesh. Entries for directions that the
 * mesh lacks are zero. "Variables" are the primitive variables if the operator has a primitive
 * callback, else the components of q. These structs only ever grow at the end. */
typedef struct theta_faces {
    int count;
    int direction;   /* the faces separate neighbours along this direction */
    int side;        /* the boundary that they lie on, or THETA_NO_SIDE */
    int linearising; /* nonzero while the Jacobian is built: states are then of first order */
    double time;
    const double *const *left;            /* [variable][k], reconstructed from the low side */
    const double *const *right;           /* [variable][k], reconstructed from the high side */
    const double *const *mean;            /* [variable][k], interpolated between the two cells */
    const double *const *normal_gradient; /* [variable][k], along `normal` */
    const double *const *gradient[3];     /* [d][variable][k] */
    const double *normal[3];              /* [d][k], unit vector from left to right */
    const double *position[3];            /* [d][k], in the mesh's coordinates */
    const double *axis_distance;          /* [k], from the axis of a curved mesh; else 0 */
    const double *curvature[3];           /* [d][k], div of unit vector d: 2/r, cot/r on spheres */
    const int *index[3];                  /* [d][k], global index of the cell on the right */
    const double *area;                   /* [k] */
    const double *const *left_fields;     /* [field][k], yours, in the left cell; NULL if none */
    const double *const *right_fields;    /* [field][k]; on a boundary, both are the cell inside */
    int *const *condition;                /* [variable][k], a theta_boundary; NULL off boundaries */
    int block;                            /* all faces of a batch lie in this one */
    int outward;                          /* 1 or -1: `normal` leaves or enters the fluid; or 0 */
} theta_faces;

typedef struct theta_cells {
    int count;
    int linearising; /* nonzero while the Jacobian is built */
    double time;
    const double *const *conserved;   /* [component][k], q itself */
    const double *const *state;       /* [variable][k]; q itself in the primitive callback */
    const double *const *gradient[3]; /* [d][variable][k]; for source callbacks only */
    const double *position[3];        /* [d][k], in the mesh's coordinates */
    const double *axis_distance;      /* [k], from the axis of a curved mesh; else 0 */
    const double *curvature[3];       /* [d][k], net area along unit vector d, over the volume.
                                         A source p * curvature[d] keeps uniform pressure at rest. */
    const double *width[3];           /* [d][k], a length */
    const double *volume;             /* [k] */
    const int *index[3];              /* [d][k], global */
    const double *const *fields;      /* [field][k], yours; NULL if the operator has none */
    int block;                        /* all cells of a batch lie in this one */
} theta_cells;

/* A callback returns 0, a positive value to refuse the state (the library tries a smaller step),
 * or a negative value to stop the solve. */
enum { THETA_CONTINUE = 0, THETA_RETRY = 1, THETA_STOP = -1 };

typedef int (*theta_face_fn)(const theta_faces *faces, double *const *out, void *context);
typedef int (*theta_cell_fn)(const theta_cells *cells, double *const *out, void *context);

/* ---- State -------------------------------------------------------------------------------- */

typedef struct theta_state theta_state;

/* A state of zeros in the library's memory: one array per component, first index fastest. */
THETA_API theta_status theta_state_create(theta_state **state, theta_mesh *mesh, int components);

/* Your own array, in place. `first` points at component 0 of the first cell that is not a ghost.
 * `strides` holds, in doubles, the step to the next cell in each direction, then the step to the
 * next component. NULL stands for the layout of theta_state_create(). */
THETA_API theta_status theta_state_wrap(theta_state **state, theta_mesh *mesh, int components,
                                        double *first, const ptrdiff_t *strides);

/* The same for separate arrays: first[c] for component c, and one stride for each direction. On a
 * mesh of blocks, box b has first[b * components + c] and strides[b * dimensions + d]. */
THETA_API theta_status theta_state_wrap_fields(theta_state **state, theta_mesh *mesh,
                                               int components, double *const *first,
                                               const ptrdiff_t *strides);

enum {
    THETA_CONSERVED = 1, /* its volume integral is constant: the solver restores it every step */
    THETA_POSITIVE = 2,  /* no step may make it negative */
    THETA_VECTOR = 4     /* it begins a vector, of q and of the variables, that joins may turn */
};

/* Names a component (NULL keeps the name), gives its typical magnitude (0: the solver estimates
 * it) and sets its flags. The magnitude scales norms, tolerances and difference steps. */
THETA_API theta_status theta_state_describe(theta_state *state, int component, const char *name,
                                            double typical, int flags);

/* The absolute error that a time step may make in a component, beside the relative one of the
 * option `time_tolerance`. 0 lets the solver choose; INFINITY leaves the component out of the error
 * control. */
THETA_API theta_status theta_state_set_tolerance(theta_state *state, int component,
                                                 double absolute);

/* Sets q to out[component][k] of `values`, which may read the geometry and the present state. */
THETA_API theta_status theta_state_fill(theta_state *state, theta_cell_fn values, void *context);

/* The address of one value, or NULL if there is none. Indices count from the first cell of this
 * process's box; pass 0 for directions that the mesh lacks. */
THETA_API double *theta_state_at(const theta_state *state, int component, int i, int j, int k);

/* The same in one of the boxes of theta_mesh_boxes(). */
THETA_API double *theta_state_at_box(const theta_state *state, int box, int component, int i, int j,
                                     int k);

/* Writes a VTK XML structured grid (.vts; .pvts with one piece a rank on a distributed mesh; .vtm
 * on a mesh of blocks) with the state's time. A path that ends in .pvd adds a frame to that series.
 * Components named as u_x, u_y also form a vector. An earlier file is replaced only by a complete
 * one. */
THETA_API theta_status theta_state_write_vtk(const theta_state *state, const char *path);

THETA_API void theta_state_destroy(theta_state *state);

/* ---- Operator from flux callbacks: R = source - div flux ------------------------------------ */

typedef struct theta_operator theta_operator;

/* `context` is handed to every callback of the operator. Setting a callback to NULL removes it. */
THETA_API theta_status theta_operator_create(theta_operator **op, theta_mesh *mesh, int components,
                                             void *context);

/* out[component][k] = flux along the normal, per unit area. Write every component. A face whose
 * reconstructed states you refuse, or whose flux is not finite, is tried again at first order. */
THETA_API theta_status theta_operator_set_flux(theta_operator *op, theta_face_fn flux);

/* out[component][k] = source per unit volume. `out` starts at zero. */
THETA_API theta_status theta_operator_set_source(theta_operator *op, theta_cell_fn source);

/* out[variable][k] = primitive variables, as many as there are components. Reconstruction,
 * gradients and boundaries then work on these. Return THETA_RETRY for an inadmissible state. */
THETA_API theta_status theta_operator_set_primitive(theta_operator *op, theta_cell_fn primitive);

/* out[d][k] = fastest signal speed along direction d, which defines the CFL (Courant) number.
 * Without this callback the solver takes the cell's fastest rate from the Jacobian. */
THETA_API theta_status theta_operator_set_wave_speed(theta_operator *op, theta_cell_fn speed);

/* Your own data for each cell, such as a wall distance or a permeability: the components of
 * `fields` appear in every batch. They are read as each call on a solver begins, and after its
 * monitor, and are averaged onto coarser meshes. NULL removes them. */
THETA_API theta_status theta_operator_set_fields(theta_operator *op, theta_state *fields);

/* Makes the equations M dq/dt = R(q), with diagonal[component] on the diagonal of M; NULL stands
 * for all 1. A mass of 0 makes that equation a constraint, such as div u = 0. Unless it is NULL,
 * `varying` may overwrite out[component][k], which starts at `diagonal`, cell by cell. */
THETA_API theta_status theta_operator_set_mass(theta_operator *op, const double *diagonal,
                                               theta_cell_fn varying);

/* Cells where the one component of `mask` is not 0 are solid: they keep their values, and count in
 * no norm or total. Flux callbacks see their faces with fluid cells as the side THETA_SOLID. For a
 * residual routine, a mask with as many components as q holds single values. The mask is copied;
 * NULL removes it. */
THETA_API theta_status theta_operator_set_solid(theta_operator *op, const theta_state *mask);

/* The inputs of a flux, for theta_operator_set_jacobians(). */
enum { THETA_BY_LEFT = 0, THETA_BY_RIGHT = 1, THETA_BY_MEAN = 2, THETA_BY_NORMAL_GRADIENT = 3 };

/* Analytic derivatives in place of differences; either may be NULL. With m components,
 *   flux:   out[(input * m + a) * m + b][k] = d flux[a] / d input[b], input one of THETA_BY_*;
 *   source: out[a * m + b][k] = d source[a] / d state[b].
 * `out` starts at zero. theta_solver_check() compares them with differences. */
THETA_API theta_status theta_operator_set_jacobians(theta_operator *op, theta_face_fn flux,
                                                    theta_cell_fn source);

enum {
    THETA_READS_LEFT_RIGHT = 1,
    THETA_READS_MEAN = 2,
    THETA_READS_NORMAL_GRADIENT = 4,
    THETA_READS_FACE_GRADIENT = 8, /* `gradient` in the flux */
    THETA_READS_CELL_GRADIENT = 16 /* `gradient` in the source */
};

/* Saves the work of forming what the flux and the source never read. `inputs` is a sum of
 * THETA_READS_*, or THETA_ALL, the default. The others may hold NaN; theta_solver_check() tells if
 * they matter. */
THETA_API theta_status theta_operator_set_inputs(theta_operator *op, int inputs);

typedef enum theta_reconstruction {
    THETA_FIRST_ORDER = 0,
    THETA_THIRD_ORDER = 1, /* kappa = 1/3; the default */
    THETA_LIMITED = 2      /* the same with van Albada's limiter, for shocks */
} theta_reconstruction;

THETA_API theta_status theta_operator_set_reconstruction(theta_operator *op,
                                                         theta_reconstruction reconstruction);

/* The same for one variable alone, such as first order for a turbulence model. */
THETA_API theta_status theta_operator_set_variable_reconstruction(
    theta_operator *op, int variable, theta_reconstruction reconstruction);

typedef enum theta_boundary {
    THETA_GRADIENT = 0,    /* Neumann: outward normal gradient = value; the default, with value 0,
                              a mirror with sign +1. The outer state equals the inner one. */
    THETA_VALUE = 1,       /* Dirichlet: the value is also the outer state: inflow, far field */
    THETA_REFLECT = 2,     /* the mirror with sign -1 about the value: wall and axis velocities */
    THETA_EXTRAPOLATE = 3, /* linear from inside: outflow, wall pressure */
    /* These govern a vector: this variable and those that follow it, one for each dimension of the
     * mesh. Its part along the outward normal is reflected about the value, and it feels no shear.
     */
    THETA_SLIP = 8,    /* a slip wall of any shape: the tangential part is extrapolated */
    THETA_SYMMETRY = 9 /* a plane of symmetry at any angle: the tangential part is mirrored */
} theta_boundary;

/* The condition of one variable on one side; either may be THETA_ALL. A no-slip wall reflects
 * all components of the velocity. */
THETA_API theta_status theta_operator_set_boundary(theta_operator *op, int side, int variable,
                                                   theta_boundary kind, double value);

/* Lets the boundary values depend on position, time and the state inside. out[variable][k] starts
 * at the constant value; overwrite what varies. `left`, `right` and `mean` all hold the state
 * inside, and gradients are zero. For another kind of condition on part of a side, overwrite
 * condition[variable][k] of the batch too. */
THETA_API theta_status theta_operator_set_boundary_values(theta_operator *op, theta_face_fn values);

/* ---- Operator from the residual routine that you already have ------------------------------- */

/* Reads q from your array, fills your own ghost cells, and writes dq/dt to your residual array.
 * While `linearising` is nonzero it may use a cheaper, low-order discretisation. */
typedef int (*theta_residual_fn)(double time, int linearising, void *context);

typedef enum theta_stencil {
    THETA_STAR = 0,        /* neighbours along one direction at a time */
    THETA_BOX = 1,         /* diagonal neighbours too, as on a staggered mesh */
    THETA_FIND_STENCIL = 2 /* the library finds the shape and the reach; `reach` is ignored */
} theta_stencil;

/* `input` and `output` wrap the arrays that `residual` reads and writes; `input` is usually the
 * state that you solve for. While linearising, a cell's residual may depend on cells up to `reach`
 * away. Of the callbacks above, only the wave speed is used beside it. */
THETA_API theta_status theta_operator_set_residual(theta_operator *op, theta_residual_fn residual,
                                                   theta_state *input, theta_state *output,
                                                   theta_stencil stencil, int reach);

/* Your own Jacobian in place of coloured differences: out[a * m + b][k] = d R[a] / d q[b] of the
 * neighbour on the given side, or of the cell itself for THETA_NO_SIDE. `out` starts at zero.
 * Blocks that point out of the mesh are ignored. */
typedef int (*theta_block_fn)(const theta_cells *cells, int side, double *const *out,
                              void *context);

THETA_API theta_status theta_operator_set_blocks(theta_operator *op, theta_block_fn blocks);

THETA_API void theta_operator_destroy(theta_operator *op);

/* ---- Solver ------------------------------------------------------------------------------- */

typedef struct theta_solver theta_solver;

/* A step solves (I/dt + theta A) dq = R with A = -dR/dq. Each scheme keeps more of that matrix.
 * The steady state, and a converged step of a given integrator, do not depend on the scheme. */
typedef enum theta_scheme {
    THETA_AUTO = 0,              /* Newton-Krylov that picks and escalates its preconditioner */
    THETA_EXPLICIT = 1,          /* I/dt */
    THETA_SEMI_EXPLICIT = 2,     /* the block diagonal */
    THETA_DEFECT_CORRECTION = 3, /* all of it, by sweeps with the block diagonal */
    THETA_OPERATOR_SPLIT = 4,    /* each equation alone, by line Gauss-Seidel */
    THETA_LGS = 5,               /* symmetric block line Gauss-Seidel */
    THETA_AFM = 6,               /* approximate factorisation into lines (Beam-Warming) */
    THETA_ADI = 7,               /* diagonally dominant alternating directions */
    THETA_NEWTON_KRYLOV = 8      /* Jacobian-free Newton-Krylov, by flexible GMRES */
} theta_scheme;

/* Counts run over the life of the solver. This struct only ever grows at the end. */
typedef struct theta_stats {
    int64_t steps;                /* accepted steps */
    int64_t rejected_steps;       /* attempts that were taken back */
    int64_t residual_evaluations; /* of the whole mesh, with those for a coloured Jacobian */
    int64_t linearisations;
    int64_t factorisations;
    int64_t linear_iterations; /* Krylov iterations, or solves of a relaxation or factored scheme */
    int64_t messages;          /* sent by this rank to its neighbours */
    int64_t message_bytes;
    int64_t reductions; /* collective operations */
    int64_t memory;     /* bytes of work space */
    double time;        /* physical time; a steady solve leaves it alone */
    double pseudo_time; /* sum of the steps of steady solves; the smallest, if they are per cell */
    double dt;          /* the last step; the smallest, if they are per cell */
    double courant;     /* the last step's largest CFL (Courant) number */
    double courant_max; /* the largest so far */
    double residual;    /* steady solves: the scaled norm of R over its value at the start */
    const char *scheme; /* what runs now, by the names that the options use */
    const char *preconditioner;
    const char *precision;
    const char *backend;
    const char *warning; /* empty, or a doubt about the last solve or load */
    /* Steady solves: the largest estimated error of any cell, relative to its magnitude, and where
     * that is, by global index. */
    double error;
    int error_cell[3];
    int error_component;
    double growth_rate; /* of the growing mode that the last steady solve left; 0 if it saw none */
    int64_t jacobian_evaluations; /* those of the residual evaluations that built Jacobians */
    /* Accepted time steps, by what solved them: */
    int64_t explicit_steps;
    int64_t diagonal_steps;
    int64_t factored_steps;
    int64_t krylov_steps;
    const char *integrator; /* of the last time step */
    /* Wall-clock time in residuals, Jacobians, factorisations and preconditioner sweeps: */
    double residual_seconds;
    double jacobian_seconds;
    double factor_seconds;
    double sweep_seconds;
    int error_block; /* that of `error_cell` */
} theta_stats;

/* Called after each accepted step, with the state up to date. It may change the state or your
 * parameters, and save a restart. A nonzero result ends the call with THETA_STOPPED. */
typedef int (*theta_monitor_fn)(const theta_stats *stats, void *context);

THETA_API theta_status theta_solver_create(theta_solver **solver, theta_operator *op,
                                           theta_scheme scheme);

/* Sets options from text such as "tolerance=1e-10 local_steps=on", or from the contents of a
 * file. If one entry is wrong, none takes effect. */
THETA_API theta_status theta_solver_set_options(theta_solver *solver, const char *text);

/* Sets one option that takes a number, or a switch (0 or 1). */
THETA_API theta_status theta_solver_set_number(theta_solver *solver, const char *key, double value);

/* Writes the list of all options, with their defaults, as snprintf() would. */
THETA_API size_t theta_options_help(char *buffer, size_t capacity);

THETA_API theta_status theta_solver_set_monitor(theta_solver *solver, theta_monitor_fn monitor,
                                                void *context);

/* Pseudo-transient continuation: steps in pseudo-time until the residual has fallen by the option
 * `tolerance`, and the estimated error is below `error_tolerance`. THETA_OK means converged. A
 * further call on the unchanged state goes on where this one ended. */
THETA_API theta_status theta_solver_steady(theta_solver *solver, theta_state *state);

/* Time-accurate steps until exactly `end_time`: with the option `dt` if it is set, else with
 * steps that meet the option `time_tolerance`. */
THETA_API theta_status theta_solver_advance(theta_solver *solver, theta_state *state,
                                            double end_time);

/* One physical step of `dt`, for hosts that keep their own time loop. A step that fails is taken in
 * parts, down to the option `dt_min`. */
THETA_API theta_status theta_solver_step(theta_solver *solver, theta_state *state, double dt);

/* Called with `sample` holding the state at `time`. A nonzero result ends the call with
 * THETA_STOPPED. */
typedef int (*theta_output_fn)(double time, void *context);

/* Time-accurate calls interpolate the state to each of `count` rising `times` as they pass it, into
 * `sample`, and call `output`. That shortens no step. The times are copied. */
THETA_API theta_status theta_solver_set_output(theta_solver *solver, theta_state *sample, int count,
                                               const double *times, theta_output_fn output,
                                               void *context);

/* Writes to `value` a continuous function of `time` and of the state in `sample`; returns as the
 * operator's callbacks do. */
typedef int (*theta_event_fn)(double time, double *value, void *context);

/* Time-accurate calls end with THETA_STOPPED where that value changes sign, with the state and the
 * clock at the event. */
THETA_API theta_status theta_solver_set_event(theta_solver *solver, theta_state *sample,
                                              theta_event_fn event, void *context);

/* The `count` leading eigenvalues of dR/dq at `state`, relative to the mass, by falling real part:
 * growth rates in `real` and angular frequencies in `imaginary`. `modes` is NULL, or `count` states
 * for the eigenvectors. A complex pair takes two places, which hold the real and the imaginary part
 * of its mode. */
THETA_API theta_status theta_solver_modes(theta_solver *solver, const theta_state *state, int count,
                                          double *real, double *imaginary,
                                          theta_state *const *modes);

/* Valid as long as the solver is; NULL for a NULL solver. */
THETA_API const theta_stats *theta_solver_stats(const theta_solver *solver);

/* Writes R(state) at the solver's time to `residual`. */
THETA_API theta_status theta_solver_residual(theta_solver *solver, const theta_state *state,
                                             theta_state *residual);

/* flux[component] = the flux out of the domain, integrated over one side: force, torque, heat. */
THETA_API theta_status theta_solver_boundary_flux(theta_solver *solver, const theta_state *state,
                                                  int side, double *flux);

/* Calls `visit` on this process's faces of one side, in order and on the calling thread, with
 * out[component][k] holding the flux out of the domain per unit area: distributions of pressure,
 * friction and heat. The batches are those that the flux callback sees. `visit` may not use the
 * solver; a nonzero result ends the call with THETA_CALLBACK_FAILED. */
THETA_API theta_status theta_solver_boundary_faces(theta_solver *solver, const theta_state *state,
                                                   int side, theta_face_fn visit, void *context);

/* Looks at the operator near `state` for outputs that a callback never writes, analytic
 * Jacobians that differ from differences, and a stencil wider than stated. */
THETA_API theta_status theta_solver_check(theta_solver *solver, const theta_state *state);

/* Restart data holds the state, the options and all that the solver remembers, so that a run goes
 * on bit for bit. `size` receives its length; pass a NULL buffer to ask for that alone. Loading
 * replaces the options, and names in the statistics' warning those that you had set otherwise. */
THETA_API theta_status theta_solver_save(theta_solver *solver, const theta_state *state,
                                         void *buffer, size_t capacity, size_t *size);
THETA_API theta_status theta_solver_load(theta_solver *solver, theta_state *state,
                                         const void *buffer, size_t size);

/* The same through a file, which is replaced only by a complete one. It loads on any number of
 * ranks. */
THETA_API theta_status theta_solver_save_file(theta_solver *solver, const theta_state *state,
                                              const char *path);
THETA_API theta_status theta_solver_load_file(theta_solver *solver, theta_state *state,
                                              const char *path);

THETA_API void theta_solver_destroy(theta_solver *solver);

/* ---- The linear solvers alone, on your own matrix ------------------------------------------- */

typedef struct theta_linear theta_linear;

/* A block star-stencil system M x = b. `options` (or NULL) is text as for a solver; it picks the
 * `preconditioner` (lines, ilu, multigrid, ...) and the `tolerance` of GMRES. With `krylov_max=0`
 * a solve applies the preconditioner once, without GMRES. */
THETA_API theta_status theta_linear_create(theta_linear **linear, theta_mesh *mesh, int components,
                                           const char *options);

/* Copies the blocks that couple each cell to its neighbour on `side`, or to itself for
 * THETA_NO_SIDE: blocks[(cell * m + row) * m + column], first cell index fastest. Blocks start at
 * zero; those that point out of the mesh are ignored. On a mesh of blocks the boxes follow each
 * other. */
THETA_API theta_status theta_linear_set_blocks(theta_linear *linear, int side,
                                               const double *blocks);

/* Your own blocks in place, in any layout. `strides` holds, in doubles, the step to the next cell
 * in each direction, then to the next row and to the next column. Solves read them there, so
 * they must stay until they are replaced; call again whenever they have changed. A process with
 * several boxes keeps all their cells strides[0] apart, and passes 0 for the other directions. */
THETA_API theta_status theta_linear_wrap_blocks(theta_linear *linear, int side, const double *first,
                                                const ptrdiff_t *strides);

/* Overwrites x. Factors are kept until the blocks change. `iterations` may be NULL. */
THETA_API theta_status theta_linear_solve(theta_linear *linear, const theta_state *b,
                                          theta_state *x, int *iterations);

THETA_API void theta_linear_destroy(theta_linear *linear);

#ifdef __cplusplus
}
#endif
#endif
