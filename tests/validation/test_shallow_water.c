/* Shallow water in SI units, written plainly: an HLL flux with all its kinks, no wave speed, no
 * typical magnitudes, and default options. */
#include "problem.h"

enum { H, QX, QY, COMPONENTS };
static const double G = 9.81;

/* Velocities fade below this depth, which must exceed the error that the tolerance allows. */
static const double DRY = 1e-3;

typedef struct {
    double depth[2]; /* at the start, before and behind x = 2500 m */
    double bump, slope, manning, tide;
} River;

static double velocity(double discharge, double h)
{
    return discharge * h / (h * h + DRY * DRY);
}

static int hll(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    const int normal = QX + faces->direction;
    const double *const *left = faces->left, *const *right = faces->right;
    for (int k = 0; k < faces->count; k++) {
        const double hl = fmax(left[H][k], 0), hr = fmax(right[H][k], 0);
        const double ul = velocity(left[normal][k], hl), ur = velocity(right[normal][k], hr);
        const double low = fmin(fmin(ul - sqrt(G * hl), ur - sqrt(G * hr)), -DRY);
        const double high = fmax(fmax(ul + sqrt(G * hl), ur + sqrt(G * hr)), DRY);
        for (int c = 0; c < COMPONENTS; c++) {
            const double fl = ul * left[c][k] + (c == normal) * G * hl * hl / 2;
            const double fr = ur * right[c][k] + (c == normal) * G * hr * hr / 2;
            out[c][k] =
                (high * fl - low * fr + low * high * (right[c][k] - left[c][k])) / (high - low);
        }
    }
    return THETA_CONTINUE;
}

static double bed(const River *river, double x)
{
    return river->bump * exp(-pow((x - 2500) / 400, 2)) - river->slope * x;
}

static int bed_and_friction(const theta_cells *cells, double *const *out, void *context)
{
    const River *river = context;
    for (int k = 0; k < cells->count; k++) {
        const double x = cells->position[0][k], h = cells->state[H][k];
        const double qx = cells->state[QX][k], qy = cells->state[QY][k];
        const double drag = G * pow(river->manning, 2) * hypot(qx, qy) / pow(h, 7.0 / 3);
        out[QX][k] = -G * h * (bed(river, x + 0.5) - bed(river, x - 0.5)) - drag * qx;
        out[QY][k] = -drag * qy;
    }
    return THETA_CONTINUE;
}

static int still(const theta_cells *cells, double *const *out, void *context)
{
    const River *river = context;
    for (int k = 0; k < cells->count; k++)
        out[H][k] = river->depth[cells->position[0][k] > 2500];
    return THETA_CONTINUE;
}

/* 5 km by 200 m, with walls all round. */
static Problem channel(River *river, int cells)
{
    Problem problem = problem_create(
        (Shape){.dimensions = 2, .cells = {cells, 6}, .length = {5000, 200}}, COMPONENTS, river);
    SUCCEEDS(theta_state_describe(problem.state, H, "depth", 0, THETA_POSITIVE));
    SUCCEEDS(theta_state_fill(problem.state, still, river));
    SUCCEEDS(theta_operator_set_flux(problem.op, hll));
    for (int side = THETA_X_LOW; side <= THETA_Y_HIGH; side++)
        SUCCEEDS(theta_operator_set_boundary(problem.op, side, QX + side / 2, THETA_REFLECT, 0));
    problem_use(&problem, THETA_AUTO, "");
    return problem;
}

static Problem steady_river(River *river, double discharge, theta_reconstruction reconstruction)
{
    Problem problem = channel(river, 200);
    SUCCEEDS(theta_operator_set_source(problem.op, bed_and_friction));
    SUCCEEDS(theta_operator_set_reconstruction(problem.op, reconstruction));
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_X_LOW, QX, THETA_VALUE, discharge));
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_X_LOW, H, THETA_EXTRAPOLATE, 0));
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_X_HIGH, QX, THETA_GRADIENT, 0));
    SUCCEEDS(
        theta_operator_set_boundary(problem.op, THETA_X_HIGH, H, THETA_VALUE, river->depth[1]));
    SUCCEEDS(theta_solver_check(problem.solver, problem.state));
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    return problem;
}

static double head(const Problem *problem, const River *river, int cell)
{
    double x[3];
    problem_cell(problem, cell, x);
    const double h = *problem_at(problem, H, cell), u = *problem_at(problem, QX, cell) / h;
    return bed(river, x[0]) + h + u * u / (2 * G);
}

