/* A supersonic stream turns over a ramp, through an oblique shock. */
#include "problem_euler.h"

enum { ALONG = 36, ACROSS = 24 };

static const double MACH[] = {2, 8}, DEGREES = 12, CORNER = 0.5;

static Gas stream(const double x[3], const void *mach)
{
    (void)x;
    return (Gas){.density = GAS_GAMMA, .velocity = {*(const double *)mach}, .pressure = 1};
}

static void ramp(double x[3])
{
    x[1] += fmax(x[0] - CORNER, 0) * tan(DEGREES * TURN / 360);
}

/* Behind the weak shock, whose angle solves the theta-beta-Mach relation. */
static double exact_pressure(double mach)
{
    double angle = asin(1 / mach), normal = 1;
    while (2 * (normal - 1) / (mach * mach * (GAS_GAMMA + cos(2 * angle)) + 2) / tan(angle) <
           tan(DEGREES * TURN / 360)) {
        angle += 1e-5;
        normal = pow(mach * sin(angle), 2);
    }
    return 1 + 2 * GAS_GAMMA / (GAS_GAMMA + 1) * (normal - 1);
}

/* Operator splitting leaves the pressure's coupling explicit, which is unstable at Mach 8 even at
 * first order. */
START_TEST(every_scheme_converges_with_the_limiter)
{
    const int scheme = _i % SCHEMES;
    const double mach = MACH[_i / SCHEMES], outside[] = {GAS_GAMMA, mach, 0, 1};
    if (scheme == THETA_OPERATOR_SPLIT && mach > 2)
        return;
    Euler model = {.start = stream, .context = &mach};
    Problem problem = euler_create(
        (Shape){.dimensions = 2, .cells = {ALONG, ACROSS}, .length = {1.5, 2 / mach}, .bend = ramp},
        &model);
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_Y_LOW, 1, THETA_SLIP, 0));
    for (int c = 0; c < 4; c++)
        for (int side = THETA_X_LOW; side <= THETA_Y_HIGH; side += 3)
            SUCCEEDS(theta_operator_set_boundary(problem.op, side, c, THETA_VALUE, outside[c]));
    SUCCEEDS(theta_operator_set_reconstruction(problem.op, THETA_LIMITED));
    problem_use(&problem, scheme, "");
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    const double pressure = euler_gas(&problem, ALONG - 2).pressure;
    REPORT("Ramp at Mach %g, %s: %d evaluations; pressure %.4f, exact %.4f\n", mach,
           problem.stats->scheme, (int)problem.stats->residual_evaluations, pressure,
           exact_pressure(mach));
    WITHIN_SHARE(pressure, exact_pressure(mach), 0.02);
    problem_destroy(&problem);
}
END_TEST

static void blunt(double x[3])
{
    x[1] += fmin(fmax(x[0] - CORNER, 0), 0.2) * 1.5 * (1 - x[1]);
}

/* The step is too steep for an attached shock. */
START_TEST(an_unlimited_scheme_at_a_bow_shock_is_told_to_limit)
{
    const double mach = 8, outside[] = {GAS_GAMMA, mach, 0, 1};
    Euler model = {.start = stream, .context = &mach};
    Problem problem =
        euler_create((Shape){.dimensions = 2, .cells = {ACROSS, ACROSS}, .bend = blunt}, &model);
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_Y_LOW, 1, THETA_SLIP, 0));
    for (int c = 0; c < 4; c++)
        SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_X_LOW, c, THETA_VALUE, outside[c]));
    SUCCEEDS(theta_operator_set_reconstruction(problem.op, THETA_THIRD_ORDER));
    problem_use(&problem, THETA_AUTO, "");
    ck_assert_int_ne(theta_solver_steady(problem.solver, problem.state), THETA_OK);
    REPORT("%s\n", theta_message());
    CONTAINS(theta_message(), "use THETA_LIMITED");
    problem_destroy(&problem);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("ramp");
    TCase *tests = tcase_create("ramp");
    tcase_add_loop_test(tests, every_scheme_converges_with_the_limiter, 0, SCHEMES * LENGTH(MACH));
    tcase_add_test(tests, an_unlimited_scheme_at_a_bow_shock_is_told_to_limit);
    suite_add_tcase(suite, tests);
    return suite;
}
