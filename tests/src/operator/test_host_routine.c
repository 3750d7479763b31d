/* A host's own residual routine, on its own padded array, under every scheme. */
#include "problem.h"

enum { GHOSTS = 2, MOST = 13 + 2 * GHOSTS, M = 2 };

typedef enum { STAR, BOX, WIDE, WIDE_BUT_LOW_ORDER, STAR_WITH_BLOCKS, KINDS } Kind;

static const double SPEED = 1, DIFFUSION = 0.5, SKEW = 0.2, DECAY = 0.3;

/* Two reacting species on unit cells, with zeros beyond the walls. */
typedef struct {
    Kind kind;
    Problem problem;
    theta_state *output;
    double q[MOST][MOST][M], r[MOST][MOST][M];
    int low_order_calls;
} Host;

static void fill_ghosts(Host *host)
{
    const Shape *shape = &host->problem.shape;
    for (int j = -GHOSTS; j < shape->cells[1] + GHOSTS; j++) {
        for (int i = -GHOSTS; i < shape->cells[0] + GHOSTS; i++) {
            int from[2] = {i, j};
            bool inside = true;
            for (int d = 0; d < 2; d++) {
                const int n = shape->cells[d];
                from[d] = shape->periodic >> d & 1 ? (from[d] + 2 * n) % n : from[d];
                inside &= from[d] >= 0 && from[d] < n;
            }
            for (int c = 0; c < M; c++)
                host->q[j + GHOSTS][i + GHOSTS][c] =
                    inside ? host->q[from[1] + GHOSTS][from[0] + GHOSTS][c] : 0;
        }
    }
}

/* Drift and diffusion along one direction: upwind, of first or third order. */
static double along(const double *q, ptrdiff_t s, bool wide)
{
    const double slope = wide ? (2 * q[s] + 3 * q[0] - 6 * q[-s] + q[-2 * s]) / 6 : q[0] - q[-s];
    return DIFFUSION * (q[s] - 2 * q[0] + q[-s]) - SPEED * slope;
}

static int residual(double time, int linearising, void *context)
{
    Host *host = context;
    const ptrdiff_t x = M, y = (ptrdiff_t)M * MOST;
    const bool wide = host->kind == WIDE || (host->kind == WIDE_BUT_LOW_ORDER && !linearising);
    host->low_order_calls += linearising != 0;
    fill_ghosts(host);
    for (int j = GHOSTS; j < host->problem.shape.cells[1] + GHOSTS; j++) {
        for (int i = GHOSTS; i < host->problem.shape.cells[0] + GHOSTS; i++) {
            const double *cell = (const double *)host->q + j * y + i * x;
            const double exchange = cell[0] * cell[0] - cell[1];
            for (int c = 0; c < M; c++) {
                const double *q = cell + c, cross = q[x + y] + q[-x - y] - q[x - y] - q[y - x];
                host->r[j][i][c] = along(q, x, wide) + along(q, y, wide) - DECAY * *q +
                                   (host->kind == BOX ? SKEW * cross : 0) +
                                   (c ? exchange : 1 + sin(i + 2 * j + time) / 2 - exchange);
            }
        }
    }
    return THETA_CONTINUE;
}

static int blocks(const theta_cells *cells, int side, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++) {
        if (side != THETA_NO_SIDE) {
            out[0][k] = out[3][k] = DIFFUSION + (side % 2 ? 0 : SPEED);
            continue;
        }
        const double own = -4 * DIFFUSION - 2 * SPEED - DECAY, by_a = 2 * cells->state[0][k];
        out[0][k] = own - by_a;
        out[1][k] = 1;
        out[2][k] = by_a;
        out[3][k] = own - 1;
    }
    return THETA_CONTINUE;
}

static void host_create(Host *host, Kind kind, int nx, int ny, unsigned periodic)
{
    static const ptrdiff_t strides[] = {M, (ptrdiff_t)M * MOST, 1};
    const Shape shape = {
        .dimensions = 2, .cells = {nx, ny}, .length = {nx, ny}, .periodic = periodic};
    *host = (Host){.kind = kind, .problem = problem_create(shape, M, host)};
    Problem *problem = &host->problem;
    theta_state_destroy(problem->state);
    SUCCEEDS(theta_state_wrap(&problem->state, problem->mesh, M, host->q[GHOSTS][GHOSTS], strides));
    SUCCEEDS(theta_state_wrap(&host->output, problem->mesh, M, host->r[GHOSTS][GHOSTS], strides));
    SUCCEEDS(theta_operator_set_residual(problem->op, residual, problem->state, host->output,
                                         kind == BOX ? THETA_BOX : THETA_STAR,
                                         kind == WIDE ? 2 : 1));
    SUCCEEDS(theta_operator_set_blocks(problem->op, kind == STAR_WITH_BLOCKS ? blocks : NULL));
    for (int k = 0; k < M * problem->cells; k++)
        *problem_at(problem, k % M, k / M) = 1 + cos(k) / 2;
}