START_TEST(subcritical_flow_over_a_sill_keeps_its_head)
{
    River river = {.depth = {10, 10}, .bump = 2};
    Problem problem = steady_river(&river, 30, THETA_THIRD_ORDER);
    double error = 0;
    for (int cell = 0; cell < problem.cells; cell++)
        error = worst_of(error, fabs(head(&problem, &river, cell) / (10 + 9 / (2 * G)) - 1));
    problem_report(&problem, "Sill", error);
    ck_assert_double_lt(error, 1e-3);
    ck_assert_str_eq(problem.stats->warning, "");
    problem_destroy(&problem);
}
END_TEST

/* The flow is critical on the crest, and jumps behind it. */
START_TEST(a_weir_sets_the_head_upstream)
{
    River river = {.depth = {3.3, 3.3}, .bump = 2};
    Problem problem = steady_river(&river, 5.7, THETA_LIMITED);
    const double error = fabs(head(&problem, &river, 20) / (2 + 1.5 * cbrt(5.7 * 5.7 / G)) - 1);
    problem_report(&problem, "Weir", error);
    ck_assert_double_lt(error, 2e-3);
    problem_destroy(&problem);
}
END_TEST

START_TEST(friction_brings_a_river_to_its_normal_depth)
{
    River river = {.depth = {1, 3}, .slope = 2e-3, .manning = 0.03};
    Problem problem = steady_river(&river, 5, THETA_THIRD_ORDER);
    const double error = fabs(*problem_at(&problem, H, 60) / pow(5 * 0.03 / sqrt(2e-3), 0.6) - 1);
    problem_report(&problem, "Normal depth", error);
    ck_assert_str_eq(problem.stats->warning, "");
    ck_assert_double_lt(error, 1e-3);
    problem_destroy(&problem);
}
END_TEST

/* Over a bed that is dry, or shallow enough, the depth at the dam is 4/9 of that behind it. */
START_TEST(a_dam_breaks_over_a_wet_and_a_dry_bed)
{
    River river = {.depth = {10, _i ? 0 : 0.5}};
    Problem problem = channel(&river, 400);
    const double water = problem_total(&problem, H);
    SUCCEEDS(theta_operator_set_reconstruction(problem.op, THETA_LIMITED));
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 100));
    const double depth = (*problem_at(&problem, H, 199) + *problem_at(&problem, H, 200)) / 2;
    problem_report(&problem, _i ? "Dam, dry bed" : "Dam, wet bed", fabs(depth * 0.9 / 4 - 1));
    ck_assert_str_eq(problem.stats->warning, "");
    WITHIN_SHARE(depth, 40.0 / 9, 0.01);
    WITHIN_SHARE(problem_total(&problem, H), water, 1e-13);
    for (int cell = 0; cell < problem.cells; cell++)
        ck_assert_double_ge(*problem_at(&problem, H, cell), 0);
    problem_destroy(&problem);
}
END_TEST

static const double TIDAL_PERIOD = 44712;

static int tide(const theta_faces *faces, double *const *out, void *context)
{
    const River *river = context;
    for (int k = 0; k < faces->count && faces->side == THETA_X_LOW; k++)
        out[H][k] += river->tide * pow(sin(TURN / 2 * faces->time / TIDAL_PERIOD), 4);
    return THETA_CONTINUE;
}

/* The bay is so short that its level follows the sea's. */
START_TEST(a_bay_at_rest_follows_the_tide)
{
    River river = {.depth = {50, 50}, .tide = 2};
    Problem problem = channel(&river, 100);
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_X_LOW, H, THETA_VALUE, 50));
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_X_LOW, QX, THETA_GRADIENT, 0));
    SUCCEEDS(theta_operator_set_boundary_values(problem.op, tide));
    SUCCEEDS(theta_solver_advance(problem.solver, problem.state, 1.25 * TIDAL_PERIOD));
    const double inflow = river.tide * TURN / 2 / TIDAL_PERIOD * 2475; /* past cell 50 */
    const double error = fabs(*problem_at(&problem, QX, 50) / inflow - 1);
    problem_report(&problem, "Tide", error);
    ck_assert_str_eq(problem.stats->warning, "");
    ck_assert_double_lt(error, 0.01);
    ck_assert_double_gt(problem.stats->courant_max, 500);
    problem_destroy(&problem);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("shallow water");
    TCase *tests = tcase_create("shallow water");
    tcase_add_test(tests, subcritical_flow_over_a_sill_keeps_its_head);
    tcase_add_test(tests, a_weir_sets_the_head_upstream);
    tcase_add_test(tests, friction_brings_a_river_to_its_normal_depth);
    tcase_add_loop_test(tests, a_dam_breaks_over_a_wet_and_a_dry_bed, 0, 2);
    tcase_add_test(tests, a_bay_at_rest_follows_the_tide);
    suite_add_tcase(suite, tests);
    return suite;
}
