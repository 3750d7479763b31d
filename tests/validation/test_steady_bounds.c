/* Seeded steady problems with known answers: advection and diffusion through jumps of up to 1e8, on
 * meshes stretched by up to 1e8, with stiff local sources, in random units. THETA_OK without a
 * warning must mean that every cell is within error_tolerance. */
#include "problem.h"
#include "seeded.h"

enum { MOST_ALONG = 96, MOST_CELLS = 24 * 24, MOST_WIDTH = 24 };
static const double BOUND = 1e-5; /* the default of error_tolerance */

typedef struct {
    int dimensions, n[2];
    double faces[2][MOST_ALONG + 1];
    double conductivity[MOST_CELLS], stiffness[MOST_CELLS], exact[MOST_CELLS];
    double speed, unit, ends[2];
} Draw;

static double uniform(uint64_t *seed)
{
    return (seeded_real(seed) + 1) / 2;
}

/* From 1 to 10^decades, evenly in the logarithm. */
static double decades(uint64_t *seed, double most)
{
    return pow(10, most * uniform(seed));
}

static double centre(const Draw *draw, int d, int i)
{
    return i < 0             ? draw->faces[d][0]
           : i == draw->n[d] ? draw->faces[d][i]
                             : (draw->faces[d][i] + draw->faces[d][i + 1]) / 2;
}

/* On the low face of cell (i, j) along direction d. */
static double conductivity_at(const Draw *draw, int d, int i, int j)
{
    const int nx = draw->n[0], il = i - (d == 0), jl = j - (d == 1);
    const double a = draw->conductivity[(jl < 0 ? 0 : jl) * nx + (il < 0 ? 0 : il)];
    const double b = draw->conductivity[(j < draw->n[1] ? j : j - 1) * nx + (i < nx ? i : i - 1)];
    return 2 * a * b / (a + b);
}

static int flux(const theta_faces *faces, double *const *out, void *context)
{
    const Draw *draw = context;
    for (int k = 0; k < faces->count; k++)
        out[0][k] =
            (faces->direction == 0) * draw->speed * faces->left[0][k] -
            conductivity_at(draw, faces->direction, faces->index[0][k], faces->index[1][k]) *
                faces->normal_gradient[0][k];
    return THETA_CONTINUE;
}

/* It vanishes at the solution, so it leaves that alone. */
static int source(const theta_cells *cells, double *const *out, void *context)
{
    const Draw *draw = context;
    for (int k = 0; k < cells->count; k++) {
        const int cell = cells->index[1][k] * draw->n[0] + cells->index[0][k];
        const double gap = (cells->state[0][k] - draw->exact[cell]) / draw->unit;
        out[0][k] = -draw->stiffness[cell] * draw->unit * gap * (1 + gap * gap);
    }
    return THETA_CONTINUE;
}

/* How strongly cell (i, j) is tied to its neighbour, or to the boundary, on one side. */
static double link(const Draw *draw, int i, int j, int side)
{
    const int d = side / 2, high = side % 2, at = (d ? j : i) + high, across = d ? i : j;
    if (d == 1 && (at == 0 || at == draw->n[1]))
        return 0;
    const double area = draw->faces[!d][across + 1] - draw->faces[!d][across];
    return area * ((side == THETA_X_LOW) * draw->speed +
                   conductivity_at(draw, d, i + (d == 0) * high, j + (d == 1) * high) /
                       (centre(draw, d, at) - centre(draw, d, at - 1)));
}

/* Banded elimination in which each pivot is a sum of the links that are left. It subtracts nothing,
 * so it is accurate at any contrast. */