static void host_destroy(Host *host)
{
    theta_state_destroy(host->output);
    problem_destroy(&host->problem);
}

/* The largest |R - (q - old) / dt|, by the host's own routine. */
static double imbalance(Host *host, const Host *old, double time, double dt)
{
    double largest = 0;
    residual(time, 0, host);
    for (int j = GHOSTS; j < host->problem.shape.cells[1] + GHOSTS; j++)
        for (int i = GHOSTS; i < host->problem.shape.cells[0] + GHOSTS; i++)
            for (int c = 0; c < M; c++)
                largest = worst_of(
                    largest, fabs(host->r[j][i][c] - (host->q[j][i][c] - old->q[j][i][c]) / dt));
    return largest;
}

START_TEST(each_scheme_steps_and_converges_with_each_kind_of_routine)
{
    for (int trial = 0; trial < 4 * KINDS; trial++) {
        Host host;
        host_create(&host, (Kind)(trial / 4), 11, 7, (unsigned)trial % 4);
        const Host old = host;
        Problem *problem = &host.problem;
        problem_use(problem, _i, "theta=1");
        SUCCEEDS(theta_solver_check(problem->solver, problem->state));
        SUCCEEDS(theta_solver_step(problem->solver, problem->state, 0.05));
        ck_assert_double_lt(imbalance(&host, &old, 0.05, 0.05), 1e-6);
        SUCCEEDS(theta_solver_steady(problem->solver, problem->state));
        ck_assert_double_lt(imbalance(&host, &old, 0.05, INFINITY), 1e-6);
        host_destroy(&host);
    }
}
END_TEST

static void take_linearised_step(Host *host, int scheme)
{
    problem_use(&host->problem, scheme, "linearised=on");
    SUCCEEDS(theta_solver_step(host->problem.solver, host->problem.state, 2));
}

START_TEST(coloured_differences_give_the_hosts_blocks_across_seams_of_any_length)
{
    for (int trial = 0; trial < 2 * 13; trial++) {
        const int n = 1 + trial / 2;
        Host each[2];
        for (int k = 0; k < 2; k++) {
            host_create(&each[k], k ? STAR_WITH_BLOCKS : STAR, trial % 2 ? n : 5, trial % 2 ? 4 : n,
                        3);
            take_linearised_step(&each[k], THETA_LGS);
        }
        ck_assert_int_gt(each[0].low_order_calls, 0);
        ck_assert_int_eq(each[1].low_order_calls, 0);
        /* A cell that is its own neighbour has its blocks in one, and the sweeps then differ. */
        ck_assert_msg(n < 3 || problem_distance(&each[0].problem, &each[1].problem) < 1e-6,
                      "the steps differ with %d cells", n);
        host_destroy(&each[0]);
        host_destroy(&each[1]);
    }
}
END_TEST

/* A colour that met itself across the seam would put a far cell's entry into a near one's block,
 * and more so in some cells than in others. With right blocks, Newton's method is quick. */
START_TEST(every_stencil_converges_quickly_across_seams_of_any_length)
{
    for (int trial = 0; trial < 2 * 13; trial++) {
        const int n = 1 + trial / 2;
        Host host;
        host_create(&host, (Kind)_i, trial % 2 ? n : 5, trial % 2 ? 4 : n, 3);
        problem_use(&host.problem, THETA_NEWTON_KRYLOV, "preconditioner=banded");
        SUCCEEDS(theta_solver_check(host.problem.solver, host.problem.state));
        SUCCEEDS(theta_solver_steady(host.problem.solver, host.problem.state));
        ck_assert_double_lt(imbalance(&host, &host, 0, INFINITY), 1e-6);
        ck_assert_int_le(host.problem.stats->linear_iterations, 4 * host.problem.stats->steps);
        ck_assert_int_le(host.problem.stats->steps, 15);
        host_destroy(&host);
    }
}
END_TEST

