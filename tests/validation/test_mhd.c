/* Ideal magnetohydrodynamics in one dimension, in scaled units and in those of the solar corona,
 * with default options. The field is in units of the square root of a pressure. */
#include "problem.h"

/* The variables are these; the state holds momentum and total energy instead. */
enum { RHO, U, V, W, BY, BZ, P, COMPONENTS };
enum { SCALED, SI, UNIT_SYSTEMS };

typedef struct {
    double density, speed, length; /* the units */
    double gamma, bx;
    void (*start)(double x, double w[COMPONENTS]);
} Plasma;

static double field_unit(const Plasma *plasma)
{
    return sqrt(plasma->density) * plasma->speed;
}

static void conserve(const Plasma *plasma, const double w[COMPONENTS], double q[COMPONENTS])
{
    memcpy(q, w, COMPONENTS * sizeof *q);
    q[P] = w[P] / (plasma->gamma - 1) + (w[BY] * w[BY] + w[BZ] * w[BZ]) / 2;
    for (int c = U; c <= W; c++) {
        q[c] = w[RHO] * w[c];
        q[P] += q[c] * w[c] / 2;
    }
}

static int primitive(const theta_cells *cells, double *const *out, void *context)
{
    const double *const *q = cells->conserved;
    for (int k = 0; k < cells->count; k++) {
        double heat = q[P][k] - (q[BY][k] * q[BY][k] + q[BZ][k] * q[BZ][k]) / 2;
        for (int c = 0; c < P; c++)
            out[c][k] = c >= U && c <= W ? q[c][k] / q[RHO][k] : q[c][k];
        for (int c = U; c <= W; c++)
            heat -= q[c][k] * out[c][k] / 2;
        out[P][k] = (((const Plasma *)context)->gamma - 1) * heat;
        if (!(out[P][k] > 0 && out[RHO][k] > 0))
            return THETA_RETRY;
    }
    return THETA_CONTINUE;
}

/* The state and the flux on one side of a face; returns a bound on the signal speed. */
static double one_side(const Plasma *plasma, const double *const *side, int k, double *q, double *f)
{
    double w[COMPONENTS];
    for (int c = 0; c < COMPONENTS; c++)
        w[c] = side[c][k];
    conserve(plasma, w, q);
    const double bx = plasma->bx * field_unit(plasma), across = w[BY] * w[BY] + w[BZ] * w[BZ];
    for (int c = 0; c < COMPONENTS; c++)
        f[c] = w[U] * q[c];
    f[U] += w[P] + across / 2;
    f[P] += w[U] * (w[P] + across / 2);
    for (int d = 0; d < 2; d++) {
        f[V + d] -= bx * w[BY + d];
        f[BY + d] -= bx * w[V + d];
        f[P] -= bx * w[V + d] * w[BY + d];
    }
    return fabs(w[U]) + sqrt((plasma->gamma * w[P] + bx * bx + across) / w[RHO]);
}

static int rusanov(const theta_faces *faces, double *const *out, void *context)
{
    for (int k = 0; k < faces->count; k++) {
        double q[2][COMPONENTS], f[2][COMPONENTS];
        const double speed = fmax(one_side(context, faces->left, k, q[0], f[0]),
                                  one_side(context, faces->right, k, q[1], f[1]));
        for (int c = 0; c < COMPONENTS; c++)
            out[c][k] = (f[0][c] + f[1][c] - speed * (q[1][c] - q[0][c])) / 2;
    }
    return THETA_CONTINUE;
}

static int start(const theta_cells *cells, double *const *out, void *context)
{
    const Plasma *plasma = context;
    const double b = field_unit(plasma), u = plasma->speed;
    const double units[COMPONENTS] = {plasma->density, u, u, u, b, b, b * b};
    for (int k = 0; k < cells->count; k++) {
        double w[COMPONENTS] = {0}, q[COMPONENTS];
        plasma->start(cells->position[0][k] / plasma->length, w);
        for (int c = 0; c < COMPONENTS; c++)
            w[c] *= units[c];
        conserve(plasma, w, q);
        for (int c = 0; c < COMPONENTS; c++)
            out[c][k] = q[c];
    }
    return THETA_CONTINUE;
}

