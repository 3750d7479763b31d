/* Both discretisations are central and of second order. */
#include "taylor_green.h"

#include <math.h>

enum { P = VORTEX_P, U = VORTEX_U, V = VORTEX_V };

static const double SIDE = 6.28318530717958647692;

/* The jump of the reconstructed pressure couples odd and even cells. */
static int flux(const theta_faces *faces, double *const *out, void *context)
{
    const Vortex *vortex = context;
    const int along = U + faces->direction;
    for (int k = 0; k < faces->count; k++) {
        const double jump = faces->right[P][k] - faces->left[P][k];
        out[P][k] = faces->mean[along][k] - jump / (2 * (1 + VORTEX_STREAM));
        for (int c = U; c <= V; c++)
            out[c][k] = faces->mean[along][k] * faces->mean[c][k] -
                        vortex->viscosity * faces->normal_gradient[c][k];
        out[along][k] += faces->mean[P][k];
    }
    return THETA_CONTINUE;
}

typedef struct {
    const double *values;
    int n;
} Field;

static double at(Field field, int i, int j)
{
    return field.values[(i < 0         ? i + field.n
                         : i < field.n ? i
                                       : i - field.n) +
                        field.n * (j < 0         ? j + field.n
                                   : j < field.n ? j
                                                 : j - field.n)];
}

static double laplacian(Field f, int i, int j)
{
    return at(f, i + 1, j) + at(f, i - 1, j) + at(f, i, j + 1) + at(f, i, j - 1) - 4 * at(f, i, j);
}

/* u v at the high corner of a cell. */
static double shear(Field u, Field v, int i, int j)
{
    return (at(u, i, j) + at(u, i, j + 1)) * (at(v, i, j) + at(v, i + 1, j)) / 4;
}

static double square_of_mean(double a, double b)
{
    return (a + b) * (a + b) / 4;
}

/* Velocities lie on the high faces of their cells. */
static int staggered(double time, int linearising, void *context)
{
    (void)time, (void)linearising;
    const Vortex *vortex = context;
    const int n = vortex->cells;
    const double h = SIDE / n, friction = vortex->viscosity / h;
    const Field p = {theta_state_at(vortex->state, P, 0, 0, 0), n},
                u = {theta_state_at(vortex->state, U, 0, 0, 0), n},
                v = {theta_state_at(vortex->state, V, 0, 0, 0), n};
    double *const out[] = {theta_state_at(vortex->rate, P, 0, 0, 0),
                           theta_state_at(vortex->rate, U, 0, 0, 0),
                           theta_state_at(vortex->rate, V, 0, 0, 0)};
    for (int j = 0, k = 0; j < n; j++) {
        for (int i = 0; i < n; i++, k++) {
            const double own_u = at(u, i, j), own_v = at(v, i, j), corner = shear(u, v, i, j);
            out[P][k] = (at(u, i - 1, j) - own_u + at(v, i, j - 1) - own_v) / h;
            out[U][k] = (square_of_mean(at(u, i - 1, j), own_u) -
                         square_of_mean(own_u, at(u, i + 1, j)) + shear(u, v, i, j - 1) - corner +
                         at(p, i, j) - at(p, i + 1, j) + friction * laplacian(u, i, j)) /
                        h;
            out[V][k] = (square_of_mean(at(v, i, j - 1), own_v) -
                         square_of_mean(own_v, at(v, i, j + 1)) + shear(u, v, i - 1, j) - corner +
                         at(p, i, j) - at(p, i, j + 1) + friction * laplacian(v, i, j)) /
                        h;
        }
    }
    return THETA_CONTINUE;
}

