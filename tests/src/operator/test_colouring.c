/* The colourings against a walk over every cell's stencil. */
#include "expect.h"
#include "operator/host_routine/colouring.h"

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

static bool is_right_at(const Colouring *colouring, const int at[3])
{
    const Grid *grid = colouring->grid;
    const int r = colouring->reach, low[3] = {-r, -r, -r}, high[3] = {r + 1, r + 1, r + 1};
    ptrdiff_t holder[MOST];
    bool reached[MOST] = {false}, right = true;
    for (int colour = 0; colour < colouring->colours; colour++)
        holder[colour] = -1;
    FOR_BOX (offset, low, high) {
        const ptrdiff_t cell = cell_at(grid, at, offset);
        if (cell < 0 || (colouring->star && !!offset[0] + !!offset[1] + !!offset[2] > 1))
            continue;
        int other[3];
        box_index(grid->n, cell, other);
        const int colour = colouring_of(colouring, other);
        if (colour < 0 || colour >= colouring->colours)
            return false;
        right &= holder[colour] < 0 || holder[colour] == cell;
        holder[colour] = cell;
        reached[cell] = true;
    }
    for (int colour = 0; colour < colouring->colours; colour++) {
        int offset[3];
        const bool found = colouring_find(colouring, at, colour, offset);
        right &= holder[colour] == (found ? cell_at(grid, at, offset) : -1);
    }
    FOR_BOX (other, ORIGIN, grid->n)
        right &= colouring_reaches(colouring, at, other) == reached[box_offset(grid->n, other)];
    return right;
}

static void check_all_seams(int dimensions, const int n[3], bool star, int reach)
{
    for (unsigned seams = 0; seams < 1U << dimensions; seams++) {
        const Grid grid =
            grid_whole(dimensions, n, (const bool[]){seams & 1, seams & 2, seams & 4});
        const Colouring colouring = colouring_create(&grid, star, reach);
        FOR_BOX (at, ORIGIN, grid.n)
            if (!is_right_at(&colouring, at))
                ck_abort_msg("%d x %d x %d, seams %u, cell (%d, %d, %d)", grid.n[0], grid.n[1],
                             grid.n[2], seams, at[0], at[1], at[2]);
    }
}

START_TEST(each_colour_occurs_at_most_once_in_a_stencil_and_is_found_there)
{
    static const int boxes[][3] = {{7, 7, 7}, {4, 1, 5}, {2, 3, 6}, {1, 5, 10}, {5, 4, 3}};
    const bool star = _i % 2;
    const int reach = _i / 2;
    for (int n = 1; n <= 23; n++)
        check_all_seams(1, (const int[]){n, 1, 1}, star, reach);
    for (int k = 0; k < 30; k++)
        check_all_seams(2, (const int[]){1 + k % 10, 1 + k * 3 % 11, 1}, star, reach);
    for (int k = reach != 1; k < LENGTH(boxes); k++)
        check_all_seams(3, boxes[k], star, reach);
}
END_TEST

START_TEST(a_star_of_reach_one_takes_as_many_colours_as_it_has_cells)
{
    const Grid grid = grid_whole(1 + _i, (const int[]){20, 20, 20}, NULL);
    ck_assert_int_eq(colouring_create(&grid, true, 1).colours, 3 + 2 * _i);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("colouring");
    TCase *tests = tcase_create("colouring");
    tcase_add_loop_test(tests, each_colour_occurs_at_most_once_in_a_stencil_and_is_found_there, 0,
                        8);
    tcase_add_loop_test(tests, a_star_of_reach_one_takes_as_many_colours_as_it_has_cells, 0, 3);
    suite_add_tcase(suite, tests);
    return suite;
}
