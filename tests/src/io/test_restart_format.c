/* Restart data that is damaged, mismatched or old, and disks that are full. */
#include "base/file.h"
#include "base/record.h"
#include "expect.h"
#include "mixture.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

static const MixtureSetup SETUP = {.dimensions = 2, .cells = {5, 4}, .periodic = 2, .m = 2};
static const char *const FIXTURES[] = {"tests/fuzz/seeds/restart/version1",
                                       "tests/fuzz/seeds/restart/version2"};

typedef struct {
    unsigned char bytes[8192];
    size_t size;
} Data;

static Mixture it;
static Data early, late;

static Data save(const Mixture *mixture)
{
    Data data = {0};
    EXPECT_OK(theta_solver_save(mixture->solver, mixture->state, data.bytes, sizeof data.bytes,
                                &data.size));
    return data;
}

static void create(void)
{
    EXPECT_OK(mixture_create(&it, SETUP));
    EXPECT_OK(theta_state_describe(it.state, 1, "salt", 0, 0));
    EXPECT_OK(theta_solver_advance(it.solver, it.state, 0.25));
    early = save(&it);
    EXPECT_OK(theta_solver_advance(it.solver, it.state, 0.5));
    late = save(&it);
}

static void destroy(void)
{
    mixture_destroy(&it);
}

static void expect_unchanged(void)
{
    ck_assert_mem_eq(save(&it).bytes, late.bytes, late.size);
}

/* From a copy of exactly that size, so that AddressSanitizer sees any read beyond it. */
static theta_status load(const Data *data, size_t size)
{
    void *copy = malloc(size + !size);
    memcpy(copy, data->bytes, size);
    const theta_status status = theta_solver_load(it.solver, it.state, copy, size);
    free(copy);
    return status;
}

START_TEST(the_checksum_is_the_published_crc_64_of_xz)
{
    ck_assert_uint_eq(checksum((const unsigned char *)"123456789", 9), 0x995dc9bbdf1939faU);
}
END_TEST

START_TEST(every_truncation_is_refused_and_changes_nothing)
{
    for (size_t size = 0; size < early.size; size++)
        EXPECT(load(&early, size), THETA_BAD_RESTART, "truncated");
    expect_unchanged();
    EXPECT_OK(load(&early, early.size));
    ck_assert_mem_eq(save(&it).bytes, early.bytes, early.size);
}
END_TEST

START_TEST(every_damaged_byte_is_refused_and_changes_nothing)
{
    for (size_t k = 0; k < 2 * early.size; k++) {
        Data damaged = early;
        const size_t at = k / 2, word = at / WORD;
        damaged.bytes[at] ^= k % 2 ? 0xff : 1U << at % 8;
        EXPECT(load(&damaged, damaged.size), THETA_BAD_RESTART,
               word == 0   ? "not thetacfd restart data"
               : word == 1 ? "format version"
               : word == 2 ? ""
                           : "checksum");
    }
    expect_unchanged();
}
END_TEST

/* Where a text of the data begins. */
static size_t find_text(const Data *data, const char *text)
{
    size_t at = 0;
    while (at < data->size && strcmp((const char *)data->bytes + at, text) != 0)
        at += WORD;
    ck_assert_uint_lt(at, data->size);
    return at;
}

static theta_status load_resealed(Data *data)
{
    write_word(&(Writer){data->bytes, data->size - WORD}, checksum(data->bytes, data->size - WORD));
    return load(data, data->size);
}

START_TEST(a_history_field_out_of_range_is_refused_by_name_and_an_unknown_one_is_skipped)
{
    const size_t name = find_text(&early, "next_dt");
    write_double(&(Writer){early.bytes, name + WORD}, -1);
    EXPECT(load_resealed(&early), THETA_BAD_RESTART, "its next_dt is -1");
    expect_unchanged();
    early.bytes[name] = 't';
    EXPECT_OK(load_resealed(&early));
    EXPECT_OK(theta_solver_advance(it.solver, it.state, 0.5));
}
END_TEST

static void expect_mismatch(theta_status made, theta_mesh **mesh, int m, const char *name,
                            const char *words)
{
    theta_state *state;
    theta_operator *op;
    theta_solver *solver;
    EXPECT_OK(made);
    EXPECT_OK(theta_state_create(&state, *mesh, m));
    EXPECT_OK(theta_state_describe(state, 1, name, 0, 0));
    EXPECT_OK(theta_operator_create(&op, *mesh, m, NULL));
    EXPECT_OK(theta_solver_create(&solver, op, THETA_AUTO));
    EXPECT(theta_solver_load(solver, state, early.bytes, early.size), THETA_BAD_RESTART, words);
    ck_assert(*theta_state_at(state, 0, 0, 0, 0) == 0 && theta_solver_stats(solver)->time == 0);
    theta_solver_destroy(solver);
    theta_operator_destroy(op);
    theta_state_destroy(state);
    theta_mesh_destroy(*mesh);
}

