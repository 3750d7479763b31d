/* Masses that vary, and held values, at every level of the hierarchy. */
#include "problem.h"

enum { CELLS = 12 };

typedef enum { CONSTANT, BY_CELL, BY_STATE, BY_TIME, LAWS } Law;

static const char *const METHODS[] = {"",
                                      "scheme=explicit",
                                      "scheme=semi-explicit integrator=rosenbrock",
                                      "scheme=afm integrator=rosenbrock",
                                      "scheme=afm",
                                      "scheme=newton-krylov",
                                      "scheme=newton-krylov integrator=rosenbrock",
                                      "theta=0.5",
                                      "theta=0.5 linearised=on"};

typedef struct {
    Law law;
    double diffusivity;
} Plate;

static double mass_of(Law law, double x, double q, double time)
{
    return law == BY_CELL    ? 7 * exp(3 * x)
           : law == BY_STATE ? 7 * (1 + q * q)
           : law == BY_TIME  ? 7 * (1 + 3 * time)
                             : 7;
}

static int capacity(const theta_cells *cells, double *const *out, void *context)
{
    const Plate *plate = context;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = mass_of(plate->law, cells->position[0][k], cells->state[0][k], cells->time);
    return THETA_CONTINUE;
}

static int conduction(const theta_faces *faces, double *const *out, void *context)
{
    const Plate *plate = context;
    for (int k = 0; k < faces->count; k++)
        out[0][k] = -plate->diffusivity * faces->normal_gradient[0][k];
    return THETA_CONTINUE;
}

static double mode(double x, double y)
{
    return 2 * cos(TURN / 2 * x) * cos(TURN / 2 * y);
}

/* Makes cos(3 t) times the mode the solution of the discrete equations. */
static int forcing(const theta_cells *cells, double *const *out, void *context)
{
    const Plate *plate = context;
    const double t = cells->time,
                 decay = 8 * pow(CELLS * sin(TURN / 4 / CELLS), 2) * plate->diffusivity;
    for (int k = 0; k < cells->count; k++) {
        const double x = cells->position[0][k], shape = mode(x, cells->position[1][k]);
        out[0][k] = shape * (decay * cos(3 * t) -
                             3 * sin(3 * t) * mass_of(plate->law, x, shape * cos(3 * t), t));
    }
    return THETA_CONTINUE;
}

static double exact(const Problem *problem, int cell, double time)
{
    double x[3];
    problem_cell(problem, cell, x);
    return mode(x[0], x[1]) * cos(3 * time);
}

static Problem create(Plate *plate, const char *options)
{
    Problem problem = problem_create((Shape){.dimensions = 2, .cells = {CELLS, CELLS}}, 1, plate);
    for (int cell = 0; cell < problem.cells; cell++)
        *problem_at(&problem, 0, cell) = exact(&problem, cell, 0);
    SUCCEEDS(theta_operator_set_flux(problem.op, plate->diffusivity > 0 ? conduction : NULL));
    SUCCEEDS(theta_operator_set_source(problem.op, forcing));
    SUCCEEDS(theta_operator_set_mass(problem.op, (double[]){7}, plate->law ? capacity : NULL));
    problem_use(&problem, THETA_AUTO, options);
    return problem;
}

static double error_after(Problem *problem, double end)
{
    double worst = 0;
    SUCCEEDS(theta_solver_advance(problem->solver, problem->state, end));
    for (int cell = 0; cell < problem->cells; cell++)
        worst = worst_of(worst, fabs(*problem_at(problem, 0, cell) - exact(problem, cell, end)));
    return worst;
}

START_TEST(every_method_follows_every_law)
{
    Problem problem = create(&(Plate){_i % LAWS, 0.5}, METHODS[_i / LAWS]);
    SUCCEEDS(theta_solver_set_options(problem.solver, "time_tolerance=1e-6"));
    ck_assert_double_lt(error_after(&problem, 1), 2e-4);
    problem_destroy(&problem);
}
END_TEST

START_TEST(integrators_keep_their_order_where_the_mass_depends_on_the_state)
{
    static const struct {
        const char *options;
        double order;
    } methods[] = {{"scheme=explicit", 3},
                   {"scheme=afm integrator=rosenbrock", 3},
                   {"integrator=esdirk4", 4},
                   {"theta=0.5 linearised=on", 2}};
    double errors[2];
    for (int k = 0; k < 2; k++) {
        Problem problem = create(&(Plate){BY_STATE, 0.02}, methods[_i].options);
        SUCCEEDS(theta_solver_set_number(problem.solver, "dt", (_i == 2 ? 0.1 : 0.025) / (1 + k)));
        errors[k] = error_after(&problem, 0.4);
        problem_destroy(&problem);
    }
    ck_assert_double_eq_tol(log2(errors[0] / errors[1]), methods[_i].order, 0.3);
}
END_TEST

