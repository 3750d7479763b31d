/* Meshes of blocks: their joins, links, coarser forms and states. */
#include "cut_mesh.h"
#include "expect.h"
#include "mesh/blocks/coarsen.h"
#include "mesh/geometry.h"

#include <stdlib.h>

static CutMesh wavy(int seed, int blocks)
{
    return cut_mesh_create(THETA_CARTESIAN, 2 + seed % 2, (int[]){13, 10, 7}, place_in_wavy_cube,
                           blocks, 1, (uint64_t)seed);
}

static void cell_beside(const Facet *facet, int side, int at[3])
{
    memcpy(at, facet->at, sizeof facet->at);
    at[side / 2] += side % 2 ? 1 : -1;
}

START_TEST(found_joins_link_the_neighbours_of_the_uncut_mesh)
{
    CutMesh cut = wavy(_i, 9);
    const Grid *grid = &cut.mesh->grid;
    const Links *links = &grid->boxes->links;
    for (int b = 0; b < cut.blocks; b++) {
        const Box box = grid_box(grid, b);
        for (int side = 0; side < 2 * cut.dimensions; side++) {
            FOR_BOX (at, ORIGIN, box.n) {
                int beyond[3], whole[3], other[3];
                cell_beside(&(Facet){.at = {at[0], at[1], at[2]}}, side, beyond);
                if (beyond[side / 2] >= 0 && beyond[side / 2] < box.n[side / 2])
                    continue;
                cut_mesh_index(&cut, b, beyond, whole);
                const int e = cut.block[b].along[side / 2];
                const ptrdiff_t k = grid_link(grid, b, side, at);
                ck_assert((k >= 0) == (whole[e] >= 0 && whole[e] < cut.cells[e]));
                if (k < 0)
                    continue;
                const Link *link = &links->link[k], back = link_reversed(link);
                ck_assert(memcmp(&back, &links->link[k ^ 1], offsetof(Link, weight)) == 0);
                for (int toward = 0; toward < 2 * cut.dimensions; toward++) {
                    cell_beside(&(Facet){.at = {beyond[0], beyond[1], beyond[2]}}, toward, other);
                    cut_mesh_index(&cut, b, other, whole);
                    int partner[3];
                    cell_beside(&link->there, link_side(link, toward), partner);
                    cut_mesh_index(&cut, link->there.box, partner, other);
                    ck_assert(memcmp(whole, other, sizeof whole) == 0);
                }
            }
        }
    }
    ck_assert_int_le(cut.mesh->assembly->joins, 9 * 8 / 2); /* rectangles, not single faces */
    cut_mesh_destroy(&cut);
}
END_TEST

static theta_mesh *unjoined_copy(const CutMesh *cut)
{
    const theta_box *boxes = NULL;
    const double *nodes[3 * MOST_CUT_BLOCKS];
    int cells[3 * MOST_CUT_BLOCKS];
    ck_assert_int_eq(theta_mesh_boxes(cut->mesh, &boxes), cut->blocks);
    for (int k = 0; k < cut->blocks * cut->dimensions; k++) {
        nodes[k] = boxes[k / cut->dimensions].nodes[k % cut->dimensions];
        cells[k] = boxes[k / cut->dimensions].cells[k % cut->dimensions];
    }
    theta_mesh *mesh = NULL;
    EXPECT_OK(theta_mesh_create_blocks(&mesh, THETA_CARTESIAN, cut->dimensions, cut->blocks, cells,
                                       nodes));
    return mesh;
}

/* The corners of a join, taken from the end that `flips` gives for each direction. */
static theta_join by_corners(const Join *join, int flips)
{
    const Join back = join_reversed(join);
    theta_join given = {.block = {join->block[0], join->block[1]}};
    for (int d = 0; d < 3; d++) {
        const int e = join->toward[d] / 2, flip = flips >> d & 1;
        const int other = flip ^ !(join->toward[d] % 2), across = d == join->side / 2;
        given.first[0][d] = join->low[d] + (across ? join->side % 2 : flip * join->n[d]);
        given.last[0][d] = join->low[d] + (across ? join->side % 2 : !flip * join->n[d]);
        given.first[1][e] = back.low[e] + (across ? back.side % 2 : other * back.n[e]);
        given.last[1][e] = back.low[e] + (across ? back.side % 2 : !other * back.n[e]);
    }
    return given;
}

