/* The colourings against a walk over every cell's stencil. */
#include "expect.h"
#include "operator/colours/colouring.h"
#include "seeded.h"

/* The cell at an offset, or -1 if there is none. */
static ptrdiff_t cell_at(const Grid *grid, const int at[3], const int offset[3])
{
    int other[3];
    for (int d = 0; d < 3; d++) {
        const int n = grid->n[d], i = at[d] + offset[d];
        if (!grid->periodic[d] && (i < 0 || i >= n))
            return -1;
        other[d] = (i % n + n) % n;
    }
    return box_offset(grid->n, other);
}

enum { MOST = 2048 };

static Conflict work[MOST_CONFLICTS];

static Colouring colour(const Grid *grid, bool star, int reach, int m)
{
    return colouring_create(grid, footprint_create(grid, star, reach), m, work);
}

/* Whether the footprint's points lead to each cell of the stencil once, and to no other. */
static bool covers_the_stencil(const Grid *grid, const Footprint *footprint, const int at[3])
{
    const int r = footprint->reach, low[3] = {-r, -r, -r}, high[3] = {r + 1, r + 1, r + 1};
    int reached[MOST] = {0}, listed[MOST] = {0};
    FOR_BOX (offset, low, high) {
        const ptrdiff_t cell = cell_at(grid, at, offset);
        if (cell >= 0 && (!footprint->star || !!offset[0] + !!offset[1] + !!offset[2] <= 1))
            reached[cell] = 1;
    }
    for (int point = 0, offset[3]; point < footprint->points; point++) {
        footprint_offset(footprint, point, offset);
        if (cell_at(grid, at, offset) >= 0)
            listed[cell_at(grid, at, offset)]++;
    }
    bool right = true;
    FOR_BOX (other, ORIGIN, grid->n) {
        const ptrdiff_t cell = box_offset(grid->n, other);
        int distance[3];
        cell_distance(grid, at, other, distance);
        right &= listed[cell] == reached[cell];
        const bool straight = !!distance[0] + !!distance[1] + !!distance[2] <= 1;
        right &= (distance[0] <= r && distance[1] <= r && distance[2] <= r &&
                  (straight || !footprint->star)) == reached[cell];
    }
    return right;
}

/* Whether residual a of the cell `at` sees at most one value change in each evaluation. */
static bool sees_one_change(const Colouring *colouring, int m, int a, const int at[3])
{
    const int points = colouring->footprint.points;
    bool used[MOST] = {false};
    for (int bit = 0; bit < m * points; bit++) {
        int offset[3], other[3];
        footprint_offset(&colouring->footprint, bit % points, offset);
        const ptrdiff_t cell = cell_at(colouring->grid, at, offset);
        if (cell < 0 || (colouring->couplings && !couplings_hold(&colouring->couplings[a], bit)))
            continue;
        box_index(colouring->grid->n, cell, other);
        const int own = colouring_of(colouring, other);
        int changes = 0;
        for (int k = 0; k < colouring->evaluations; k++) {
            if (colouring_changed(colouring, bit / points, k) != own)
                continue;
            changes += used[k] ? 2 : 1;
            used[k] = true;
        }
        if (changes != 1)
            return false;
    }
    return true;
}

static void require_valid(const Colouring *colouring, int m)
{
    const Grid *grid = colouring->grid;
    FOR_BOX (at, ORIGIN, grid->n)
        for (int a = 0; a < m; a++)
            if (!sees_one_change(colouring, m, a, at) ||
                !covers_the_stencil(grid, &colouring->footprint, at))
                ck_abort_msg("%d x %d x %d, cell (%d, %d, %d)", grid->n[0], grid->n[1], grid->n[2],
                             at[0], at[1], at[2]);
}

static Grid grid_with(int dimensions, const int n[3], unsigned seams)
{
    return grid_whole(dimensions, n, (const bool[]){seams & 1, seams & 2, seams & 4});
}

