/* A front that has far to go arrives in a number of steps that hardly depends on the mesh. */
#include "cut_mesh.h"
#include "problem.h"

#include <stdlib.h>

/* Burgers' equation with the drag -u falls with slope 1 from both ends, and has its shock where the
 * two branches cancel. It starts near the low end. */
static const double LOW_END = 2, HIGH_END = -1.5, SHOCK = 0.75, START = 0.1;

/* At a cell or two a step, the shortest of these paths would take several times as many. */
enum { MOST_STEPS = 90 };

static double burgers(double left, double right)
{
    return (pow(fmax(left, 0), 2) + pow(fmin(right, 0), 2)) / 2;
}

static int flux(const theta_faces *faces, double *const *out, void *context)
{
    const int *along = context;
    for (int k = 0; k < faces->count; k++)
        out[0][k] = faces->direction == *along ? burgers(faces->left[0][k], faces->right[0][k]) : 0;
    return 0;
}

static int drag(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = -cells->state[0][k];
    return 0;
}

static double branch(double x, double shock)
{
    return x < shock ? LOW_END - x : HIGH_END + 1 - x;
}

static void misplace(Problem *problem, int along)
{
    double x[3];
    for (int cell = 0; cell < problem->cells; cell++) {
        problem_cell(problem, cell, x);
        *problem_at(problem, 0, cell) = branch(x[along], START);
    }
}

/* The direction *along is the last one, and the others are periodic. */
static Problem duct(int cells, int *along)
{
    Shape shape = {.dimensions = *along + 1, .cells = {3, 2}, .periodic = (1U << *along) - 1};
    shape.cells[*along] = cells;
    Problem problem = problem_create(shape, 1, along);
    SUCCEEDS(theta_operator_set_flux(problem.op, flux));
    SUCCEEDS(theta_operator_set_source(problem.op, drag));
    for (int end = 0; end < 2; end++)
        SUCCEEDS(theta_operator_set_boundary(problem.op, 2 * *along + end, 0, THETA_VALUE,
                                             end ? HIGH_END : LOW_END));
    misplace(&problem, *along);
    return problem;
}

/* The mean of u tells the place of the shock; a first-order scheme misses it by about a cell. */
static void expect_arrival(Problem *problem, int cells)
{
    problem_use(problem, THETA_AUTO, "");
    SUCCEEDS(theta_solver_steady(problem->solver, problem->state));
    const double error =
        problem_total(problem, 0) - (LOW_END * SHOCK - 0.5 + (HIGH_END + 1) * (1 - SHOCK));
    problem_report(problem, "Shock", error);
    ck_assert_double_lt(fabs(error), 3.0 / cells);
    ck_assert_double_lt(problem_largest_residual(problem), 1e-3);
    ck_assert_int_lt(problem->stats->steps, MOST_STEPS);
    problem_destroy(problem);
}

START_TEST(a_shock_crosses_any_mesh_in_few_steps)
{
    int along = _i % 3;
    const int cells = _i < 3 ? 400 : 3200;
    Problem problem = duct(cells, &along);
    expect_arrival(&problem, cells);
}
END_TEST

static void place_along_y(const double share[3], double x[3])
{
    x[0] = 0.02 * share[0];
    x[1] = share[1];
}

static int flux_along_y(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++) {
        const double normal = faces->normal[1][k], left = faces->left[0][k],
                     right = faces->right[0][k];
        out[0][k] = normal * (normal > 0 ? burgers(left, right) : burgers(right, left));
    }
    return 0;
}

static int ends_along_y(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++) {
        const bool end = fabs(faces->normal[1][k]) > 0.5;
        faces->condition[0][k] = end ? THETA_VALUE : THETA_GRADIENT;
        out[0][k] = !end ? 0 : faces->position[1][k] < 0.5 ? LOW_END : HIGH_END;
    }
    return 0;
}

static int shock_at(const theta_cells *cells, double *const *out, void *place)
{
    for (int k = 0; k < cells->count; k++)
        out[0][k] = branch(cells->position[1][k], *(const double *)place);
    return 0;
}

START_TEST(a_shock_crosses_turned_blocks_in_as_few_steps)
{
    CutMesh cut = cut_mesh_create(THETA_CARTESIAN, 2, (const int[]){6, 800}, place_along_y, 7, 2,
                                  (uint64_t)_i + 1);
    Problem runs[2] = {{.mesh = cut.whole}, {.mesh = cut.mesh}};
    for (Problem *run = runs; run < runs + 2; run++) {
        SUCCEEDS(theta_state_create(&run->state, run->mesh, 1));
        SUCCEEDS(theta_state_fill(run->state, shock_at, &(double){START}));
        SUCCEEDS(theta_operator_create(&run->op, run->mesh, 1, NULL));
        SUCCEEDS(theta_operator_set_flux(run->op, flux_along_y));
        SUCCEEDS(theta_operator_set_source(run->op, drag));
        SUCCEEDS(theta_operator_set_boundary_values(run->op, ends_along_y));
        problem_use(run, THETA_AUTO, "");
        SUCCEEDS(theta_solver_steady(run->solver, run->state));
        problem_report(run, run == runs ? "Shock, uncut" : "Shock, in blocks", run->stats->error);
        ck_assert_int_lt(run->stats->steps, MOST_STEPS);
    }
    ck_assert_double_lt(cut_mesh_gap(&cut, runs[0].state, runs[1].state, 1), 1e-4);
    const theta_stats *stats = runs[1].stats;
    const theta_box *boxes = NULL;
    ck_assert_int_lt(stats->error_block, theta_mesh_boxes(cut.mesh, &boxes));
    for (int d = 0; d < 2; d++)
        ck_assert_int_lt(stats->error_cell[d], boxes[stats->error_block].cells[d]);
    for (Problem *run = runs; run < runs + 2; run++) {
        run->mesh = NULL;
        problem_destroy(run);
    }
    cut_mesh_destroy(&cut);
}
END_TEST

