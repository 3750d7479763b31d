/* Fuel -> radical -> product with Arrhenius rates, in a centimetre-sized duct in three dimensions.
 * The units are SI, two species start at zero, and the options are the defaults. */
#include "problem.h"

enum { TEMPERATURE, FUEL, RADICAL, PRODUCT, COMPONENTS };
static const double DIFFUSIVITY = 1e-4, HEAT = 20000, QUENCH = 1e8, SIDE = 0.01;

typedef struct {
    double speed;       /* on the duct's axis */
    double temperature; /* of the fresh gas */
    double fuel;        /* its mass fraction */
    double spark;       /* the excess temperature of a hot spot at the start */
} Duct;

static double rate_at(double temperature)
{
    return 2e8 * exp(-15000 / temperature);
}

static int transport(const theta_faces *faces, double *const *out, void *context)
{
    const Duct *duct = context;
    for (int k = 0; k < faces->count; k++) {
        const double y = faces->position[1][k] / SIDE, z = faces->position[2][k] / SIDE;
        const double u = faces->direction == 0 ? 16 * duct->speed * y * (1 - y) * z * (1 - z) : 0;
        for (int c = 0; c < COMPONENTS; c++)
            out[c][k] = u * faces->left[c][k] - DIFFUSIVITY * faces->normal_gradient[c][k];
    }
    return THETA_CONTINUE;
}

static int chemistry(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++) {
        const double made = rate_at(cells->state[TEMPERATURE][k]) * cells->state[FUEL][k];
        const double burnt = QUENCH * cells->state[RADICAL][k];
        out[FUEL][k] = -made;
        out[RADICAL][k] = made - burnt;
        out[PRODUCT][k] = burnt;
        out[TEMPERATURE][k] = HEAT * burnt;
    }
    return THETA_CONTINUE;
}

static int fresh_gas(const theta_cells *cells, double *const *out, void *context)
{
    const Duct *duct = context;
    for (int k = 0; k < cells->count; k++) {
        double square = 0;
        for (int d = 0; d < 3; d++)
            square += pow(cells->position[d][k] / (0.3 * SIDE), 2);
        out[TEMPERATURE][k] = duct->temperature + duct->spark * exp(-square);
        out[FUEL][k] = duct->fuel;
    }
    return THETA_CONTINUE;
}

static Problem create(Duct *duct, int along, int across)
{
    static const char *const names[] = {"temperature", "fuel", "radical", "product"};
    const Shape shape = {
        .dimensions = 3, .cells = {along, across, across}, .length = {2 * SIDE, SIDE, SIDE}};
    Problem problem = problem_create(shape, COMPONENTS, duct);
    for (int c = 0; c < COMPONENTS; c++)
        SUCCEEDS(theta_state_describe(problem.state, c, names[c], 0, THETA_POSITIVE));
    SUCCEEDS(theta_state_fill(problem.state, fresh_gas, duct));
    SUCCEEDS(theta_operator_set_flux(problem.op, transport));
    SUCCEEDS(theta_operator_set_source(problem.op, chemistry));
    problem_use(&problem, THETA_AUTO, "");
    return problem;
}

/* With equal diffusivities, the temperature tells the product everywhere. The thin flame
 * lights at the outlet, and runs upstream cell by cell while the residual holds still. */
START_TEST(a_steady_flame_keeps_its_enthalpy)
{
    const bool thin = _i == 1;
    Duct duct = {.speed = 0.5, .temperature = thin ? 800 : 950, .fuel = thin ? 0.05 : 0.01};
    Problem problem = thin ? create(&duct, 200, 1) : create(&duct, 48, 12);
    const double inflow[COMPONENTS] = {duct.temperature, duct.fuel};
    for (int c = 0; c < COMPONENTS; c++)
        SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_X_LOW, c, THETA_VALUE, inflow[c]));

    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    double error = 0;
    for (int cell = 0; cell < problem.cells; cell++)
        error = worst_of(error, fabs(*problem_at(&problem, TEMPERATURE, cell) - duct.temperature -
                                     HEAT * *problem_at(&problem, PRODUCT, cell)));
    problem_report(&problem, thin ? "Thin flame" : "Steady flame", error / (HEAT * duct.fuel));
    /* The scheme undershoots in the fuel's tail, and on some paths the solve says so. */
    ck_assert(!*problem.stats->warning || strstr(problem.stats->warning, "the smallest values"));
    ck_assert_double_lt(error, 1e-6 * HEAT * duct.fuel);
    WITHIN_SHARE(*problem_at(&problem, PRODUCT, problem.cells - 1), duct.fuel, 1e-4);
    problem_destroy(&problem);
}
END_TEST

/* The time in which a uniform mixture burns half of its fuel, by the midpoint rule. */
static double half_time(const Duct *duct)
{
    enum { PARTS = 20000 };
    double time = 0;
    for (int k = 0; k < PARTS; k++) {
        const double burnt = (k + 0.5) / PARTS / 2;
        time += 0.5 / PARTS / (1 - burnt) / rate_at(duct->temperature + HEAT * duct->fuel * burnt);
    }
    return time;
}

static int note_half_time(const theta_stats *stats, void *context)
{
    (void)stats;
    return *problem_at(context, FUEL, 0) < *problem_at(context, PRODUCT, 0);
}

START_TEST(a_uniform_mixture_ignites_on_time)
{
    Duct duct = {.temperature = 700, .fuel = 0.05};
    Problem problem = create(&duct, 4, 3);
    const double exact = half_time(&duct);
    SUCCEEDS(theta_solver_set_monitor(problem.solver, note_half_time, &problem));
    ENDS_AS(theta_solver_advance(problem.solver, problem.state, 100), THETA_STOPPED);
    problem_report(&problem, "Ignition", fabs(problem.stats->time / exact - 1));
    ck_assert_str_eq(problem.stats->warning, "");
    WITHIN_SHARE(problem.stats->time, exact, 2e-3);
    problem_destroy(&problem);
}
END_TEST

START_TEST(a_spark_burns_a_closed_vessel_out_to_its_adiabatic_temperature)
{
    Duct duct = {.temperature = 300, .fuel = 0.05, .spark = 1500};
    Problem problem = create(&duct, 24, 12);
    const double volume = 2 * pow(SIDE, 3);
    const double exact = problem_total(&problem, TEMPERATURE) / volume + HEAT * duct.fuel;
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 20));
    double error = 0;
    for (int cell = 0; cell < problem.cells; cell++)
        error = worst_of(error, fabs(*problem_at(&problem, TEMPERATURE, cell) / exact - 1));
    problem_report(&problem, "Closed vessel", error);
    ck_assert_str_eq(problem.stats->warning, "");
    ck_assert_double_lt(error, 1e-4);
    problem_destroy(&problem);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("reacting flow");
    TCase *tests = tcase_create("reacting flow");
    tcase_add_loop_test(tests, a_steady_flame_keeps_its_enthalpy, 0, 2);
    tcase_add_test(tests, a_uniform_mixture_ignites_on_time);
    tcase_add_test(tests, a_spark_burns_a_closed_vessel_out_to_its_adiabatic_temperature);
    suite_add_tcase(suite, tests);
    return suite;
}
