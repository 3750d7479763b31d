/* The forms of a Plot3D grid, and why a file is refused. test_plot3d.py compares with VTK. */
#include "base/pool.h"
#include "expect.h"

#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { ROOM = 8192 };
static char path[64];
static theta_mesh *mesh;
static size_t largest_request;

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names
void *__real_pool_alloc(Pool *pool, size_t count, size_t size);
void *__wrap_pool_alloc(Pool *pool, size_t count, size_t size);

void *__wrap_pool_alloc(Pool *pool, size_t count, size_t size)
{
    largest_request = count * size > largest_request ? count * size : largest_request;
    return __real_pool_alloc(pool, count, size);
}
// NOLINTEND(bugprone-reserved-identifier)

static void set_up(void)
{
    snprintf(path, sizeof path, "/tmp/thetacfd-plot3d-XXXXXX");
    close(mkstemp(path));
}

static void tear_down(void)
{
    theta_mesh_destroy(mesh);
    mesh = NULL;
    remove(path);
}

static theta_status read_bytes(const void *data, size_t size)
{
    remove(path); /* some file systems wait for the disk when a file is truncated */
    FILE *file = fopen(path, "wb");
    ck_assert(file && fwrite(data, 1, size, file) == size && fclose(file) == 0);
    theta_mesh_destroy(mesh);
    largest_request = 0;
    return theta_mesh_read_plot3d(&mesh, THETA_CARTESIAN, path);
}

static theta_status read_text(const char *text)
{
    return read_bytes(text, strlen(text));
}

/* ---- Text --------------------------------------------------------------------------------- */

static void expect_two_cells(void)
{
    static const double nodes[2][6] = {{-1.5, 0, 250, -1.5, 0, 250}, {0.1, 0.1, 0.1, 2, 2, 2}};
    const theta_box *box;
    ck_assert_int_eq(theta_mesh_boxes(mesh, &box), 1);
    ck_assert(box->cells[0] == 2 && box->cells[1] == 1 && !box->nodes[2]);
    for (int d = 0; d < 2; d++)
        ck_assert_double_eq(relative_gap(box->nodes[d], nodes[d], 6), 0);
}

static const char *const SPELLINGS[] = {
    "3 2\n-1.5 0 250 -1.5 0 250\n0.1 0.1 0.1 2 2 2\n",
    "1 3 2 -1.5 0 250 -1.5 0 250 .1 .1 .1 2. 2. +2",
    "\xef\xbb\xbf 1\r\n3\t2\r\n\r\n-1.5 0 250\r\n-1.5 0 250\r\n3*0.1 3*2\r\n\x1a",
    "1\r3\r2\r-1.5\r0\r250\r-1.5\r0\r250\r0.1\r0.1\r0.1\r2\r2\r2\r",
    "1,,\n3,2,\n-1.5D+00,0.0d0,2.5E2,\n-0.15Q+01,0e0,25000D-2\n3*1.0D-01, 3*2\n",
    "3;2\n-1,5;0;250\n-1,5;0;250\n0,1;0,1;1,0E-1\n2;2;2,0\n",
    "3 2\n-1.50 0.00 0.25+003-1.50-0.00+250.0\n1.0-001 2*0.1 3*2\n",
    "# by hand, v. 2\n3 2 ! nodes\n-1.5 0 250 -1.5 0 250#x\n3*0.1 3*2\n",
    "1.0e+00\n3.0e+00 2.0e+00\n-1.5 0 250 -1.5 0 250 3*0.1 3*2\n",
    "1\n3 2\n-1.5 0 250 -1.5 0 250 3*0.1 3*2\n1 1 2 -1 1 1\n",
    "1\n3 2 1\n-1.5 0 250 -1.5 0 250 3*0.1 3*2 6*7.5\n",
    "3 1 2\n-1.5 0 250 -1.5 0 250 5*0 1e-9 3*0.1 3*2 6*1\n",
    "1 3 2\n6*0.5 -1.5 0 250 -1.5 0 250 3*0.1 3*2\n",
    ("3 2\n-1.5 0 250 -1.5 0 250 3*0.1 2*2 "
     "0.00000000000000000000000000000000000000000000000000000000"
     "000000000200000000000000000000000000000000000000000000000000000000000000000000000000001e66"
     "\n")};

