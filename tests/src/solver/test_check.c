/* The checker names each kind of mistake, and raises no false alarm. */
#include "expect.h"
#include "mixture.h"
#include "sphere_flow/physics.h"

#include <stdlib.h>

static Mixture it;

static void create(bool routine)
{
    EXPECT_OK(mixture_create(&it, (MixtureSetup){.dimensions = 2,
                                                 .cells = {9, 8},
                                                 .periodic = 2,
                                                 .m = 3,
                                                 .routine = routine,
                                                 .derivatives = true,
                                                 .wave_speed = true}));
    EXPECT_OK(theta_state_describe(it.state, 2, "salt", 0, 0));
}

static void expect_finding(const char *words)
{
    double *before = mixture_snapshot(&it);
    EXPECT(theta_solver_check(it.solver, it.state), THETA_CHECK_FAILED, words);
    ck_assert(mixture_holds(&it, before));
    free(before);
    mixture_destroy(&it);
}

static bool is_chosen(const int *const index[3], int k)
{
    return index[0][k] == 4 && index[1][k] == 5;
}

static int wrong_source_jacobian(const theta_cells *cells, double *const *out, void *context)
{
    mixture_source_jacobian(cells, out, context);
    for (int k = 0; k < cells->count; k++)
        out[1 * 3 + 2][k] *= is_chosen(cells->index, k) ? -1 : 1;
    return 0;
}

static int wrong_flux_jacobian(const theta_faces *faces, double *const *out, void *context)
{
    mixture_flux_jacobian(faces, out, context);
    for (int k = 0; k < faces->count; k++)
        out[(THETA_BY_LEFT * 3 + 2) * 3][k] = faces->direction == 0 && is_chosen(faces->index, k);
    return 0;
}

static int wrong_blocks(const theta_cells *cells, int side, double *const *out, void *context)
{
    mixture_blocks(cells, side, out, context);
    for (int k = 0; k < cells->count; k++)
        out[0][k] *= side == THETA_Y_HIGH && is_chosen(cells->index, k) ? 1.01 : 1;
    return 0;
}

START_TEST(a_wrong_derivative_is_named_by_cell_row_and_column)
{
    create(false);
    EXPECT_OK(theta_operator_set_jacobians(it.op, mixture_flux_jacobian, wrong_source_jacobian));
    expect_finding("source Jacobian callback is wrong at cell (4, 5), row 1 (q1), column 2 (salt)");
    create(false);
    EXPECT_OK(theta_operator_set_jacobians(it.op, wrong_flux_jacobian, mixture_source_jacobian));
    expect_finding("flux Jacobian callback is wrong at cell (3, 5), row 2 (salt), column 0 (q0)");
    create(true);
    EXPECT_OK(theta_operator_set_blocks(it.op, wrong_blocks));
    expect_finding("cell (4, 5), row 0 (q0), column 0 (q0): dR/dq by the cell's high y neighbour");
}
END_TEST

static int forgetful_flux(const theta_faces *faces, double *const *out, void *context)
{
    double *lost = malloc((size_t)faces->count * sizeof *lost);
    mixture_flux(faces,
                 (double *const[]){out[0], out[1], faces->side == THETA_X_HIGH ? lost : out[2]},
                 context);
    free(lost);
    return 0;
}

static int forgetful_cells(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    memcpy(out[0], cells->state[0], (size_t)cells->count * sizeof(double));
    return 0;
}

static int forgetful_routine(double time, int linearising, void *context)
{
    double *value = theta_state_at(it.output, 2, 8, 7, 0);
    const double old = *value;
    mixture_residual(time, linearising, context);
    *value = old;
    return 0;
}

START_TEST(an_output_that_is_never_written_is_named)
{
    create(false);
    EXPECT_OK(theta_operator_set_flux(it.op, forgetful_flux));
    expect_finding("flux");
    create(false);
    EXPECT_OK(theta_operator_set_primitive(it.op, forgetful_cells));
    expect_finding("primitive");
    create(false);
    EXPECT_OK(theta_operator_set_wave_speed(it.op, forgetful_cells));
    expect_finding("wave speed");
    create(true);
    EXPECT_OK(
        theta_operator_set_residual(it.op, forgetful_routine, it.state, it.output, THETA_STAR, 1));
    expect_finding("cell (8, 7), component 2 (salt)");
}
END_TEST

static int source_with_drag(const theta_cells *cells, double *const *out, void *context)
{
    mixture_source(cells, out, context);
    for (int k = 0; k < cells->count; k++)
        out[0][k] -= cells->fields[0][k];
    return 0;
}

START_TEST(a_field_that_spoils_the_residual_is_named_and_an_unused_one_is_not)
{
    theta_state *fields;
    create(false);
    EXPECT_OK(theta_state_create(&fields, it.mesh, 2));
    EXPECT_OK(theta_state_describe(fields, 0, "drag", 0, 0));
    EXPECT_OK(theta_operator_set_fields(it.op, fields));
    EXPECT_OK(theta_operator_set_source(it.op, source_with_drag));
    *theta_state_at(fields, 1, 0, 0, 0) = NAN;
    EXPECT_OK(theta_solver_check(it.solver, it.state));
    *theta_state_at(fields, 0, 6, 2, 0) = INFINITY;
    theta_state_destroy(fields);
    expect_finding("fields hold inf at cell (6, 2), component 0 (drag)");
}
END_TEST

static int far[2];

