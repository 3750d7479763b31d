/* Seeded time-accurate runs whose exact answers are known: none may miss its bound in silence.
 *
 * A chosen field solves the discrete equations: a drift, or a fixed flux, balances its diffusion,
 * and in one cell a source holds its rate and a stiff, nonlinear pull toward it. In the last kind
 * of draw one cell reacts, A + A -> B, and has a closed solution. */
#include "problem.h"
#include "seeded.h"

enum { DRAWS = 3000, FIRST_PLAIN = 2000, BATCHES = 4, MOST_CELLS = 24 };

/* The errors of steps add up; docs/method/time.md states this multiple of the tolerance. */
static const double BOUND = 20;

typedef struct {
    int cells, active;
    double unit[2], time_unit, tolerance;
    double diffusivity, stiffness, frequency, depth; /* in units of the run and of the domain */
    double volume[MOST_CELLS];
    bool kinetic;
    bool plain; /* errors diffuse as they are, and not in proportion to the field */
} Draw;

static double decades(uint64_t *seed, double low, double high)
{
    return pow(10, low + (high - low) * (seeded_real(seed) + 1) / 2);
}

/* The active cell alone oscillates, on a field that falls by `depth` decades. */
static double field(const Draw *draw, int cell, double time, double *rate)
{
    const double level = draw->unit[0] * pow(10, -draw->depth * cell / draw->cells);
    const double swing = cell == draw->active ? level / 8 : 0,
                 phase = draw->frequency * time / draw->time_unit;
    if (rate)
        *rate = swing * draw->frequency / draw->time_unit * cos(phase);
    return level + swing * sin(phase);
}

/* Of the face below `cell`, in units of the run. */
static double conductance_of(const Draw *draw, int cell)
{
    return cell == 0 || cell == draw->cells
               ? 0
               : draw->diffusivity * fmin(draw->volume[cell], draw->volume[cell - 1]);
}

static int diffusion(const theta_faces *faces, double *const *out, void *context)
{
    const Draw *draw = context;
    for (int k = 0; k < faces->count; k++) {
        const int right = faces->index[0][k];
        out[0][k] = out[1][k] = 0;
        if (faces->side != THETA_NO_SIDE)
            continue;
        const double low = field(draw, right - 1, faces->time, NULL),
                     high = field(draw, right, faces->time, NULL);
        const double above = faces->right[0][k], below = faces->left[0][k];
        out[0][k] = -conductance_of(draw, right) / draw->time_unit *
                    (draw->plain ? (above - high) - (below - low)
                                 : sqrt(low) * sqrt(high) * (above / high - below / low));
    }
    return THETA_CONTINUE;
}

static int source(const theta_cells *cells, double *const *out, void *context)
{
    const Draw *draw = context;
    const double speed = draw->stiffness / draw->time_unit;
    for (int k = 0; k < cells->count; k++) {
        const double q = cells->state[0][k];
        if (cells->index[0][k] != draw->active)
            continue;
        if (draw->kinetic) {
            out[0][k] = -speed * q * q / draw->unit[0];
            out[1][k] = -out[0][k] / draw->unit[0] * draw->unit[1];
        } else {
            const double exact = field(draw, draw->active, cells->time, &out[0][k]);
            out[0][k] -= speed * exact * (pow(q / exact, 3) - 1);
        }
    }
    return THETA_CONTINUE;
}

static Problem set_up(Draw *draw, uint64_t *seed, bool plain)
{
    *draw =
        (Draw){.cells = 2 + seeded_below(seed, MOST_CELLS - 1), .kinetic = seeded_below(seed, 2)};
    draw->plain = plain;
    draw->kinetic &= !plain;
    draw->active = seeded_below(seed, draw->cells);
    draw->unit[0] = decades(seed, -20, 20);
    draw->unit[1] = decades(seed, -20, 20);
    draw->time_unit = decades(seed, -12, 12);
    draw->tolerance = decades(seed, -6, -3);
    draw->diffusivity = decades(seed, -2, 5);
    draw->stiffness = decades(seed, -1, 8);
    draw->frequency = decades(seed, 0, 1.3);
    draw->depth = draw->kinetic || seeded_below(seed, 2) ? 0 : draw->cells / 4.0;
    const Shape shape = {.dimensions = 1,
                         .cells = {draw->cells},
                         .length = {decades(seed, -6, 6)},
                         .stretch = log(decades(seed, 0, 8))};
    Problem problem = problem_create(shape, 2, draw);
    for (int cell = 0; cell < draw->cells; cell++) {
        draw->volume[cell] = problem_cell(&problem, cell, NULL);
        *problem_at(&problem, 0, cell) = field(draw, cell, 0, NULL);
    }
    SUCCEEDS(theta_operator_set_source(problem.op, source));
    SUCCEEDS(theta_operator_set_flux(problem.op, draw->kinetic ? NULL : diffusion));
    SUCCEEDS(theta_operator_set_reconstruction(problem.op, THETA_FIRST_ORDER));
    SUCCEEDS(theta_state_describe(problem.state, 0, NULL, 0,
                                  seeded_below(seed, 2) ? THETA_POSITIVE : 0));
    problem_use(&problem, THETA_AUTO, "time_tolerance=%g max_steps=20000", draw->tolerance);
    return problem;
}

