/* The paper's Fig. 5: the angular momentum equation alone, from Omega = 0, on the frozen steady
 * flow between the spheres. Takes solver options, and prints the history as CSV. */
#include "../sphere_flow/physics.h"

#include <math.h>
#include <stdio.h>

/* A value of the frozen flow in the cell `back` cells before entry k along direction d. Beyond a
 * boundary, the cell inside stands in. */
static double frozen(const Sphere *flow, int component, const int *const index[3], int k, int d,
                     int back)
{
    int at[2] = {index[0][k], index[1][k]};
    at[d] -= back;
    at[d] += (at[d] < 0) - (at[d] == flow->setup.cells[d]);
    return *theta_state_at(flow->state, component, at[0], at[1], 0);
}

static double frozen_on_face(const Sphere *flow, int component, const theta_faces *faces, int k)
{
    return (frozen(flow, component, faces->index, k, faces->direction, 0) +
            frozen(flow, component, faces->index, k, faces->direction, 1)) /
           2;
}

static int angular_velocity(const theta_cells *cells, double *const *out, void *context)
{
    for (int k = 0; k < cells->count; k++) {
        const double arm = cells->axis_distance[k];
        out[0][k] =
            cells->conserved[0][k] / (frozen(context, DENSITY, cells->index, k, 0, 0) * arm * arm);
    }
    return THETA_CONTINUE;
}

static int flux(const theta_faces *faces, double *const *out, void *context)
{
    const Sphere *flow = context;
    const bool inside = faces->side == THETA_NO_SIDE;
    for (int k = 0; k < faces->count; k++) {
        const double mass = inside ? frozen_on_face(flow, RADIAL + faces->direction, faces, k) : 0;
        const double mu = flow->setup.viscosity * frozen_on_face(flow, DENSITY, faces, k);
        const double upwind = mass > 0 ? faces->left[0][k] : faces->right[0][k];
        const double arm = faces->axis_distance[k];
        out[0][k] = arm * arm * (mass * upwind - mu * faces->normal_gradient[0][k]);
    }
    return THETA_CONTINUE;
}

static int print_row(const theta_stats *stats, void *context)
{
    (void)context;
    printf("%lld,%.6g,%.6g\n", (long long)stats->steps, stats->courant, stats->residual);
    return 0;
}

static bool find_flow(Sphere *flow)
{
    const SphereCase setup = sphere_paper_case();
    theta_solver *solver = NULL;
    const bool failed = sphere_create_mesh(flow, &setup) || sphere_create_problem(flow) ||
                        theta_solver_create(&solver, flow->op, THETA_AUTO) ||
                        theta_solver_steady(solver, flow->state);
    theta_solver_destroy(solver);
    return !failed;
}

static bool spin_up(Sphere *flow, const char *options)
{
    theta_state *state = NULL;
    theta_operator *op = NULL;
    theta_solver *solver = NULL;
    double torque = 0;
    puts("step,courant,residual");
    const bool failed =
        theta_state_create(&state, flow->mesh, 1) ||
        theta_operator_create(&op, flow->mesh, 1, flow) ||
        theta_operator_set_primitive(op, angular_velocity) || theta_operator_set_flux(op, flux) ||
        theta_operator_set_boundary(op, THETA_X_LOW, 0, THETA_VALUE, flow->setup.omega) ||
        theta_operator_set_boundary(op, THETA_X_HIGH, 0, THETA_VALUE, 0) ||
        theta_solver_create(&solver, op, THETA_SEMI_EXPLICIT) ||
        theta_solver_set_options(solver, options) ||
        theta_solver_set_monitor(solver, print_row, NULL) || theta_solver_steady(solver, state) ||
        theta_solver_boundary_flux(solver, state, THETA_X_LOW, &torque);
    if (!failed)
        printf("# steps %lld rejected %lld torque %.5f\n",
               (long long)theta_solver_stats(solver)->steps,
               (long long)theta_solver_stats(solver)->rejected_steps, 2 * fabs(torque));
    theta_solver_destroy(solver);
    theta_operator_destroy(op);
    theta_state_destroy(state);
    return !failed;
}

int main(int argc, char **argv)
{
    if (argc > 2) {
        fprintf(stderr, "usage: %s ['key=value ...']\n", argv[0]);
        return 2;
    }
    Sphere flow;
    const char *options = argc > 1 ? argv[1] : "step_control=courant courant=1e6";
    const bool solved = find_flow(&flow) && spin_up(&flow, options);
    if (!solved)
        fprintf(stderr, "%s: %s\n", argv[0], theta_message());
    sphere_destroy(&flow);
    return !solved;
}