START_TEST(data_from_another_problem_is_refused_with_the_difference)
{
    static const struct {
        theta_geometry geometry;
        int dimensions, cells[3], periodic, m;
        double length;
        const char *name, *words;
    } cases[] = {{THETA_CARTESIAN, 2, {5, 4}, 1, 3, 1, NULL, "number of components is 2, not 3"},
                 {THETA_CARTESIAN, 3, {5, 4, 1}, 1, 2, 1, NULL, "number of dimensions is 2, not 3"},
                 {THETA_POLAR, 2, {5, 4}, 1, 2, 1, NULL, "geometry is 0, not 2"},
                 {THETA_CARTESIAN, 2, {5, 4}, 0, 2, 1, NULL, "periodic flag in direction 0"},
                 {THETA_CARTESIAN, 2, {4, 5}, 1, 2, 1, NULL, "cells in direction 0 is 5, not 4"},
                 {THETA_CARTESIAN, 2, {5, 4}, 1, 2, 1 + 1e-9, NULL, "coordinate 1 differs"},
                 {THETA_CARTESIAN, 2, {5, 4}, 1, 2, 1, "heat", "1 is \"salt\", not \"heat\""}};
    for (int k = 0; k < LENGTH(cases); k++) {
        theta_mesh *mesh;
        EXPECT_OK(theta_mesh_create_uniform(&mesh, cases[k].geometry, cases[k].dimensions,
                                            cases[k].cells, NULL,
                                            (const double[]){1, cases[k].length, 1}));
        expect_mismatch(theta_mesh_set_periodic(mesh, cases[k].periodic), &mesh, cases[k].m,
                        cases[k].name, cases[k].words);
    }
}
END_TEST

START_TEST(a_buffer_that_is_too_small_is_left_alone)
{
    Data data = {0};
    EXPECT_OK(theta_solver_save(it.solver, it.state, NULL, 0, &data.size));
    ck_assert_uint_eq(data.size, late.size);
    EXPECT_REFUSAL(theta_solver_save(it.solver, it.state, data.bytes, late.size - 1, &data.size),
                   "capacity");
    ck_assert_mem_eq(data.bytes, (Data){0}.bytes, sizeof data.bytes);
}
END_TEST

static Data read_file(const char *path)
{
    Data data = {0};
    FILE *file = fopen(path, "rb");
    ck_assert_ptr_nonnull(file);
    data.size = fread(data.bytes, 1, sizeof data.bytes, file);
    fclose(file);
    return data;
}

static theta_status write_file(bool vtk, const char *path)
{
    return vtk ? theta_state_write_vtk(it.state, path)
               : theta_solver_save_file(it.solver, it.state, path);
}

START_TEST(a_full_disk_loses_no_earlier_restart_or_picture)
{
    char directory[] = "/tmp/thetacfd-restart-XXXXXX", path[64];
    struct rlimit old;
    ck_assert_ptr_nonnull(mkdtemp(directory));
    snprintf(path, sizeof path, "%s/file", directory);
    EXPECT_OK(write_file(_i, path));
    const Data first = read_file(path);
    EXPECT_OK(load(&early, early.size));
    signal(SIGXFSZ, SIG_IGN);
    getrlimit(RLIMIT_FSIZE, &old);
    for (rlim_t room = 0; room < first.size; room += 499) {
        setrlimit(RLIMIT_FSIZE, &(struct rlimit){room, old.rlim_max});
        const theta_status status = write_file(_i, path);
        setrlimit(RLIMIT_FSIZE, &old);
        EXPECT(status, THETA_IO_ERROR, path);
        ck_assert_mem_eq(read_file(path).bytes, first.bytes, sizeof first.bytes);
    }
    ck_assert_int_eq(remove(path), 0);
    ck_assert_int_eq(rmdir(directory), 0); /* no temporary file is left */
    EXPECT(theta_solver_load_file(it.solver, it.state, path), THETA_IO_ERROR, path);
}
END_TEST

/* Reads by the layout of docs/restart.md, without the library. */
static double stored_value(const Data *data, ptrdiff_t k)
{
    const size_t arrays = (size_t)((2 * it.size + it.cells) * WORD);
    const unsigned char *bytes = data->bytes + data->size - WORD - arrays + k * WORD;
    uint64_t word = 0;
    double value;
    for (int byte = WORD - 1; byte >= 0; byte--)
        word = word << 8 | bytes[byte];
    memcpy(&value, &word, sizeof value);
    return value;
}

