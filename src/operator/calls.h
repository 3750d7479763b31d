/* Calls the host's batched callbacks. A fault stays with its worker until calls_verdict(). */
#ifndef THETA_CALLS_H
#define THETA_CALLS_H

#include "operator/kind.h"

/* Calls `callback`, which messages know as `name`, on `cells`, unless there are none or `worker`
 * has a fault already. While the model is checking, it is a fault to leave one of the first
 * `required` rows of `out` unwritten. */
void call_on_cells(const Model *model, Worker *worker, theta_cell_fn callback, const char *name,
                   theta_cells *cells, double *const *out, int required);

/* The same on `faces`. */
void call_on_faces(const Model *model, Worker *worker, theta_face_fn callback, const char *name,
                   theta_faces *faces, double *const *out, int required);

/* Records that the callback `name` returned `code`, unless that is 0, for the `count` points whose
 * global indices are in `index`. */
void note_fault(Worker *worker, const char *name, int code, const int *const index[3], int count);

/* Records that face k of `faces` has an unfit kind of condition for `variable`, unless `worker` has
 * a fault already. */
void note_unfit_condition(Worker *worker, const theta_faces *faces, int variable, int k);

/* Whether any worker has a fault. */
bool calls_failed(const Model *model);

/* Once one thread has failed, or a neighbour that has sent values (`beside`), the arrays are unfit
 * for any callback. This gives all workers a fault then. */
void calls_spread_fault(const Model *model, bool beside);

/* Turns the workers' gravest fault into a status and a message, and clears them. Collective. */
theta_status calls_verdict(Model *model);

#endif
