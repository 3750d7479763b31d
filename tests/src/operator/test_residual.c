/* Facts about the finite-volume residual: metrics, boundaries, fluxes and Jacobians. */
#include "problem_euler.h"
#include "problem_transport.h"

static Gas stream(const double x[3], const void *context)
{
    (void)x, (void)context;
    return (Gas){.density = 1.3, .velocity = {0.6, -0.3, 0.2}, .pressure = 0.9};
}

START_TEST(a_uniform_flow_stays_uniform_on_a_wavy_mesh)
{
    const Shape shape = {.dimensions = 2 + _i % 2,
                         .cells = {11, 9, 7},
                         .waviness = 0.5,
                         .periodic = _i / 2 % 2 ? 7 : 0};
    Euler model = {.start = stream, .outside = stream};
    Problem problem = euler_create(shape, &model), start = euler_create(shape, &model);
    SUCCEEDS(theta_operator_set_reconstruction(problem.op, (theta_reconstruction)(_i / 4)));
    problem_use(&problem, THETA_AUTO, "");
    ck_assert_double_lt(problem_largest_residual(&problem), 1e-13);
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 1));
    ck_assert_double_lt(problem_distance(&problem, &start), 1e-13);
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    ck_assert_double_lt(problem_distance(&problem, &start), 1e-13);
    problem_destroy(&problem);
    problem_destroy(&start);
}
END_TEST

static const double PRESSURE = 7;

static int pressure_flux(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int d = 0; d < 3; d++)
        for (int k = 0; k < faces->count; k++)
            out[d][k] = PRESSURE * faces->normal[d][k];
    return THETA_CONTINUE;
}

static int pressure_source(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int d = 0; d < 3; d++)
        for (int k = 0; k < cells->count; k++)
            out[d][k] = PRESSURE * cells->curvature[d][k];
    return THETA_CONTINUE;
}

/* The meshes reach the axis and the origin. */
START_TEST(uniform_pressure_stays_at_rest_in_curved_coordinates)
{
    const Shape shape = {.dimensions = 1 + _i % 3,
                         .geometry = (theta_geometry)(1 + _i / 3),
                         .cells = {9, 7, 5},
                         .length = {2, TURN / 2, 1},
                         .stretch = 1};
    Problem problem = problem_create(shape, 3, NULL);
    SUCCEEDS(theta_operator_set_flux(problem.op, pressure_flux));
    problem_use(&problem, THETA_AUTO, "");
    const double unbalanced = problem_largest_residual(&problem);
    ck_assert_double_gt(unbalanced, PRESSURE);
    SUCCEEDS(theta_operator_set_source(problem.op, pressure_source));
    ck_assert_double_lt(problem_largest_residual(&problem), 1e-14 * unbalanced);
    problem_destroy(&problem);
}
END_TEST

static const double SLOPE[3] = {2, -3, 5};

static double plane_at(const double *const position[3], int k)
{
    return 1 + SLOPE[0] * position[0][k] + SLOPE[1] * position[1][k] + SLOPE[2] * position[2][k];
}

static int fill_plane(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = plane_at(cells->position, k);
    return THETA_CONTINUE;
}

typedef struct {
    theta_boundary kind;
    int dimensions;
    double gradient_error, state_error;
} PlaneWatch;

static int plane_boundary(const theta_faces *faces, double *const *out, void *context)
{
    const PlaneWatch *watch = context;
    for (int k = 0; k < faces->count; k++) {
        double outward = 0;
        for (int d = 0; d < 3; d++)
            outward += (faces->side % 2 ? 1 : -1) * SLOPE[d] * faces->normal[d][k];
        out[0][k] = watch->kind == THETA_GRADIENT ? outward : plane_at(faces->position, k);
    }
    return THETA_CONTINUE;
}

static int watch_plane(const theta_faces *faces, double *const *out, void *context)
{
    PlaneWatch *watch = context;
    for (int k = 0; k < faces->count; k++) {
        const double *const *const states[] = {faces->left, faces->right, faces->mean};
        for (int d = 0; d < watch->dimensions; d++)
            watch->gradient_error =
                worst_of(watch->gradient_error, fabs(faces->gradient[d][0][k] - SLOPE[d]));
        for (int s = 0; s < LENGTH(states); s++)
            watch->state_error =
                worst_of(watch->state_error, fabs(states[s][0][k] - plane_at(faces->position, k)));
        out[0][k] = -faces->normal_gradient[0][k];
    }
    return THETA_CONTINUE;
}