START_TEST(joins_given_by_their_corners_equal_those_found)
{
    CutMesh cut = wavy(_i, 6);
    theta_mesh *mesh = unjoined_copy(&cut);
    const theta_box *before = NULL, *after = NULL;
    theta_mesh_boxes(mesh, &before);
    for (int k = 0; k < cut.mesh->assembly->joins; k++) {
        const Join *join = &cut.mesh->assembly->join[k], back = join_reversed(join);
        const theta_join both[2] = {by_corners(join, k + _i), by_corners(&back, k / 2)};
        EXPECT_OK(theta_mesh_join(mesh, 2, both));
    }
    theta_mesh_boxes(mesh, &after);
    ck_assert_ptr_eq(before, after);
    const Links *given = &mesh->grid.boxes->links, *found = &cut.mesh->grid.boxes->links;
    ck_assert_int_eq(given->count, found->count);
    for (ptrdiff_t k = 0; k < found->count; k++)
        ck_assert(memcmp(&given->link[k], &found->link[k], offsetof(Link, weight)) == 0);
    theta_mesh_destroy(mesh);
    cut_mesh_destroy(&cut);
}
END_TEST

/* Each link's face lies where its partner's does, once that is turned. Returns the links. */
static ptrdiff_t expect_faces_meet(const theta_mesh *mesh, double tolerance)
{
    const Boxes *boxes = mesh->grid.boxes;
    for (ptrdiff_t k = 0; k < boxes->links.count; k++) {
        double field[2][FIELDS] = {{0}};
        for (int hand = 0; hand < 2; hand++) {
            const Facet *facet = &boxes->links.link[k ^ hand].here;
            int at[3] = {facet->at[0], facet->at[1], facet->at[2]};
            at[facet->side / 2] += facet->side % 2;
            geometry_of_face(mesh_part(mesh, facet->box), facet->side / 2, at, field[hand]);
        }
        turn_position(&boxes->turn[boxes->links.link[k].turn], field[1] + POSITION);
        for (int d = 0; d < 3; d++)
            ck_assert_double_eq_tol(field[0][POSITION + d], field[1][POSITION + d], tolerance);
        ck_assert_double_eq_tol(field[0][SIZE], field[1][SIZE], tolerance);
    }
    return boxes->links.count;
}

static void place_in_sector(const double share[3], double x[3])
{
    const double r = 1 + share[0], angle = 0.7 * share[1] + 0.3 * share[0];
    x[1] = (float)(r * cos(angle)); /* about the x axis, as a file of single precision has it */
    x[2] = (float)(r * sin(angle));
    x[0] = (float)(share[2] + 0.1 * share[1]);
}

START_TEST(periodic_joins_are_found_and_their_gaps_closed)
{
    CutMesh cut =
        cut_mesh_create(THETA_CARTESIAN, 3, (int[]){6, 7, 5}, place_in_sector, 5, 1, (uint64_t)_i);
    const ptrdiff_t inner = expect_faces_meet(cut.mesh, 1e-14);
    theta_join period = {.angle = 0.6, .axis = {2, 0, 0}, .translation = {0.1}};
    EXPECT_REFUSAL(theta_mesh_join(cut.mesh, THETA_ALL, &period), "no free face");
    ck_assert(!cut.mesh->grid.boxes->rotates);
    period.angle = 0.7;
    EXPECT_OK(theta_mesh_join(cut.mesh, THETA_ALL, &period));
    ck_assert(cut.mesh->grid.boxes->rotates);
    ck_assert_int_eq(expect_faces_meet(cut.mesh, 1e-14), inner + 2 * 6 * 5);
    cut_mesh_destroy(&cut);
}
END_TEST

START_TEST(a_coarser_mesh_still_matches)
{
    CutMesh cut = cut_mesh_create(THETA_CARTESIAN, 2 + _i % 2, (int[]){61, 50, 23},
                                  place_in_wavy_cube, 7, 1, (uint64_t)_i);
    EXPECT_OK(theta_mesh_join(cut.mesh, THETA_ALL, &(theta_join){.translation = {1}}));
    theta_mesh *coarse = NULL;
    EXPECT_OK(blocks_coarsen(&coarse, cut.mesh));
    ck_assert_int_gt(expect_faces_meet(coarse, 1e-14), 0);
    ck_assert_int_lt(coarse->grid.global[0], cut.mesh->grid.global[0] * pow(0.6, cut.dimensions));
    double volume = 0; /* which is 1 for any mesh whose opposite sides are alike */
    for (ptrdiff_t cell = 0; cell < coarse->grid.n[0]; cell++) {
        double field[FIELDS];
        const Spot spot = grid_spot(&coarse->grid, cell);
        ck_assert_int_eq(grid_cell(&coarse->grid, grid_numbered(&coarse->grid, cell)), cell);
        geometry_of_cell(mesh_part(coarse, spot.block), spot.at, field);
        volume += field[SIZE];
    }
    ck_assert_double_eq_tol(volume, 1, 1e-2);
    theta_mesh_destroy(coarse);
    cut_mesh_destroy(&cut);
}
END_TEST

