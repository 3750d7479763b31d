/* The Jacobian of a residual routine against its exact derivatives, and what it costs. */
#include "operator/host_routine/host.h"
#include "operator/model.h"
#include "problem.h"
#include "seeded.h"

#include <stdlib.h>

enum { M = 3, MOST_TERMS = 64, MOST_CELLS = 1200 };

/* R_a(x) gains factor u_a(x) (q_b / u_b)^2 at x + offset, where u is a value's own unit. */
typedef struct {
    int a, b, offset[3];
    double factor;
} Tie;

typedef struct {
    Problem problem;
    theta_state *output;
    Tie terms[MOST_TERMS];
    int count;
    double unit[M][MOST_CELLS];
    Model model;
    Sparsity sparsity;
    Preconditioner matrix;
    double *q;
} Host;

static Host it;

static void add_term(int a, int b, int x, int y, int z, double factor)
{
    it.terms[it.count++] = (Tie){a, b, {x, y, z}, factor};
}

static int neighbour(int cell, const int offset[3])
{
    const Grid *grid = &it.problem.mesh->grid;
    int at[3];
    box_index(grid->n, cell, at);
    for (int d = 0; d < 3; d++) {
        at[d] += offset[d];
        if (!grid->periodic[d] && (at[d] < 0 || at[d] >= grid->n[d]))
            return -1;
        at[d] = (at[d] + grid->n[d]) % grid->n[d];
    }
    return (int)box_offset(grid->n, at);
}

static int residual(double time, int linearising, void *context)
{
    (void)time, (void)linearising, (void)context;
    const Problem output = {.shape = it.problem.shape, .state = it.output};
    for (int cell = 0; cell < it.problem.cells; cell++) {
        double sum[M] = {0};
        for (const Tie *term = it.terms; term < it.terms + it.count; term++) {
            const int other = neighbour(cell, term->offset);
            if (other >= 0)
                sum[term->a] +=
                    term->factor *
                    pow(*problem_at(&it.problem, term->b, other) / it.unit[term->b][other], 2);
        }
        for (int a = 0; a < M; a++)
            *problem_at(&output, a, cell) = it.unit[a][cell] * sum[a];
    }
    return THETA_CONTINUE;
}

/* The units span `decades`, and jump from cell to cell. */
static void create(Shape shape, theta_stencil stencil, int reach, double decades)
{
    uint64_t seed = 7;
    it = (Host){.problem = problem_create(shape, M, NULL)};
    SUCCEEDS(theta_state_create(&it.output, it.problem.mesh, M));
    SUCCEEDS(theta_operator_set_residual(it.problem.op, residual, it.problem.state, it.output,
                                         stencil, reach));
    SUCCEEDS(model_init(&it.model, it.problem.op, ISA_PORTABLE, 1, NULL));
    Space *space = &it.model.space;
    double *local = space_vector(space, &it.model.pool);
    it.q = space_vector(space, &it.model.pool);
    for (int c = 0; c < M; c++)
        for (int k = 0; k < it.problem.cells; k++)
            local[c * space->pitch + k] = it.unit[c][k] =
                pow(10, -decades * fabs(seeded_real(&seed)));
    sparsity_init(&it.sparsity, M, &it.model.pool);
    host_routine_remember(&it.model, &it.sparsity);
    model_borrow(&it.model, it.problem.state);
    preconditioner_init(&it.matrix, space, &method_ilu, (Backend){.lapacke = true},
                        (MethodSettings){0});
    space->local = decades > 0 ? local : NULL;
}

static void destroy(void)
{
    preconditioner_release(&it.matrix);
    pool_release(&it.model.pool);
    theta_state_destroy(it.output);
    problem_destroy(&it.problem);
}