START_TEST(a_low_order_linearisation_costs_fewer_evaluations_and_keeps_the_answer)
{
    Host wide, cheap;
    host_create(&wide, WIDE, 13, 12, 0);
    host_create(&cheap, WIDE_BUT_LOW_ORDER, 13, 12, 0);
    problem_use(&wide.problem, THETA_AUTO, "");
    problem_use(&cheap.problem, THETA_AUTO, "");
    SUCCEEDS(theta_solver_steady(wide.problem.solver, wide.problem.state));
    SUCCEEDS(theta_solver_steady(cheap.problem.solver, cheap.problem.state));
    ck_assert_double_lt(problem_distance(&wide.problem, &cheap.problem), 1e-6);
    ck_assert_int_lt(cheap.low_order_calls / cheap.problem.stats->linearisations,
                     wide.low_order_calls / wide.problem.stats->linearisations);
    host_destroy(&wide);
    host_destroy(&cheap);
}
END_TEST

static void create_unstated(Host *host, Kind kind)
{
    host_create(host, kind, 13, 11, 1);
    SUCCEEDS(theta_operator_set_residual(host->problem.op, residual, host->problem.state,
                                         host->output, THETA_FIND_STENCIL, 0));
}

START_TEST(a_found_stencil_takes_the_step_of_the_stated_one)
{
    Host stated, found;
    host_create(&stated, (Kind)_i, 13, 11, 1);
    create_unstated(&found, (Kind)_i);
    take_linearised_step(&stated, THETA_ADI);
    take_linearised_step(&found, THETA_ADI);
    ck_assert_double_lt(problem_distance(&stated.problem, &found.problem), 1e-12);
    SUCCEEDS(theta_solver_check(found.problem.solver, found.problem.state));
    problem_use(&found.problem, THETA_AUTO, "");
    SUCCEEDS(theta_solver_steady(found.problem.solver, found.problem.state));
    ck_assert_double_lt(imbalance(&found, &found, 0, INFINITY), 1e-6);
    host_destroy(&stated);
    host_destroy(&found);
}
END_TEST

START_TEST(a_run_with_a_found_stencil_restarts_bit_for_bit_after_every_step)
{
    static unsigned char data[1 << 15];
    const char *options = _i / STAR_WITH_BLOCKS ? "lag=3" : "";
    Host whole, resumed;
    create_unstated(&whole, (Kind)(_i % STAR_WITH_BLOCKS));
    create_unstated(&resumed, whole.kind);
    problem_use(&whole.problem, THETA_NEWTON_KRYLOV, options);
    problem_use(&resumed.problem, THETA_NEWTON_KRYLOV, options);
    for (int step = 0; step < 12; step++) {
        Problem *again = &resumed.problem;
        size_t size;
        SUCCEEDS(theta_solver_step(whole.problem.solver, whole.problem.state, 0.05));
        SUCCEEDS(theta_solver_step(again->solver, again->state, 0.05));
        ck_assert_double_eq(problem_distance(&whole.problem, again), 0);
        SUCCEEDS(theta_solver_save(again->solver, again->state, data, sizeof data, &size));
        problem_use(again, THETA_NEWTON_KRYLOV, options);
        SUCCEEDS(theta_solver_load(again->solver, again->state, data, size));
    }
    host_destroy(&whole);
    host_destroy(&resumed);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("host_routine");
    TCase *tests = tcase_create("host_routine");
    tcase_add_loop_test(tests, each_scheme_steps_and_converges_with_each_kind_of_routine, 0,
                        SCHEMES);
    tcase_add_test(tests, coloured_differences_give_the_hosts_blocks_across_seams_of_any_length);
    tcase_add_loop_test(tests, every_stencil_converges_quickly_across_seams_of_any_length, 0,
                        KINDS);
    tcase_add_test(tests, a_low_order_linearisation_costs_fewer_evaluations_and_keeps_the_answer);
    tcase_add_loop_test(tests, a_found_stencil_takes_the_step_of_the_stated_one, 0, KINDS);
    tcase_add_loop_test(tests, a_run_with_a_found_stencil_restarts_bit_for_bit_after_every_step, 0,
                        2 * STAR_WITH_BLOCKS);
    suite_add_tcase(suite, tests);
    return suite;
}
