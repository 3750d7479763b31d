/* Bad arguments get a refusal that names them, and change nothing. */
#include "expect.h"
#include "mixture.h"

#include <stdlib.h>
#include <sys/resource.h>

static Mixture it;
static double *before;

static void create(void)
{
    EXPECT_OK(mixture_create(
        &it, (MixtureSetup){.dimensions = 2, .cells = {4, 3}, .periodic = 2, .m = 2}));
    before = mixture_snapshot(&it);
}

/* The state is as it was, and the solver still works. */
static void finish(void)
{
    ck_assert(mixture_holds(&it, before));
    ck_assert_int_eq(theta_solver_stats(it.solver)->steps, 0);
    EXPECT_OK(theta_solver_steady(it.solver, it.state));
    mixture_destroy(&it);
    free(before);
}

#define EXPECT_NULL(name, call) EXPECT_REFUSAL(call, ": " name " is NULL")

START_TEST(null_arguments_of_meshes_and_states_are_named)
{
    const double *const arrays[2] = {before, NULL};
    theta_mesh *mesh;
    theta_state *state;
    EXPECT_NULL("mesh", theta_mesh_create(NULL, THETA_CARTESIAN, 2, it.n, arrays));
    EXPECT_NULL("cells", theta_mesh_create(&mesh, THETA_CARTESIAN, 2, NULL, arrays));
    EXPECT_NULL("faces", theta_mesh_create(&mesh, THETA_CARTESIAN, 2, it.n, NULL));
    EXPECT_NULL("faces[1]", theta_mesh_create(&mesh, THETA_CARTESIAN, 2, it.n, arrays));
    EXPECT_NULL("mesh", theta_mesh_create_uniform(NULL, THETA_CARTESIAN, 2, it.n, NULL, NULL));
    EXPECT_NULL("cells", theta_mesh_create_uniform(&mesh, THETA_CARTESIAN, 2, NULL, NULL, NULL));
    EXPECT_NULL("mesh", theta_mesh_create_curvilinear(NULL, 2, it.n, arrays));
    EXPECT_NULL("nodes", theta_mesh_create_curvilinear(&mesh, 2, it.n, NULL));
    EXPECT_NULL("nodes[1]", theta_mesh_create_curvilinear(&mesh, 2, it.n, arrays));
    EXPECT_NULL("mesh", theta_mesh_set_periodic(NULL, 0));
    EXPECT_NULL("mesh", theta_mesh_box(NULL, NULL, NULL));
    EXPECT_NULL("mesh", theta_mesh_cell(NULL, it.n, NULL, NULL));
    EXPECT_NULL("index", theta_mesh_cell(it.mesh, NULL, NULL, NULL));
    EXPECT_NULL("state", theta_state_create(NULL, it.mesh, 1));
    EXPECT_NULL("mesh", theta_state_create(&state, NULL, 1));
    EXPECT_NULL("state", theta_state_wrap(NULL, it.mesh, 1, before, NULL));
    EXPECT_NULL("mesh", theta_state_wrap(&state, NULL, 1, before, NULL));
    EXPECT_NULL("first", theta_state_wrap(&state, it.mesh, 1, NULL, NULL));
    EXPECT_NULL("state", theta_state_wrap_fields(NULL, it.mesh, 1, &before, NULL));
    EXPECT_NULL("mesh", theta_state_wrap_fields(&state, NULL, 1, &before, NULL));
    EXPECT_NULL("first", theta_state_wrap_fields(&state, it.mesh, 1, NULL, NULL));
    EXPECT_NULL("state", theta_state_describe(NULL, 0, "a", 0, 0));
    EXPECT_NULL("state", theta_state_fill(NULL, mixture_source, &it));
    EXPECT_NULL("values", theta_state_fill(it.state, NULL, NULL));
    EXPECT_NULL("state", theta_state_write_vtk(NULL, "a.vts"));
    EXPECT_NULL("path", theta_state_write_vtk(it.state, NULL));
    theta_mesh_destroy(NULL);
    theta_state_destroy(NULL);
}
END_TEST