/* A C-grid round a slit from x = 0 to 1/4, with a wake of 2 cells: z = (s + i t)^2. */
static theta_mesh *c_grid(void)
{
    double x[27], y[27];
    for (int k = 0; k < 27; k++) {
        const int row = k / 9;
        const double s = (k % 9 - 4) / 4.0, t = row / 4.0;
        x[k] = s * s - t * t;
        y[k] = 2 * s * t + (abs(k % 9 - 4) == 1 ? 0.02 * s : 0);
    }
    theta_mesh *mesh = NULL;
    EXPECT_OK(theta_mesh_create_curvilinear(&mesh, 2, (int[]){8, 2}, (const double *[]){x, y}));
    return mesh;
}

START_TEST(a_c_grid_joins_a_side_to_itself)
{
    theta_mesh *mesh = c_grid();
    const theta_join wake = {.first = {{0, 0}, {8, 0}}, .last = {{2, 0}, {6, 0}}};
    EXPECT_OK(_i ? theta_mesh_join(mesh, 1, &wake) : theta_mesh_join(mesh, THETA_ALL, NULL));
    ck_assert_int_eq(expect_faces_meet(mesh, 1e-15), 4);
    ck_assert_int_eq(grid_link(&mesh->grid, 0, THETA_Y_LOW, (int[]){2, 0, 0}), -1);
    EXPECT_REFUSAL(theta_mesh_set_periodic(mesh, 0), "theta_mesh_join()");
    theta_mesh_destroy(mesh);
}
END_TEST

START_TEST(a_bad_join_is_refused_with_its_place_and_changes_nothing)
{
    static const struct {
        theta_join join;
        const char *words;
    } cases[] = {
        {{.first = {{0, 0}, {8, 0}}, .last = {{3, 0}, {5, 0}}},
         "join 1: node (3, 0) on side THETA_Y_LOW of block 0 is 0.01 away from node (5, 0)"},
        {{.first = {{0, 0}, {8, 0}}, .last = {{2, 0}, {5, 0}}}, "numbers of faces"},
        {{.first = {{0, 0}, {8, 0}}, .last = {{8, 0}, {0, 0}}}, "overlap"},
        {{.first = {{0, 1}, {8, 0}}, .last = {{2, 1}, {6, 0}}}, "no part of one side"},
        {{.first = {{0, 0}, {9, 0}}, .last = {{2, 0}, {7, 0}}}, "where block 0 has 0 to 8"},
        {{.first = {{0, 0}, {8, 0}}, .last = {{2, 0}, {6, 0}}}, "already joined at cell (0, 0)"},
        {{.block = {0, 1}, .last = {{2, 0}}}, "block[1] is 1"},
        {{.first = {{0, 0}, {8, 0}}, .last = {{1, 0}, {7, 0}}, .angle = NAN}, "finite"},
        {{.first = {{0, 0}, {8, 0}}, .last = {{1, 0}, {7, 0}}, .translation = {0, 0, 1}}, "plane"}};
    theta_mesh *mesh = c_grid();
    for (int k = 0; k < LENGTH(cases); k++) {
        const theta_join two[2] = {{.first = {{0, 0}, {8, 0}}, .last = {{1, 0}, {7, 0}}},
                                   cases[k].join};
        EXPECT_REFUSAL(theta_mesh_join(mesh, 2, two), cases[k].words);
        ck_assert(!mesh->assembly);
    }
    EXPECT_REFUSAL(theta_mesh_join(mesh, 1, NULL), "joins is NULL");
    EXPECT_REFUSAL(theta_mesh_join(mesh, -1, NULL), "count is -1");
    theta_state *state = NULL;
    EXPECT_OK(theta_state_create(&state, mesh, 1));
    EXPECT_REFUSAL(theta_mesh_join(mesh, THETA_ALL, NULL), "already used");
    theta_state_destroy(state);
    theta_mesh_destroy(mesh);
    EXPECT_OK(theta_mesh_create_uniform(&mesh, THETA_CARTESIAN, 2, (int[]){2, 2}, NULL, NULL));
    EXPECT_REFUSAL(theta_mesh_join(mesh, THETA_ALL, NULL), "given by its nodes");
    theta_mesh_destroy(mesh);
}
END_TEST