START_TEST(every_spelling_gives_the_same_nodes_in_any_locale)
{
    for (int german = 0; german < 2; german++) {
        ck_assert(setlocale(LC_ALL, german ? "de_DE.UTF-8" : "C"));
        EXPECT_OK(read_text(SPELLINGS[_i]));
        expect_two_cells();
    }
    setlocale(LC_ALL, "C");
}
END_TEST

START_TEST(utf16_is_read_in_either_order_with_or_without_its_mark)
{
    const int big = _i % 2, start = _i / 2 * 2;
    unsigned char data[ROOM] = {0};
    size_t size = (size_t)start;
    if (start)
        memcpy(data, big ? "\xfe\xff" : "\xff\xfe", 3);
    for (const char *c = SPELLINGS[0]; *c; c++, size += 2)
        data[size + (size_t)big] = (unsigned char)*c;
    EXPECT_OK(read_bytes(data, size));
    expect_two_cells();
}
END_TEST

START_TEST(blanked_nodes_are_reported)
{
    EXPECT(read_text("3 2\n-1.5 0 250 -1.5 0 250 3*0.1 3*2\n0 1 1 0 1 1\n"), THETA_OK,
           "IBLANK is 0 at 2 nodes");
    expect_two_cells();
}
END_TEST

START_TEST(the_first_coordinate_of_a_mesh_of_revolution_is_the_radius)
{
    double volume;
    EXPECT_OK(read_text("2 2\n1 2 1 2\n0 0 5 5\n"));
    theta_mesh_destroy(mesh);
    EXPECT_OK(theta_mesh_read_plot3d(&mesh, THETA_CYLINDRICAL, path));
    EXPECT_OK(theta_mesh_cell(mesh, (const int[]){0, 0, 0}, NULL, &volume));
    ck_assert_double_eq_tol(volume, 15 * M_PI, 1e-12);
}
END_TEST

static const struct {
    const char *text, *words;
    bool allocates;
} MISTAKES[] = {
    {" \n", "it is empty", false},
    {"\x1f\x8b\x08", "gzip", false},
    {"2 2\r\n0 1 0 1\r\n0 ***** 1 1\n", "line 3 has \"*****\", which is not a number", false},
    {"2 2\r0 1 0 1\r0 NaN 1 1\r", "line 3 has \"NaN\"", false},
    {"2 2\n0 1 0 1 0*1 2*0 2*1\n", "line 2 has \"0*1\"", false},
    {"2 2\n0 1 0 1.0.0 0 1 1\n", "\"1.0.0\"", false},
    {"2 2\n0 1 0 1 0 0 1 1.0E", "ends within a number, on line 2", false},
    {"2 2\n2*0.0000E+00 2*1.5000E+01 0.0000E+00 1.5000E+01 0.0000E+00 1.50", "within a", false},
    {"1\n2 2\n0.0 1 0 1 0 0 1\n", "2 x 2 nodes take 11 numbers, or 15 with IBLANK, but it has 10",
     false},
    {"1\n2 2 2\n0 1 0 1 0 0 1\n", "truncated, or its header is wrong: 2 x 2 x 2 nodes", false},
    {"2 2\n0.2 0 1e6 0 16*1.0\n", "as a solution file would be", false},
    {"1\n100000 100000 100000\n0.5 1.5\n", "truncated, or its header is wrong", false},
    {"1\n20000 20000\n800000000*0.5\n", "most coincide", false},
    {"2000000000\n99999999999999999999*2\n", "too long", false},
    {"1\n-4 4\n0.5\n", "its header has -4 where a size", false},
    {"1 1\n4 1\n0.5\n", "no cells", false},
    {"3 2\n0 2 1 0 2 1 3*0 3*1\n", "read as 1 block in 2D, in text", true},
    {"2 2\n0 1 0 1 0 0 1 1e999\n", "finite", true},
    {"2 2\n0 1 0 1 0 0 1 1\n1 1 1 0.5\n", "IBLANK has the value 0.5", true},
    {"2 2 1\n0 1 0 1 0 0 1 1 0 0 1 1\n", "not one of constant x, y or z", true},
    {"2 2 1\n0 1 0 1 0 0 1 1 0 0 0 1e999\n", "not finite", true},
    {"2\n2 2 1 2 2 2\n36*0.5\n", "only one of blocks 0 and 1 is a single plane", true}};