static void solve_exactly(Draw *draw)
{
    static double band[MOST_CELLS][2 * MOST_WIDTH + 1], outside[MOST_CELLS], fed[MOST_CELLS],
        pivot[MOST_CELLS];
    const int nx = draw->n[0], cells = nx * draw->n[1], w = draw->n[1] > 1 ? nx : 1;
    for (int r = 0; r < cells; r++) {
        const int i = r % nx, j = r / nx, step[] = {-1, 1, -w, w};
        memset(band[r], 0, sizeof band[r]);
        outside[r] = fed[r] = 0;
        for (int side = 0; side < 4; side++) {
            const double tie = link(draw, i, j, side);
            const bool boundary = side < 2 && i == side * (nx - 1);
            *(boundary ? &outside[r] : &band[r][w + step[side]]) += tie;
            fed[r] += boundary ? tie * draw->ends[side] : 0;
        }
    }
    for (int r = 0; r < cells; r++) {
        pivot[r] = outside[r];
        for (int t = 1; t <= w; t++)
            pivot[r] += band[r][w + t];
        for (int s = 1; s <= w && r + s < cells; s++) {
            const double share = band[r + s][w - s] / pivot[r];
            for (int t = 1; t <= w; t++)
                band[r + s][w + t - s] += share * band[r][w + t];
            outside[r + s] += share * outside[r];
            fed[r + s] += share * fed[r];
        }
    }
    for (int r = cells - 1; r >= 0; r--) {
        for (int t = 1; t <= w && r + t < cells; t++)
            fed[r] += band[r][w + t] * draw->exact[r + t];
        draw->exact[r] = fed[r] / pivot[r];
    }
}

/* One direction is stretched toward its low end. Two-dimensional draws share 1e8 between the
 * stretching across the flow and the contrast, since double precision cannot hold more. */
static void make_draw(Draw *draw, uint64_t *seed)
{
    const double length = decades(seed, 16) / 1e8, time = decades(seed, 16) / 1e8;
    draw->unit = decades(seed, 30) / 1e15;
    draw->dimensions = 1 + seeded_below(seed, 2);
    draw->n[0] = draw->dimensions == 1 ? 20 + seeded_below(seed, MOST_ALONG - 19)
                                       : 8 + seeded_below(seed, MOST_WIDTH - 7);
    draw->n[1] = draw->dimensions == 1 ? 1 : 8 + seeded_below(seed, MOST_WIDTH - 7);
    const int stretched = seeded_below(seed, draw->dimensions);
    const double stretch = seeded_below(seed, 4) ? decades(seed, stretched ? 4 : 8) : 1;
    const double contrast =
        seeded_below(seed, 4) ? decades(seed, 8 - (stretched ? 2 * log10(stretch) : 0)) : 1;
    for (int d = 0; d < 2; d++) {
        const int n = draw->n[d];
        draw->faces[d][0] = 0;
        for (int i = 0; i < n; i++)
            draw->faces[d][i + 1] =
                draw->faces[d][i] + (d == stretched ? pow(stretch, (double)i / (n - 1)) : 1);
        for (int i = 1; i <= n; i++)
            draw->faces[d][i] = draw->faces[d][i] / draw->faces[d][n] * length;
    }
    const int patch = 1 + seeded_below(seed, 8), layered = seeded_below(seed, 2),
              two_valued = seeded_below(seed, 2);
    const uint64_t pattern = seeded_bits(seed);
    const double fastest = seeded_below(seed, 2) ? decades(seed, 10) : 0;
    for (int cell = 0; cell < draw->n[0] * draw->n[1]; cell++) {
        uint64_t own = pattern + (uint64_t)(cell % draw->n[0] / patch +
                                            (layered ? 0 : 1000 * (cell / draw->n[0] / patch)));
        const double level = uniform(&own);
        draw->conductivity[cell] =
            length * length / time * pow(contrast, two_valued ? round(level) : level);
        draw->stiffness[cell] = seeded_below(seed, 20) ? 0 : fastest / time;
    }
    draw->speed = seeded_below(seed, 3) ? 0 : decades(seed, 3) * length / time;
    draw->ends[0] = draw->unit;
    draw->ends[1] = draw->unit * seeded_real(seed) / 2;
    solve_exactly(draw);
}