START_TEST(the_fixture_of_each_version_loads_exactly_and_its_run_goes_on)
{
    const char *path = FIXTURES[_i];
    if (getenv("WRITE_RESTART_FIXTURE") && _i == LENGTH(FIXTURES) - 1) {
        EXPECT_OK(load(&early, early.size));
        EXPECT_OK(theta_solver_set_options(it.solver, "time_tolerance=1e-7"));
        EXPECT_OK(theta_solver_save_file(it.solver, it.state, path));
    }
    const Data fixture = read_file(path);
    ck_assert_mem_eq(fixture.bytes, "THETACFD", WORD);
    ck_assert_int_eq(fixture.bytes[WORD], _i + 1);
    EXPECT_OK(theta_solver_load_file(it.solver, it.state, path));
    ck_assert_double_eq(theta_solver_stats(it.solver)->time, 0.25);
    for (ptrdiff_t k = 0; k < it.size; k++)
        ck_assert_double_eq(it.q[k], stored_value(&fixture, k));

    Mixture fresh;
    EXPECT_OK(mixture_create(&fresh, SETUP));
    memcpy(fresh.q, it.q, (size_t)it.size * sizeof(double));
    EXPECT_OK(theta_solver_set_options(fresh.solver, "time=0.25 theta=0.5 dt=2e-4"));
    EXPECT_OK(theta_solver_advance(fresh.solver, fresh.state, 0.5));
    EXPECT_OK(theta_solver_advance(it.solver, it.state, 0.5));
    ck_assert_double_lt(relative_gap(it.q, fresh.q, it.size), 1e-5);
    mixture_destroy(&fresh);
}
END_TEST

/* Strikes the next fields of the data, with `copies` values each, from the first column of the
 * manual's table that begins with `heading`. No name may be missing, or be left over. */
static void strike_fields(Reader *reader, int copies, const char *page, const char *heading)
{
    char names[8192] = "", quoted[160];
    const char *line = strstr(page, heading);
    ck_assert_ptr_nonnull(line);
    for (; *line == '|'; line = strchr(line, '\n') + 1)
        snprintf(names + strlen(names), sizeof names - strlen(names), "%.*s",
                 (int)strcspn(line + 1, "|"), line + 1);
    for (uint64_t left = read_word(reader); left > 0; left--) {
        snprintf(quoted, sizeof quoted, "`%s`", read_text(reader));
        char *found = strstr(names, quoted);
        ck_assert_msg(found, "docs/restart.md lacks the field %s, or two members have it", quoted);
        memset(found, ' ', strlen(quoted));
        reader->at += (size_t)copies * WORD;
    }
    ck_assert_msg(!strchr(names, '`'), "no module has the field %.40s", strchr(names, '`'));
}

START_TEST(the_manual_has_the_layout_and_the_fields_of_a_save)
{
    unsigned char *page = NULL;
    EXPECT_OK(file_read("docs/restart.md", &page, &(size_t){0}));
    Reader reader = {late.bytes, late.size, (size_t)(21 + SETUP.dimensions) * WORD, false};
    ck_assert_str_eq(read_text(&reader), "");
    ck_assert_str_eq(read_text(&reader), "salt");
    ck_assert_ptr_nonnull(strstr(read_text(&reader), "time=0.5\n"));
    ck_assert_uint_eq(read_word(&reader), theta_solver_stats(it.solver)->steps);
    reader.at += (size_t)(5 + 5 + 5) * WORD;
    strike_fields(&reader, 1, (char *)page, "| solver field |");
    strike_fields(&reader, SETUP.m, (char *)page, "| component field |");
    ck_assert_double_eq(read_double(&reader), it.q[0]);
    free(page);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("restart format");
    TCase *tests = tcase_create("restart format");
    tcase_add_checked_fixture(tests, create, destroy);
    tcase_add_test(tests, the_checksum_is_the_published_crc_64_of_xz);
    tcase_add_test(tests, every_truncation_is_refused_and_changes_nothing);
    tcase_add_test(tests, every_damaged_byte_is_refused_and_changes_nothing);
    tcase_add_test(tests, data_from_another_problem_is_refused_with_the_difference);
    tcase_add_test(tests,
                   a_history_field_out_of_range_is_refused_by_name_and_an_unknown_one_is_skipped);
    tcase_add_test(tests, a_buffer_that_is_too_small_is_left_alone);
    tcase_add_loop_test(tests, a_full_disk_loses_no_earlier_restart_or_picture, 0, 2);
    tcase_add_loop_test(tests, the_fixture_of_each_version_loads_exactly_and_its_run_goes_on, 0,
                        LENGTH(FIXTURES));
    tcase_add_test(tests, the_manual_has_the_layout_and_the_fields_of_a_save);
    suite_add_tcase(suite, tests);
    return suite;
}