START_TEST(null_arguments_of_operators_are_named)
{
    theta_operator *op;
    EXPECT_NULL("op", theta_operator_create(NULL, it.mesh, 1, NULL));
    EXPECT_NULL("mesh", theta_operator_create(&op, NULL, 1, NULL));
    EXPECT_NULL("op", theta_operator_set_flux(NULL, NULL));
    EXPECT_NULL("op", theta_operator_set_source(NULL, NULL));
    EXPECT_NULL("op", theta_operator_set_primitive(NULL, NULL));
    EXPECT_NULL("op", theta_operator_set_wave_speed(NULL, NULL));
    EXPECT_NULL("op", theta_operator_set_jacobians(NULL, NULL, NULL));
    EXPECT_NULL("op", theta_operator_set_reconstruction(NULL, THETA_LIMITED));
    EXPECT_NULL("op", theta_operator_set_boundary(NULL, 0, 0, THETA_VALUE, 0));
    EXPECT_NULL("op", theta_operator_set_boundary_values(NULL, NULL));
    EXPECT_NULL("op", theta_operator_set_blocks(NULL, NULL));
    EXPECT_NULL("op", theta_operator_set_residual(NULL, NULL, NULL, NULL, THETA_STAR, 1));
    EXPECT_NULL("input", theta_operator_set_residual(it.op, mixture_residual, NULL, it.output,
                                                     THETA_STAR, 1));
    EXPECT_NULL("output", theta_operator_set_residual(it.op, mixture_residual, it.state, NULL,
                                                      THETA_STAR, 1));
    theta_operator_destroy(NULL);
}
END_TEST

/* Every call that takes a solver and a state. */
static void expect_refusal_everywhere(theta_solver *solver, theta_state *state, const char *words)
{
    double numbers[2] = {0};
    size_t size;
    EXPECT_REFUSAL(theta_solver_steady(solver, state), words);
    EXPECT_REFUSAL(theta_solver_advance(solver, state, 1), words);
    EXPECT_REFUSAL(theta_solver_step(solver, state, 1), words);
    EXPECT_REFUSAL(theta_solver_residual(solver, state, it.output), words);
    EXPECT_REFUSAL(theta_solver_boundary_flux(solver, state, 0, numbers), words);
    EXPECT_REFUSAL(theta_solver_check(solver, state), words);
    EXPECT_REFUSAL(theta_solver_save(solver, state, NULL, 0, &size), words);
    EXPECT_REFUSAL(theta_solver_load(solver, state, numbers, sizeof numbers), words);
    EXPECT_REFUSAL(theta_solver_save_file(solver, state, "unwritten"), words);
    EXPECT_REFUSAL(theta_solver_load_file(solver, state, "unwritten"), words);
}

START_TEST(null_arguments_of_solvers_are_named)
{
    theta_solver *solver;
    expect_refusal_everywhere(NULL, it.state, "solver is NULL");
    expect_refusal_everywhere(it.solver, NULL, "state is NULL");
    EXPECT_NULL("solver", theta_solver_create(NULL, it.op, THETA_AUTO));
    EXPECT_NULL("op", theta_solver_create(&solver, NULL, THETA_AUTO));
    EXPECT_NULL("solver", theta_solver_set_options(NULL, ""));
    EXPECT_NULL("text", theta_solver_set_options(it.solver, NULL));
    EXPECT_NULL("solver", theta_solver_set_number(NULL, "dt", 1));
    EXPECT_NULL("key", theta_solver_set_number(it.solver, NULL, 1));
    EXPECT_NULL("solver", theta_solver_set_monitor(NULL, NULL, NULL));
    EXPECT_NULL("residual", theta_solver_residual(it.solver, it.state, NULL));
    EXPECT_NULL("flux", theta_solver_boundary_flux(it.solver, it.state, 0, NULL));
    EXPECT_NULL("size", theta_solver_save(it.solver, it.state, NULL, 0, NULL));
    EXPECT_NULL("buffer", theta_solver_load(it.solver, it.state, NULL, 0));
    EXPECT_NULL("path", theta_solver_save_file(it.solver, it.state, NULL));
    EXPECT_NULL("path", theta_solver_load_file(it.solver, it.state, NULL));
    ck_assert_ptr_null(theta_solver_stats(NULL));
    theta_solver_destroy(NULL);
}
END_TEST

START_TEST(a_state_of_another_problem_is_refused)
{
    Mixture other;
    theta_state *wider;
    EXPECT_OK(mixture_create(&other, it.setup));
    EXPECT_OK(theta_state_create(&wider, it.mesh, 3));
    expect_refusal_everywhere(it.solver, other.state, "state belongs to another mesh");
    expect_refusal_everywhere(it.solver, wider, "state has 3 components, not 2");
    theta_state_destroy(wider);
    mixture_destroy(&other);
}
END_TEST

