/* Steady flows with a constraint in place of an artificial sound speed, with default options. */
#include "lid_flow.h"
#include "problem.h"

#include <stdlib.h>

/* The least u on the centre line: of Stokes flow, and from Botella and Peyret (1998). */
static const struct {
    double reynolds, least_u;
    double sounds[3]; /* the best artificial sound speed lies among these */
    int budget[2];    /* of evaluations on 64^2 cells, collocated and staggered */
} CAVITIES[] = {{0.01, -0.20776, {1e3, 3e3, 1e4}, {51, 140}},
                {100, -0.2140424, {0.3, 1, 3}, {65, 174}},
                {1000, -0.3885698, {0.3, 1, 3}, {197, 464}}};

/* The evaluations that find a constraint's unit of mass and its free constant. */
enum { PROBES = 5 };

/* Solves cavity `k`, with a constraint if the `sound` speed is infinite. Returns the evaluations.
 */
static int64_t solve_cavity(int k, int cells, double sound, double *least_u)
{
    LidFlow flow = {.cells = cells, .reynolds = CAVITIES[k / 2].reynolds, .staggered = k % 2};
    lid_flow_create(&flow);
    SUCCEEDS(theta_operator_set_mass(flow.op, (const double[]){1 / (sound * sound), 1, 1}, NULL));
    if (isfinite(sound))
        SUCCEEDS(
            theta_state_describe(flow.state, LID_P, NULL, 1 + 1 / flow.reynolds, THETA_CONSERVED));
    SUCCEEDS(theta_solver_steady(flow.solver, flow.state));
    ck_assert_str_eq(flow.stats->warning, "");
    const int64_t evaluations = flow.stats->residual_evaluations;
    *least_u = lid_flow_least_u(&flow);
    REPORT("%s cavity, Re %g, %d^2, sound speed %g: %d steps, %d evaluations, least u %.6f\n",
           flow.staggered ? "Staggered" : "Collocated", flow.reynolds, cells, sound,
           (int)flow.stats->steps, (int)evaluations, *least_u);
    lid_flow_destroy(&flow);
    return evaluations;
}

START_TEST(but_for_its_probes_a_constraint_is_as_quick_as_the_best_sound_speed)
{
    double constrained, compressible;
    const int64_t evaluations = solve_cavity(_i, 64, INFINITY, &constrained);
    ck_assert_int_le(evaluations, CAVITIES[_i / 2].budget[_i % 2]);
    for (int s = 0; s < 3; s++) {
        ck_assert_int_le(evaluations - PROBES,
                         solve_cavity(_i, 64, CAVITIES[_i / 2].sounds[s], &compressible));
        WITHIN_SHARE(constrained, compressible, 1e-4);
    }
}
END_TEST

/* FINEST_CAVITY=512 in the environment goes one mesh further. */
START_TEST(the_evaluations_stay_level_as_a_cavity_nears_the_published_flow)
{
    const char *wish = getenv("FINEST_CAVITY");
    const long finest = wish ? strtol(wish, NULL, 10) : 256;
    double least_u;
    const int64_t coarse = solve_cavity(_i, 64, INFINITY, &least_u);
    for (int cells = 128; cells <= finest; cells *= 2)
        ck_assert_int_le(solve_cavity(_i, cells, INFINITY, &least_u), 3 * coarse / 2);
    WITHIN_SHARE(least_u, CAVITIES[_i / 2].least_u, 0.01);
}
END_TEST

/* Darcy's law with buoyancy, u = Ra T e_y - grad p, and div u = 0. */
enum { PRESSURE, WARMTH };
static const double RAYLEIGH = 1e4;

static int seep(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++) {
        const double lift = RAYLEIGH * faces->normal[1][k] * faces->mean[WARMTH][k];
        const double u =
            faces->side != THETA_NO_SIDE ? 0 : lift - faces->normal_gradient[PRESSURE][k];
        const double pace = faces->side != THETA_NO_SIDE ? 0 : hypot(u, 1);
        out[PRESSURE][k] = u;
        out[WARMTH][k] =
            ((u + pace) * faces->left[WARMTH][k] + (u - pace) * faces->right[WARMTH][k]) / 2 -
            faces->normal_gradient[WARMTH][k];
    }
    return 0;
}