typedef struct {
    Problem in, out;
} Host;

static int routine(double time, int linearising, void *context)
{
    (void)time, (void)linearising;
    const Host *host = context;
    const int n = host->in.cells;
    for (int i = 0; i < n; i++) {
        const double u = *problem_at(&host->in, 0, i);
        const double before = i > 0 ? *problem_at(&host->in, 0, i - 1) : LOW_END;
        const double after = i + 1 < n ? *problem_at(&host->in, 0, i + 1) : HIGH_END;
        *problem_at(&host->out, 0, i) = n * (burgers(before, u) - burgers(u, after)) - u;
    }
    return 0;
}

START_TEST(so_does_that_of_a_residual_routine)
{
    const Shape shape = {.dimensions = 1, .cells = {1000}};
    Host host;
    host.in = host.out = problem_create(shape, 1, &host);
    SUCCEEDS(theta_state_create(&host.out.state, host.in.mesh, 1));
    SUCCEEDS(theta_operator_set_residual(host.in.op, routine, host.in.state, host.out.state,
                                         THETA_STAR, 1));
    misplace(&host.in, 0);
    expect_arrival(&host.in, shape.cells[0]);
    theta_state_destroy(host.out.state);
}
END_TEST

START_TEST(a_restart_after_any_step_gives_the_same_bits)
{
    int along = 0;
    Problem whole = duct(400, &along), pieces = duct(400, &along);
    problem_use(&whole, THETA_AUTO, "");
    problem_use(&pieces, THETA_AUTO, "max_steps=1");
    SUCCEEDS(theta_solver_steady(whole.solver, whole.state));
    enum { ROOM = 1 << 17 };
    char *saved = malloc(ROOM);
    for (size_t size = 0; theta_solver_steady(pieces.solver, pieces.state) == THETA_OUT_OF_STEPS;) {
        SUCCEEDS(theta_solver_save(pieces.solver, pieces.state, saved, ROOM, &size));
        problem_use(&pieces, THETA_AUTO, "max_steps=1");
        SUCCEEDS(theta_solver_load(pieces.solver, pieces.state, saved, size));
    }
    ck_assert_int_eq(pieces.stats->steps, whole.stats->steps);
    ck_assert_double_eq(problem_distance(&whole, &pieces), 0);
    free(saved);
    problem_destroy(&whole);
    problem_destroy(&pieces);
}
END_TEST

/* In cell widths the front is the same on every mesh, so a finer one only lengthens its path. */
static int spread(const theta_faces *faces, double *const *out, void *context)
{
    for (int k = 0; k < faces->count; k++)
        out[0][k] = -2 * pow(*(const int *)context, -2) * faces->normal_gradient[0][k];
    return 0;
}

static int ignite(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    const double *burnt = cells->state[0];
    for (int k = 0; k < cells->count; k++)
        out[0][k] = burnt[k] * (1 - burnt[k]) * (burnt[k] - 0.3);
    return 0;
}

/* The state with the deeper potential well invades the other. */
START_TEST(a_reaction_front_crosses_any_mesh_in_few_steps)
{
    int cells = _i ? 3000 : 300;
    Problem rod = problem_create((Shape){.dimensions = 1, .cells = {cells}}, 1, &cells);
    SUCCEEDS(theta_operator_set_flux(rod.op, spread));
    SUCCEEDS(theta_operator_set_source(rod.op, ignite));
    for (int cell = 0; cell < cells / 10; cell++)
        *problem_at(&rod, 0, cell) = 1;
    problem_use(&rod, THETA_AUTO, "");
    SUCCEEDS(theta_solver_steady(rod.solver, rod.state));
    WITHIN_SHARE(problem_total(&rod, 0), 1, 1e-6);
    ck_assert_int_lt(rod.stats->steps, MOST_STEPS);
    problem_destroy(&rod);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("fronts");
    TCase *tests = tcase_create("fronts");
    tcase_add_loop_test(tests, a_shock_crosses_any_mesh_in_few_steps, 0, 4);
    tcase_add_test(tests, so_does_that_of_a_residual_routine);
    tcase_add_test(tests, a_restart_after_any_step_gives_the_same_bits);
    tcase_add_loop_test(tests, a_reaction_front_crosses_any_mesh_in_few_steps, 0, 2);
    tcase_add_loop_test(tests, a_shock_crosses_turned_blocks_in_as_few_steps, 0, 3);
    suite_add_tcase(suite, tests);
    return suite;
}