static void check_all_seams(int dimensions, const int n[3], bool star, int reach)
{
    for (unsigned seams = 0; seams < 1U << dimensions; seams++) {
        const Grid grid = grid_with(dimensions, n, seams);
        const Colouring colouring = colour(&grid, star, reach, 1);
        require_valid(&colouring, 1);
    }
}

START_TEST(each_colour_occurs_at_most_once_in_a_stencil)
{
    static const int boxes[][3] = {{7, 7, 7}, {4, 1, 5}, {2, 3, 6}, {1, 5, 10}, {5, 4, 3}};
    const bool star = _i % 2;
    const int reach = _i / 2;
    for (int n = 1; n <= 23; n++)
        check_all_seams(1, (const int[]){n, 1, 1}, star, reach);
    for (int k = 0; k < 30; k++)
        check_all_seams(2, (const int[]){1 + k % 10, 1 + k * 3 % 11, 1}, star, reach);
    for (int k = !star && reach != 1; k < LENGTH(boxes); k++)
        check_all_seams(3, boxes[k], star, reach);
}
END_TEST

START_TEST(a_star_of_reach_one_takes_as_many_colours_as_it_has_cells)
{
    const Grid grid = grid_whole(1 + _i, (const int[]){20, 20, 20}, NULL);
    ck_assert_int_eq(colour(&grid, true, 1, 1).colours, 3 + 2 * _i);
}
END_TEST

START_TEST(a_wide_star_takes_a_small_multiple_of_its_cells_round_any_ring)
{
    static const int lengths[][3] = {{24, 24, 24}, {64, 64, 64}, {61, 37, 53}, {100, 50, 30}};
    const int dimensions = 2 + _i % 2, reach = 1 + _i / 2;
    for (int k = 0; k < 2 * LENGTH(lengths); k++) {
        const Grid grid = grid_with(dimensions, lengths[k / 2], k % 2 ? 7 : 0);
        const Colouring colouring = colour(&grid, true, reach, 1);
        ck_assert_int_le(colouring.colours, (k % 2 ? 3 : 2) * (1 + 2 * dimensions * reach));
    }
}
END_TEST

START_TEST(components_share_evaluations_only_where_their_couplings_allow)
{
    uint64_t seed = 1;
    int merges = 0;
    for (int trial = 0; trial < 60; trial++) {
        const int dimensions = 1 + trial % 3, m = 1 + seeded_below(&seed, 4);
        const int n[3] = {1 + seeded_below(&seed, 11), 1 + seeded_below(&seed, 7), 4};
        const Grid grid = grid_with(dimensions, n, (unsigned)seeded_below(&seed, 8));
        const Colouring whole = colour(&grid, trial % 2, 1 + trial % 2, m);
        Couplings rows[4] = {0};
        for (int a = 0; a < m; a++)
            for (int bit = 0; bit < m * whole.footprint.points; bit++)
                rows[a].word[bit / WORD_BITS] |= (int64_t)!seeded_below(&seed, 4)
                                                 << bit % WORD_BITS;
        const Colouring merged = colouring_merge(&whole, m, rows, whole.evaluations - 1, work);
        merges += merged.evaluations < whole.evaluations;
        require_valid(&merged, m);
    }
    ck_assert_int_gt(merges, 40);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("colouring");
    TCase *tests = tcase_create("colouring");
    tcase_add_loop_test(tests, each_colour_occurs_at_most_once_in_a_stencil, 0, 8);
    tcase_add_loop_test(tests, a_star_of_reach_one_takes_as_many_colours_as_it_has_cells, 0, 3);
    tcase_add_loop_test(tests, a_wide_star_takes_a_small_multiple_of_its_cells_round_any_ring, 0,
                        6);
    tcase_add_test(tests, components_share_evaluations_only_where_their_couplings_allow);
    suite_add_tcase(suite, tests);
    return suite;
}