START_TEST(bad_blocks_are_refused_by_number)
{
    const double x[] = {0, 1, 0, 1}, y[] = {0, 0, 1, 1}, folded[] = {0, 1, 1, 0};
    theta_mesh *mesh = NULL;
    const double *nodes[] = {x, y, folded, y};
    const int cells[] = {1, 1, 1, 1};
    EXPECT_REFUSAL(theta_mesh_create_blocks(&mesh, THETA_CARTESIAN, 2, 2, cells, nodes),
                   "block 1: cell (0, 0) is folded");
    EXPECT_REFUSAL(theta_mesh_create_blocks(&mesh, THETA_POLAR, 2, 1, cells, nodes), "geometry");
    EXPECT_REFUSAL(theta_mesh_create_blocks(&mesh, THETA_CYLINDRICAL, 3, 1, cells, nodes),
                   "dimensions is 3");
    EXPECT_REFUSAL(theta_mesh_create_blocks(&mesh, THETA_CARTESIAN, 2, 0, cells, nodes),
                   "blocks is 0");
    EXPECT_REFUSAL(theta_mesh_create_blocks(&mesh, THETA_CARTESIAN, 2, 1, (int[]){1, 0}, nodes),
                   "block 0 has 0 cells");
    EXPECT_REFUSAL(
        theta_mesh_create_blocks(&mesh, THETA_CARTESIAN, 2, 1, (int[]){1 << 20, 1 << 20}, nodes),
        "limit");
    nodes[2] = x; /* one block on top of the other */
    EXPECT_OK(theta_mesh_create_blocks(&mesh, THETA_CARTESIAN, 2, 2, cells, nodes));
    EXPECT_REFUSAL(
        theta_mesh_join(mesh, 1, &(theta_join){.block = {0, 1}, .last = {{1, 0}, {1, 0}}}),
        "both cells on one hand");
    EXPECT_OK(theta_mesh_join(mesh, THETA_ALL, NULL));
    ck_assert_int_eq(mesh->assembly->joins, 0);
    theta_mesh_destroy(mesh);
}
END_TEST

START_TEST(a_state_wraps_an_array_for_each_block)
{
    CutMesh cut = wavy(0, 2);
    const theta_box *box = NULL;
    theta_mesh_boxes(cut.mesh, &box);
    static double a[2 * 20 * 20], b[2 * 20 * 20];
    double *first[] = {a, a + 1, b, b + 400};
    const ptrdiff_t strides[] = {2, 40, 20, 1};
    theta_state *state = NULL, *other = NULL;
    EXPECT_OK(theta_state_wrap_fields(&state, cut.mesh, 2, first, strides));
    const int i = box[1].cells[0] - 1, j = box[1].cells[1] - 1;
    ck_assert_ptr_eq(theta_state_at_box(state, 1, 1, i, j, 0), b + 400 + 20 * i + j);
    ck_assert_ptr_eq(theta_state_at(state, 1, 0, 0, 0), a + 1);
    ck_assert_ptr_null(theta_state_at_box(state, 1, 1, i + 1, j, 0));
    ck_assert_ptr_null(theta_state_at_box(state, 2, 0, 0, 0, 0));
    EXPECT_REFUSAL(theta_state_wrap(&other, cut.mesh, 1, a, strides), "theta_state_wrap_fields()");
    EXPECT_REFUSAL(theta_state_wrap_fields(&other, cut.mesh, 1, (double *[]){a, a}, NULL),
                   "box 1 has the array of box 0");
    EXPECT_REFUSAL(theta_state_describe(state, 1, NULL, 0, THETA_VECTOR), "cannot begin at 1");
    EXPECT_REFUSAL(theta_mesh_box(cut.mesh, NULL, NULL), "2 boxes");
    double position[2][2], volume[2];
    int whole[3];
    cut_mesh_index(&cut, 1, (int[]){i, j, 0}, whole);
    EXPECT_OK(theta_mesh_cell(cut.mesh, (int[]){i, j, 1}, position[0], &volume[0]));
    EXPECT_OK(theta_mesh_cell(cut.whole, whole, position[1], &volume[1]));
    ck_assert_double_le(relative_gap(position[0], position[1], 2), 1e-14);
    ck_assert_double_eq_tol(volume[0], volume[1], 1e-15);
    EXPECT_REFUSAL(theta_mesh_cell(cut.mesh, (int[]){0, 0, 2}, NULL, NULL), "the block, is 2");
    theta_state_destroy(state);
    cut_mesh_destroy(&cut);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("meshes of blocks");
    TCase *tests = tcase_create("meshes of blocks");
    tcase_add_loop_test(tests, found_joins_link_the_neighbours_of_the_uncut_mesh, 0, 12);
    tcase_add_loop_test(tests, joins_given_by_their_corners_equal_those_found, 0, 12);
    tcase_add_loop_test(tests, periodic_joins_are_found_and_their_gaps_closed, 0, 4);
    tcase_add_loop_test(tests, a_coarser_mesh_still_matches, 0, 4);
    tcase_add_loop_test(tests, a_c_grid_joins_a_side_to_itself, 0, 2);
    tcase_add_test(tests, a_bad_join_is_refused_with_its_place_and_changes_nothing);
    tcase_add_test(tests, bad_blocks_are_refused_by_number);
    tcase_add_test(tests, a_state_wraps_an_array_for_each_block);
    suite_add_tcase(suite, tests);
    return suite;
}
