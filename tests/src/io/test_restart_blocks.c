/* Restart on meshes of blocks, and with solid cells. */
#include "base/record.h"
#include "expect.h"
#include "quilt.h"

typedef struct {
    unsigned char bytes[1 << 15];
    size_t size;
} Data;

static Quilt create(int dimensions, bool solid)
{
    Quilt quilt;
    theta_mesh *mesh;
    EXPECT_OK(quilt_mesh(&mesh, dimensions, QUILT_BLOCKS, 0));
    EXPECT_OK(theta_mesh_join(mesh, THETA_ALL, NULL));
    EXPECT_OK(quilt_create(&quilt, mesh, solid, ""));
    return quilt;
}

static Data save(const Quilt *quilt)
{
    Data data = {0};
    EXPECT_OK(
        theta_solver_save(quilt->solver, quilt->state, data.bytes, sizeof data.bytes, &data.size));
    return data;
}

static theta_status load(const Quilt *quilt, const Data *data)
{
    return theta_solver_load(quilt->solver, quilt->state, data->bytes, data->size);
}

static void expect_same_run(Quilt unbroken, Quilt before, Quilt after, bool steady)
{
    EXPECT(quilt_steps(&unbroken, steady, 4), THETA_OUT_OF_STEPS, "");
    EXPECT(quilt_steps(&before, steady, 2), THETA_OUT_OF_STEPS, "");
    const Data data = save(&before);
    EXPECT_OK(load(&after, &data));
    ck_assert_double_gt(quilt_gap(&after, &unbroken), 0);
    EXPECT(quilt_steps(&after, steady, 2), THETA_OUT_OF_STEPS, "");
    ck_assert_double_eq(quilt_gap(&after, &unbroken), 0);
    quilt_destroy(&unbroken);
    quilt_destroy(&before);
    quilt_destroy(&after);
}

START_TEST(a_restart_on_blocks_goes_on_bit_for_bit)
{
    const int dimensions = 2 + _i % 2;
    const bool solid = _i & 2;
    expect_same_run(create(dimensions, solid), create(dimensions, solid), create(dimensions, solid),
                    _i & 4);
}
END_TEST

START_TEST(so_does_one_with_a_constraint)
{
    Quilt runs[3];
    for (int k = 0; k < 3; k++) {
        runs[k] = create(2, true);
        EXPECT_OK(theta_operator_set_mass(runs[k].op, (const double[]){3, 0}, NULL));
    }
    expect_same_run(runs[0], runs[1], runs[2], _i);
}
END_TEST

static Quilt create_plain(bool solid)
{
    Quilt quilt;
    theta_mesh *mesh;
    EXPECT_OK(theta_mesh_create_uniform(&mesh, THETA_CARTESIAN, 2, (const int[]){6, 4}, NULL,
                                        (const double[]){6, 4}));
    EXPECT_OK(quilt_create(&quilt, mesh, solid, ""));
    return quilt;
}

START_TEST(so_does_one_of_a_single_block_whose_solid_cells_hold_nan)
{
    expect_same_run(create_plain(true), create_plain(true), create_plain(true), _i);
}
END_TEST

START_TEST(nan_passes_in_solid_cells_alone)
{
    Quilt solid = create(2, true), fluid = create(2, false), fresh = create(2, false);
    Data data = save(&solid);
    EXPECT(load(&fluid, &data), THETA_BAD_RESTART, "if that is solid, say so before loading");
    ck_assert_double_eq(quilt_gap(&fluid, &fresh), 0);
    *theta_state_at_box(solid.state, 2, 1, 2, 1, 0) = NAN;
    EXPECT(theta_solver_save(solid.solver, solid.state, data.bytes, sizeof data.bytes, &data.size),
           THETA_NOT_FINITE, "block 2");
    quilt_destroy(&solid);
    quilt_destroy(&fluid);
    quilt_destroy(&fresh);
}
END_TEST

