/* The lid-driven cavity at Reynolds number 1000. The flow is incompressible:
 *
 *   div u = 0,   du/dt + div(u u + p I - nu grad u) = 0.
 *
 * Usage: cavity [OPTION=VALUE]... */
#include <math.h>
#include <stdio.h>
#include <thetacfd.h>

enum { P, U, V, COMPONENTS };
enum { CELLS = 128 };

static const double lid_speed = 1;
static const double viscosity = 1e-3;

/* Jumps of pressure and normal velocity at a face damp each other as in a wave of the lid's speed,
 * which couples neighbouring pressures. The velocity that is carried comes from upwind, with the
 * switch rounded off for Newton's method. */
static int flux(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    const double *const *left = faces->left;
    const double *const *right = faces->right;
    const int n = U + faces->direction;
    const double c = lid_speed;
    const double rounding = 0.01 * lid_speed;
    for (int k = 0; k < faces->count; k++) {
        const double speed = (left[n][k] + right[n][k] - (right[P][k] - left[P][k]) / c) / 2;
        const double pressure = (left[P][k] + right[P][k] - c * (right[n][k] - left[n][k])) / 2;
        const double magnitude = sqrt(speed * speed + rounding * rounding);
        out[P][k] = speed;
        for (int v = U; v <= V; v++)
            out[v][k] = (speed + magnitude) / 2 * left[v][k] +
                        (speed - magnitude) / 2 * right[v][k] -
                        viscosity * faces->normal_gradient[v][k];
        out[n][k] += pressure;
    }
    return 0;
}

/* Cells at the walls are a third as wide as those in the middle. */
static theta_status create_mesh(theta_mesh **mesh)
{
    double faces[CELLS + 1];
    for (int i = 0; i <= CELLS; i++) {
        const double s = (double)i / CELLS;
        faces[i] = s - sin(2 * M_PI * s) / (4 * M_PI);
    }
    return theta_mesh_create(mesh, THETA_CARTESIAN, 2, (const int[]){CELLS, CELLS},
                             (const double *const[]){faces, faces});
}

/* The centre lines run between the two middle rows, and columns, of cells. */
static void report(const theta_state *state, const theta_stats *stats)
{
    enum { LOW = CELLS / 2 - 1, HIGH = CELLS / 2 };
    double u_min = 0;
    double v_max = 0;
    double v_min = 0;
    for (int i = 0; i < CELLS; i++) {
        const double u =
            (*theta_state_at(state, U, LOW, i, 0) + *theta_state_at(state, U, HIGH, i, 0)) / 2;
        const double v =
            (*theta_state_at(state, V, i, LOW, 0) + *theta_state_at(state, V, i, HIGH, 0)) / 2;
        u_min = fmin(u_min, u);
        v_max = fmax(v_max, v);
        v_min = fmin(v_min, v);
    }
    printf("%lld steps, %lld linear iterations\n", (long long)stats->steps,
           (long long)stats->linear_iterations);
    printf("on the centre lines   Botella and Peyret (1998)\n");
    printf("u_min %10.7f      -0.3885698\n", u_min);
    printf("v_max %10.7f       0.3769447\n", v_max);
    printf("v_min %10.7f      -0.5270771\n", v_min);
}

int main(int argc, char **argv)
{
    theta_mesh *mesh = NULL;
    theta_state *state = NULL;
    theta_operator *op = NULL;
    theta_solver *solver = NULL;
    const double mass[COMPONENTS] = {[P] = 0, [U] = 1, [V] = 1}; /* div u = 0 is a constraint */

    int failed = create_mesh(&mesh) || theta_state_create(&state, mesh, COMPONENTS) ||
                 theta_state_describe(state, P, "pressure", lid_speed * lid_speed, 0) ||
                 theta_state_describe(state, U, "u", lid_speed, 0) ||
                 theta_state_describe(state, V, "v", lid_speed, 0) ||
                 theta_operator_create(&op, mesh, COMPONENTS, NULL) ||
                 theta_operator_set_flux(op, flux) || theta_operator_set_mass(op, mass, NULL) ||
                 theta_operator_set_boundary(op, THETA_ALL, U, THETA_REFLECT, 0) ||
                 theta_operator_set_boundary(op, THETA_ALL, V, THETA_REFLECT, 0) ||
                 theta_operator_set_boundary(op, THETA_Y_HIGH, U, THETA_REFLECT, lid_speed) ||
                 theta_solver_create(&solver, op, THETA_AUTO);
    for (int i = 1; i < argc && !failed; i++)
        failed = theta_solver_set_options(solver, argv[i]) != THETA_OK;
    failed = failed || theta_solver_steady(solver, state);
    if (failed)
        fprintf(stderr, "cavity: %s\n", theta_message());
    else
        report(state, theta_solver_stats(solver));

    theta_solver_destroy(solver);
    theta_operator_destroy(op);
    theta_state_destroy(state);
    theta_mesh_destroy(mesh);
    return failed;
}
