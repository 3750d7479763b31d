/* The search for fronts finds the same on a mesh of blocks as on the uncut mesh. */
#include "cut_mesh.h"
#include "mesh/mesh.h"
#include "problem.h"
#include "seeded.h"
#include "time/accuracy/fronts.h"

enum { COMPONENTS = 2, DRAWS = 40 };

static const int CELLS[3] = {9, 7, 5};

typedef struct {
    int cell[3]; /* is `ratio` times what an exponential would make it */
    double ratio;
} Spike;

static double value_at(const Spike *spike, int c, const int at[3])
{
    const bool hit = c == 1 && !memcmp(at, spike->cell, sizeof spike->cell);
    return exp(0.9 * at[0] - 0.5 * at[1] + 0.01 * at[2]) * (hit ? spike->ratio : 1);
}

static void search(const CutMesh *cut, const theta_mesh *mesh, const Spike *spike, double *top)
{
    const Grid *grid = &mesh->grid;
    Pool pool = {0};
    Space space;
    space_init(&space, grid, COMPONENTS, isa_best(), 1, &pool);
    double *q = space_vector(&space, &pool),
           *work = POOL_NEW(&pool, fronts_work_size(&space), double);
    ck_assert(!pool.failed);
    for (ptrdiff_t cell = 0; cell < space.cells; cell++) {
        const Spot spot = grid_spot(grid, cell);
        int at[3] = {spot.at[0], spot.at[1], spot.at[2]};
        if (grid->boxes)
            cut_mesh_index(cut, spot.block, spot.at, at);
        for (int c = 0; c < COMPONENTS; c++)
            q[c * space.pitch + cell] = value_at(spike, c, at);
    }
    fronts_find(&space, q, (bool[]){true, true}, (double[]){0.01, 0.01}, work, top);
    pool_release(&pool);
}

START_TEST(a_spike_is_found_in_any_cell_and_an_exponential_has_no_front)
{
    uint64_t seed = (uint64_t)_i;
    const int dimensions = 2 + _i % 2;
    CutMesh cut =
        cut_mesh_create(THETA_CARTESIAN, dimensions, CELLS, place_in_wavy_cube, 9, 1, seed);
    for (int k = 0; k < 20; k++) {
        Spike spike = {.ratio = 3};
        double whole[COMPONENTS], blocks[COMPONENTS];
        for (int d = 0; d < dimensions; d++)
            spike.cell[d] = seeded_below(&seed, CELLS[d]);
        search(&cut, cut.whole, &spike, whole);
        search(&cut, cut.mesh, &spike, blocks);
        ck_assert_double_eq(blocks[0], 0);
        ck_assert_double_ge(blocks[1], value_at(&spike, 1, spike.cell));
        ck_assert_double_eq(blocks[1], whole[1]);
    }
    cut_mesh_destroy(&cut);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("fronts");
    TCase *tests = tcase_create("fronts");
    tcase_add_loop_test(tests, a_spike_is_found_in_any_cell_and_an_exponential_has_no_front, 0,
                        DRAWS);
    suite_add_tcase(suite, tests);
    return suite;
}
