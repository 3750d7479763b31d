/* Time integrators, as diagonally implicit Runge-Kutta methods whose first stage is the old state
 * and whose last is the new one:
 *
 *     Y_i = q + dt (sum over j < i of a[i][j] K_j + gamma K_i),   K_i = R(Y_i, t + c[i] dt). */
#ifndef THETA_TABLEAU_H
#define THETA_TABLEAU_H

#include "options/options.h"

enum { MAX_STAGES = 6 };

typedef struct Tableau {
    int stages;
    double gamma;
    double c[MAX_STAGES], a[MAX_STAGES][MAX_STAGES];
    double error[MAX_STAGES]; /* the error is about dt times the sum of error[i] K_i */
    bool error_by_simpson;    /* instead, because that sum vanishes near theta = 1/2 */
    int error_order;          /* the power of dt in the error of one step */
} Tableau;

/* The method that `options` choose for `adaptive` steps, or else for prescribed ones. */
Tableau tableau_for(const Options *options, bool adaptive);

#endif
