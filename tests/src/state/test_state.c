/* States: layouts, overlap, descriptions and filling. */
#include "expect.h"
#include "seeded.h"
#include "state/state.h"

enum { M = 2, ROOM = 1024 };
static const int CELLS[3] = {3, 4, 2};
static theta_mesh *mesh;
static theta_state *state;
static double memory[ROOM];

static void create_mesh(void)
{
    EXPECT_OK(theta_mesh_create_uniform(&mesh, THETA_CARTESIAN, 3, CELLS, NULL, NULL));
    memset(memory, 0, sizeof memory);
}

static void destroy_all(void)
{
    theta_mesh_destroy(mesh);
    theta_state_destroy(state);
}

static int add_label(const theta_cells *cells, double *const *out, void *context)
{
    for (int c = 0; c < M; c++)
        for (int k = 0; k < cells->count; k++)
            out[c][k] = cells->state[c][k] + 1000 * (c + 1) + 100 * cells->index[2][k] +
                        10 * cells->index[1][k] + cells->index[0][k];
    return context ? *(const int *)context : 0;
}

static const ptrdiff_t LAYOUTS[][4] = {{1, 3, 12, 24},    /* dense */
                                       {2, 6, 24, 1},     /* interleaved */
                                       {16, 4, 2, 1},     /* last index fastest */
                                       {1, 7, 56, 300},   /* with ghost cells */
                                       {5, 25, 150, 2},   /* within larger records */
                                       {-1, 3, -12, -24}, /* reversed */
                                       {1, 6, 24, 3}};    /* components row by row */

START_TEST(every_layout_is_read_and_written_in_place_and_nowhere_else)
{
    const ptrdiff_t *strides = LAYOUTS[_i / 2];
    double *first = memory + ROOM / 2, expected[ROOM] = {0};
    if (_i % 2)
        EXPECT_OK(theta_state_wrap(&state, mesh, M, first, _i > 1 ? strides : NULL));
    else
        EXPECT_OK(theta_state_wrap_fields(&state, mesh, M, (double *[]){first, first + strides[3]},
                                          strides));
    EXPECT_OK(theta_state_fill(state, add_label, NULL));
    EXPECT_OK(theta_state_fill(state, add_label, NULL));
    for (int c = 0; c < M; c++) {
        FOR_BOX (at, ORIGIN, CELLS) {
            const ptrdiff_t k = ROOM / 2 + at[0] * strides[0] + at[1] * strides[1] +
                                at[2] * strides[2] + c * strides[3];
            expected[k] = 2 * (1000 * (c + 1) + 100 * at[2] + 10 * at[1] + at[0]);
            ck_assert_ptr_eq(theta_state_at(state, c, at[0], at[1], at[2]), memory + k);
        }
    }
    ck_assert_double_eq(relative_gap(memory, expected, ROOM), 0);
}
END_TEST

static bool overlaps(const ptrdiff_t strides[4], int m)
{
    bool used[ROOM] = {false}, twice = false;
    for (int c = 0; c < m; c++) {
        FOR_BOX (at, ORIGIN, CELLS) {
            bool *place = &used[ROOM / 2 + at[0] * strides[0] + at[1] * strides[1] +
                                at[2] * strides[2] + c * strides[3]];
            twice |= *place;
            *place = true;
        }
    }
    return twice;
}

START_TEST(strides_that_overlap_are_always_refused_and_components_that_do_not_never_are)
{
    uint64_t seed = 1;
    int accepted = 0;
    for (int trial = 0; trial < 20000; trial++) {
        ptrdiff_t strides[4];
        theta_state *one, *all;
        for (int k = 0; k < 4; k++)
            strides[k] = (ptrdiff_t)(40 * seeded_real(&seed) * seeded_real(&seed));
        const bool cells_pass = !theta_state_wrap(&one, mesh, 1, memory + ROOM / 2, strides);
        const bool passes = !theta_state_wrap(&all, mesh, 3, memory + ROOM / 2, strides);
        if (cells_pass ? overlaps(strides, 1) || passes == overlaps(strides, 3) : passes)
            ck_abort_msg("strides %td %td %td %td", strides[0], strides[1], strides[2], strides[3]);
        accepted += passes;
        theta_state_destroy(one);
        theta_state_destroy(all);
    }
    ck_assert_int_gt(accepted, 100);
}
END_TEST