START_TEST(values_out_of_range_are_named)
{
    theta_operator *op;
    theta_solver *solver;
    double flux[2];
    EXPECT_REFUSAL(theta_operator_create(&op, it.mesh, 0, NULL), "components is 0");
    EXPECT_REFUSAL(theta_operator_set_reconstruction(it.op, 3), "reconstruction 3");
    EXPECT_REFUSAL(theta_operator_set_boundary(it.op, 4, 0, THETA_VALUE, 0), "side is 4");
    EXPECT_REFUSAL(theta_operator_set_boundary(it.op, 2, 0, THETA_VALUE, 0), "side 2 is periodic");
    EXPECT_REFUSAL(theta_operator_set_boundary(it.op, 0, 2, THETA_VALUE, 0), "variable is 2");
    EXPECT_REFUSAL(theta_operator_set_boundary(it.op, 0, 0, 4, 0), "kind 4");
    EXPECT_REFUSAL(theta_operator_set_boundary(it.op, 0, 0, THETA_VALUE, NAN), "value is");
    EXPECT_REFUSAL(theta_operator_set_residual(it.op, mixture_residual, it.state, it.output, 3, 1),
                   "stencil 3");
    EXPECT_REFUSAL(
        theta_operator_set_residual(it.op, mixture_residual, it.state, it.output, THETA_BOX, -1),
        "reach is -1");
    EXPECT_REFUSAL(theta_solver_create(&solver, it.op, 9), "scheme 9");
    EXPECT_REFUSAL(theta_solver_set_options(it.solver, "line_direction=2"), "2 dimensions");
    EXPECT_REFUSAL(theta_solver_boundary_flux(it.solver, it.state, -1, flux), "side is -1");
    EXPECT_REFUSAL(theta_solver_boundary_flux(it.solver, it.state, 3, flux), "periodic");
    static const double spans[] = {-1, NAN, INFINITY};
    for (int k = 0; k < LENGTH(spans); k++) {
        EXPECT_REFUSAL(theta_solver_step(it.solver, it.state, spans[k]), "dt");
        EXPECT_REFUSAL(theta_solver_advance(it.solver, it.state, spans[k]), "end_time");
    }
}
END_TEST

START_TEST(a_routine_may_not_write_into_its_input)
{
    double values[5 * 12];
    theta_state *input, *shifted, *beside;
    EXPECT_OK(theta_state_wrap(&input, it.mesh, 2, values, NULL));
    EXPECT_OK(theta_state_wrap(&shifted, it.mesh, 2, values + 23, NULL));
    EXPECT_OK(theta_state_wrap(&beside, it.mesh, 2, values + 24, NULL));
    EXPECT_REFUSAL(
        theta_operator_set_residual(it.op, mixture_residual, input, input, THETA_STAR, 1),
        "overlap");
    EXPECT_REFUSAL(
        theta_operator_set_residual(it.op, mixture_residual, input, shifted, THETA_STAR, 1),
        "overlap");
    EXPECT_OK(theta_operator_set_residual(it.op, mixture_residual, input, beside, THETA_STAR, 1));
    theta_state_destroy(input);
    theta_state_destroy(shifted);
    theta_state_destroy(beside);
    EXPECT_OK(theta_operator_set_residual(it.op, NULL, NULL, NULL, THETA_STAR, 0));
}
END_TEST

START_TEST(an_operator_that_defines_no_residual_or_two_is_refused)
{
    EXPECT_OK(
        theta_operator_set_residual(it.op, mixture_residual, it.state, it.output, THETA_STAR, 1));
    EXPECT_REFUSAL(theta_solver_steady(it.solver, it.state), "has both");
    EXPECT_OK(theta_operator_set_flux(it.op, NULL));
    EXPECT_OK(theta_operator_set_source(it.op, NULL));
    EXPECT_REFUSAL(theta_solver_steady(it.solver, it.output), "output array");
    EXPECT_OK(theta_operator_set_residual(it.op, NULL, NULL, NULL, THETA_STAR, 0));
    EXPECT_REFUSAL(theta_solver_steady(it.solver, it.state), "has no flux, source or residual");
    EXPECT_OK(theta_operator_set_source(it.op, mixture_source));
    EXPECT_OK(theta_operator_set_jacobians(it.op, mixture_flux_jacobian, NULL));
    EXPECT_REFUSAL(theta_solver_steady(it.solver, it.state), "that it lacks");
    EXPECT_OK(theta_operator_set_flux(it.op, mixture_flux));
    EXPECT_OK(theta_operator_set_blocks(it.op, mixture_blocks));
    EXPECT_REFUSAL(theta_solver_steady(it.solver, it.state), "no residual routine");
    EXPECT_OK(theta_operator_set_blocks(it.op, NULL));
}
END_TEST