/* One backward Euler step of plain diffusion, by the Thomas algorithm. */
static void diffuse(const Draw *draw, double dt, double *value)
{
    double ratio[MOST_CELLS];
    for (int cell = 0; cell < draw->cells; cell++) {
        const double low = dt * conductance_of(draw, cell) / draw->volume[cell],
                     high = dt * conductance_of(draw, cell + 1) / draw->volume[cell];
        const double pivot = 1 + high + (cell ? low * (1 - ratio[cell - 1]) : 0);
        ratio[cell] = high / pivot;
        value[cell] = (value[cell] + (cell ? low * value[cell - 1] : 0)) / pivot;
    }
    for (int cell = draw->cells - 2; cell >= 0; cell--)
        value[cell] += ratio[cell] * value[cell + 1];
}

/* The most that the equations themselves make of a relative error of 1 in every cell, at any time
 * of the run. That is the field, unless plain diffusion carries the errors of large values to small
 * ones. */
static void find_reach(const Draw *draw, double *reach)
{
    double error[MOST_CELLS] = {0};
    for (int cell = 0; cell < draw->cells; cell++)
        reach[cell] = error[cell] = field(draw, cell, draw->time_unit, NULL);
    for (int halvings = 30; draw->plain && halvings > 0; halvings--) {
        diffuse(draw, ldexp(1, -halvings), error);
        for (int cell = 0; cell < draw->cells; cell++)
            reach[cell] = fmax(reach[cell], error[cell]);
    }
}

/* The largest error of any value, over its reach. */
static double error_of(const Problem *problem, const Draw *draw)
{
    const double left = 1 / (1 + draw->stiffness);
    double error = 0, reach[MOST_CELLS];
    if (draw->kinetic)
        return worst_of(
            fabs(*problem_at(problem, 0, draw->active) / (left * draw->unit[0]) - 1),
            fabs(*problem_at(problem, 1, draw->active) / ((1 - left) * draw->unit[1]) - 1));
    find_reach(draw, reach);
    for (int cell = 0; cell < draw->cells; cell++)
        error = worst_of(
            error, fabs(*problem_at(problem, 0, cell) - field(draw, cell, draw->time_unit, NULL)) /
                       reach[cell]);
    return error;
}

START_TEST(no_run_misses_its_bound_in_silence)
{
    int failures = 0;
    double worst = 0;
    for (int number = _i; number < DRAWS; number += BATCHES) {
        uint64_t seed = (uint64_t)number;
        Draw draw;
        Problem problem = set_up(&draw, &seed, number >= FIRST_PLAIN);
        const int calls = 1 + seeded_below(&seed, 3);
        theta_status status = THETA_OK;
        for (int call = 1; call <= calls && status == THETA_OK; call++)
            status =
                theta_solver_advance(problem.solver, problem.state, draw.time_unit * call / calls);
        const double error = error_of(&problem, &draw) / draw.tolerance;
        if (status == THETA_OK && !*problem.stats->warning) {
            ck_assert_msg(error <= BOUND, "draw %d is %g tolerances off", number, error);
            worst = fmax(worst, error);
        } else {
            failures++;
            REPORT("draw %d: %s\n", number, theta_message());
        }
        problem_destroy(&problem);
    }
    REPORT("%d of %d draws failed; the worst error is %.1f tolerances\n", failures, DRAWS / BATCHES,
           worst);
    ck_assert_int_le(failures, DRAWS / BATCHES / 100);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("known_answers");
    TCase *tests = tcase_create("known_answers");
    tcase_add_loop_test(tests, no_run_misses_its_bound_in_silence, 0, BATCHES);
    suite_add_tcase(suite, tests);
    return suite;
}
