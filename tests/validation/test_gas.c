/* The Euler equations against exact solutions: shock tubes, a bump and a source flow. */
#include "problem_euler.h"

static Gas tube(const double x[3], const void *context)
{
    return ((const Gas *)context)[x[0] > 0.5];
}

typedef struct {
    const Problem *problem;
    double density, pressure; /* the least so far */
    double courant;           /* the least, but for the last step */
    double end;
} Lows;

static int note_lows(const theta_stats *stats, void *context)
{
    Lows *lows = context;
    for (int cell = 0; cell < lows->problem->cells; cell++) {
        const Gas gas = euler_gas(lows->problem, cell);
        lows->density = fmin(lows->density, gas.density);
        lows->pressure = fmin(lows->pressure, gas.pressure);
    }
    if (stats->time < lows->end)
        lows->courant = fmin(lows->courant, stats->courant);
    return 0;
}

/* A Courant number of 0 stands for adaptive steps. */
static Lows run_tube(Problem *problem, double courant, double end)
{
    Lows lows = {problem, INFINITY, INFINITY, INFINITY, end};
    SUCCEEDS(theta_operator_set_reconstruction(problem->op, THETA_LIMITED));
    problem_use(problem, THETA_AUTO, courant > 0 ? "step_control=courant courant=%g" : "", courant);
    SUCCEEDS(theta_solver_set_monitor(problem->solver, note_lows, &lows));
    SUCCEEDS(theta_solver_advance(problem->solver, problem->state, end));
    return lows;
}

static const Shape TUBE = {.dimensions = 1, .cells = {400}};
static const double COURANTS[] = {0.5, 5, 0};

/* At t = 0.2 the star region runs from x = 0.486 to 0.850. */
START_TEST(sods_tube_has_its_star_state_without_a_subdivided_step)
{
    static const Gas sides[] = {{1, {0}, 1}, {0.125, {0}, 0.1}};
    Euler model = {.start = tube, .context = sides};
    Problem problem = euler_create(TUBE, &model);
    const Lows lows = run_tube(&problem, COURANTS[_i], 0.2);
    enum { FIRST = 220, COUNT = 92 }; /* 0.55 < x < 0.78 */
    double pressure = 0, velocity = 0, worst = 0;
    for (int cell = FIRST; cell < FIRST + COUNT; cell++) {
        const Gas gas = euler_gas(&problem, cell);
        pressure += gas.pressure / COUNT;
        velocity += gas.velocity[0] / COUNT;
        worst = worst_of(worst, fabs(gas.pressure / 0.30313 - 1));
    }
    REPORT("Sod, Courant %g: %d steps, %d rejected, %d residuals; star pressure %.5f and "
           "velocity %.5f; the worst cell's pressure is off by %.3f%%\n",
           COURANTS[_i], (int)problem.stats->steps, (int)problem.stats->rejected_steps,
           (int)problem.stats->residual_evaluations, pressure, velocity, 100 * worst);
    WITHIN_SHARE(pressure, 0.30313, 0.01);
    WITHIN_SHARE(velocity, 0.92745, 0.01);
    if (COURANTS[_i] > 0) {
        ck_assert_int_eq(problem.stats->rejected_steps, 0);
        WITHIN_SHARE(lows.courant, COURANTS[_i], 1e-9);
    }
    problem_destroy(&problem);
}
END_TEST

/* The exact pressure between the streams is 0.00189. */
START_TEST(receding_streams_stay_positive)
{
    static const Gas sides[] = {{1, {-2}, 0.4}, {1, {2}, 0.4}};
    Euler model = {.start = tube, .context = sides};
    Problem problem = euler_create(TUBE, &model);
    const Lows lows = run_tube(&problem, COURANTS[_i], 0.15);
    const double middle = euler_gas(&problem, 200).pressure;
    REPORT("Receding streams, Courant %g: %d steps, %d rejected; least density %.4f and pressure "
           "%.5f; %.5f in the middle\n",
           COURANTS[_i], (int)problem.stats->steps, (int)problem.stats->rejected_steps,
           lows.density, lows.pressure, middle);
    ck_assert_double_gt(fmin(lows.density, lows.pressure), 0);
    ck_assert_double_lt(middle, 0.005);
    problem_destroy(&problem);
}
END_TEST

static Gas mach_one_half(const double x[3], const void *context)
{
    (void)x, (void)context;
    return (Gas){.density = 1, .velocity = {0.5 * sqrt(GAS_GAMMA)}, .pressure = 1};
}

static void gaussian_bump(double x[3])
{
    x[1] += 0.0625 * exp(-25 * x[0] * x[0]) * (1 - x[1] / 0.8);
}

/* The root mean square over the volume of a measure of the gas. */
static double mean_error(const Problem *problem, double (*error)(Gas gas, const double x[3]))
{
    double square = 0, space = 0;
    for (int cell = 0; cell < problem->cells; cell++) {
        double x[3];
        const double volume = problem_cell(problem, cell, x);
        square += volume * pow(error(euler_gas(problem, cell), x), 2);
        space += volume;
    }
    return sqrt(square / space);
}

/* Solves, checks that as much mass leaves as enters, and returns the error. */
static double solve_steady(const char *name, Shape shape, Euler model,
                           double (*error)(Gas gas, const double x[3]))
{
    Problem problem = euler_create(shape, &model);
    problem_use(&problem, THETA_AUTO, "");
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    double net = 0, through = 0, flux[5];
    for (int side = 0; side < 2 * shape.dimensions; side++) {
        SUCCEEDS(theta_solver_boundary_flux(problem.solver, problem.state, side, flux));
        net += flux[0];
        through += fabs(flux[0]) / 2;
    }
    const double mean = mean_error(&problem, error);
    REPORT("%s, %d cells: %d steps, %d Krylov iterations (%s), error %.2e, mass imbalance %.0e\n",
           name, problem.cells, (int)problem.stats->steps, (int)problem.stats->linear_iterations,
           problem.stats->preconditioner, mean, fabs(net) / through);
    ck_assert_double_lt(fabs(net), 1e-7 * through);
    problem_destroy(&problem);
    return mean;
}

