/* Time integrators, as diagonally implicit Runge-Kutta methods whose first stage is the old state
 * and whose last is the new one:
 *
 *     Y_i = q + dt (sum over j < i of a[i][j] K_j + gamma K_i),   K_i = R(Y_i, t + c[i] dt). */
#ifndef THETA_TABLEAU_H
#define THETA_TABLEAU_H

#include "options/options.h"

enum { MAX_STAGES = 8 };

/* An integrator that no option names, because it serves only where cells are not coupled. */
enum { INTEGRATOR_RODAS = -1 };

typedef enum { FAMILY_EXPLICIT, FAMILY_DIRK, FAMILY_LINEARISED, FAMILY_ROSENBROCK } Family;

/* A Rosenbrock method gives `a`, `error` and `dense` a meaning of its own; see rosenbrock.c. */
typedef struct Tableau {
    const char *name;
    Family family;
    int stages;
    double gamma;
    double c[MAX_STAGES], a[MAX_STAGES][MAX_STAGES];
    double error[MAX_STAGES]; /* the error is about dt times the sum of error[i] K_i */
    bool error_by_simpson;    /* instead, because that sum vanishes near theta = 1/2 */
    bool error_of_values;     /* the sum depends on the Y_i alone, and not on K_0 */
    int error_order;          /* the power of dt in the error of one step */
    /* Unless 0, a second such sum. It is of higher order for a smooth solution, but sees a jump
     * between any two stages, to which `error` can be all but blind. */
    double roughness[MAX_STAGES];
    double carry[MAX_STAGES][MAX_STAGES]; /* of a Rosenbrock method */
    bool needs_jacobian;      /* it is no W-method: its matrix must be the present Jacobian */
    double drift[MAX_STAGES]; /* the weights of dt dR/dt */
    /* At the share s of an implicit step, the state has changed by the sum of
     * dense[p][i] s^(p + 1) (Y_i - q). All 0 for the theta method. */
    double dense[4][MAX_STAGES];
} Tableau;

/* The method that `options` choose for `adaptive` steps, or else for prescribed ones. `integrator`
 * stands for the option of that name. */
Tableau tableau_for(const Options *options, int integrator, bool adaptive);

#endif
