/* A model is an operator with work space: it evaluates R and its blocks on vectors of a Space.
 * Every function that returns a status is collective, and all ranks get the same one. */
#ifndef THETA_MODEL_H
#define THETA_MODEL_H

#include "base/agree.h"
#include "operator/operator.h"
#include "operator/rows.h"
#include "precond/preconditioner.h"

/* The first thing that went wrong in one thread's callbacks. */
typedef struct Fault {
    int code;              /* what the callback returned, or 0 */
    const char *callback;  /* NULL if it was another rank's */
    int first[3], last[3]; /* the ends of the batch; the place of an unwritten output */
    bool on_faces, unwritten;
    int output;
} Fault;

/* One thread's arrays; the rows of each are PITCH apart. */
typedef struct Worker {
    Fault fault;
    GeometryRows *rows;
    Runs runs;
    const double **zeros;     /* m rows of zeros */
    const double **conserved; /* m pointers, to set at will */
    double **state, **out;
    struct FaceRows *faces;
    struct Columns *columns;
} Worker;

/* Where the blocks of A = -dR/dq go. */
typedef struct JacobianTarget {
    Preconditioner *matrix;                          /* or NULL; begun by the caller */
    double *rate;                                    /* or NULL; for each cell's fastest rate */
    const double *scale;                             /* of each component, for difference steps */
    bool flux_by_differences, source_by_differences; /* although there is a Jacobian */
    bool blocks_by_differences;
} JacobianTarget;

typedef struct Model {
    Pool pool;
    const theta_operator *op;
    const Component *components; /* of the state in hand */
    Grid grid;
    Space space;
    const Rows *rows;
    Points cells;
    double mean_volume, least_width;
    Worker *workers;
    double time;
    bool linearising;
    bool checking; /* looks for outputs that were not written */
    int64_t evaluations;
    struct FiniteVolume *volumes; /* way 1 */
    struct Host *host;            /* way 2 */
} Model;

/* The model must stay where it is, and be released after a failure too. */
theta_status model_init(Model *model, const theta_operator *op, Isa isa, int threads,
                        Traffic *traffic);

/* Between these the host's input array is the library's to write; the second puts it back. */
void model_borrow(Model *model, const theta_state *state);
void model_return(Model *model);

/* r = R(q, time). A result that is not finite is the caller's to notice. */
theta_status model_residual(Model *model, const double *q, double time, double *r);

/* The same with the cheaper discretisation that a residual routine may use while linearising. */
theta_status model_linearising_residual(Model *model, const double *q, double time, double *r);

/* The residual evaluations that one Jacobian takes; 0 if it needs none. */
double model_jacobian_evaluations(const Model *model);

/* flux[component] = the outward flux through a side, as the last residual left it. */
void model_side_flux(const Model *model, int side, double *flux);

theta_status model_linearise(Model *model, const double *q, double time,
                             const JacobianTarget *target);

/* rate = sum over directions of wave speed / width. */
theta_status model_wave_rates(Model *model, const double *q, double time, double *rate);

/* A value changed by the step of a difference quotient: about the square root of a residual's
 * rounding error, relative to the value or to the least size of its component. */
static inline double nudged(double value, double least)
{
    const double size = value < 0 ? -value : value;
    return value + 5e-8 * (size > least ? size : least);
}

/* A positive quantity such as a density may span decades, and matter in each. */
static inline double model_least_size(const Model *model, int component, double scale)
{
    return model->components[component].flags & THETA_POSITIVE ? 1e-2 * scale : scale;
}

/* For the two ways' own use: */

/* These skip the call once the worker has a fault. `required` rows of `out` must be written. */
void call_on_cells(const Model *model, Worker *worker, theta_cell_fn callback, const char *name,
                   theta_cells *cells, double *const *out, int required);
void call_on_faces(const Model *model, Worker *worker, theta_face_fn callback, const char *name,
                   theta_faces *faces, double *const *out, int required);
void note_fault(Worker *worker, const char *name, int code, const int *const index[3], int count);

/* Turns the workers' first fault into a status and a message, and clears them. */
theta_status model_verdict(Model *model);

/* A batch of consecutive cells, whose `state` and `conserved` both point into q. */
theta_cells model_cells(const Model *model, Worker *worker, const double *q, ptrdiff_t batch);

void clear_rows(double *const *rows, int count, int length);

/* sizes += |block| */
void add_sizes(int m, int count, double *const *block, double *const *sizes);

/* Half the spectral radius of each cell's m x m sum of the sizes of its blocks, which no choice of
 * units changes: |u| / dx for upwind advection, 2 kappa / dx^2 for diffusion. `work` has 2 m rows.
 */
void rates_from_blocks(int m, int count, double *const *sizes, const double *scale,
                       double *const *work, double *rate);

#endif
