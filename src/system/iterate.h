/* A state with its residual. All of this is collective. */
#ifndef THETA_ITERATE_H
#define THETA_ITERATE_H

#include "operator/model.h"

/* Per component: the volume-weighted mean and the mean square of a vector. */
typedef struct Moments {
    double mean[MAX_COMPONENTS], square[MAX_COMPONENTS];
    double time; /* at which a residual was taken */
} Moments;

typedef struct Iterate {
    double *q, *r;
    Moments moments; /* of r */
} Iterate;

/* Sets `moments` to those of `vector`. */
void vector_moments(const Space *space, const double *vector, Moments *moments);

/* Whether `component` sums to zero by cancellation, as a residual does in a closed domain. */
bool sums_to_zero(const Moments *moments, int component);

/* Divides each component of `vector` by the model's unit of mass. */
void divide_by_mass_units(const Model *model, double *vector);

/* r = R(q, time) over those units, with the host's held values in q. */
theta_status plain_residual(Model *model, const double *q, double time, double *r);

/* The same, with its `moments`. Refuses a residual that is not finite, by its cell. */
theta_status evaluate_residual(Model *model, const double *q, double time, double *r,
                               Moments *moments);

/* The same for the q of `iterate`, into its other members. */
static inline theta_status iterate_evaluate(Model *model, Iterate *iterate, double time)
{
    return evaluate_residual(model, iterate->q, time, iterate->r, &iterate->moments);
}

/* A fixed pseudo-random number from 0 to 1 for one `component` of a `cell` of this rank's box. It
 * depends on the cell's global index alone, so not on the decomposition. */
double noise_at(const Model *model, ptrdiff_t cell, int component);

#endif
