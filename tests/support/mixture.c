/* The mixture problem. The restart fixture was computed with it, so its physics must not change. */
#include "mixture.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double VELOCITY[3] = {1, 0.5, 0.25}, KAPPA = 0.05, CROSS = 0.2, EXCHANGE = 0.25;

static double reaction(int a, double x, double own, double next)
{
    return 1 + (1 + a % 3) * x * (1 - x) - own * own + EXCHANGE * (next - own);
}

int mixture_flux(const theta_faces *faces, double *const *out, void *context)
{
    const int m = ((const Mixture *)context)->setup.m;
    for (int a = 0; a < m; a++)
        for (int k = 0; k < faces->count; k++)
            out[a][k] = VELOCITY[faces->direction] * faces->left[a][k] -
                        KAPPA * (faces->normal_gradient[a][k] +
                                 CROSS * faces->normal_gradient[(a + 1) % m][k]);
    return 0;
}

int mixture_flux_jacobian(const theta_faces *faces, double *const *out, void *context)
{
    const int m = ((const Mixture *)context)->setup.m;
    for (int a = 0; a < m; a++) {
        for (int k = 0; k < faces->count; k++) {
            out[(THETA_BY_LEFT * m + a) * m + a][k] = VELOCITY[faces->direction];
            out[(THETA_BY_NORMAL_GRADIENT * m + a) * m + a][k] -= KAPPA;
            out[(THETA_BY_NORMAL_GRADIENT * m + a) * m + (a + 1) % m][k] -= KAPPA * CROSS;
        }
    }
    return 0;
}

int mixture_source(const theta_cells *cells, double *const *out, void *context)
{
    const int m = ((const Mixture *)context)->setup.m;
    for (int a = 0; a < m; a++)
        for (int k = 0; k < cells->count; k++)
            out[a][k] = reaction(a, cells->position[0][k], cells->state[a][k],
                                 cells->state[(a + 1) % m][k]);
    return 0;
}

int mixture_source_jacobian(const theta_cells *cells, double *const *out, void *context)
{
    const int m = ((const Mixture *)context)->setup.m;
    for (int a = 0; a < m; a++) {
        for (int k = 0; k < cells->count; k++) {
            out[a * m + a][k] -= 2 * cells->state[a][k] + EXCHANGE;
            out[a * m + (a + 1) % m][k] += EXCHANGE;
        }
    }
    return 0;
}

int mixture_wave_speed(const theta_cells *cells, double *const *out, void *context)
{
    for (int d = 0; d < ((const Mixture *)context)->setup.dimensions; d++)
        for (int k = 0; k < cells->count; k++)
            out[d][k] =
                VELOCITY[d] + 2 * KAPPA * (1 + CROSS) / cells->width[d][k] + 2 * cells->width[d][k];
    return 0;
}

/* The offset to the neighbour of a cell with index i; 0 at a boundary. */
static ptrdiff_t toward(const Mixture *self, int side, int i)
{
    const int d = side / 2, n = self->n[d], other = i + (side % 2 ? 1 : -1);
    const ptrdiff_t stride = (ptrdiff_t)(d > 0 ? self->n[0] : 1) * (d > 1 ? self->n[1] : 1);
    if ((other < 0 || other >= n) && !(self->setup.periodic >> d & 1))
        return 0;
    return stride * ((other + n) % n - i);
}

/* The rates at which a difference to the neighbour acts, in the same and in the next species. */
static void coupling(const Mixture *self, int side, double *same, double *next)
{
    const int n = self->n[side / 2];
    *same = KAPPA * n * n + (side % 2 ? 0 : VELOCITY[side / 2] * n);
    *next = KAPPA * CROSS * n * n;
}

int mixture_residual(double time, int linearising, void *context)
{
    (void)time, (void)linearising;
    const Mixture *self = context;
    for (int k = 0; k < self->size; k++) {
        const int *n = self->n, a = k / (int)self->cells, cell = k % (int)self->cells;
        const int at[3] = {cell % n[0], cell / n[0] % n[1], cell / n[0] / n[1]};
        const double *own = self->q + k, *other = self->q + (k + self->cells) % self->size;
        self->r[k] = self->setup.inert ? 0 : reaction(a, (at[0] + 0.5) / n[0], *own, *other);
        for (int side = 0; side < 2 * self->setup.dimensions; side++) {
            const ptrdiff_t step = toward(self, side, at[side / 2]);
            double same, next;
            coupling(self, side, &same, &next);
            self->r[k] += same * (own[step] - *own) + next * (other[step] - *other);
        }
    }
    return 0;
}