static void expect_refusal(theta_mesh *mesh, const Data *data, const char *words)
{
    Quilt other;
    EXPECT_OK(quilt_create(&other, mesh, false, ""));
    EXPECT(load(&other, data), THETA_BAD_RESTART, words);
    quilt_destroy(&other);
}

START_TEST(another_mesh_is_refused_with_the_difference)
{
    static const double x[] = {0, 1, 0, 1}, y[] = {0, 0, 1, 1};
    Quilt saved = create(2, false), plain = create_plain(false);
    const Data data = save(&saved), plain_data = save(&plain);
    theta_mesh *mesh;
    EXPECT(load(&plain, &data), THETA_BAD_RESTART, "2 of blocks) is 2, not 0");
    EXPECT(load(&saved, &plain_data), THETA_BAD_RESTART, "2 of blocks) is 0, not 2");
    EXPECT_OK(quilt_mesh(&mesh, 2, 2, 0));
    expect_refusal(mesh, &data, "its number of blocks is 3, not 2");
    EXPECT_OK(theta_mesh_create_blocks(&mesh, THETA_CARTESIAN, 2, 3,
                                       (const int[]){1, 1, 1, 1, 1, 1},
                                       (const double *[]){x, y, x, y, x, y}));
    expect_refusal(mesh, &data, "its block 0 has 6 cells in direction 0, not 1");
    EXPECT_OK(quilt_mesh(&mesh, 2, 3, 1e-9));
    expect_refusal(mesh, &data, "coordinate 1 of block 2 differs");
    EXPECT_OK(quilt_mesh(&mesh, 2, 3, 0));
    EXPECT_OK(theta_mesh_join(
        mesh, 1, &(theta_join){{0, 1}, .first = {{6, 0}, {4, 0}}, .last = {{6, 4}, {0, 0}}}));
    expect_refusal(mesh, &data, "the joins of block 0 differ");
    quilt_destroy(&saved);
    quilt_destroy(&plain);
}
END_TEST

/* With a checksum that fits, so that the damage reaches the lists. Their layout is that of the
 * manual: after the preamble, 6 words for each block in 2D and 7 for each box. */
START_TEST(any_wrong_word_in_the_lists_of_blocks_and_boxes_is_refused)
{
    enum { COUNTS = 13, LISTS = 21, END = LISTS + QUILT_BLOCKS * (6 + 7) };
    Quilt quilt = create(2, false);
    const Data data = save(&quilt);
    for (size_t word = COUNTS; word < END; word = word == COUNTS + 1 ? LISTS : word + 1)
        for (int k = 0; k < 3; k++) {
            Data damaged = data;
            const uint64_t old = read_word(&(Reader){data.bytes, data.size, word * WORD, false});
            const uint64_t step = old >> 32 ? UINT64_C(1) << 32 : 1;
            write_word(&(Writer){damaged.bytes, word * WORD}, k == 0   ? old + step
                                                              : k == 1 ? old - step
                                                                       : ~old);
            write_word(&(Writer){damaged.bytes, data.size - WORD},
                       checksum(damaged.bytes, data.size - WORD));
            EXPECT(load(&quilt, &damaged), THETA_BAD_RESTART, "");
        }
    ck_assert_mem_eq(save(&quilt).bytes, data.bytes, data.size);
    quilt_destroy(&quilt);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("restart blocks");
    TCase *tests = tcase_create("restart blocks");
    tcase_add_loop_test(tests, a_restart_on_blocks_goes_on_bit_for_bit, 0, 8);
    tcase_add_loop_test(tests, so_does_one_of_a_single_block_whose_solid_cells_hold_nan, 0, 2);
    tcase_add_loop_test(tests, so_does_one_with_a_constraint, 0, 2);
    tcase_add_test(tests, nan_passes_in_solid_cells_alone);
    tcase_add_test(tests, another_mesh_is_refused_with_the_difference);
    tcase_add_test(tests, any_wrong_word_in_the_lists_of_blocks_and_boxes_is_refused);
    suite_add_tcase(suite, tests);
    return suite;
}