static Problem evolve(Plasma *plasma, int cells, bool periodic, double time, theta_scheme scheme,
                      const char *options)
{
    const Shape shape = {
        .dimensions = 1, .cells = {cells}, .length = {plasma->length}, .periodic = periodic};
    Problem problem = problem_create(shape, COMPONENTS, plasma);
    SUCCEEDS(theta_state_fill(problem.state, start, plasma));
    SUCCEEDS(theta_operator_set_primitive(problem.op, primitive));
    SUCCEEDS(theta_operator_set_flux(problem.op, rusanov));
    if (!periodic)
        SUCCEEDS(theta_operator_set_reconstruction(problem.op, THETA_LIMITED));
    problem_use(&problem, scheme, options);
    SUCCEEDS(theta_solver_check(problem.solver, problem.state));
    SUCCEEDS(
        theta_solver_advance(problem.solver, problem.state, time * plasma->length / plasma->speed));
    return problem;
}

static Plasma plasma_in(int units, double gamma, double bx, void (*initial)(double, double *))
{
    const Plasma scaled = {1, 1, 1, gamma, bx, initial},
                 corona = {1e-12, 1e6, 1e8, gamma, bx, initial};
    return units == SCALED ? scaled : corona;
}

static void alfven_wave(double x, double w[COMPONENTS])
{
    w[RHO] = 1;
    w[P] = 0.1;
    w[V] = w[BY] = 0.1 * sin(TURN * x);
    w[W] = w[BZ] = 0.1 * cos(TURN * x);
}

/* A circularly polarised wave is an exact solution at any amplitude. */
START_TEST(an_alfven_wave_returns_after_a_period)
{
    Plasma plasma = plasma_in(_i, 5.0 / 3, 1, alfven_wave);
    Problem problem = evolve(&plasma, 256, true, 1, THETA_AUTO, "");
    double error = 0;
    for (int cell = 0; cell < problem.cells; cell++)
        error = worst_of(error, fabs(*problem_at(&problem, BY, cell) / field_unit(&plasma) / 0.1 -
                                     sin(TURN * (cell + 0.5) / problem.cells)));
    problem_report(&problem, _i == SI ? "Alfven wave, SI units" : "Alfven wave", error);
    ck_assert_double_lt(error, 2e-3);
    ck_assert_int_lt(problem.stats->residual_evaluations + problem.stats->linear_iterations, 700);
    problem_destroy(&problem);
}
END_TEST

static void brio_wu(double x, double w[COMPONENTS])
{
    w[RHO] = x < 0.5 ? 1 : 0.125;
    w[P] = x < 0.5 ? 1 : 0.1;
    w[BY] = x < 0.5 ? 1 : -1;
}

/* The reference is the same mesh under explicit steps at a tight tolerance. */
START_TEST(brio_and_wus_tube_is_the_same_in_any_units)
{
    Plasma plasma = plasma_in(_i, 2, 0.75, brio_wu), scaled = plasma_in(SCALED, 2, 0.75, brio_wu);
    Problem problem = evolve(&plasma, 400, false, 0.1, THETA_AUTO, "");
    Problem reference = evolve(&scaled, 400, false, 0.1, THETA_EXPLICIT, "time_tolerance=1e-6");
    double error = 0;
    for (int cell = 0; cell < problem.cells; cell++) {
        error = worst_of(error, fabs(*problem_at(&problem, RHO, cell) / plasma.density -
                                     *problem_at(&reference, RHO, cell)));
        ck_assert_double_eq_tol(*problem_at(&problem, BZ, cell), 0, 1e-16 * field_unit(&plasma));
    }
    problem_report(&problem, _i == SI ? "Brio-Wu, SI units" : "Brio-Wu", error);
    ck_assert_double_lt(error, 5e-3);
    ck_assert_int_lt(problem.stats->residual_evaluations + problem.stats->linear_iterations, 1500);
    WITHIN_SHARE(problem_total(&problem, RHO), 0.5625 * plasma.density * plasma.length, 1e-9);
    problem_destroy(&problem);
    problem_destroy(&reference);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("MHD");
    TCase *tests = tcase_create("MHD");
    tcase_add_loop_test(tests, an_alfven_wave_returns_after_a_period, 0, UNIT_SYSTEMS);
    tcase_add_loop_test(tests, brio_and_wus_tube_is_the_same_in_any_units, 0, UNIT_SYSTEMS);
    suite_add_tcase(suite, tests);
    return suite;
}
