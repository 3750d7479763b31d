/* The magnitude of each component, without which neither a norm nor a difference step is free of
 * units. */
#ifndef THETA_SCALES_H
#define THETA_SCALES_H

#include "base/memory.h"
#include "system/iterate.h"

typedef struct System System;

typedef struct ComponentScale {
    double size;    /* for difference steps: how large it is now, or is about to be */
    double scale;   /* for norms */
    double largest; /* |q| now */
    double peak;    /* the largest |q| of this solve */
    /* From the last probe of the operator: */
    double probed;     /* the largest |q| then */
    double coupled;    /* a small share of what other components can drive it to */
    double forced;     /* what its own residual can drive it to */
    double resolvable; /* a size at which a difference step moves the residual */
    /* For local units: */
    double range; /* its least value over its largest when that was last looked at; else 0 */
    double depth; /* if its unit follows its own value, down to which share of its size; else 0 */
    bool carries; /* other components, whose units follow it */
    int carrier;  /* or its own unit follows this component's, */
    double power; /* to this power, unless that is 0 */
    /* For a mass that varies, and for constraints: */
    double mass;     /* the unit that divides its equation; 0 until it is known */
    bool constraint; /* it had no mass anywhere */
    bool inconstant; /* its mass depends on the state */
    double natural;  /* of a constraint: the size at which it weighs as much as the others */
    double weighed;  /* the largest |q| when that was found */
} ComponentScale;

typedef struct Scales {
    double stiffness; /* |dR| / |dq| for a rough change; 0 until it is measured */
    double pace;      /* the rate of the components with a mass, by which constraints are weighed */
    double reduced;   /* their rate by way of the constraints, if those answer directly; else 0 */
    bool needs_exact; /* the rates jump, so a steady solve ends with the exact preconditioner */
    ComponentScale *of;
} Scales;

Memory scales_memory(System *system);

/* Gives the remembered scales to the norms of the system's space. */
void scales_install(System *system);

/* Brings sizes and scales up to the state `now`. Nothing beyond the `horizon` in time counts. If a
 * unit of mass changes, it evaluates `now` again. */
theta_status scales_update(System *system, Iterate *now, double horizon);

/* Forgets how large the components have been, after the host has replaced the state. */
void scales_forget_peaks(System *system);

/* Sets `noise` to the norm of the residual that rounding the state `now` causes. */
theta_status scales_noise(System *system, const Iterate *now, double *noise);

#endif