/* Returns the evaluations for the Jacobian at the state with this `seed`. */
static int linearise(uint64_t seed, double step)
{
    static const double ones[M] = {1, 1, 1};
    const int64_t before = it.model.evaluations;
    for (int c = 0; c < M; c++)
        for (int k = 0; k < it.problem.cells; k++)
            it.q[c * it.model.space.pitch + k] = it.unit[c][k] * (1 + seeded_real(&seed) / 2);
    preconditioner_begin(&it.matrix, ones, 1);
    SUCCEEDS(model_linearise(&it.model, it.q, 0,
                             &(JacobianTarget){.matrix = &it.matrix, .scale = ones, .step = step}));
    return (int)(it.model.evaluations - before);
}

/* The folded blocks of A for one cell, and the sums of their terms' magnitudes. */
static void exact_blocks(int cell, double exact[][M * M], double size[][M * M])
{
    for (const Tie *term = it.terms; term < it.terms + it.count; term++) {
        const int other = neighbour(cell, term->offset), e = term->a * M + term->b;
        if (other < 0)
            continue;
        const double entry = -2 * term->factor * it.unit[term->a][cell] *
                             it.q[term->b * it.model.space.pitch + other] /
                             pow(it.unit[term->b][other], 2);
        exact[DIAGONAL][e] += entry;
        size[DIAGONAL][e] += fabs(entry);
        for (int d = 0; d < 3; d++) {
            if (abs(term->offset[d]) != 1)
                continue;
            exact[2 * d + (term->offset[d] > 0)][e] += entry;
            size[2 * d + (term->offset[d] > 0)][e] += fabs(entry);
            exact[DIAGONAL][e] -= entry;
        }
    }
}

static bool blocks_are_exact(void)
{
    const Stencil *stencil = &it.matrix.stencil;
    bool right = true;
    FOR_BOX (at, ORIGIN, stencil->grid.n) {
        double exact[DIAGONAL + 1][M * M] = {0}, size[DIAGONAL + 1][M * M] = {0}, found[M * M];
        const ptrdiff_t slot = layout_slot(&stencil->layout, at);
        exact_blocks((int)box_offset(stencil->grid.n, at), exact, size);
        for (int block = 0; block <= DIAGONAL; block++) {
            if (!stencil->blocks[block])
                continue;
            stencil->kernels.movement->get(stencil->blocks[block], M * M, &slot, 1, found, 1);
            for (int e = 0; e < M * M; e++)
                right &= fabs(found[e] - exact[block][e]) <= 1e-5 * size[block][e];
        }
    }
    return right;
}

/* Species that react within a cell, and each read themselves along the directions. */
static void add_species(int dimensions, int reach)
{
    for (int a = 0; a < M; a++) {
        add_term(a, a, 0, 0, 0, -4);
        add_term(a, (a + 1) % M, 0, 0, 0, 1);
        for (int d = 0; d < dimensions; d++)
            for (int k = -reach; k <= reach; k += k == -1 ? 2 : 1)
                add_term(a, a, k * (d == 0), k * (d == 1), k * (d == 2), abs(k) == 1 ? 1 : 0.1);
    }
}

static Shape shape_numbered(int number)
{
    const int dimensions = 1 + number % 3;
    return (Shape){.dimensions = dimensions,
                   .cells = {11, dimensions > 1 ? 7 : 0, dimensions > 2 ? 6 : 0},
                   .periodic = (unsigned)(number / 3 * 5) % (1U << dimensions)};
}

START_TEST(blocks_are_exact_for_any_step_and_for_units_that_span_25_decades)
{
    const Shape shape = shape_numbered(_i);
    const bool box = _i % 2 && shape.dimensions > 1;
    create(shape, box ? THETA_BOX : THETA_STAR, box ? 1 : 2, _i % 4 ? 25 : 0);
    add_species(shape.dimensions, box ? 1 : 2);
    if (box)
        add_term(0, 2, 1, -1, 0, 0.5);
    const int first = linearise(1, 1);
    ck_assert(blocks_are_exact());
    ck_assert_int_lt(linearise(2, -3), first);
    ck_assert(blocks_are_exact());
    destroy();
}
END_TEST

