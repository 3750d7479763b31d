/* Masses and constraints in steady solves and in the eigenvalue call. */
#include "conduction.h"
#include "cut_mesh.h"
#include "dense_spectrum.h"
#include "lid_flow.h"
#include "problem.h"

#include <lapacke.h>
#include <stdlib.h>

static double flow_distance(const LidFlow *a, const LidFlow *b)
{
    double gap = 0;
    for (int k = 0, n = a->cells; k < LID_FIELDS * n * n; k++)
        gap = worst_of(gap, fabs(*theta_state_at(a->state, k / n / n, k % n, k / n % n, 0) -
                                 *theta_state_at(b->state, k / n / n, k % n, k / n % n, 0)));
    return gap;
}

static void settle(LidFlow *flow, const char *options)
{
    lid_flow_create(flow);
    SUCCEEDS(theta_solver_set_options(flow->solver, options));
    SUCCEEDS(theta_solver_steady(flow->solver, flow->state));
    ck_assert_str_eq(flow->stats->warning, "");
}

START_TEST(neither_the_units_nor_the_sign_of_a_constraint_matter)
{
    LidFlow plain = {.cells = 24, .reynolds = 100, .staggered = _i % 2, .undescribed = _i / 2};
    const LidFlow wish = plain;
    settle(&plain, "");
    for (int k = 0; k < 2; k++) {
        LidFlow other = wish;
        other.equation = k ? -3e11 : 7e-13;
        settle(&other, "");
        ck_assert_int_eq(other.stats->steps, plain.stats->steps);
        ck_assert_double_lt(flow_distance(&plain, &other), 1e-6);
        lid_flow_destroy(&other);
    }
    lid_flow_destroy(&plain);
}
END_TEST

START_TEST(a_free_pressure_keeps_its_mean_under_every_preconditioner)
{
    static const char *const options[] = {"", "precision=double", "preconditioner=banded",
                                          "preconditioner=ilu", "sequence=1"};
    LidFlow flow = {.cells = 24, .reynolds = 10, .staggered = _i % 2};
    double mean = 0;
    lid_flow_create(&flow);
    for (int k = 0; k < 24 * 24; k++)
        *theta_state_at(flow.state, LID_P, k % 24, k / 24, 0) = 100;
    SUCCEEDS(theta_solver_set_options(flow.solver, options[_i / 2]));
    SUCCEEDS(theta_solver_steady(flow.solver, flow.state));
    ck_assert_str_eq(flow.stats->warning, "");
    for (int k = 0; k < 24 * 24; k++)
        mean += *theta_state_at(flow.state, LID_P, k % 24, k / 24, 0) / (24 * 24);
    ck_assert_double_eq_tol(mean - 100, 0, 1e-9);
    WITHIN_SHARE(lid_flow_least_u(&flow), -0.2077, 0.03);
    lid_flow_destroy(&flow);
}
END_TEST

START_TEST(a_scheme_that_cannot_solve_a_constraint_refuses_by_name)
{
    static const char *const schemes[] = {"scheme=explicit", "scheme=lgs", "scheme=afm"};
    LidFlow flow = {.cells = 8, .reynolds = 10};
    lid_flow_create(&flow);
    SUCCEEDS(theta_solver_set_options(flow.solver, schemes[_i]));
    ENDS_AS(theta_solver_steady(flow.solver, flow.state), THETA_BAD_ARGUMENT);
    CONTAINS(theta_message(), schemes[_i]);
    ck_assert_double_eq(lid_flow_least_u(&flow), 0);
    lid_flow_destroy(&flow);
}
END_TEST

START_TEST(a_net_inflow_into_a_closed_box_is_named)
{
    LidFlow flow = {.cells = 16, .reynolds = 10};
    lid_flow_create(&flow);
    SUCCEEDS(theta_operator_set_boundary(flow.op, THETA_X_LOW, LID_U, THETA_REFLECT, 0.1));
    ck_assert_int_ne(theta_solver_steady(flow.solver, flow.state), THETA_OK);
    CONTAINS(theta_message(), "must also leave");
    ck_assert_int_lt(flow.stats->steps, 60);
    lid_flow_destroy(&flow);
}
END_TEST

