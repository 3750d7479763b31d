/*   div u = 0,   du/dt + div(u u + p I - grad u / Re) = 0. */
#include "flow.h"

#include "meshes.h"

#include <math.h>

/* The upwind switch is rounded off below this speed. Less gives the flux a corner, which slows
 * Newton's method and spoils the eigenvalues; more smears the wake. */
static const double SLOWEST = 0.02;

/* Jumps of pressure and normal velocity at a face damp each other as in a wave of the stream's
 * speed, which couples neighbouring pressures. The velocity that is carried comes from upwind. The
 * same flux serves the wall and the far field, where the conditions give the outer state. */
static int flux(const theta_faces *faces, double *const *out, void *context)
{
    const double viscosity = 1 / ((const Flow *)context)->reynolds;
    const double *const *l = faces->left, *const *r = faces->right;
    const double *const *gradient = faces->normal_gradient;
    const int count = faces->count;
#pragma omp simd
    for (int k = 0; k < count; k++) {
        const double nx = faces->normal[0][k], ny = faces->normal[1][k];
        const double before = l[U][k] * nx + l[V][k] * ny, after = r[U][k] * nx + r[V][k] * ny;
        const double speed = (before + after - (r[P][k] - l[P][k])) / 2;
        const double pressure = (l[P][k] + r[P][k] - (after - before)) / 2;
        const double forward = (speed + sqrt(speed * speed + SLOWEST * SLOWEST)) / 2;
        const double back = speed - forward;
        out[P][k] = speed;
        out[U][k] = forward * l[U][k] + back * r[U][k] + pressure * nx - viscosity * gradient[U][k];
        out[V][k] = forward * l[V][k] + back * r[V][k] + pressure * ny - viscosity * gradient[V][k];
    }
    return THETA_CONTINUE;
}

static int body(const theta_cells *cells, double *const *mask, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        mask[0][k] = hypot(cells->position[0][k], cells->position[1][k]) < RADIUS;
    return THETA_CONTINUE;
}

/* The context points at the speed of the cross wind. */
static int stream(const theta_cells *cells, double *const *q, void *context)
{
    const double wind = *(const double *)context;
    for (int k = 0; k < cells->count; k++) {
        const double x = cells->position[0][k] - 1.5, y = cells->position[1][k];
        q[P][k] = 0;
        q[U][k] = 1;
        q[V][k] = wind * exp(-(x * x + y * y));
    }
    return THETA_CONTINUE;
}

static bool mark_solid_cells(const Flow *flow)
{
    theta_state *mask = NULL;
    const bool failed = theta_state_create(&mask, flow->mesh, 1) ||
                        theta_state_fill(mask, body, NULL) ||
                        theta_operator_set_solid(flow->op, mask);
    theta_state_destroy(mask);
    return failed;
}

static bool set_far_field(theta_operator *op, int side)
{
    return theta_operator_set_boundary(op, side, THETA_ALL, THETA_VALUE, 0) ||
           theta_operator_set_boundary(op, side, U, THETA_VALUE, 1);
}

static bool set_boundaries(const Flow *flow)
{
    for (int side = flow->solid ? THETA_X_LOW : THETA_Y_HIGH; side <= THETA_Y_HIGH; side++)
        if (set_far_field(flow->op, side))
            return true;
    return theta_operator_set_boundary(flow->op, flow->wall, U, THETA_REFLECT, 0) ||
           theta_operator_set_boundary(flow->op, flow->wall, V, THETA_REFLECT, 0);
}

bool flow_create(Flow *flow)
{
    const double mass[COMPONENTS] = {[P] = 0, [U] = 1, [V] = 1}; /* div u = 0 is a constraint */
    flow->wall = flow->solid ? THETA_SOLID : THETA_Y_LOW;
    return (flow->solid ? cartesian_mesh_create : o_mesh_create)(&flow->mesh, flow->cells) ||
           theta_state_create(&flow->state, flow->mesh, COMPONENTS) ||
           theta_state_describe(flow->state, P, "pressure", 1, 0) ||
           theta_state_describe(flow->state, U, "velocity_x", 1, 0) ||
           theta_state_describe(flow->state, V, "velocity_y", 1, 0) ||
           theta_state_fill(flow->state, stream, &(double){0}) ||
           theta_operator_create(&flow->op, flow->mesh, COMPONENTS, flow) ||
           theta_operator_set_flux(flow->op, flux) ||
           theta_operator_set_inputs(flow->op,
                                     THETA_READS_LEFT_RIGHT | THETA_READS_NORMAL_GRADIENT) ||
           theta_operator_set_mass(flow->op, mass, NULL) ||
           (flow->solid && mark_solid_cells(flow)) || set_boundaries(flow) ||
           theta_solver_create(&flow->solver, flow->op, THETA_AUTO);
}

theta_status flow_disturb(Flow *flow)
{
    return theta_state_fill(flow->state, stream, &(double){1});
}

theta_status flow_forces(const Flow *flow, double *drag, double *lift)
{
    double force[COMPONENTS] = {0};
    const theta_status status =
        theta_solver_boundary_flux(flow->solver, flow->state, flow->wall, force);
    *drag = 2 * force[U];
    *lift = 2 * force[V];
    return status;
}

void flow_destroy(Flow *flow)
{
    theta_solver_destroy(flow->solver);
    theta_operator_destroy(flow->op);
    theta_state_destroy(flow->state);
    theta_mesh_destroy(flow->mesh);
}