static PlaneWatch look_at_plane(Shape shape, theta_boundary kind)
{
    PlaneWatch watch = {.kind = kind, .dimensions = shape.dimensions};
    Problem problem = problem_create(shape, 1, &watch);
    SUCCEEDS(theta_state_fill(problem.state, fill_plane, NULL));
    SUCCEEDS(theta_operator_set_flux(problem.op, watch_plane));
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_ALL, 0, kind, 0));
    SUCCEEDS(theta_operator_set_boundary_values(problem.op, plane_boundary));
    problem_use(&problem, THETA_AUTO, "");
    ck_assert_double_lt(problem_largest_residual(&problem), 1e-10);
    problem_destroy(&problem);
    return watch;
}

START_TEST(each_boundary_kind_is_exact_for_a_linear_field)
{
    const Shape shape = {.dimensions = 1 + _i % 3, .cells = {7, 6, 5}, .stretch = 1.5};
    const PlaneWatch watch = look_at_plane(shape, (theta_boundary)(_i / 3));
    ck_assert_double_lt(watch.gradient_error, 1e-12);
    ck_assert_double_lt(watch.state_error, 1e-13);
}
END_TEST

START_TEST(gradients_of_a_linear_field_are_exact_on_a_wavy_mesh)
{
    const Shape shape = {.dimensions = _i, .cells = {9, 8, 7}, .waviness = 0.5};
    ck_assert_double_lt(look_at_plane(shape, THETA_VALUE).gradient_error, 1e-12);
}
END_TEST

static int note_outer_state(const theta_faces *faces, double *const *out, void *context)
{
    for (int k = 0; k < faces->count; k++) {
        out[0][k] = 0;
        if (faces->side != THETA_NO_SIDE)
            ((double *)context)[faces->side] = (faces->side % 2 ? faces->right : faces->left)[0][k];
    }
    return THETA_CONTINUE;
}

START_TEST(each_boundary_kind_gives_its_outer_state)
{
    const double inside = 3, value = 1;
    const double expected[] = {[THETA_GRADIENT] = inside,
                               [THETA_VALUE] = value,
                               [THETA_REFLECT] = 2 * value - inside,
                               [THETA_EXTRAPOLATE] = inside};
    double outer[2] = {0};
    Problem problem = problem_of_one_cell(1, &inside, NULL, outer);
    SUCCEEDS(theta_operator_set_flux(problem.op, note_outer_state));
    SUCCEEDS(theta_operator_set_reconstruction(problem.op, THETA_FIRST_ORDER));
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_ALL, 0, (theta_boundary)_i, value));
    problem_use(&problem, THETA_AUTO, "");
    ck_assert_double_eq(problem_largest_residual(&problem), 0);
    ck_assert_double_eq(outer[0], expected[_i]);
    ck_assert_double_eq(outer[1], expected[_i]);
    problem_destroy(&problem);
}
END_TEST

/* Between radii 1 and 2 with values 1 and 0: through a slab, a cylinder and a sphere. */
START_TEST(the_boundary_flux_is_the_heat_that_a_shell_conducts)
{
    const double heat[] = {1, TURN / log(2), TURN / log(2), 4 * TURN};
    const Shape shape = {
        .dimensions = 1, .cells = {200}, .geometry = (theta_geometry)_i, .lower = {1}};
    Transport model = {.diffusivity = 1, .closed = true};
    Problem problem = transport_create(shape, &model);
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_X_LOW, THETA_ALL, THETA_VALUE, 1));
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_X_HIGH, THETA_ALL, THETA_VALUE, 0));
    problem_use(&problem, THETA_AUTO, "tolerance=1e-11");
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    for (int side = 0; side < 2; side++) {
        double flux[2];
        SUCCEEDS(theta_solver_boundary_flux(problem.solver, problem.state, side, flux));
        WITHIN_SHARE(flux[0], side ? heat[_i] : -heat[_i], 2e-5);
    }
    problem_destroy(&problem);
}
END_TEST

static const Shape SHAPES[] = {
    {.dimensions = 1, .cells = {70}, .stretch = 1},
    {.dimensions = 2, .cells = {9, 8}, .waviness = 0.4},
    {.dimensions = 2, .cells = {9, 8}, .geometry = THETA_POLAR, .lower = {1}, .periodic = 2},
    {.dimensions = 3, .cells = {6, 5, 4}, .geometry = THETA_SPHERICAL, .lower = {1}},
    {.dimensions = 3, .cells = {6, 5, 4}, .waviness = 0.3}};

