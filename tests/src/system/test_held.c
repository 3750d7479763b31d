/* Solid cells and held values, above the operator. */
#include "conduction.h"
#include "lid_flow.h"
#include "problem.h"

enum { CELLS = 24, FLOOR = 8 };

static bool below_the_floor(int i, int j)
{
    (void)i;
    return j < FLOOR;
}

/* A floor one cell thick, with two pockets under it, and one of a single cell. */
static bool between_pockets(int i, int j)
{
    return j == FLOOR - 1 || (j < FLOOR && (i == 10 || (i >= 20 && (i != 22 || j != 3))));
}

static double *value_of(const LidFlow *flow, int component, int i, int j)
{
    return theta_state_at(flow->state, component, i, j, 0);
}

/* The part of the square above the floor, with real boundaries. */
static void create_shallow(LidFlow *flow)
{
    SUCCEEDS(theta_mesh_create_uniform(
        &flow->mesh, THETA_CARTESIAN, 2, (const int[]){CELLS, CELLS - FLOOR},
        (const double[]){0, (double)FLOOR / CELLS}, (const double[]){1, 1}));
    lid_flow_create(flow);
    SUCCEEDS(theta_solver_steady(flow->solver, flow->state));
}

/* The steps of all `meshes` of a sequence count. */
static void expect_shallow_flow(const LidFlow *flow, const LidFlow *shallow, int meshes)
{
    ck_assert_str_eq(flow->stats->warning, "");
    ck_assert_int_le(flow->stats->steps, meshes * shallow->stats->steps + 4);
    for (int c = 0; c < LID_FIELDS; c++)
        for (int j = FLOOR; j < CELLS; j++)
            for (int i = 0; i < CELLS; i++)
                ck_assert_double_eq_tol(*value_of(flow, c, i, j),
                                        *value_of(shallow, c, i, j - FLOOR), 1e-5);
}

START_TEST(what_solid_cells_hold_stays_and_changes_nothing)
{
    const double fillings[] = {0, NAN, -1e300, -0.0};
    LidFlow shallow = {.cells = CELLS, .reynolds = 100, .undescribed = _i}, first = shallow;
    const LidFlow wish = shallow;
    create_shallow(&shallow);
    for (int k = 0; k < LENGTH(fillings); k++) {
        LidFlow later = wish, *flow = k ? &later : &first;
        lid_flow_create(flow);
        lid_flow_block(flow, below_the_floor, fillings[k]);
        SUCCEEDS(theta_solver_steady(flow->solver, flow->state));
        expect_shallow_flow(flow, &shallow, 1);
        for (int c = 0; c < LID_FIELDS; c++)
            for (int j = 0; j < CELLS; j++)
                ck_assert_mem_eq(value_of(flow, c, j, j),
                                 j < FLOOR ? &fillings[k] : value_of(&first, c, j, j),
                                 sizeof(double));
        if (k)
            lid_flow_destroy(flow);
    }
    lid_flow_destroy(&first);
    lid_flow_destroy(&shallow);
}
END_TEST

START_TEST(solid_cells_give_no_eigenvalue)
{
    enum { COUNT = 3 };
    LidFlow shallow = {.cells = CELLS, .reynolds = 30}, flow = shallow;
    double real[2][COUNT], imaginary[2][COUNT];
    create_shallow(&shallow);
    lid_flow_create(&flow);
    lid_flow_block(&flow, below_the_floor, NAN);
    SUCCEEDS(theta_solver_steady(flow.solver, flow.state));
    SUCCEEDS(theta_solver_modes(shallow.solver, shallow.state, COUNT, real[0], imaginary[0], NULL));
    SUCCEEDS(theta_solver_modes(flow.solver, flow.state, COUNT, real[1], imaginary[1], NULL));
    for (int k = 0; k < COUNT; k++)
        ck_assert_double_lt(hypot(real[1][k] - real[0][k], imaginary[1][k] - imaginary[0][k]),
                            -1e-4 * real[0][k]);
    lid_flow_destroy(&flow);
    lid_flow_destroy(&shallow);
}
END_TEST

