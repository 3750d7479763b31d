/* What would make the ranks part ways is refused on all of them. */
#include "plume.h"

static const Domain SQUARE = {.dimensions = 2, .cells = {10, 9}};

static void settings_that_differ_are_refused_by_name(void)
{
    const bool odd = is_last_rank();
    Plume plume;
    plume_create(&plume, SQUARE, BY_LIBRARY, "max_steps=2");
    theta_solver *solver = plume.solver;
    theta_state *state = plume.state;
    ALL_END_AS(theta_solver_steady(solver, state), THETA_OUT_OF_STEPS, "");
    SUCCEEDS(theta_solver_set_options(solver, odd ? "scheme=afm" : ""));
    ALL_END_AS(theta_solver_steady(solver, state), THETA_BAD_ARGUMENT, "option scheme differs");
    SUCCEEDS(theta_solver_set_options(solver, "scheme=auto max_steps=auto"));
    SUCCEEDS(theta_state_describe(state, 1, NULL, 1 + odd, 0));
    ALL_END_AS(theta_solver_steady(solver, state), THETA_BAD_ARGUMENT, "1 different typical");
    SUCCEEDS(theta_state_describe(state, 1, NULL, 1, odd ? THETA_CONSERVED : 0));
    ALL_END_AS(theta_solver_steady(solver, state), THETA_BAD_ARGUMENT, "1 different flags");
    SUCCEEDS(theta_state_describe(state, 1, NULL, 1, 0));
    if (odd)
        SUCCEEDS(theta_operator_set_wave_speed(plume.op, NULL));
    ALL_END_AS(theta_solver_steady(solver, state), THETA_BAD_ARGUMENT, "wave speed");
    SUCCEEDS(theta_operator_set_wave_speed(plume.op, NULL));
    ALL_END_AS(theta_solver_boundary_flux(solver, state, odd, (double[SPECIES]){0}),
               THETA_BAD_ARGUMENT, "side differs");
    ALL_END_AS(theta_solver_steady(solver, state), THETA_OK, "converged");
    plume_destroy(&plume);
}

static void linear_systems_refuse_one_rank_s_nan_and_other_options(void)
{
    double blocks[10 * 9 * SPECIES * SPECIES] = {is_last_rank() ? NAN : 0};
    theta_linear *linear = NULL;
    Plume plume;
    plume_create(&plume, SQUARE, BY_LIBRARY, "");
    SUCCEEDS(theta_linear_create(&linear, plume.mesh, SPECIES, my_rank() ? "" : "tolerance=1e-3"));
    ALL_END_AS(theta_linear_set_blocks(linear, THETA_NO_SIDE, blocks), THETA_NOT_FINITE, "row 0");
    ALL_END_AS(theta_linear_solve(linear, plume.state, plume.state, NULL), THETA_BAD_ARGUMENT,
               "option tolerance differs");
    theta_linear_destroy(linear);
    plume_destroy(&plume);
}

static int refuse_on_the_last_rank(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int c = 0; c < SPECIES; c++)
        for (int k = 0; k < cells->count; k++)
            out[c][k] = is_last_rank() ? -1 : 1;
    return is_last_rank() ? THETA_RETRY : THETA_CONTINUE;
}

static void a_fill_that_fails_on_one_rank_changes_none(void)
{
    Plume plume, untouched;
    plume_create(&plume, SQUARE, BY_LIBRARY, "");
    plume_create(&untouched, SQUARE, BY_LIBRARY, "");
    ALL_END_AS(theta_state_fill(plume.state, refuse_on_the_last_rank, NULL), THETA_CALLBACK_FAILED,
               "returned 1");
    ENSURE(plumes_are_equal(&plume, &untouched), "the state has changed");
    plume_destroy(&plume);
    plume_destroy(&untouched);
}

static int insist_on_ones(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++) {
        const double gradient = faces->gradient[0][1][k] + faces->gradient[1][1][k];
        ENSURE(fabs(gradient) < 1e-9, "a flux has seen variables that were refused");
        out[0][k] = out[1][k] = 0;
    }
    return THETA_CONTINUE;
}

static void no_callback_sees_variables_that_a_neighbour_has_refused(void)
{
    Plume plume;
    plume_create(&plume, SQUARE, BY_LIBRARY, "");
    SUCCEEDS(theta_operator_set_primitive(plume.op, refuse_on_the_last_rank));
    SUCCEEDS(theta_operator_set_flux(plume.op, insist_on_ones));
    ALL_END_AS(theta_solver_steady(plume.solver, plume.state), THETA_CALLBACK_FAILED, "primitive");
    plume_destroy(&plume);
}

int main(int argc, char **argv)
{
    static const Test tests[] = {TEST(settings_that_differ_are_refused_by_name),
                                 TEST(linear_systems_refuse_one_rank_s_nan_and_other_options),
                                 TEST(a_fill_that_fails_on_one_rank_changes_none),
                                 TEST(no_callback_sees_variables_that_a_neighbour_has_refused)};
    return run_tests(argc, argv, tests, LENGTH(tests));
}
