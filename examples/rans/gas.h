/* A perfect gas in two dimensions. The units are the grid's length, and the free stream's density
 * and speed of sound. Temperature is the square of the speed of sound, so 1 in the free stream. */
#ifndef RANS_GAS_H
#define RANS_GAS_H

#include <math.h>

/* The components of the state, and the variables that stand for them. NU is the working variable of
 * the Spalart-Allmaras model, a kinematic viscosity; the state holds it times the density. */
enum { DENSITY, X, Y, ENERGY, NU, COMPONENTS, PRESSURE = ENERGY };

static const double GAMMA = 1.4, PRANDTL = 0.72, TURBULENT_PRANDTL = 0.9;

/* Sutherland's temperature for air over that of the free stream, 300 K. */
static const double SUTHERLAND = 110.4 / 300;

typedef struct Gas {
    double density, u, v, pressure, nu;
} Gas;

static inline Gas gas_at(const double *const *variables, int k)
{
    return (Gas){variables[DENSITY][k], variables[X][k], variables[Y][k], variables[PRESSURE][k],
                 variables[NU][k]};
}

static inline Gas gas_from_state(double density, double x, double y, double energy, double nu)
{
    const double volume = 1 / density, u = x * volume, v = y * volume;
    return (Gas){density, u, v, (GAMMA - 1) * (energy - (x * u + y * v) / 2), nu * volume};
}

static inline void gas_put(Gas gas, double *const *variables, int k)
{
    variables[DENSITY][k] = gas.density;
    variables[X][k] = gas.u;
    variables[Y][k] = gas.v;
    variables[PRESSURE][k] = gas.pressure;
    variables[NU][k] = gas.nu;
}

static inline double gas_temperature(Gas gas)
{
    return GAMMA * gas.pressure / gas.density;
}

/* The dynamic viscosity over that of the free stream. */
static inline double gas_viscosity(Gas gas)
{
    const double t = gas_temperature(gas);
    return t * sqrt(t) * (1 + SUTHERLAND) / (t + SUTHERLAND);
}

#endif
