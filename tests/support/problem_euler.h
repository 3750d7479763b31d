/* The Euler equations of an ideal gas in 1, 2 or 3 dimensions, with the HLLC flux. The state is
 * density, momenta and total energy; the variables are density, velocities and pressure. */
#ifndef TESTS_PROBLEM_EULER_H
#define TESTS_PROBLEM_EULER_H

#include "problem.h"

static const double GAS_GAMMA = 1.4;

typedef struct {
    double density, velocity[3], pressure;
} Gas;

typedef struct {
    Gas (*start)(const double x[3], const void *context);
    Gas (*outside)(const double x[3], const void *context); /* NULL: no gradient at open sides */
    const void *context;
    unsigned walls; /* one bit for each side that is a slip wall */
    int dimensions; /* set by euler_create() */
} Euler;

/* Density and energy are declared positive. `model` must stay where it is. */
Problem euler_create(Shape shape, Euler *model);

Gas euler_gas(const Problem *problem, int cell);

#endif