START_TEST(a_stiff_run_leaves_the_explicit_level_and_restarts_bit_for_bit)
{
    static unsigned char data[1 << 16];
    Plate plate = {_i, 300};
    Problem whole = create(&plate, ""), pieces = create(&plate, "max_steps=1");
    ck_assert_double_lt(error_after(&whole, 1), 2e-3);
    ck_assert_int_lt(whole.stats->steps, 300); /* explicit steps would number 10,000 */
    while (theta_solver_advance(pieces.solver, pieces.state, 1) == THETA_OUT_OF_STEPS) {
        size_t size = 0;
        SUCCEEDS(theta_solver_save(pieces.solver, pieces.state, data, sizeof data, &size));
        problem_use(&pieces, THETA_AUTO, "max_steps=1");
        SUCCEEDS(theta_solver_load(pieces.solver, pieces.state, data, size));
    }
    ck_assert_double_eq(problem_distance(&pieces, &whole), 0);
    problem_destroy(&whole);
    problem_destroy(&pieces);
}
END_TEST

static double heat_of(const Problem *problem, Law law)
{
    double heat = 0, x[3];
    for (int cell = 0; cell < problem->cells; cell++) {
        const double volume = problem_cell(problem, cell, x), q = *problem_at(problem, 0, cell);
        heat += volume * (law == BY_STATE ? 7 * (q + q * q * q / 3) : mass_of(law, x[0], q, 0) * q);
    }
    return heat;
}

/* With a mass that depends on the state, it is the integral of that which stays. */
START_TEST(a_closed_plate_keeps_its_heat)
{
    Plate plate = {_i % 2 ? BY_STATE : BY_CELL, 2};
    Problem problem = create(&plate, METHODS[_i / 2]);
    SUCCEEDS(theta_operator_set_source(problem.op, NULL));
    for (int cell = 0; cell < problem.cells; cell++)
        *problem_at(&problem, 0, cell) += 1;
    SUCCEEDS(theta_solver_set_options(problem.solver, _i % 2 ? "time_tolerance=1e-6" : ""));
    const double heat = heat_of(&problem, plate.law);
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 1));
    WITHIN_SHARE(heat_of(&problem, plate.law), heat, _i % 2 ? 5e-4 : 1e-13);
    problem_destroy(&problem);
}
END_TEST

static int draining(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    out[0][0] = cells->time - cells->state[0][0];
    return THETA_CONTINUE;
}

static int until_half(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    out[0][0] = cells->time < 0.5 || cells->time > 1;
    return THETA_CONTINUE;
}

/* q = t - 1 while it has a mass, and t while it has none; then it falls back. */
START_TEST(a_mass_that_vanishes_for_a_while_makes_a_constraint)
{
    Problem problem = problem_of_one_cell(1, (double[]){-1}, draining, NULL);
    SUCCEEDS(theta_operator_set_mass(problem.op, NULL, until_half));
    problem_use(&problem, THETA_AUTO, _i ? "integrator=rk3" : "");
    const theta_status status = theta_solver_advance(problem.solver, problem.state, 2);
    ENDS_AS(status, _i ? THETA_STEP_TOO_SMALL : THETA_OK);
    if (_i)
        CONTAINS(theta_message(), "integrator rk3");
    else
        WITHIN_SHARE(*problem_at(&problem, 0, 0), 1 + exp(-1), 1e-3);
    problem_destroy(&problem);
}
END_TEST

/* Richards' equation for the head in a column of soil, which has no capacity where it is saturated.
 * That of one soil fades there, and that of the other ends abruptly. */
typedef struct {
    bool abrupt;
    double rain;
} Soil;

static double saturation(const Soil *soil, double head)
{
    return head >= 0 ? 1 : soil->abrupt ? exp(head) : 1 / hypot(1, head);
}

static int storage(const theta_cells *cells, double *const *out, void *context)
{
    const Soil *soil = context;
    for (int k = 0; k < cells->count; k++) {
        const double head = cells->state[0][k], share = saturation(soil, head);
        out[0][k] = head >= 0 ? 0 : soil->abrupt ? share : -head * pow(share, 3);
    }
    return THETA_CONTINUE;
}

static int seepage(const theta_faces *faces, double *const *out, void *context)
{
    const Soil *soil = context;
    for (int k = 0; k < faces->count; k++)
        out[0][k] = faces->side == THETA_NO_SIDE ? pow(saturation(soil, faces->mean[0][k]), 2) *
                                                       (1 - faces->normal_gradient[0][k])
                    : faces->side == THETA_X_LOW ? soil->rain
                                                 : 0;
    return THETA_CONTINUE;
}

static double water_of(const Problem *problem, const Soil *soil)
{
    double water = 0;
    for (int cell = 0; cell < problem->cells; cell++)
        water +=
            problem_cell(problem, cell, NULL) * saturation(soil, *problem_at(problem, 0, cell));
    return water;
}