START_TEST(an_outlet_fixes_the_pressure_of_a_channel_that_starts_inconsistently)
{
    LidFlow flow = {.cells = 32, .reynolds = 20, .undescribed = _i};
    lid_flow_create(&flow);
    SUCCEEDS(theta_operator_set_boundary(flow.op, THETA_Y_HIGH, LID_U, THETA_REFLECT, 0));
    SUCCEEDS(theta_operator_set_boundary(flow.op, THETA_X_LOW, LID_U, THETA_REFLECT, 1));
    SUCCEEDS(theta_operator_set_boundary(flow.op, THETA_X_HIGH, THETA_ALL, THETA_GRADIENT, 0));
    SUCCEEDS(theta_operator_set_boundary(flow.op, THETA_X_HIGH, LID_P, THETA_VALUE, 5));
    SUCCEEDS(theta_solver_steady(flow.solver, flow.state));
    ck_assert_int_lt(flow.stats->steps, 25);
    double out[LID_FIELDS];
    SUCCEEDS(theta_solver_boundary_flux(flow.solver, flow.state, THETA_X_HIGH, out));
    ck_assert_double_eq_tol(out[LID_P], 1, 1e-6);
    ck_assert_double_eq_tol(*theta_state_at(flow.state, LID_P, 31, 16, 0), 5, 0.03);
    lid_flow_destroy(&flow);
}
END_TEST

START_TEST(threads_and_restarts_change_no_bit)
{
    const LidFlow wish = {
        .cells = _i ? 24 : 96, .reynolds = 300, .staggered = _i, .undescribed = _i};
    LidFlow whole = wish, first = wish, second = wish;
    settle(&whole, "threads=1");
    lid_flow_create(&first);
    lid_flow_create(&second);
    SUCCEEDS(theta_solver_set_options(first.solver, "threads=2 max_steps=4"));
    ENDS_AS(theta_solver_steady(first.solver, first.state), THETA_OUT_OF_STEPS);
    size_t size = 0;
    SUCCEEDS(theta_solver_save(first.solver, first.state, NULL, 0, &size));
    void *data = malloc(size);
    SUCCEEDS(theta_solver_save(first.solver, first.state, data, size, &size));
    SUCCEEDS(theta_solver_load(second.solver, second.state, data, size));
    free(data);
    SUCCEEDS(theta_solver_steady(second.solver, second.state));
    ck_assert_int_eq(second.stats->steps, whole.stats->steps);
    ck_assert_double_eq(flow_distance(&whole, &second), 0);
    lid_flow_destroy(&whole);
    lid_flow_destroy(&first);
    lid_flow_destroy(&second);
}
END_TEST

static void place_in_square(const double share[3], double x[3])
{
    for (int d = 0; d < 2; d++)
        x[d] = share[d] + 0.03 * sin(TURN * share[0]) * sin(TURN * share[1]);
}

static int lid_on_top(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++)
        out[LID_U][k] = faces->position[1][k] > 1 - 1e-9;
    return 0;
}

START_TEST(turned_blocks_share_one_free_pressure_and_the_modes_of_the_uncut_mesh)
{
    const CutMesh cut = cut_mesh_create(THETA_CARTESIAN, 2, (const int[]){24, 24}, place_in_square,
                                        6, 2, (uint64_t)_i + 1);
    LidFlow flows[] = {{.cells = 24, .reynolds = 100, .mesh = cut.whole},
                       {.cells = 24, .reynolds = 100, .mesh = cut.mesh}};
    double real[2], imaginary[2];
    for (int k = 0; k < 2; k++) {
        lid_flow_create(&flows[k]);
        SUCCEEDS(theta_operator_set_boundary_values(flows[k].op, lid_on_top));
        SUCCEEDS(theta_solver_steady(flows[k].solver, flows[k].state));
        ck_assert_str_eq(flows[k].stats->warning, "");
        SUCCEEDS(
            theta_solver_modes(flows[k].solver, flows[k].state, 1, real + k, imaginary + k, NULL));
    }
    ck_assert_int_le(flows[1].stats->steps, flows[0].stats->steps + 3);
    ck_assert_double_lt(cut_mesh_gap(&cut, flows[0].state, flows[1].state, LID_FIELDS), 1e-5);
    WITHIN_SHARE(real[1], real[0], 1e-4);
    lid_flow_destroy(&flows[0]);
    lid_flow_destroy(&flows[1]);
}
END_TEST

