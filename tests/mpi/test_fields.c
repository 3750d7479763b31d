/* The host's fields and the faces of a side, on a mesh that is cut among ranks. */
#include "harness.h"

enum { ALONG = 52, ACROSS = 49 };

/* The field is the centre's second coordinate plus a wave along the periodic first one. */
static double field_at(int i, int j)
{
    return (fmin(fmax(j, 0), ACROSS - 1) + 0.5) / ACROSS + 0.25 * ((i + ALONG) % 4 == 0);
}

static int fill_field(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = field_at(cells->index[0][k], cells->index[1][k]);
    return THETA_CONTINUE;
}

/* Conduction with the harmonic mean of 1 + field. `context` says whether the mesh is the finest. */
static int conduct(const theta_faces *faces, double *const *out, void *context)
{
    for (int k = 0; k < faces->count; k++) {
        const int i = faces->index[0][k], j = faces->index[1][k], d = faces->direction;
        const double left = faces->left_fields[0][k], right = faces->right_fields[0][k];
        ENSURE(!*(const bool *)context ||
                   (left == field_at(i - !d, j - d) && right == field_at(i, j)),
               "face (%d, %d) of direction %d has the fields %g and %g", i, j, d, left, right);
        out[0][k] = -2 / (1 / (1 + left) + 1 / (1 + right)) * faces->normal_gradient[0][k];
    }
    return THETA_CONTINUE;
}

static int add_heat(const theta_faces *faces, double *const *out, void *sum)
{
    for (int k = 0; k < faces->count; k++)
        *(double *)sum += faces->area[k] * out[0][k];
    return THETA_CONTINUE;
}

/* The heat through the high side. */
static double solve(bool distributed, bool sequence)
{
    theta_mesh *mesh = NULL;
    theta_state *state = NULL, *fields = NULL;
    theta_operator *op = NULL;
    theta_solver *solver = NULL;
    bool finest = !sequence;
    double heat = 0;
    SUCCEEDS(
        theta_mesh_create_uniform(&mesh, THETA_CARTESIAN, 2, (int[]){ALONG, ACROSS}, NULL, NULL));
    SUCCEEDS(theta_mesh_set_periodic(mesh, 0));
    if (distributed)
        SUCCEEDS(theta_mesh_distribute(mesh, MPI_COMM_WORLD, NULL, NULL));
    SUCCEEDS(theta_state_create(&state, mesh, 1));
    SUCCEEDS(theta_state_create(&fields, mesh, 1));
    SUCCEEDS(theta_state_fill(fields, fill_field, NULL));
    SUCCEEDS(theta_operator_create(&op, mesh, 1, &finest));
    SUCCEEDS(theta_operator_set_fields(op, fields));
    SUCCEEDS(theta_operator_set_flux(op, conduct));
    SUCCEEDS(theta_operator_set_boundary(op, THETA_Y_LOW, 0, THETA_VALUE, 1));
    SUCCEEDS(theta_operator_set_boundary(op, THETA_Y_HIGH, 0, THETA_VALUE, 0));
    SUCCEEDS(theta_solver_create(&solver, op, THETA_AUTO));
    SUCCEEDS(theta_solver_set_options(solver, "tolerance=1e-11"));
    SUCCEEDS(theta_solver_set_number(solver, "sequence", sequence));
    SUCCEEDS(theta_solver_steady(solver, state));
    SUCCEEDS(theta_solver_boundary_faces(solver, state, THETA_Y_HIGH, add_heat, &heat));
    if (distributed && rank_count() > 1) {
        MPI_Allreduce(MPI_IN_PLACE, &heat, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
        SUCCEEDS(theta_operator_set_variable_reconstruction(
            op, 0, is_last_rank() ? THETA_LIMITED : THETA_THIRD_ORDER));
        ALL_END_AS(theta_solver_steady(solver, state), THETA_BAD_ARGUMENT, "reconstruction");
    }
    theta_solver_destroy(solver);
    theta_operator_destroy(op);
    theta_state_destroy(fields);
    theta_state_destroy(state);
    theta_mesh_destroy(mesh);
    return heat;
}

static void fields_cross_cuts_and_the_ranks_faces_sum_to_the_serial_flux(void)
{
    const double serial = solve(false, false);
    for (int sequence = 0; sequence < 2; sequence++) {
        const double heat = solve(true, sequence);
        ENSURE(fabs(heat / serial - 1) < 1e-8, "the heat is %.12g, not %.12g", heat, serial);
    }
}

int main(int argc, char **argv)
{
    static const Test tests[] = {
        TEST(fields_cross_cuts_and_the_ranks_faces_sum_to_the_serial_flux)};
    return run_tests(argc, argv, tests, LENGTH(tests));
}
