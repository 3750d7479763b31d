/* A model is an operator with work space: it evaluates R and its Jacobian, whatever the operator's
 * kind. q and r are vectors of the model's space. Every function that returns a status is
 * collective, and all ranks get the same one. */
#ifndef THETA_MODEL_H
#define THETA_MODEL_H

#include "operator/difference.h"
#include "operator/kind.h"

/* Work space for `op`, with kernels for `isa` on up to `threads` threads, and up to `batch` points
 * in a call of a callback. Messages are counted in `traffic`, unless it is NULL. The model must
 * stay where it is, and its pool be released after a failure too. */
theta_status model_init_batched(Model *model, const theta_operator *op, Isa isa, int threads,
                                int batch, Traffic *traffic);

/* The same with batches of the default length. */
static inline theta_status model_init(Model *model, const theta_operator *op, Isa isa, int threads,
                                      Traffic *traffic)
{
    return model_init_batched(model, op, isa, threads, BATCH, traffic);
}

/* Begins a call from the host on `state`, whose components' flags and names then apply. From here
 * on the input array of a residual routine is the library's to write. Reads the operator's
 * fields. Collective. */
void model_borrow(Model *model, const theta_state *state);

/* Ends that call, and puts the input array back. */
void model_return(Model *model);

/* r = R(q, time), which is 0 in held values. A result that is not finite is the caller's to notice.
 */
theta_status model_residual(Model *model, const double *q, double time, double *r);

/* The same with the cheaper discretisation that a residual routine may use while linearising. */
theta_status model_linearising_residual(Model *model, const double *q, double time, double *r);

/* Delivers the Jacobian A = -dR/dq at q and `time` to `target`. The rows and columns of held values
 * are 0, and so are the rates of solid cells. */
theta_status model_linearise(Model *model, const double *q, double time,
                             const JacobianTarget *target);

/* The residual evaluations that one Jacobian takes; 0 if it needs none. */
double model_jacobian_evaluations(const Model *model);

/* flux[component] = the outward flux through `side`, as the last residual left it. Only for an
 * operator with flux callbacks. Collective. */
void model_side_flux(const Model *model, int side, double *flux);

/* Calls `visit` with `context` on the faces of `side`, and on the outward flux per unit area that
 * the last residual left there. Only for an operator with flux callbacks. */
theta_status model_side_faces(Model *model, int side, theta_face_fn visit, void *context);

/* rate[cell] = sum over directions of wave speed / width, at q and `time`: the CFL number of a unit
 * step. Only for an operator with a wave speed callback. */
theta_status model_wave_rates(Model *model, const double *q, double time, double *rate);

#endif