int mixture_blocks(const theta_cells *cells, int side, double *const *out, void *context)
{
    const Mixture *self = context;
    const int m = self->setup.m;
    for (int s = 0; s < 2 * self->setup.dimensions; s++) {
        const int sign = side == THETA_NO_SIDE ? -1 : s == side;
        double same, next;
        coupling(self, s, &same, &next);
        for (int k = 0; k < cells->count; k++) {
            for (int a = 0; a < m && toward(self, s, cells->index[s / 2][k]); a++) {
                out[a * m + a][k] += sign * same;
                out[a * m + (a + 1) % m][k] += sign * next;
            }
        }
    }
    return side == THETA_NO_SIDE && !self->setup.inert
               ? mixture_source_jacobian(cells, out, context)
               : 0;
}

static int start(const theta_cells *cells, double *const *out, void *context)
{
    for (int a = 0; a < ((const Mixture *)context)->setup.m; a++)
        for (int k = 0; k < cells->count; k++)
            out[a][k] = 0.5 + 0.125 * ((a + cells->index[0][k] + 2 * cells->index[1][k] +
                                        3 * cells->index[2][k]) %
                                       5);
    return 0;
}

#define PASS_ON(call)                                                                              \
    do {                                                                                           \
        const theta_status status = (call);                                                        \
        if (status != THETA_OK)                                                                    \
            return status;                                                                         \
    } while (0)

static theta_status create_states(Mixture *self)
{
    const MixtureSetup *setup = &self->setup;
    PASS_ON(theta_mesh_create_uniform(&self->mesh, THETA_CARTESIAN, setup->dimensions, setup->cells,
                                      NULL, NULL));
    for (int d = 0; d < setup->dimensions; d++)
        if (setup->periodic >> d & 1)
            PASS_ON(theta_mesh_set_periodic(self->mesh, d));
    PASS_ON(theta_state_create(&self->state, self->mesh, setup->m));
    PASS_ON(theta_state_create(&self->output, self->mesh, setup->m));
    self->q = theta_state_at(self->state, 0, 0, 0, 0);
    self->r = theta_state_at(self->output, 0, 0, 0, 0);
    for (int a = 0; setup->typical && a < setup->m; a++)
        PASS_ON(theta_state_describe(self->state, a, NULL, 1, THETA_POSITIVE));
    return theta_state_fill(self->state, start, self);
}

static theta_status create_operator(Mixture *self)
{
    const MixtureSetup *setup = &self->setup;
    PASS_ON(theta_operator_create(&self->op, self->mesh, setup->m, self));
    PASS_ON(theta_operator_set_wave_speed(self->op, setup->wave_speed ? mixture_wave_speed : NULL));
    if (setup->routine) {
        PASS_ON(theta_operator_set_blocks(self->op, setup->derivatives ? mixture_blocks : NULL));
        return theta_operator_set_residual(self->op, mixture_residual, self->state, self->output,
                                           THETA_STAR, 1);
    }
    if (setup->derivatives)
        PASS_ON(theta_operator_set_jacobians(self->op, mixture_flux_jacobian,
                                             setup->inert ? NULL : mixture_source_jacobian));
    PASS_ON(theta_operator_set_source(self->op, setup->inert ? NULL : mixture_source));
    return theta_operator_set_flux(self->op, mixture_flux);
}

theta_status mixture_create(Mixture *self, MixtureSetup setup)
{
    *self = (Mixture){.setup = setup, .cells = 1};
    for (int d = 0; d < 3; d++) {
        self->n[d] = d < setup.dimensions ? setup.cells[d] : 1;
        self->cells *= self->n[d];
    }
    self->size = self->cells * setup.m;
    PASS_ON(create_states(self));
    PASS_ON(create_operator(self));
    PASS_ON(theta_solver_create(&self->solver, self->op, setup.scheme));
    return theta_solver_set_options(self->solver, setup.options ? setup.options : "");
}

void mixture_destroy(Mixture *self)
{
    theta_mesh_destroy(self->mesh);
    theta_state_destroy(self->state);
    theta_state_destroy(self->output);
    theta_operator_destroy(self->op);
    theta_solver_destroy(self->solver);
}

double *mixture_snapshot(const Mixture *self)
{
    const size_t bytes = (size_t)self->size * sizeof(double);
    double *copy = malloc(bytes);
    if (!copy)
        abort();
    return memcpy(copy, self->q, bytes);
}

bool mixture_holds(const Mixture *self, const double *q)
{
    return memcmp(self->q, q, (size_t)self->size * sizeof *q) == 0;
}