START_TEST(a_bad_text_is_refused_with_its_cause)
{
    EXPECT_REFUSAL(read_text(MISTAKES[_i].text), MISTAKES[_i].words);
    ck_assert(!mesh && strstr(theta_message(), path));
    ck_assert_uint_le(largest_request, MISTAKES[_i].allocates ? ROOM : 0);
}
END_TEST

START_TEST(bad_arguments_are_refused)
{
    EXPECT_REFUSAL(theta_mesh_read_plot3d(NULL, THETA_CARTESIAN, path), "mesh is NULL");
    EXPECT_REFUSAL(theta_mesh_read_plot3d(&mesh, THETA_CARTESIAN, NULL), "path is NULL");
    EXPECT_REFUSAL(theta_mesh_read_plot3d(&mesh, THETA_POLAR, path), "geometry is 2");
    EXPECT(theta_mesh_read_plot3d(&mesh, THETA_CARTESIAN, "/tmp"), THETA_IO_ERROR, "a directory");
}
END_TEST

/* ---- Binary ------------------------------------------------------------------------------- */

typedef struct File {
    bool big_endian, blanked, by_planes;
    int mark, integer, real;
    size_t longest; /* of a part of a record */
    unsigned char data[ROOM], record[ROOM];
    size_t size, pending;
} File;

enum { BLOCKS = 2, FORMS = 2 * 2 * 2 * 2 * 2 * 4 };
static const int NODES[BLOCKS][3] = {{4, 3, 4}, {3, 4, 4}};

/* Exact in single precision. */
static double coordinate(int block, int d, int node)
{
    const int *n = NODES[block], at[3] = {node % n[0], node / n[0] % n[1], node / n[0] / n[1]};
    return 8 * block + at[d] + at[(d + 1) % 3] / 8.0;
}

static void store(const File *file, unsigned char *data, size_t *size, uint64_t bits, int bytes)
{
    for (int k = 0; k < bytes; k++)
        data[(*size)++] = (unsigned char)(bits >> 8 * (file->big_endian ? bytes - 1 - k : k));
}

static void put_integer(File *file, int value)
{
    store(file, file->record, &file->pending, (uint64_t)value, file->integer);
}

static void put_real(File *file, double value)
{
    uint64_t wide;
    uint32_t narrow;
    memcpy(&wide, &value, sizeof wide);
    memcpy(&narrow, &(float){(float)value}, sizeof narrow);
    store(file, file->record, &file->pending, file->real == 8 ? wide : narrow, file->real);
}

static void end_record(File *file)
{
    for (size_t at = 0; at < file->pending; at += file->longest) {
        const bool more = file->pending - at > file->longest;
        const size_t length = more ? file->longest : file->pending - at;
        store(file, file->data, &file->size, more ? -length : length, file->mark);
        memcpy(file->data + file->size, file->record + at, length);
        file->size += length;
        store(file, file->data, &file->size, at > 0 ? -length : length, file->mark);
    }
    file->pending = 0;
}

static void put_nodes(File *file, int block, int first, int count)
{
    for (int d = 0; d < 3; d++)
        for (int node = first; node < first + count; node++)
            put_real(file, coordinate(block, d, node));
    for (int node = 0; file->blanked && node < count; node++)
        put_integer(file, node % 2 ? 1 : -2);
    end_record(file);
}

static void make_file(File *file, int form)
{
    *file = (File){.big_endian = form & 1,
                   .blanked = form & 2,
                   .by_planes = form & 4,
                   .integer = form & 8 ? 8 : 4,
                   .real = form & 16 ? 4 : 8,
                   .mark = (const int[]){0, 4, 8, 4}[form / 32],
                   .longest = form / 32 == 3 ? 101 : ROOM};
    put_integer(file, BLOCKS);
    end_record(file);
    for (int k = 0; k < 3 * BLOCKS; k++)
        put_integer(file, NODES[k / 3][k % 3]);
    end_record(file);
    for (int b = 0; b < BLOCKS; b++) {
        const int plane = NODES[b][0] * NODES[b][1], all = plane * NODES[b][2];
        for (int first = 0; first < all; first += file->by_planes ? plane : all)
            put_nodes(file, b, first, file->by_planes ? plane : all);
    }
}