/* When the rain stops, the saturated heads fall at once, but only to where the soil drains. */
START_TEST(soil_holds_the_rain_while_it_saturates_and_drains)
{
    Soil soil = {_i % 2, 5};
    Problem problem =
        problem_create((Shape){.dimensions = 1, .cells = {60}, .length = {6}}, 1, &soil);
    for (int cell = 0; cell < problem.cells; cell++)
        *problem_at(&problem, 0, cell) = -3;
    SUCCEEDS(theta_operator_set_flux(problem.op, seepage));
    SUCCEEDS(theta_operator_set_mass(problem.op, NULL, storage));
    problem_use(&problem, THETA_AUTO, _i / 2 ? "dt=0.005" : "");
    const double water = water_of(&problem, &soil) + 0.3 * soil.rain;
    for (int call = 1; call <= 2; call++, soil.rain = 0) {
        SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 0.3 * call));
        ck_assert((*problem_at(&problem, 0, 0) > 0) == (call == 1));
        problem_report(&problem, "Soil", water_of(&problem, &soil) / water - 1);
        WITHIN_SHARE(water_of(&problem, &soil), water, _i / 2 ? 1e-2 : 1e-3);
    }
    problem_destroy(&problem);
}
END_TEST

static bool is_solid(int cell)
{
    return cell % CELLS >= CELLS / 2;
}

/* The left half cannot tell the solid cells from a boundary, whatever they hold. */
START_TEST(solid_cells_keep_their_bits_and_count_in_no_norm)
{
    Plate plate = {BY_CELL, 2};
    Problem problems[2];
    for (int k = 0; k < 2; k++) {
        Problem *problem = &problems[k], mask;
        *problem = mask = create(&plate, METHODS[_i]);
        SUCCEEDS(theta_state_create(&mask.state, problem->mesh, 1));
        for (int cell = 0; cell < problem->cells; cell++) {
            *problem_at(&mask, 0, cell) = is_solid(cell);
            *problem_at(problem, 0, cell) += is_solid(cell) && k ? 1e30 : 0;
        }
        SUCCEEDS(theta_operator_set_solid(problem->op, mask.state));
        theta_state_destroy(mask.state);
        SUCCEEDS(theta_solver_advance(problem->solver, problem->state, 0.3));
    }
    for (int cell = 0; cell < problems[0].cells; cell++) {
        const double kept = exact(&problems[0], cell, 0),
                     found = *problem_at(&problems[0], 0, cell);
        ck_assert((found == kept) == is_solid(cell));
        ck_assert_double_eq(*problem_at(&problems[1], 0, cell), is_solid(cell) ? 1e30 : found);
    }
    problem_destroy(&problems[0]);
    problem_destroy(&problems[1]);
}
END_TEST

static int decay(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = cells->index[0][k] == 0 ? cos(40 * cells->time) * 20 * cells->state[0][k] : 0;
    return THETA_CONTINUE;
}

/* Only the thinnest cell changes. The solid one must not pass for a front or for a vacuum, which
 * would raise the floor of the magnitudes above that cell. */
START_TEST(a_wall_does_not_loosen_the_tolerance_of_small_values)
{
    Problem problem =
        problem_create((Shape){.dimensions = 1, .cells = {40}}, 1, &(Plate){0, 1e-14});
    Problem mask = problem;
    SUCCEEDS(theta_state_create(&mask.state, problem.mesh, 1));
    *problem_at(&mask, 0, 39) = 1;
    for (int cell = 0; cell < problem.cells; cell++)
        *problem_at(&problem, 0, cell) = exp(0.5 * cell);
    SUCCEEDS(theta_operator_set_flux(problem.op, conduction));
    SUCCEEDS(theta_operator_set_source(problem.op, decay));
    SUCCEEDS(theta_operator_set_solid(problem.op, mask.state));
    problem_use(&problem, THETA_AUTO, "");
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 2));
    WITHIN_SHARE(*problem_at(&problem, 0, 0), exp(sin(80) / 2), 5e-3);
    theta_state_destroy(mask.state);
    problem_destroy(&problem);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("masses in time");
    TCase *tests = tcase_create("masses in time");
    tcase_add_loop_test(tests, every_method_follows_every_law, 0, LAWS * LENGTH(METHODS));
    tcase_add_loop_test(tests, integrators_keep_their_order_where_the_mass_depends_on_the_state, 0,
                        4);
    tcase_add_loop_test(tests, a_stiff_run_leaves_the_explicit_level_and_restarts_bit_for_bit, 0,
                        LAWS);
    tcase_add_loop_test(tests, a_closed_plate_keeps_its_heat, 0, 2 * LENGTH(METHODS));
    tcase_add_loop_test(tests, a_mass_that_vanishes_for_a_while_makes_a_constraint, 0, 2);
    tcase_add_loop_test(tests, solid_cells_keep_their_bits_and_count_in_no_norm, 0,
                        LENGTH(METHODS));
    tcase_add_test(tests, a_wall_does_not_loosen_the_tolerance_of_small_values);
    tcase_add_loop_test(tests, soil_holds_the_rain_while_it_saturates_and_drains, 0, 4);
    suite_add_tcase(suite, tests);
    return suite;
}
