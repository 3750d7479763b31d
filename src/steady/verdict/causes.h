/* Why a steady solve has stalled or diverged. */
#ifndef THETA_CAUSES_H
#define THETA_CAUSES_H

#include "steady/memory.h"

/* Whether `component` has grown so far beyond its start that it seems to run away. */
bool has_run_away(const theta_solver *solver, int component);

/* Whether a component is reconstructed at high order without a limiter. */
bool has_unlimited_reconstruction(const theta_operator *op);

/* A positive component that the residual at work->now drives through zero, and that makes up much
 * of that residual there; or -1. Collective. */
int pinned_component(const theta_solver *solver);

/* Writes the likeliest cause and its remedy to `advice`, of MESSAGE_SIZE bytes. Returns false if
 * nothing but the options or the physics is left to blame. Collective. */
bool name_cause(const theta_solver *solver, char *advice);

/* What to tell a host whose reconstruction is unlimited. */
#define UNLIMITED_ADVICE                                                                           \
    "the reconstruction is unlimited: at a shock or a steep front, use THETA_LIMITED"

#endif
