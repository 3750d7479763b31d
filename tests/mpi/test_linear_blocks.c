/* theta_linear on a mesh of blocks that the library deals out to the ranks. */
#include "base/grid.h"
#include "cut_mesh.h"
#include "harness.h"

enum { N = 30, MOST_CELLS = N * N };

static int allocations_left = -1; /* before one is refused */

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names
void *__real_pool_alloc(Pool *pool, size_t count, size_t size);
void *__wrap_pool_alloc(Pool *pool, size_t count, size_t size);

void *__wrap_pool_alloc(Pool *pool, size_t count, size_t size)
{
    if (allocations_left >= 0 && allocations_left-- == 0)
        pool->failed = true;
    return __real_pool_alloc(pool, count, size);
}
// NOLINTEND(bugprone-reserved-identifier)

/* Diffusion that is 100 times stronger along the whole mesh's direction 1, with a decay of 1. For a
 * right side of 1 the solution is 1. */
static void set_blocks(const CutMesh *cut, theta_linear *linear, theta_state *b)
{
    static double blocks[5][MOST_CELLS];
    const theta_box *boxes;
    int cell = 0;
    for (int k = 0, count = theta_mesh_boxes(cut->mesh, &boxes); k < count; k++) {
        FOR_BOX (own, ORIGIN, boxes[k].cells) {
            *theta_state_at_box(b, k, 0, own[0], own[1], 0) = blocks[0][cell] = 1;
            for (int side = 0; side < 4; side++) {
                int beside[3] = {own[0] + boxes[k].first[0], own[1] + boxes[k].first[1]}, at[3];
                beside[side / 2] += 2 * (side % 2) - 1;
                cut_mesh_index(cut, boxes[k].block, beside, at);
                const int d = cut->block[boxes[k].block].along[side / 2];
                blocks[1 + side][cell] = at[d] < 0 || at[d] == N ? 0 : d ? -1e4 : -1e2;
                blocks[0][cell] -= blocks[1 + side][cell];
            }
            cell++;
        }
    }
    for (int side = THETA_NO_SIDE; side < 4; side++)
        SUCCEEDS(theta_linear_set_blocks(linear, side, blocks[1 + side]));
}

/* False once the solve makes fewer allocations than `turn`. */
static bool solve_after_a_refusal(const CutMesh *cut, theta_state *b, theta_state *x, int turn)
{
    theta_linear *linear;
    int iterations;
    label("allocation %d", turn);
    SUCCEEDS(theta_linear_create(&linear, cut->mesh, 1, "tolerance=1e-9"));
    set_blocks(cut, linear, b);
    allocations_left = is_last_rank() ? turn : -1;
    theta_status status = theta_linear_solve(linear, b, x, &iterations);
    const bool refused = largest_of_ranks(allocations_left) < 0;
    allocations_left = -1;
    if (refused)
        ALL_END_AS(status, THETA_NO_MEMORY, "memory");
    if (refused && turn % 10 == 0)
        status = theta_linear_solve(linear, b, x, &iterations);
    if (!refused || turn % 10 == 0) {
        const double value = *theta_state_at_box(x, 0, 0, 0, 0, 0);
        ENSURE(status == THETA_OK && iterations <= 20 && fabs(value - 1) < 1e-7,
               "status %d, %d iterations, x = %g", status, iterations, value);
    }
    theta_linear_destroy(linear);
    return refused;
}

static void each_refused_allocation_fails_the_solve_on_all_ranks_and_the_next_one_works(void)
{
    CutMesh cut =
        cut_mesh_create(THETA_CARTESIAN, 2, (int[]){N, N, 1}, place_in_wavy_cube, 3, 2, 1);
    theta_state *b, *x;
    int turn = 0;
    SUCCEEDS(theta_mesh_distribute(cut.mesh, MPI_COMM_WORLD, NULL, NULL));
    SUCCEEDS(theta_state_create(&b, cut.mesh, 1));
    SUCCEEDS(theta_state_create(&x, cut.mesh, 1));
    while (solve_after_a_refusal(&cut, b, x, turn))
        turn++;
    ENSURE(turn > 50, "only %d allocations", turn);
    theta_state_destroy(b);
    theta_state_destroy(x);
    cut_mesh_destroy(&cut);
}

int main(int argc, char **argv)
{
    static const Test tests[] = {
        TEST(each_refused_allocation_fails_the_solve_on_all_ranks_and_the_next_one_works)};
    return run_tests(argc, argv, tests, LENGTH(tests));
}
