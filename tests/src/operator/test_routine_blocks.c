/* Residual routines on meshes of blocks, against the same routine on the uncut mesh. */
#include "block_host.h"
#include "expect.h"
#include "operator/colours/palette.h"
#include "operator/model.h"

typedef struct {
    CutMesh cut;
    BlockHost whole, blocks;
} Twins;

/* The bits of `kind` choose three dimensions, a ring, a box and a reach of 2. */
static void twins_open(Twins *twins, int kind, int across, int stated)
{
    twins->cut = cut_mesh_create(THETA_CARTESIAN, 2 + kind % 2, (int[]){across, 9, 5},
                                 place_in_wavy_cube, 6, 1, (uint64_t)kind);
    twins->blocks = (BlockHost){.cut = &twins->cut,
                                .ring = kind & 2,
                                .stencil = kind & 4 ? THETA_BOX : THETA_STAR,
                                .reach = kind & 8 ? 2 : 1};
    twins->whole = twins->blocks;
    twins->whole.whole = true;
    if (kind & 2) {
        EXPECT_OK(theta_mesh_set_periodic(twins->cut.whole, 0));
        EXPECT_OK(theta_mesh_join(twins->cut.mesh, THETA_ALL, &(theta_join){.translation = {1}}));
    }
    const theta_stencil stencil = stated < 0 ? twins->whole.stencil : (theta_stencil)stated;
    block_host_open(&twins->whole, stencil, "");
    block_host_open(&twins->blocks, stencil, "");
}

static double twins_gap(const Twins *twins)
{
    return cut_mesh_gap(&twins->cut, twins->whole.state, twins->blocks.state, 2);
}

static void twins_close(Twins *twins)
{
    block_host_close(&twins->whole);
    block_host_close(&twins->blocks);
    cut_mesh_destroy(&twins->cut);
}

/* Replaces the state q by (1 + A)^-1 q, and returns the evaluations that A took. */
static int64_t invert_jacobian(const BlockHost *host)
{
    Model model;
    Preconditioner matrix;
    const double scale[] = {1, 1};
    EXPECT_OK(model_init(&model, host->op, ISA_PORTABLE, 1, NULL));
    const Space *space = &model.space;
    double *q = space_vector(space, &model.pool), *x = space_vector(space, &model.pool);
    preconditioner_init(&matrix, space, &method_banded, (Backend){.lapacke = true},
                        (MethodSettings){0});
    model_borrow(&model, host->state);
    state_read(host->state, space, q);
    preconditioner_begin(&matrix, scale, 1);
    EXPECT_OK(model_linearise(&model, q, 0,
                              &(JacobianTarget){.matrix = &matrix, .scale = scale, .step = 1}));
    ck_assert(!preconditioner_factor(&matrix, matrix.ones).found);
    preconditioner_apply(&matrix, 1, q, 1, x);
    state_write(host->state, space, x);
    const int64_t evaluations = model.evaluations;
    preconditioner_release(&matrix);
    pool_release(&model.pool);
    return evaluations;
}

/* The last cases are rings of 2 cells, which are too short to lie flat. */
START_TEST(the_jacobian_is_that_of_the_uncut_mesh)
{
    Twins twins;
    twins_open(&twins, _i < 16 ? _i : _i - 14, _i < 16 ? 13 : 2, -1);
    const int64_t uncut = invert_jacobian(&twins.whole), cut = invert_jacobian(&twins.blocks);
    ck_assert_double_le(twins_gap(&twins), 1e-5);
    ck_assert_int_le(cut, _i < 16 ? uncut : 2 * uncut);
    twins_close(&twins);
}
END_TEST

static void place_on_c_grid(const double share[3], double x[3])
{
    const double s = 2 * share[0] - 1, t = share[1];
    x[0] = s * s - t * t;
    x[1] = 2 * s * t + (fabs(s) < 0.49 ? 0.02 * s : 0);
    x[2] = share[2];
}

START_TEST(no_residual_beside_a_wake_cut_reads_one_colour_twice)
{
    CutMesh cut = cut_mesh_create(THETA_CARTESIAN, 2 + _i % 2, (int[]){16, 7, 3}, place_on_c_grid,
                                  1 + _i / 2, 1, (uint64_t)_i);
    Pool pool = {0};
    Walker walker;
    Palette palette;
    walker_init(&walker, cut.mesh, &pool);
    const Grid lattice = palette_lattice(&walker, 2);
    const Footprint footprint = footprint_create(&lattice, _i / 2 != 1, 1 + _i / 4);
    const Colouring plain =
        colouring_create(&lattice, footprint, 1, POOL_NEW(&pool, MOST_CONFLICTS, Conflict));
    palette_init(&palette, &walker, &plain, &pool);
    ck_assert(!palette.flat);
    ck_assert_int_le(palette.colours, 2 * plain.colours);
    for (ptrdiff_t cell = 0; cell < cut.mesh->grid.n[0]; cell++) {
        ptrdiff_t seen[128] = {0};
        for (int point = 0, offset[3]; point < footprint.points; point++) {
            Spot spot = grid_spot(walker.grid, cell);
            block_offset(walker.grid, spot.block, &footprint, point, offset);
            if (!walk_somehow(&walker, &spot, offset))
                continue;
            ptrdiff_t *first = &seen[palette_colour(&palette, &plain, spot)];
            ck_assert(!*first || *first == 1 + grid_number(walker.grid, spot));
            *first = 1 + grid_number(walker.grid, spot);
        }
    }
    pool_release(&pool);
    cut_mesh_destroy(&cut);
}
END_TEST

START_TEST(a_steady_solve_finds_the_stencil_and_the_same_answer)
{
    Twins twins;
    twins_open(&twins, _i, 13, THETA_FIND_STENCIL);
    EXPECT_OK(theta_solver_steady(twins.whole.solver, twins.whole.state));
    EXPECT_OK(theta_solver_steady(twins.blocks.solver, twins.blocks.state));
    ck_assert_double_le(twins_gap(&twins), 1e-5);
    ck_assert_int_le(theta_solver_stats(twins.blocks.solver)->steps,
                     theta_solver_stats(twins.whole.solver)->steps + 2);
    twins_close(&twins);
}
END_TEST

START_TEST(the_checker_measures_the_stencil_through_joins)
{
    Twins twins;
    twins_open(&twins, _i, 13, THETA_STAR);
    if (_i & 4)
        EXPECT(theta_solver_check(twins.blocks.solver, twins.blocks.state), THETA_CHECK_FAILED,
               "of block");
    else
        EXPECT_OK(theta_solver_check(twins.blocks.solver, twins.blocks.state));
    twins_close(&twins);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("residual routines on blocks");
    TCase *tests = tcase_create("residual routines on blocks");
    tcase_set_timeout(tests, 120);
    tcase_add_loop_test(tests, the_jacobian_is_that_of_the_uncut_mesh, 0, 18);
    tcase_add_loop_test(tests, no_residual_beside_a_wake_cut_reads_one_colour_twice, 0, 6);
    tcase_add_loop_test(tests, a_steady_solve_finds_the_stencil_and_the_same_answer, 0, 12);
    tcase_add_loop_test(tests, the_checker_measures_the_stencil_through_joins, 0, 12);
    suite_add_tcase(suite, tests);
    return suite;
}