START_TEST(a_state_that_is_not_finite_or_not_positive_is_named)
{
    size_t size;
    double *value = theta_state_at(it.state, 1, 3, 2, 0);
    const double good = *value;
    EXPECT_OK(theta_state_describe(it.state, 1, "salt", 0, THETA_POSITIVE));
    *value = NAN;
    EXPECT(theta_solver_steady(it.solver, it.state), THETA_NOT_FINITE,
           "cell (3, 2), component 1 (salt)");
    EXPECT(theta_solver_save(it.solver, it.state, NULL, 0, &size), THETA_NOT_FINITE, "cell (3, 2)");
    *value = -1;
    EXPECT_REFUSAL(theta_solver_step(it.solver, it.state, 1), "cell (3, 2), component 1 (salt)");
    *value = good;
}
END_TEST

/* AddressSanitizer's own address space is beyond any cap. */
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
#define CAN_CAP true
#else
#define CAN_CAP false
#endif

/* Filling these arrays would break the cap, so the right status shows that it was not begun. */
START_TEST(sizes_beyond_a_memory_cap_get_a_status)
{
    const int longest[2] = {1 << 30, 1}, large[3] = {1 << 13, 1 << 13, 1 << 13};
    theta_mesh *mesh;
    theta_state *state;
    theta_operator *op;
    theta_solver *solver;
    theta_linear *linear;
    struct rlimit old;
    if (!CAN_CAP)
        return;
    ck_assert_int_eq(getrlimit(RLIMIT_AS, &old), 0);
    ck_assert_int_eq(setrlimit(RLIMIT_AS, &(struct rlimit){(rlim_t)4 << 30, old.rlim_max}), 0);
    EXPECT(theta_mesh_create_uniform(&mesh, THETA_CARTESIAN, 1, longest, NULL, NULL),
           THETA_NO_MEMORY, "out of memory");
    EXPECT_REFUSAL(
        theta_mesh_create_uniform(&mesh, THETA_CARTESIAN, 1, longest, (const double[]){1}, NULL),
        "rise");
    EXPECT_NULL("faces[0]",
                theta_mesh_create(&mesh, THETA_CARTESIAN, 1, longest, (const double *[]){NULL}));
    EXPECT_OK(theta_mesh_create_uniform(&mesh, THETA_CARTESIAN, 3, large, NULL, NULL));
    EXPECT(theta_state_create(&state, mesh, 256), THETA_NO_MEMORY, "out of memory");
    EXPECT(theta_linear_create(&linear, mesh, 256, NULL), THETA_NO_MEMORY, "out of memory");
    EXPECT_OK(theta_operator_create(&op, mesh, 256, NULL));
    EXPECT(theta_solver_create(&solver, op, THETA_AUTO), THETA_NO_MEMORY, "out of memory");
    EXPECT_OK(theta_state_wrap(&state, mesh, 1, before, NULL));
    EXPECT(theta_state_fill(state, mixture_source, &it), THETA_NO_MEMORY, "out of memory");
    theta_state_destroy(state);
    theta_operator_destroy(op);
    theta_mesh_destroy(mesh);
    ck_assert_int_eq(setrlimit(RLIMIT_AS, &old), 0);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("arguments");
    TCase *tests = tcase_create("arguments");
    tcase_add_checked_fixture(tests, create, finish);
    tcase_add_test(tests, null_arguments_of_meshes_and_states_are_named);
    tcase_add_test(tests, null_arguments_of_operators_are_named);
    tcase_add_test(tests, null_arguments_of_solvers_are_named);
    tcase_add_test(tests, a_state_of_another_problem_is_refused);
    tcase_add_test(tests, values_out_of_range_are_named);
    tcase_add_test(tests, a_routine_may_not_write_into_its_input);
    tcase_add_test(tests, an_operator_that_defines_no_residual_or_two_is_refused);
    tcase_add_test(tests, a_state_that_is_not_finite_or_not_positive_is_named);
    tcase_add_test(tests, sizes_beyond_a_memory_cap_get_a_status);
    suite_add_tcase(suite, tests);
    return suite;
}