START_TEST(the_boundary_fluxes_sum_to_the_loss_of_the_domain)
{
    Transport model = {.velocity = {1, -0.5, 0.25}, .diffusivity = 0.1};
    Problem problem = transport_create(SHAPES[_i], &model);
    problem_use(&problem, THETA_AUTO, "");
    Problem residual = problem_residual(&problem);
    residual.mesh = problem.mesh;
    double balance = problem_total(&residual, 1), flux[2];
    for (int side = 0; side < 2 * problem.shape.dimensions; side++) {
        if (problem.shape.periodic >> side / 2 & 1)
            continue;
        SUCCEEDS(theta_solver_boundary_flux(problem.solver, problem.state, side, flux));
        balance += flux[1];
    }
    ck_assert_double_eq_tol(balance, 0, 1e-13);
    theta_state_destroy(residual.state);
    problem_destroy(&problem);
}
END_TEST

static int flux_jacobian(const theta_faces *faces, double *const *out, void *context)
{
    const Transport *model = context;
    for (int k = 0; k < faces->count; k++) {
        double speed = 0;
        for (int d = 0; d < 3; d++)
            speed += model->velocity[d] * faces->normal[d][k];
        for (int c = 0; c < 2; c++) {
            out[4 * (speed > 0 ? THETA_BY_LEFT : THETA_BY_RIGHT) + 3 * c][k] = speed;
            out[4 * THETA_BY_NORMAL_GRADIENT + 3 * c][k] = -model->diffusivity;
        }
    }
    return THETA_CONTINUE;
}

static int source_jacobian(const theta_cells *cells, double *const *out, void *context)
{
    const Transport *model = context;
    for (int k = 0; k < cells->count; k++) {
        const double by_a = 2 * model->reaction * cells->state[0][k];
        out[0][k] = -by_a - model->decay;
        out[1][k] = model->reaction;
        out[2][k] = by_a;
        out[3][k] = -model->reaction - model->decay;
    }
    return THETA_CONTINUE;
}

/* The second variable mixes both components, so that the chain rule matters. */
static int mixed_variables(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++) {
        out[0][k] = cells->conserved[0][k];
        out[1][k] = cells->conserved[1][k] * (1 + cells->conserved[0][k]) / 2;
    }
    return THETA_CONTINUE;
}

/* A linearised step of a stationary scheme depends on every block. */
START_TEST(analytic_jacobians_give_the_step_that_differences_give)
{
    Transport model = transport_usual();
    Problem each[2];
    for (int analytic = 0; analytic < 2; analytic++) {
        Problem *problem = &each[analytic];
        *problem = transport_create(SHAPES[_i / 2], &model);
        SUCCEEDS(theta_operator_set_primitive(problem->op, _i % 2 ? mixed_variables : NULL));
        if (analytic)
            SUCCEEDS(theta_operator_set_jacobians(problem->op, flux_jacobian, source_jacobian));
        problem_use(problem, THETA_LGS, "linearised=on");
        SUCCEEDS(theta_solver_check(problem->solver, problem->state));
        SUCCEEDS(theta_solver_step(problem->solver, problem->state, 0.3));
    }
    ck_assert_double_lt(problem_distance(&each[0], &each[1]), 1e-6);
    problem_destroy(&each[0]);
    problem_destroy(&each[1]);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("residual");
    TCase *tests = tcase_create("residual");
    tcase_add_loop_test(tests, a_uniform_flow_stays_uniform_on_a_wavy_mesh, 0, 12);
    tcase_add_loop_test(tests, uniform_pressure_stays_at_rest_in_curved_coordinates, 0, 9);
    tcase_add_loop_test(tests, each_boundary_kind_is_exact_for_a_linear_field, 0, 12);
    tcase_add_loop_test(tests, gradients_of_a_linear_field_are_exact_on_a_wavy_mesh, 2, 4);
    tcase_add_loop_test(tests, each_boundary_kind_gives_its_outer_state, 0, 4);
    tcase_add_loop_test(tests, the_boundary_flux_is_the_heat_that_a_shell_conducts, 0, 4);
    tcase_add_loop_test(tests, the_boundary_fluxes_sum_to_the_loss_of_the_domain, 0,
                        LENGTH(SHAPES));
    tcase_add_loop_test(tests, analytic_jacobians_give_the_step_that_differences_give, 0,
                        2 * LENGTH(SHAPES));
    suite_add_tcase(suite, tests);
    return suite;
}
