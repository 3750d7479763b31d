/* Keeps the totals of conserved components: their sums by volume and, where it varies, by mass. */
#ifndef THETA_TOTALS_H
#define THETA_TOTALS_H

#include "system/system.h"

Memory totals_memory(System *system);

/* Whether the host has declared `component` conserved. A constraint's constant is no total. */
static inline bool is_conserved(const System *system, int component)
{
    return system->model->components[component].flags & THETA_CONSERVED &&
           !system->scales.of[component].constraint;
}

/* The part of the total of `vector` that lies in `chunk`, and the same for its size. */
double total_sum(const System *system, const Chunk *chunk, const double *vector);
double total_size(const System *system, const Chunk *chunk, const double *vector);

/* Sets `means` to each component's total in `vector` over that of ones. Collective. */
void total_means(const System *system, const double *vector, double *means);

/* Gives each component of q whose `target` is not NaN that mean, in proportion to |q|. */
void restore_means(const Space *space, const double *target, double *q);

/* The same for means as total_means() takes them. */
void restore_total_means(const System *system, const double *target, double *q);

/* The same for the components that the host declared conserved, with the system's totals. */
void restore_totals(const System *system, double *q);

#endif