/* The rightmost finite eigenvalue below `bound` of the dense J with the constraint's mass. A wall's
 * held velocity gives a row of zeros, and so the eigenvalue 0. */
static double complex dense_mode(const LidFlow *flow, double bound)
{
    DenseSpectrum dense = dense_spectrum(flow->solver, flow->mesh, flow->state, LID_FIELDS);
    const int n = dense.size;
    double *mass = calloc((size_t)n * (n + 3), sizeof *mass), *real = mass + n * n,
           *imaginary = real + n, *divisor = imaginary + n;
    for (int k = n / LID_FIELDS; k < n; k++)
        mass[k * n + k] = 1;
    dense.matrix[0] -= 1; /* pins the pressure */
    ck_assert_int_eq(LAPACKE_dggev(LAPACK_COL_MAJOR, 'N', 'N', n, dense.matrix, n, mass, n, real,
                                   imaginary, divisor, NULL, 1, NULL, 1),
                     0);
    double complex best = -INFINITY;
    for (int k = 0; k < n; k++)
        if (real[k] / divisor[k] < bound && real[k] / divisor[k] > creal(best))
            best = (real[k] + I * fabs(imaginary[k])) / divisor[k];
    free(mass);
    dense_destroy(&dense);
    return best;
}

START_TEST(the_modes_of_a_constrained_flow_are_those_of_the_dense_pencil)
{
    enum { COUNT = 4 };
    LidFlow flow = {.cells = _i / 2 ? 10 : 5, .reynolds = 50, .staggered = _i % 2};
    double real[COUNT], imaginary[COUNT], bound = -1e-3;
    settle(&flow, "");
    SUCCEEDS(theta_solver_modes(flow.solver, flow.state, COUNT, real, imaginary, NULL));
    for (int k = 0; k < COUNT; k += 1 + (imaginary[k] > 0)) {
        const double complex exact = dense_mode(&flow, bound);
        ck_assert_double_lt(cabs(real[k] + I * imaginary[k] - exact), 1e-4 * cabs(exact));
        bound = creal(exact) - 1e-6;
    }
    lid_flow_destroy(&flow);
}
END_TEST

/* At a cell Reynolds number of 25, central differences defeat incomplete factors. The oracle is the
 * same search with banded LU from the start. */
START_TEST(the_eigenvalue_call_escalates_until_its_solves_are_good)
{
    LidFlow flow = {.cells = 24, .reynolds = 600, .staggered = true};
    double real[2], imaginary[2];
    settle(&flow, "stability=off");
    SUCCEEDS(theta_solver_modes(flow.solver, flow.state, 1, real, imaginary, NULL));
    SUCCEEDS(theta_solver_set_options(flow.solver, "preconditioner=banded"));
    SUCCEEDS(theta_solver_modes(flow.solver, flow.state, 1, real + 1, imaginary + 1, NULL));
    WITHIN_SHARE(real[0], real[1], 1e-3);
    lid_flow_destroy(&flow);
}
END_TEST

static int two_materials(const theta_cells *cells, double *const *out, void *context)
{
    for (int k = 0; k < cells->count; k++)
        if (cells->position[0][k] > 0.5)
            out[0][k] = *(const double *)context;
    return 0;
}

/* Its left half has the mass 1 and the temperature 1, its right half the `mass` and 0. */
static Problem insulated_rod(double *mass, int scheme)
{
    Problem rod = problem_create((Shape){.dimensions = 1, .cells = {200}}, 1, mass);
    SUCCEEDS(theta_operator_set_flux(rod.op, conduct));
    SUCCEEDS(theta_operator_set_mass(rod.op, NULL, two_materials));
    for (int cell = 0; cell < rod.cells / 2; cell++)
        *problem_at(&rod, 0, cell) = 1;
    problem_use(&rod, scheme, "");
    return rod;
}