static int wide_routine(double time, int linearising, void *context)
{
    mixture_residual(time, linearising, context);
    for (int j = 0; j < it.n[1]; j++)
        for (int i = far[0]; i < it.n[0]; i++)
            *theta_state_at(it.output, 0, i, j, 0) +=
                0.1 * *theta_state_at(it.state, 2, i - far[0], (j + far[1]) % it.n[1], 0);
    return 0;
}

START_TEST(a_stencil_wider_than_stated_is_noticed_and_the_right_one_passes)
{
    const bool box = _i;
    far[0] = box ? 1 : 2;
    far[1] = box;
    create(true);
    EXPECT_OK(theta_operator_set_residual(it.op, wide_routine, it.state, it.output,
                                          box ? THETA_BOX : THETA_STAR, far[0]));
    EXPECT_OK(theta_solver_check(it.solver, it.state));
    EXPECT_OK(theta_operator_set_residual(it.op, wide_routine, it.state, it.output, THETA_STAR, 1));
    expect_finding("wider than the stated star of reach 1");
}
END_TEST

static double carried, carried_share;

/* One cell is fed from the value that its neighbour had in the call before. */
static int lagging_routine(double time, int linearising, void *context)
{
    mixture_residual(time, linearising, context);
    *theta_state_at(it.output, 2, 3, 0, 0) += carried_share * carried;
    carried = *theta_state_at(it.state, 2, 4, 0, 0);
    return 0;
}

static void create_lagging(double share)
{
    create(true);
    carried_share = share;
    EXPECT_OK(theta_operator_set_blocks(it.op, NULL));
    EXPECT_OK(
        theta_operator_set_residual(it.op, lagging_routine, it.state, it.output, THETA_STAR, 1));
}

START_TEST(a_routine_that_depends_on_its_previous_call_is_named_by_the_checker)
{
    create_lagging(_i ? 1e-3 : 10);
    EXPECT(theta_solver_check(it.solver, it.state), THETA_CHECK_FAILED, "its previous call");
    expect_finding("at cell (3, 0), component 2 (salt)");
}
END_TEST

START_TEST(a_failed_solve_blames_the_previous_call_only_if_it_matters)
{
    create_lagging(_i);
    EXPECT_OK(theta_solver_set_options(it.solver, "max_steps=2"));
    EXPECT(theta_solver_steady(it.solver, it.state), THETA_OUT_OF_STEPS, "out of steps");
    ck_assert_int_eq(strstr(theta_message(), "its previous call") != NULL, _i);
    mixture_destroy(&it);
}
END_TEST

START_TEST(correct_code_passes_at_any_state_and_its_run_is_not_disturbed)
{
    const MixtureSetup setup = {.dimensions = 1 + _i % 3,
                                .cells = {1 + _i % 7, 1 + _i % 4, 2},
                                .periodic = (unsigned)_i / 3 % 8,
                                .m = 1 + _i % 5,
                                .routine = _i % 2,
                                .derivatives = true,
                                .wave_speed = _i / 2 % 2,
                                .typical = _i / 4 % 2};
    Mixture unchecked;
    EXPECT_OK(mixture_create(&it, setup));
    EXPECT_OK(mixture_create(&unchecked, setup));
    for (int step = 0; step < 3; step++) {
        EXPECT(theta_solver_check(it.solver, it.state), THETA_OK, "no mistake");
        EXPECT_OK(theta_solver_step(it.solver, it.state, 0.1));
        EXPECT_OK(theta_solver_step(unchecked.solver, unchecked.state, 0.1));
    }
    ck_assert(mixture_holds(&it, unchecked.q));
    memset(it.q, 0, (size_t)it.size * sizeof(double));
    EXPECT_OK(theta_solver_check(it.solver, it.state));
    mixture_destroy(&it);
    mixture_destroy(&unchecked);
}
END_TEST

START_TEST(the_sphere_flow_passes)
{
    SphereCase setup = sphere_paper_case();
    Sphere sphere = {0};
    theta_solver *solver;
    setup.notch = _i % 2;
    setup.temperature = _i / 2 ? 1e5 : setup.temperature;
    EXPECT_OK(sphere_create_mesh(&sphere, &setup));
    EXPECT_OK(sphere_create_problem(&sphere));
    EXPECT_OK(theta_solver_create(&solver, sphere.op, THETA_AUTO));
    EXPECT_OK(theta_solver_check(solver, sphere.state));
    theta_solver_destroy(solver);
    sphere_destroy(&sphere);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("check");
    TCase *tests = tcase_create("check");
    tcase_add_test(tests, a_wrong_derivative_is_named_by_cell_row_and_column);
    tcase_add_test(tests, an_output_that_is_never_written_is_named);
    tcase_add_loop_test(tests, a_stencil_wider_than_stated_is_noticed_and_the_right_one_passes, 0,
                        2);
    tcase_add_loop_test(tests, correct_code_passes_at_any_state_and_its_run_is_not_disturbed, 0,
                        24);
    tcase_add_loop_test(tests, the_sphere_flow_passes, 0, 4);
    tcase_add_loop_test(tests, a_routine_that_depends_on_its_previous_call_is_named_by_the_checker,
                        0, 2);
    tcase_add_test(tests, a_field_that_spoils_the_residual_is_named_and_an_unused_one_is_not);
    tcase_add_loop_test(tests, a_failed_solve_blames_the_previous_call_only_if_it_matters, 0, 2);
    suite_add_tcase(suite, tests);
    return suite;
}