START_TEST(the_step_takes_the_sign_and_size_that_it_is_given)
{
    create((Shape){.dimensions = 1, .cells = {1}}, THETA_STAR, 0, _i);
    add_term(0, 0, 0, 0, 0, 1);
    linearise(1, -1e6);
    const Stencil *stencil = &it.matrix.stencil;
    const ptrdiff_t slot = layout_slot(&stencil->layout, ORIGIN);
    double found[M * M];
    stencil->kernels.movement->get(stencil->blocks[DIAGONAL], M * M, &slot, 1, found, 1);
    const double value = it.q[0] / it.unit[0][0], step = -1e6 * DIFFERENCE_STEP * fmax(value, 1);
    ck_assert_double_eq_tol(-found[0], 2 * value + step, 1e-10);
    destroy();
}
END_TEST

START_TEST(a_coupling_that_appears_later_is_caught_at_once)
{
    create(shape_numbered(1 + 3 * _i), THETA_BOX, 1, 10 * _i);
    add_species(2, 1);
    const int whole = linearise(1, 1), merged = linearise(2, 1);
    ck_assert_int_le(2 * merged, whole);
    add_term(1, 0, -1, 1, 0, 0.01);
    ck_assert_int_eq(linearise(3, 1), merged + whole);
    ck_assert(blocks_are_exact());
    const SparsityMemory kept = it.sparsity.kept;
    ck_assert_int_eq(linearise(3, 1), whole); /* as after a restart */
    ck_assert_int_eq(it.sparsity.kept.builds, kept.builds);
    ck_assert_int_lt(linearise(4, 1), whole);
    ck_assert(blocks_are_exact());
    destroy();
}
END_TEST

START_TEST(the_stencil_is_found_and_widens_when_the_routine_does)
{
    const Shape shape = shape_numbered(_i);
    const int reach = _i % 4 % 3;
    create(shape, THETA_FIND_STENCIL, 0, _i % 2 * 4);
    add_species(reach ? shape.dimensions : 0, reach);
    linearise(1, 1);
    ck_assert(!it.sparsity.kept.box && it.sparsity.kept.reach == reach && blocks_are_exact());
    const bool box = shape.dimensions == 2;
    add_term(2, 1, -3, box, 0, 0.05);
    linearise(2, 1);
    ck_assert(it.sparsity.kept.box == box && it.sparsity.kept.reach == 3 && blocks_are_exact());
    destroy();
}
END_TEST

START_TEST(a_found_stencil_is_understated_only_where_that_serves)
{
    create(shape_numbered(2), THETA_FIND_STENCIL, 0, 0);
    add_species(3, 2);
    for (int k = 0; k < 2 * M; k++)
        add_term(k % M, (k + 1 + k / M) % M, 1, 0, 0, 1);
    add_term(0, 0, 1, 1, 0, _i == 1 ? 10 : 0.1);
    it.sparsity.may_be_rough = _i != 2;
    linearise(1, 1);
    it.sparsity.iterations = _i == 3 ? 1000 : 0;
    const int evaluations = linearise(2, 1);
    ck_assert(_i == 0 ? evaluations == 1 + 7 * M : blocks_are_exact());
    destroy();
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("differences");
    TCase *tests = tcase_create("differences");
    tcase_add_loop_test(tests, blocks_are_exact_for_any_step_and_for_units_that_span_25_decades, 0,
                        12);
    tcase_add_loop_test(tests, the_step_takes_the_sign_and_size_that_it_is_given, 0, 2);
    tcase_add_loop_test(tests, a_coupling_that_appears_later_is_caught_at_once, 0, 3);
    tcase_add_loop_test(tests, the_stencil_is_found_and_widens_when_the_routine_does, 0, 9);
    tcase_add_loop_test(tests, a_found_stencil_is_understated_only_where_that_serves, 0, 4);
    suite_add_tcase(suite, tests);
    return suite;
}