/* The published Nusselt number of a square that is heated from the side is about 48.2. */
START_TEST(porous_convection_at_rayleigh_1e4_takes_at_most_45_steps)
{
    enum { CELLS = 64 };
    double x[CELLS + 1], heat[2];
    for (int i = 0; i <= CELLS; i++)
        x[i] = (1 + tanh(5.0 * i / CELLS - 2.5) / tanh(2.5)) / 2;
    Problem box = {.components = 2};
    SUCCEEDS(theta_mesh_create(&box.mesh, THETA_CARTESIAN, 2, (const int[]){CELLS, CELLS},
                               (const double *const[]){x, x}));
    SUCCEEDS(theta_state_create(&box.state, box.mesh, 2));
    if (_i) {
        SUCCEEDS(theta_state_describe(box.state, PRESSURE, "p", RAYLEIGH / 10, 0));
        SUCCEEDS(theta_state_describe(box.state, WARMTH, "T", 0.5, 0));
    }
    SUCCEEDS(theta_operator_create(&box.op, box.mesh, 2, NULL));
    SUCCEEDS(theta_operator_set_flux(box.op, seep));
    SUCCEEDS(theta_operator_set_mass(box.op, (const double[]){0, 1}, NULL));
    SUCCEEDS(theta_operator_set_boundary(box.op, THETA_X_LOW, WARMTH, THETA_VALUE, 0.5));
    SUCCEEDS(theta_operator_set_boundary(box.op, THETA_X_HIGH, WARMTH, THETA_VALUE, -0.5));
    problem_use(&box, THETA_AUTO, "");
    SUCCEEDS(theta_solver_steady(box.solver, box.state));
    ck_assert_str_eq(box.stats->warning, "");
    SUCCEEDS(theta_solver_boundary_flux(box.solver, box.state, THETA_X_HIGH, heat));
    problem_report(&box, "Porous convection", heat[WARMTH] / 48.2 - 1);
    ck_assert_int_le(box.stats->steps, 45);
    WITHIN_SHARE(heat[WARMTH], 48.2, 0.01);
    problem_destroy(&box);
}
END_TEST

/* Richards' equation for the head h in Gardner's soil: conductivity and water content go as
 * exp(SORPTION h) below saturation, and above it the mass vanishes. */
static const double SORPTION = 5, RAIN = 0.2;

static int percolate(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++)
        out[0][k] = faces->side == THETA_X_HIGH ? -RAIN
                                                : -exp(SORPTION * fmin(faces->mean[0][k], 0)) *
                                                      (faces->normal_gradient[0][k] + 1);
    return 0;
}

static int water_capacity(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++) {
        const double head = cells->state[0][k];
        out[0][k] = head < 0 ? 0.3 * SORPTION * exp(SORPTION * head) : 0;
    }
    return 0;
}

START_TEST(rain_on_dry_or_flooded_soil_reaches_gardners_profile)
{
    const double bottom = 0.4, table = bottom / (1 - RAIN), starts[] = {-1, 0.5};
    Problem soil = problem_create((Shape){.dimensions = 1, .cells = {400}, .length = {2}}, 1, NULL);
    SUCCEEDS(theta_operator_set_flux(soil.op, percolate));
    SUCCEEDS(theta_operator_set_mass(soil.op, NULL, water_capacity));
    SUCCEEDS(theta_operator_set_boundary(soil.op, THETA_X_LOW, 0, THETA_VALUE, bottom));
    for (int cell = 0; cell < soil.cells; cell++)
        *problem_at(&soil, 0, cell) = starts[_i];
    problem_use(&soil, THETA_AUTO, "");
    SUCCEEDS(theta_solver_steady(soil.solver, soil.state));
    ck_assert_str_eq(soil.stats->warning, "");
    double worst = 0, z[3];
    for (int cell = 0; cell < soil.cells; cell++) {
        problem_cell(&soil, cell, z);
        const double exact =
            z[0] < table ? bottom - (1 - RAIN) * z[0]
                         : log(RAIN + (1 - RAIN) * exp(SORPTION * (table - z[0]))) / SORPTION;
        worst = worst_of(worst, fabs(*problem_at(&soil, 0, cell) - exact));
    }
    problem_report(&soil, "Richards' equation", worst);
    ck_assert_double_lt(worst, 2e-5);
    problem_destroy(&soil);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("incompressible, steady");
    TCase *tests = tcase_create("incompressible, steady");

    tcase_add_loop_test(tests, but_for_its_probes_a_constraint_is_as_quick_as_the_best_sound_speed,
                        0, 2 * LENGTH(CAVITIES));
    tcase_add_loop_test(tests, the_evaluations_stay_level_as_a_cavity_nears_the_published_flow, 0,
                        2 * LENGTH(CAVITIES));
    tcase_add_loop_test(tests, porous_convection_at_rayleigh_1e4_takes_at_most_45_steps, 0, 2);
    tcase_add_loop_test(tests, rain_on_dry_or_flooded_soil_reaches_gardners_profile, 0, 2);
    suite_add_tcase(suite, tests);
    return suite;
}