START_TEST(a_conserved_total_weighs_each_cell_by_its_mass)
{
    double mass = 9;
    Problem rod = insulated_rod(&mass, _i ? THETA_LGS : THETA_AUTO);
    SUCCEEDS(theta_state_describe(rod.state, 0, "T", 1, THETA_CONSERVED));
    SUCCEEDS(theta_solver_steady(rod.solver, rod.state));
    for (int cell = 0; cell < rod.cells; cell++)
        ck_assert_double_eq_tol(*problem_at(&rod, 0, cell), 0.1, 1e-5);
    problem_destroy(&rod);
}
END_TEST

/* With sin(k x) on the left, a right half without mass is uniform, so k = pi. One of mass 9 has
 * cos(3 k (1 - x)), so tan(k / 2) tan(3 k / 2) = 1 / 3. */
START_TEST(a_mass_that_varies_gives_the_modes_of_a_composite_rod)
{
    double mass = _i ? 9 : 0, real, imaginary;
    Problem rod = insulated_rod(&mass, THETA_AUTO);
    SUCCEEDS(theta_operator_set_boundary(rod.op, THETA_X_LOW, 0, THETA_VALUE, 0));
    SUCCEEDS(theta_solver_modes(rod.solver, rod.state, 1, &real, &imaginary, NULL));
    const double k = sqrt(-real);
    WITHIN_SHARE(_i ? 3 * tan(k / 2) * tan(3 * k / 2) : k / (TURN / 2), 1, 2e-4);
    ck_assert_double_lt(k, _i ? 1 : 4);
    problem_destroy(&rod);
}
END_TEST

static int warm_capacity(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = 1 + cells->state[0][k];
    return 0;
}

START_TEST(bad_masses_are_refused_and_an_unknown_total_is_not_hidden)
{
    double mass = -2;
    Problem rod = insulated_rod(&mass, THETA_AUTO);
    ENDS_AS(theta_solver_steady(rod.solver, rod.state), THETA_CALLBACK_FAILED);
    CONTAINS(theta_message(), "the mass is -2 at cell (100)");
    ENDS_AS(theta_operator_set_mass(rod.op, &mass, NULL), THETA_BAD_ARGUMENT);
    CONTAINS(theta_message(), "diagonal[0]");
    ENDS_AS(theta_operator_set_mass(rod.op, &(double){NAN}, NULL), THETA_BAD_ARGUMENT);
    SUCCEEDS(theta_operator_set_mass(rod.op, NULL, warm_capacity));
    SUCCEEDS(theta_state_describe(rod.state, 0, "T", 1, THETA_CONSERVED));
    ENDS_AS(theta_solver_steady(rod.solver, rod.state), THETA_BAD_ARGUMENT);
    CONTAINS(theta_message(), "depends on the state");
    ck_assert_double_eq(*problem_at(&rod, 0, 0), 1);
    SUCCEEDS(theta_state_describe(rod.state, 0, "T", 1, 0));
    SUCCEEDS(theta_solver_steady(rod.solver, rod.state));
    CONTAINS(rod.stats->warning, "one of many steady states");
    problem_destroy(&rod);
}
END_TEST

static int wave_of_charge(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = TURN * TURN * cos(TURN * cells->position[0][k]);
    return 0;
}

START_TEST(a_constraint_alone_is_a_poisson_problem)
{
    Problem box = problem_create((Shape){.dimensions = 2, .cells = {64, 8}}, 1, NULL);
    SUCCEEDS(theta_operator_set_flux(box.op, conduct));
    SUCCEEDS(theta_operator_set_source(box.op, wave_of_charge));
    SUCCEEDS(theta_operator_set_mass(box.op, &(double){0}, NULL));
    problem_use(&box, THETA_AUTO, "");
    SUCCEEDS(theta_solver_steady(box.solver, box.state));
    ck_assert_str_eq(box.stats->warning, "");
    ck_assert_int_lt(box.stats->steps, 12);
    for (int i = 0; i < 64; i++)
        ck_assert_double_eq_tol(*problem_at(&box, 0, i), cos(TURN * (i + 0.5) / 64), 1e-3);
    problem_destroy(&box);
}
END_TEST

START_TEST(stokes_flow_needs_no_mass_at_all)
{
    LidFlow usual = {.cells = 24, .reynolds = 1, .staggered = _i}, massless = usual;
    settle(&usual, "");
    lid_flow_create(&massless);
    SUCCEEDS(theta_operator_set_mass(massless.op, (const double[]){0, 0, 0}, NULL));
    SUCCEEDS(theta_solver_steady(massless.solver, massless.state));
    ck_assert_str_eq(massless.stats->warning, "");
    ck_assert_int_lt(massless.stats->steps, 20);
    ck_assert_double_lt(flow_distance(&usual, &massless), 1e-4);
    lid_flow_destroy(&usual);
    lid_flow_destroy(&massless);
}
END_TEST