/* Of the cell whose centre is at x and y. Differences change the wave's speed and decay. */
static double exact(const Vortex *vortex, int component, double x, double y, double time)
{
    const double h = SIDE / vortex->cells, offset = vortex->staggered ? h / 2 : 0;
    const double size = exp(-2 * vortex->viscosity * pow(2 * sin(h / 2) / h, 2) * time);
    x -= VORTEX_STREAM * sin(h) / h * time;
    if (component == P)
        return pow(size * cos(h / 2), 2) * (cos(2 * x) + cos(2 * y)) / 4;
    return component == U ? VORTEX_STREAM + size * sin(x + offset) * cos(y)
                          : -size * cos(x) * sin(y + offset);
}

static int start(const theta_cells *cells, double *const *out, void *context)
{
    const Vortex *vortex = context;
    for (int k = 0; k < cells->count; k++) {
        const double x = cells->position[0][k], y = cells->position[1][k];
        out[U][k] = exact(vortex, U, x, y, 0) + vortex->ripple * sin(3 * x);
        out[V][k] = exact(vortex, V, x, y, 0);
    }
    return THETA_CONTINUE;
}

theta_status vortex_create_mesh(Vortex *vortex)
{
    theta_status status = theta_mesh_create_uniform(&vortex->mesh, THETA_CARTESIAN, 2,
                                                    (int[]){vortex->cells, vortex->cells}, NULL,
                                                    (double[]){SIDE, SIDE});
    for (int d = 0; d < 2 && !status; d++)
        status = theta_mesh_set_periodic(vortex->mesh, d);
    return status;
}

theta_status vortex_create(Vortex *vortex, const char *options)
{
    const bool failed =
        (!vortex->mesh && vortex_create_mesh(vortex)) ||
        theta_state_create(&vortex->state, vortex->mesh, VORTEX_COMPONENTS) ||
        theta_state_create(&vortex->rate, vortex->mesh, VORTEX_COMPONENTS) ||
        theta_state_fill(vortex->state, start, vortex) ||
        theta_operator_create(&vortex->op, vortex->mesh, VORTEX_COMPONENTS, vortex) ||
        (vortex->staggered ? theta_operator_set_residual(vortex->op, staggered, vortex->state,
                                                         vortex->rate, THETA_BOX, 1)
                           : theta_operator_set_flux(vortex->op, flux)) ||
        theta_operator_set_mass(vortex->op, (double[]){0, 1, 1}, NULL) ||
        theta_solver_create(&vortex->solver, vortex->op, THETA_AUTO) ||
        theta_solver_set_options(vortex->solver, options);
    return failed ? THETA_BAD_ARGUMENT : THETA_OK;
}

void vortex_destroy(Vortex *vortex)
{
    theta_solver_destroy(vortex->solver);
    theta_operator_destroy(vortex->op);
    theta_state_destroy(vortex->rate);
    theta_state_destroy(vortex->state);
    theta_mesh_destroy(vortex->mesh);
}

/* The largest gap of a component to its exact values at `time`, or to 0 if that is NaN. */
static double largest_gap(const Vortex *vortex, const theta_state *state, int c, double time)
{
    const double h = SIDE / vortex->cells;
    int first[3], n[3];
    double worst = 0;
    if (theta_mesh_box(vortex->mesh, first, n))
        return INFINITY;
    for (int j = 0; j < n[1]; j++) {
        for (int i = 0; i < n[0]; i++) {
            const double x = (first[0] + i + 0.5) * h, y = (first[1] + j + 0.5) * h;
            const double gap = fabs(*theta_state_at(state, c, i, j, 0) -
                                    (isnan(time) ? 0 : exact(vortex, c, x, y, time)));
            worst = isnan(gap) ? INFINITY : fmax(worst, gap);
        }
    }
    return worst;
}

double vortex_error(const Vortex *vortex, const theta_state *state, int component, double time)
{
    return largest_gap(vortex, state, component, time);
}

double vortex_divergence(const Vortex *vortex)
{
    if (theta_solver_residual(vortex->solver, vortex->state, vortex->rate))
        return INFINITY;
    return largest_gap(vortex, vortex->rate, P, NAN);
}