START_TEST(a_bad_layout_is_refused_by_name)
{
    EXPECT_REFUSAL(theta_state_wrap(&state, mesh, M, memory, (const ptrdiff_t[]){1, 2, 12, 24}),
                   "strides[1] is 2");
    EXPECT_REFUSAL(theta_state_wrap(&state, mesh, M, memory, (const ptrdiff_t[]){1, 3, 12, 23}),
                   "components 0 and 1 overlap");
    EXPECT_REFUSAL(
        theta_state_wrap(&state, mesh, M, memory, (const ptrdiff_t[]){1, 3, PTRDIFF_MIN, 24}),
        "overflows");
    EXPECT_REFUSAL(
        theta_state_wrap(&state, mesh, M, memory, (const ptrdiff_t[]){1, 3, 12, PTRDIFF_MAX}),
        "overflows");
    EXPECT_REFUSAL(theta_state_wrap_fields(&state, mesh, M, (double *[]){memory, NULL}, NULL),
                   "first[1] is NULL");
    EXPECT_REFUSAL(theta_state_wrap(&state, mesh, -1, memory, NULL), "components is -1");
    EXPECT_REFUSAL(theta_state_create(&state, mesh, 0), "components is 0");
    EXPECT_REFUSAL(theta_state_create(&state, mesh, 257), "from 1 to 256");
    ck_assert_ptr_null(state);
}
END_TEST

START_TEST(a_bad_description_is_refused_and_changes_nothing)
{
    static const char *const names[] = {"",         "tab\t",        "\xff",        "\xc3",
                                        "\xc0\xaf", "\xed\xa0\x80", "\xef\xbf\xbf"};
    char long_name[NAME_SIZE + 1] = "";
    memset(long_name, 'x', NAME_SIZE);
    EXPECT_OK(theta_state_create(&state, mesh, M));
    EXPECT_OK(theta_state_describe(state, 0, "\xcf\x81", 2, THETA_POSITIVE));
    for (int k = 0; k < LENGTH(names); k++)
        EXPECT_REFUSAL(theta_state_describe(state, 0, names[k], 1, 0), "UTF-8");
    EXPECT_REFUSAL(theta_state_describe(state, 0, long_name, 1, 0), "127 bytes");
    EXPECT_REFUSAL(theta_state_describe(state, 1, "\xcf\x81", 1, 0), "component 0 already");
    EXPECT_REFUSAL(theta_state_describe(state, M, "a", 1, 0), "component is 2");
    EXPECT_REFUSAL(theta_state_describe(state, 0, "a", -1, 0), "typical is -1");
    EXPECT_REFUSAL(theta_state_describe(state, 0, "a", NAN, 0), "typical is");
    EXPECT_REFUSAL(theta_state_describe(state, 0, "a", 1, 8), "flags is 8");
    ck_assert_str_eq(state->components[0].name, "\xcf\x81");
    ck_assert(state->components[0].typical == 2 && state->components[0].flags == THETA_POSITIVE);
}
END_TEST

static int spoil_one_value(const theta_cells *cells, double *const *out, void *context)
{
    add_label(cells, out, context);
    out[1][cells->count - 1] = NAN;
    return 0;
}

START_TEST(a_fill_that_fails_changes_nothing)
{
    int code = THETA_RETRY;
    EXPECT_OK(theta_state_wrap(&state, mesh, M, memory, NULL));
    EXPECT(theta_state_fill(state, add_label, &code), THETA_CALLBACK_FAILED, "returned 1");
    EXPECT(theta_state_fill(state, spoil_one_value, NULL), THETA_NOT_FINITE,
           "NaN at cell (2, 3, 1), component 1");
    ck_assert_double_eq(relative_gap(memory, (const double[ROOM]){0}, ROOM), 0);
}
END_TEST

START_TEST(a_value_outside_the_state_has_no_address)
{
    EXPECT_OK(theta_state_create(&state, mesh, M));
    ck_assert_double_eq(*theta_state_at(state, 1, 2, 3, 1), 0);
    ck_assert_ptr_null(theta_state_at(NULL, 0, 0, 0, 0));
    ck_assert_ptr_null(theta_state_at(state, M, 0, 0, 0));
    ck_assert_ptr_null(theta_state_at(state, 0, -1, 0, 0));
    ck_assert_ptr_null(theta_state_at(state, 0, 0, 0, 2));
    ck_assert_ptr_nonnull(strstr(theta_message(), "(0, 0, 2)"));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("state");
    TCase *tests = tcase_create("state");
    tcase_add_checked_fixture(tests, create_mesh, destroy_all);
    tcase_add_loop_test(tests, every_layout_is_read_and_written_in_place_and_nowhere_else, 0,
                        2 * LENGTH(LAYOUTS));
    tcase_add_test(tests,
                   strides_that_overlap_are_always_refused_and_components_that_do_not_never_are);
    tcase_add_test(tests, a_bad_layout_is_refused_by_name);
    tcase_add_test(tests, a_bad_description_is_refused_and_changes_nothing);
    tcase_add_test(tests, a_fill_that_fails_changes_nothing);
    tcase_add_test(tests, a_value_outside_the_state_has_no_address);
    suite_add_tcase(suite, tests);
    return suite;
}
