/* The table that each kind of operator fills in, and the model that its functions work on. Clients
 * of a model use model.h. */
#ifndef THETA_KIND_H
#define THETA_KIND_H

#include "base/agree.h"
#include "mesh/points.h"
#include "operator/operator.h"
#include "precond/preconditioner.h"

/* The first thing that went wrong in one thread's callbacks. */
typedef struct Fault {
    int code;              /* what the callback returned, or 0 */
    const char *callback;  /* NULL if it was another rank's */
    int first[3], last[3]; /* the ends of the batch; the place of an unwritten output */
    int block;
    bool on_faces, unwritten;
    bool unfit_condition; /* the callback chose a kind of boundary condition that cannot be */
    int output;           /* the row that was not written, or the variable of that condition */
} Fault;

/* One thread's arrays; the rows of each are the model's `pitch` apart. */
typedef struct Worker {
    Fault fault;
    GeometryRows *rows;
    const double **zeros;     /* m rows of zeros */
    const double **conserved; /* m pointers, to set at will */
    double **state, **out;
    double **fluid;   /* m rows: q in the fluid cells of a batch that has solid ones */
    ptrdiff_t *which; /* the cells that fluid_cells() has chosen, if the model has solid ones */
    /* Of the finite-volume kind: */
    struct Runs *runs;
    struct FaceRows *faces;
    struct Columns *columns;
} Worker;

/* Where the Jacobian A = -dR/dq goes. */
typedef struct JacobianTarget {
    Preconditioner *matrix; /* or NULL; begun by the caller */
    double *rate;           /* or NULL; for each cell's fastest rate */
    const double *scale;    /* of each component, for difference steps */
    double step; /* the difference steps' multiple of the usual ones; it may be negative */
    bool flux_by_differences, source_by_differences; /* despite an analytic Jacobian */
    bool blocks_by_differences;                      /* likewise, for a residual routine */
} JacobianTarget;

typedef struct Model {
    Pool pool;
    const theta_operator *op;
    const struct OperatorKind *kind;
    const Component *components; /* of the state in hand */
    Grid grid;
    Space space;
    Points cells;
    int batch;       /* the most cells or faces in one */
    ptrdiff_t pitch; /* the distance between the rows of a batch's arrays */
    /* Both are NULL on every rank or on none. A solid cell has all of its values held. */
    const unsigned char *solid; /* [cell]: whether it is outside the problem */
    const unsigned char *held;  /* [component * space.pitch + cell]: whether the value is fixed */
    struct Kept
        *kept; /* the host's held values, which the system keeps out of its vectors; or NULL */
    double mean_volume, least_width; /* of the fluid cells */
    double *mass_unit;               /* [component]: rates are those of R over this; 1 at first */
    Worker *workers;
    double time; /* this and the next are what callbacks are told */
    bool linearising;
    bool checking;                /* looks for outputs that were not written */
    int64_t evaluations;          /* of the residual, so far */
    double seconds;               /* that they took, but for those within Jacobians */
    struct FiniteVolume *volumes; /* the work space of flux callbacks, or NULL */
    struct Host *host;            /* that of a residual routine, or NULL */
} Model;

/* q and r are vectors of the model's space, and the time is the model's. Functions that return a
 * status are collective. */
typedef struct OperatorKind {
    /* Adds its own work space to the model, from the model's pool, with kernels for `isa`. */
    void (*init)(Model *model, Isa isa);
    /* r = R(q). Counts the evaluation. */
    theta_status (*residual)(Model *model, const double *q, double *r);
    /* Delivers the Jacobian at q to `target`. */
    theta_status (*linearise)(Model *model, const double *q, const JacobianTarget *target);

    /* The rest may be NULL. */

    /* Completes the work space with what it must learn from other ranks. */
    theta_status (*connect)(Model *model);
    /* Save and restore the host's arrays that evaluations overwrite. */
    void (*save_input)(Model *model);
    void (*restore_input)(Model *model);
    /* Brings the operator's fields to the faces. Collective. */
    void (*read_fields)(Model *model);
    /* The residual evaluations that one Jacobian takes. */
    double (*jacobian_evaluations)(const Model *model);
    /* flux[component] = the outward flux through `side`. Collective. */
    void (*side_flux)(const Model *model, int side, double *flux);
    /* Shows the faces of `side` and their outward fluxes to `visit`. Returns its first nonzero
     * result, or 0. */
    int (*side_faces)(const Model *model, int side, theta_face_fn visit, void *context);
} OperatorKind;

#endif