static int conduct_the_first(const theta_faces *faces, double *const *out, void *context)
{
    memset(out[1], 0, (size_t)faces->count * sizeof *out[1]);
    return conduct(faces, out, context);
}

/* M du/dt = v, 0 = u - u^3 - v: the state 0 grows at the rate 1 / M, and 1 decays at twice that. */
static int pitchfork(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++) {
        out[0][k] = cells->state[1][k];
        out[1][k] = cells->state[0][k] - pow(cells->state[0][k], 3) - cells->state[1][k];
    }
    return 0;
}

START_TEST(a_growing_mode_is_found_and_followed_through_a_constraint)
{
    Problem line = problem_create((Shape){.dimensions = 1, .cells = {_i ? 40 : 1}}, 2, NULL);
    double real[2], imaginary[2];
    SUCCEEDS(theta_operator_set_flux(line.op, _i ? conduct_the_first : NULL));
    SUCCEEDS(theta_operator_set_source(line.op, pitchfork));
    SUCCEEDS(theta_operator_set_mass(line.op, (const double[]){4, 0}, NULL));
    problem_use(&line, THETA_AUTO, "");
    SUCCEEDS(theta_solver_steady(line.solver, line.state));
    WITHIN_SHARE(line.stats->growth_rate, 0.25, 1e-3);
    SUCCEEDS(theta_solver_set_options(line.solver, "stability=follow"));
    SUCCEEDS(theta_solver_steady(line.solver, line.state));
    WITHIN_SHARE(fabs(*problem_at(&line, 0, 0)), 1, 1e-5);
    SUCCEEDS(theta_solver_modes(line.solver, line.state, 1, real, imaginary, NULL));
    WITHIN_SHARE(real[0], -0.5, 1e-4);
    if (!_i) {
        ENDS_AS(theta_solver_modes(line.solver, line.state, 2, real, imaginary, NULL),
                THETA_BAD_ARGUMENT);
        CONTAINS(theta_message(), "at most 1 modes");
    }
    problem_destroy(&line);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("mass");
    TCase *tests = tcase_create("mass");

    tcase_add_loop_test(tests, neither_the_units_nor_the_sign_of_a_constraint_matter, 0, 4);
    tcase_add_loop_test(tests, a_free_pressure_keeps_its_mean_under_every_preconditioner, 0, 9);
    tcase_add_loop_test(tests, a_scheme_that_cannot_solve_a_constraint_refuses_by_name, 0, 3);
    tcase_add_test(tests, a_net_inflow_into_a_closed_box_is_named);
    tcase_add_loop_test(tests, an_outlet_fixes_the_pressure_of_a_channel_that_starts_inconsistently,
                        0, 2);
    tcase_add_loop_test(tests, threads_and_restarts_change_no_bit, 0, 2);
    tcase_add_loop_test(
        tests, turned_blocks_share_one_free_pressure_and_the_modes_of_the_uncut_mesh, 0, 2);
    tcase_add_loop_test(tests, the_modes_of_a_constrained_flow_are_those_of_the_dense_pencil, 0, 4);
    tcase_add_test(tests, the_eigenvalue_call_escalates_until_its_solves_are_good);
    tcase_add_loop_test(tests, a_conserved_total_weighs_each_cell_by_its_mass, 0, 2);
    tcase_add_loop_test(tests, a_mass_that_varies_gives_the_modes_of_a_composite_rod, 0, 2);
    tcase_add_test(tests, bad_masses_are_refused_and_an_unknown_total_is_not_hidden);
    tcase_add_test(tests, a_constraint_alone_is_a_poisson_problem);
    tcase_add_loop_test(tests, stokes_flow_needs_no_mass_at_all, 0, 2);
    tcase_add_loop_test(tests, a_growing_mode_is_found_and_followed_through_a_constraint, 0, 2);
    suite_add_tcase(suite, tests);
    return suite;
}