START_TEST(every_binary_form_gives_the_same_nodes)
{
    static File file;
    for (int form = 0; form < FORMS; form++) {
        const theta_box *boxes;
        make_file(&file, form);
        EXPECT_OK(read_bytes(file.data, file.size));
        ck_assert_int_eq(theta_mesh_boxes(mesh, &boxes), BLOCKS);
        int wrong = 0;
        for (int k = 0; k < 3 * BLOCKS; k++) {
            const int b = k / 3, d = k % 3;
            ck_assert_int_eq(boxes[b].cells[d], NODES[b][d] - 1);
            for (int node = 0; node < NODES[b][0] * NODES[b][1] * NODES[b][2]; node++)
                wrong += boxes[b].nodes[d][node] != coordinate(b, d, node);
        }
        ck_assert_msg(wrong == 0, "form %d", form);
    }
}
END_TEST

/* Among these lengths is that of the same grid in single precision. */
START_TEST(a_binary_file_that_is_cut_anywhere_after_its_header_is_called_truncated)
{
    static File file;
    make_file(&file, (const int[]){0, 1, 33, 64}[_i]);
    for (size_t size = 64; size < file.size; size += size % 4 ? 3 : 1)
        EXPECT_REFUSAL(read_bytes(file.data, size), "truncated");
}
END_TEST

START_TEST(damaged_marks_and_absurd_sizes_are_refused_before_any_allocation)
{
    static File file;
    make_file(&file, 32);
    file.data[file.size - 4]++;
    EXPECT_REFUSAL(read_bytes(file.data, file.size), "begins with a length of 1152, and ends with");
    make_file(&file, 32);
    file.data[19] = file.data[23] = 0x7f;
    EXPECT_REFUSAL(read_bytes(file.data, file.size), "its header is wrong: 2 blocks in 3D");
    ck_assert_uint_eq(largest_request, 0);
}
END_TEST

/* Its header, 4 2 4, is also a record of four bytes. */
START_TEST(sizes_that_look_like_record_marks_are_sizes)
{
    static File file = {.integer = 4, .real = 8, .longest = ROOM};
    const theta_box *box;
    for (int d = 0; d < 3; d++)
        put_integer(&file, d == 1 ? 2 : 4);
    for (int k = 0; k < 3 * 32; k++) {
        const int at[3] = {k % 4, k / 4 % 2, k / 8 % 4}, coordinate = at[k / 32];
        put_real(&file, coordinate);
    }
    end_record(&file);
    EXPECT_OK(read_bytes(file.data, file.size));
    ck_assert(theta_mesh_boxes(mesh, &box) == 1 && box->cells[1] == 1 && box->nodes[2][31] == 3);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("plot3d");
    TCase *cases = tcase_create("all");
    tcase_add_checked_fixture(cases, set_up, tear_down);
    tcase_add_loop_test(cases, every_spelling_gives_the_same_nodes_in_any_locale, 0,
                        LENGTH(SPELLINGS));
    tcase_add_loop_test(cases, utf16_is_read_in_either_order_with_or_without_its_mark, 0, 4);
    tcase_add_test(cases, blanked_nodes_are_reported);
    tcase_add_test(cases, the_first_coordinate_of_a_mesh_of_revolution_is_the_radius);
    tcase_add_loop_test(cases, a_bad_text_is_refused_with_its_cause, 0, LENGTH(MISTAKES));
    tcase_add_test(cases, bad_arguments_are_refused);
    tcase_add_test(cases, every_binary_form_gives_the_same_nodes);
    tcase_add_loop_test(
        cases, a_binary_file_that_is_cut_anywhere_after_its_header_is_called_truncated, 0, 4);
    tcase_add_test(cases, damaged_marks_and_absurd_sizes_are_refused_before_any_allocation);
    tcase_add_test(cases, sizes_that_look_like_record_marks_are_sizes);
    suite_add_tcase(suite, cases);
    return suite;
}
