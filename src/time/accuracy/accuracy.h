/* What a time step's errors are measured against: a magnitude for every value, such that the value
 * may be off by time_tolerance times that. All of this is collective. */
#ifndef THETA_ACCURACY_H
#define THETA_ACCURACY_H

#include "system/system.h"

typedef struct Magnitude {
    double least, largest; /* the least value and the largest |value| at the start of the step */
    bool local;            /* each value has its own magnitude, in Accuracy.weight */
    bool carried;          /* and that is its local unit, as for the momentum of a thin gas */
    bool at_rest;          /* it and its residual are zero everywhere */
    bool left_out;         /* of the error control */
    bool keeps_sign;       /* not declared positive, but so far nowhere negative */
    double floor;          /* the least magnitude of any value that does not fall */
    double falling_floor;  /* and of any that does */
    double offset;         /* is added to each: the absolute tolerance over the relative one */
    double uniform;        /* the magnitude of all values, unless they are local */
} Magnitude;

/* Work space: all of it follows from the state at the start of a step. */
typedef struct Accuracy {
    const System *system;
    bool follows_values;
    Magnitude of[MAX_COMPONENTS];
    double *weight; /* a vector: 1 / magnitude, in local components */
    double *seams;  /* for fronts_find() */
} Accuracy;

/* Whether a cell's residual can depend on another cell. */
static inline bool cells_are_coupled(const System *system)
{
    const theta_operator *op = system->op;
    return box_size(op->mesh->grid.global) > 1 &&
           (op->flux || (op->residual && (op->reach > 0 || op->stencil == THETA_FIND_STENCIL)));
}

/* Allocates the arrays from the pool of the system's model. Check that for failure. */
void accuracy_init(Accuracy *self, const System *system);

/* Sets the magnitudes for a step from `now`. Unless `follow_values` is set they are the scales of
 * the components, whatever tolerances the host has set. */
void accuracy_begin(Accuracy *self, const Iterate *now, bool follow_values);

/* Lets the local units of the `system` reach as far down as these magnitudes do, or GMRES would
 * leave the small values unsolved, and difference steps would swamp them. */
void accuracy_deepen_units(const Accuracy *self, System *system);

/* The least magnitude of any value, over the size of its component. */
double accuracy_depth(const Accuracy *self);

/* Where a step stands in its run. */
typedef struct Progression {
    double dt;
    double steps_past, steps_left; /* the run so far and the rest of the call, over dt */
    bool autonomous;               /* R was seen not to depend on time */
} Progression;

/* Raises uniform magnitudes to the `proposed` new state, and toward where a growing component is
 * going in the `run`. */
void accuracy_reach(Accuracy *self, const Iterate *proposed, Progression run);

/* The size of `vector` in magnitudes: the larger of its root mean square and a third of its worst
 * value. The magnitude of a component that is left out is `leeway` times its scale. Overwrites the
 * system's first scratch vector. */
double accuracy_norm(const Accuracy *self, const double *vector, double leeway);

/* Sets to zero the values of `q` that a step from `from` has made negative by less than their
 * tolerance, in components that keep their sign. Returns whether there were any. */
bool accuracy_keep_signs(const Accuracy *self, const Iterate *from, double *q);

#endif