static double entropy_error(Gas gas, const double x[3])
{
    (void)x;
    return gas.pressure / pow(gas.density, GAS_GAMMA) - 1;
}

START_TEST(subsonic_flow_over_a_bump_keeps_its_entropy_to_second_order)
{
    const Euler model = {.start = mach_one_half,
                         .outside = mach_one_half,
                         .walls = 1 << THETA_Y_LOW | 1 << THETA_Y_HIGH};
    Shape shape = {.dimensions = 2, .lower = {-1.5}, .length = {3, 0.8}, .bend = gaussian_bump};
    double errors[2];
    for (int k = 0; k < 2; k++) {
        shape.cells[0] = 96 << k;
        shape.cells[1] = 32 << k;
        errors[k] = solve_steady("Bump", shape, model, entropy_error);
    }
    REPORT("Bump: order %.2f\n", log2(errors[0] / errors[1]));
    ck_assert_double_gt(log2(errors[0] / errors[1]), 1.9);
}
END_TEST

/* Subsonic isentropic flow from a point at the origin: rho u r^2 = 0.5, with rho = p = 1 at rest.
 */
static Gas source_flow(const double x[3], const void *context)
{
    (void)context;
    const double r = sqrt(x[0] * x[0] + x[1] * x[1] + x[2] * x[2]);
    double density = 1;
    for (int iteration = 0; iteration < 30; iteration++) {
        const double speed = 0.5 / (density * r * r);
        density = pow(1 - (GAS_GAMMA - 1) / (2 * GAS_GAMMA) * speed * speed, 1 / (GAS_GAMMA - 1));
    }
    const double per_x = 0.5 / (density * r * r * r);
    return (Gas){density, {per_x * x[0], per_x * x[1], per_x * x[2]}, pow(density, GAS_GAMMA)};
}

static Gas flow_at_the_centre(const double x[3], const void *context)
{
    (void)x;
    return source_flow((double[]){1.1, 1.1, 1.1}, context);
}

static double source_flow_error(Gas gas, const double x[3])
{
    const Gas exact = source_flow(x, NULL);
    double square = pow(gas.density - exact.density, 2) + pow(gas.pressure - exact.pressure, 2);
    for (int d = 0; d < 3; d++)
        square += pow(gas.velocity[d] - exact.velocity[d], 2);
    return sqrt(square);
}

START_TEST(a_source_flow_in_three_dimensions_is_met_at_second_order)
{
    const Euler model = {.start = flow_at_the_centre, .outside = source_flow};
    double errors[2];
    for (int k = 0; k < 2; k++) {
        const Shape shape = {.dimensions = 3,
                             .cells = {12 << k, 12 << k, 12 << k},
                             .lower = {0.6, 0.6, 0.6},
                             .waviness = 0.2};
        errors[k] = solve_steady("Source flow", shape, model, source_flow_error);
    }
    REPORT("Source flow: order %.2f\n", log2(errors[0] / errors[1]));
    ck_assert_double_gt(log2(errors[0] / errors[1]), 1.8);
}
END_TEST

static Gas mach_2_9(const double x[3], const void *context)
{
    (void)x, (void)context;
    return (Gas){.density = 1, .velocity = {2.9}, .pressure = 1 / GAS_GAMMA};
}

static Gas shock_from_the_top(const double x[3], const void *context)
{
    return x[0] > 0 ? (Gas){1.69997, {2.61934, -0.50632}, 1.52819} : mach_2_9(x, context);
}

/* The flow is uniform between the shocks, where a limiter is apt to chatter. */
START_TEST(an_oblique_shock_reflects_from_a_wall)
{
    Euler model = {.start = mach_2_9, .outside = shock_from_the_top, .walls = 1 << THETA_Y_LOW};
    const Shape shape = {.dimensions = 2, .cells = {120, 30}, .length = {4, 1}};
    Problem problem = euler_create(shape, &model);
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_X_HIGH, THETA_ALL, THETA_GRADIENT, 0));
    SUCCEEDS(theta_operator_set_reconstruction(problem.op, THETA_LIMITED));
    problem_use(&problem, THETA_AUTO, "");
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    const double pressure = euler_gas(&problem, 105 + 5 * shape.cells[0]).pressure;
    REPORT("Shock reflection: %d steps, %d Krylov iterations (%s); pressure %.5f\n",
           (int)problem.stats->steps, (int)problem.stats->linear_iterations,
           problem.stats->preconditioner, pressure);
    WITHIN_SHARE(pressure, 2.93398, 5e-3);
    ck_assert_str_eq(problem.stats->warning, "");
    problem_destroy(&problem);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("gas");
    TCase *tests = tcase_create("gas");
    tcase_add_loop_test(tests, sods_tube_has_its_star_state_without_a_subdivided_step, 0,
                        LENGTH(COURANTS));
    tcase_add_loop_test(tests, receding_streams_stay_positive, 0, LENGTH(COURANTS));
    tcase_add_test(tests, subsonic_flow_over_a_bump_keeps_its_entropy_to_second_order);
    tcase_add_test(tests, a_source_flow_in_three_dimensions_is_met_at_second_order);
    tcase_add_test(tests, an_oblique_shock_reflects_from_a_wall);
    suite_add_tcase(suite, tests);
    return suite;
}
