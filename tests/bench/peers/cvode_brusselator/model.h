/* The Brusselator on the unit square, with zero-gradient walls and n x n five-point cells:
 *
 *   u' = 1 + u^2 v - 4.4 u + a lap u,   v' = 3.4 u - u^2 v + a lap v,   a = 0.02.
 *
 * A state is all of u, then all of v, x fastest.
 */
#ifndef PEER_MODEL_H
#define PEER_MODEL_H

#include <stddef.h>

/* The reaction's derivatives: uv is that of u' with respect to v. */
typedef struct {
    double uu, uv, vu, vv;
} reaction_jacobian;

static inline reaction_jacobian linearise_reaction(double u, double v)
{
    return (reaction_jacobian){2 * u * v - 4.4, u * u, 3.4 - 2 * u * v, -u * u};
}

/* a / h^2. */
static inline double coupling(ptrdiff_t n)
{
    return 0.02 * (double)(n * n);
}

/* u = 0.5 + y, v = 1 + 5 x. */
void model_start(ptrdiff_t n, double *state);

void model_rate(ptrdiff_t n, const double *restrict state, double *restrict rate);

/* The exact Jacobian at `state`, times x. */
void model_multiply(ptrdiff_t n, const double *restrict state, const double *restrict x,
                    double *restrict product);

#endif