START_TEST(each_stirred_pocket_comes_to_rest_at_its_own_mean_pressure)
{
    static const char *const options[] = {"", "preconditioner=banded", "sequence=on"};
    LidFlow shallow = {.cells = CELLS, .reynolds = 100}, flow = shallow;
    create_shallow(&shallow);
    lid_flow_create(&flow);
    for (int j = 0; j < FLOOR; j++) {
        for (int i = 0; i < CELLS; i++) {
            *value_of(&flow, LID_P, i, j) = i < 10 ? 3 + 0.1 * (i - 4.5) : i < 20 ? -2 : 7;
            *value_of(&flow, LID_U, i, j) = 0.05 * (j - 3);
        }
    }
    lid_flow_block(&flow, between_pockets, NAN);
    SUCCEEDS(theta_solver_set_options(flow.solver, options[_i]));
    SUCCEEDS(theta_solver_steady(flow.solver, flow.state));
    expect_shallow_flow(&flow, &shallow, _i == 2 ? 2 : 1);
    for (int j = 0; j < FLOOR; j++) {
        for (int i = 0; i < CELLS; i++) {
            if (between_pockets(i, j))
                continue;
            ck_assert_double_eq_tol(*value_of(&flow, LID_P, i, j),
                                    i < 10   ? 3
                                    : i < 20 ? -2
                                             : 7,
                                    1e-5);
            ck_assert_double_eq_tol(*value_of(&flow, LID_U, i, j), 0, 1e-5);
        }
    }
    lid_flow_destroy(&flow);
    lid_flow_destroy(&shallow);
}
END_TEST

/* Insulating walls part the box into one room that a side holds at 100, and two closed ones. */
START_TEST(each_insulated_pocket_keeps_its_own_heat)
{
    static const int schemes[] = {THETA_AUTO, THETA_LGS, THETA_AFM, THETA_EXPLICIT};
    Problem box = problem_create((Shape){.dimensions = 2, .cells = {20, 6}}, 1, NULL);
    theta_state *mask = NULL;
    SUCCEEDS(theta_state_create(&mask, box.mesh, 1));
    for (int cell = 0; cell < box.cells; cell++) {
        const int i = cell % 20;
        *theta_state_at(mask, 0, i, cell / 20, 0) = i == 6 || i == 12;
        *problem_at(&box, 0, cell) = i == 6 || i == 12 ? -INFINITY : i * i;
    }
    SUCCEEDS(theta_state_describe(box.state, 0, "T", 0, THETA_POSITIVE));
    SUCCEEDS(theta_operator_set_flux(box.op, conduct));
    SUCCEEDS(theta_operator_set_solid(box.op, mask));
    SUCCEEDS(theta_operator_set_boundary(box.op, THETA_X_LOW, 0, THETA_VALUE, 100));
    problem_use(&box, schemes[_i], "");
    SUCCEEDS(theta_solver_steady(box.solver, box.state));
    ck_assert_str_eq(box.stats->warning, "");
    for (int cell = 0; cell < box.cells; cell++) {
        const int i = cell % 20;
        if (i != 6 && i != 12)
            ck_assert_double_eq_tol(*problem_at(&box, 0, cell),
                                    i < 6    ? 100
                                    : i < 12 ? 83
                                             : 260,
                                    3e-3);
    }
    theta_state_destroy(mask);
    problem_destroy(&box);
}
END_TEST

START_TEST(a_held_wall_velocity_is_seen_by_the_routine_and_kept)
{
    LidFlow flow = {.cells = 16, .reynolds = 10, .staggered = true};
    lid_flow_create(&flow);
    for (int j = 0; j < 16; j++) /* in through the lower half of the wall, and out above */
        *value_of(&flow, LID_U, 15, j) = j < 8 ? -0.3 : 0.3;
    SUCCEEDS(theta_solver_steady(flow.solver, flow.state));
    ck_assert_str_eq(flow.stats->warning, "");
    double rising = 0;
    for (int k = 0; k < 16; k++) {
        ck_assert_double_eq(*value_of(&flow, LID_U, 15, k), k < 8 ? -0.3 : 0.3);
        rising += *value_of(&flow, LID_V, k, 7) / 16;
    }
    ck_assert_double_eq_tol(rising, 0.15, 1e-6);
    lid_flow_destroy(&flow);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("held");
    TCase *tests = tcase_create("held");

    tcase_add_loop_test(tests, what_solid_cells_hold_stays_and_changes_nothing, 0, 2);
    tcase_add_test(tests, solid_cells_give_no_eigenvalue);
    tcase_add_loop_test(tests, each_stirred_pocket_comes_to_rest_at_its_own_mean_pressure, 0, 3);
    tcase_add_loop_test(tests, each_insulated_pocket_keeps_its_own_heat, 0, 4);
    tcase_add_test(tests, a_held_wall_velocity_is_seen_by_the_routine_and_kept);
    suite_add_tcase(suite, tests);
    return suite;
}