/* From zero, from noise, or from the solution with a smooth error. */
static Problem pose(Draw *draw, uint64_t *seed)
{
    Problem problem = {.components = 1, .cells = draw->n[0] * draw->n[1]};
    SUCCEEDS(theta_mesh_create(&problem.mesh, THETA_CARTESIAN, draw->dimensions, draw->n,
                               (const double *[]){draw->faces[0], draw->faces[1]}));
    SUCCEEDS(theta_state_create(&problem.state, problem.mesh, 1));
    SUCCEEDS(theta_state_describe(problem.state, 0, NULL, seeded_below(seed, 2) * draw->unit, 0));
    SUCCEEDS(theta_operator_create(&problem.op, problem.mesh, 1, draw));
    SUCCEEDS(theta_operator_set_flux(problem.op, flux));
    SUCCEEDS(theta_operator_set_source(problem.op, source));
    SUCCEEDS(theta_operator_set_reconstruction(problem.op, THETA_FIRST_ORDER));
    for (int side = 0; side < 2; side++)
        SUCCEEDS(theta_operator_set_boundary(problem.op, side, 0, THETA_VALUE, draw->ends[side]));
    const int start = seeded_below(seed, 3);
    const double error = draw->unit / decades(seed, 6);
    for (int cell = 0; cell < problem.cells; cell++) {
        const double x = centre(draw, 0, cell % draw->n[0]) / draw->faces[0][draw->n[0]];
        theta_state_at(problem.state, 0, 0, 0, 0)[cell] =
            start == 0   ? 0
            : start == 1 ? draw->unit * seeded_real(seed)
                         : draw->exact[cell] + error * sin(TURN / 2 * x);
    }
    return problem;
}

/* Returns how many solves were trusted. */
static int run_draws(uint64_t first, int count, int scheme, const char *options)
{
    static Draw draw;
    int trusted = 0, wrong = 0;
    double worst = 0, evaluations = 0;
    for (uint64_t number = first; number < first + (uint64_t)count; number++) {
        uint64_t seed = number * 7919;
        make_draw(&draw, &seed);
        Problem problem = pose(&draw, &seed);
        problem_use(&problem, scheme, "%s", options);
        const bool ok = theta_solver_steady(problem.solver, problem.state) == THETA_OK &&
                        !*problem.stats->warning;
        double error = 0;
        for (int cell = 0; cell < problem.cells; cell++)
            error = worst_of(
                error, fabs(theta_state_at(problem.state, 0, 0, 0, 0)[cell] - draw.exact[cell]) /
                           draw.unit);
        if (ok && error > BOUND)
            REPORT("draw %d (%dx%d) is off by %.1e: %s\n", (int)number, draw.n[0], draw.n[1], error,
                   theta_message());
        trusted += ok;
        wrong += ok && error > BOUND;
        worst = ok ? fmax(worst, error) : worst;
        evaluations += (double)problem.stats->residual_evaluations;
        problem_destroy(&problem);
    }
    REPORT("scheme %d %s: %d of %d draws trusted, off by %.1e at most, %.0f evaluations each\n",
           scheme, options, trusted, count, worst, evaluations / count);
    ck_assert_int_eq(wrong, 0);
    return trusted;
}

START_TEST(the_default_is_never_silently_wrong_and_nearly_always_succeeds)
{
    enum { DRAWS = 4000 };
    ck_assert_int_ge(run_draws(0, DRAWS, THETA_AUTO, ""), 0.99 * DRAWS);
}
END_TEST

START_TEST(no_other_scheme_is_silently_wrong)
{
    ck_assert_int_gt(run_draws(10000 * (uint64_t)_i, 150, _i, "max_steps=2000"), 0);
}
END_TEST

START_TEST(nor_is_a_weak_preconditioner)
{
    static const char *const options[] = {"preconditioner=ilu max_steps=200",
                                          "preconditioner=lines max_steps=200",
                                          "preconditioner=banded"};
    ck_assert_int_gt(run_draws(100000 * (uint64_t)(_i + 1), 150, THETA_NEWTON_KRYLOV, options[_i]),
                     100);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("steady_bounds");
    TCase *tests = tcase_create("steady_bounds");
    tcase_set_timeout(tests, 600);
    tcase_add_test(tests, the_default_is_never_silently_wrong_and_nearly_always_succeeds);
    tcase_add_loop_test(tests, no_other_scheme_is_silently_wrong, 1, SCHEMES);
    tcase_add_loop_test(tests, nor_is_a_weak_preconditioner, 0, 3);
    suite_add_tcase(suite, tests);
    return suite;
}
