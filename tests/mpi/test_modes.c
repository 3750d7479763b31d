/* Eigenvalues and the look for a growing mode, on several ranks. */
#include "dense_spectrum.h"
#include "plume.h"

enum { COUNT = 4 };

static void eigenvalues_are_those_of_the_dense_jacobian(void)
{
    static const Domain domains[] = {
        {.dimensions = 2, .cells = {7, 6}},
        {.dimensions = 2, .cells = {11, 9}, .periodic = 2},
        {.dimensions = 2, .cells = {9, 8}, .periodic = 3, .closed = true}};
    for (int d = 0; d < LENGTH(domains); d++) {
        Plume whole, part;
        plume_create(&whole, domains[d], WHOLE, "");
        DenseSpectrum dense = dense_spectrum(whole.solver, whole.mesh, whole.state, SPECIES);
        plume_create(&part, domains[d], BY_LIBRARY, "");
        double real[COUNT], imaginary[COUNT];
        SUCCEEDS(theta_solver_modes(part.solver, part.state, COUNT, real, imaginary, NULL));
        const int totals = domains[d].closed ? SPECIES : 0;
        const double gap = dense_gap(&dense, totals, COUNT, real, imaginary);
        ENSURE(gap < 1e-4 * cabs(dense.values[totals + COUNT - 1]), "off by %g", gap);
        ENSURE(largest_of_ranks(real[0]) == real[0], "the ranks disagree");
        ALL_END_AS(
            theta_solver_modes(part.solver, part.state, 1 + is_last_rank(), real, imaginary, NULL),
            rank_count() > 1 ? THETA_BAD_ARGUMENT : THETA_OK, "modes");
        dense_destroy(&dense);
        plume_destroy(&whole);
        plume_destroy(&part);
    }
}

static int diffuse(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++)
        out[0][k] = -faces->normal_gradient[0][k];
    return 0;
}

static int saturate(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = 2 * cells->state[0][k] - 2 * pow(cells->state[0][k], 3);
    return 0;
}

static void a_disturbance_on_one_rank_is_followed_by_all(void)
{
    theta_mesh *mesh = domain_mesh((Domain){.dimensions = 2, .cells = {12, 10}}, BY_LIBRARY);
    theta_state *state = NULL;
    theta_operator *op = NULL;
    theta_solver *solver = NULL;
    SUCCEEDS(theta_state_create(&state, mesh, 1));
    SUCCEEDS(theta_state_describe(state, 0, "u", 1, 0));
    SUCCEEDS(theta_operator_create(&op, mesh, 1, NULL));
    SUCCEEDS(theta_operator_set_flux(op, diffuse));
    SUCCEEDS(theta_operator_set_source(op, saturate));
    SUCCEEDS(theta_solver_create(&solver, op, THETA_AUTO));
    ALL_END_AS(theta_solver_steady(solver, state), THETA_OK, "growth rate 2.");
    *theta_state_at(state, 0, 0, 0, 0) = is_last_rank() ? -1e-3 : 0;
    SUCCEEDS(theta_solver_steady(solver, state));
    ENSURE(fabs(*theta_state_at(state, 0, 0, 0, 0) + 1) < 1e-4, "%s", theta_message());
    theta_solver_destroy(solver);
    theta_operator_destroy(op);
    theta_state_destroy(state);
    theta_mesh_destroy(mesh);
}

int main(int argc, char **argv)
{
    static const Test tests[] = {TEST(eigenvalues_are_those_of_the_dense_jacobian),
                                 TEST(a_disturbance_on_one_rank_is_followed_by_all)};
    return run_tests(argc, argv, tests, LENGTH(tests));
}
