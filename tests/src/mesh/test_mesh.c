/* Meshes: their geometry against formulas, and what they refuse. */
#include "expect.h"
#include "mesh/geometry.h"
#include "seeded.h"

#include <limits.h>

static const int CELLS[3] = {3, 2, 2};
static const double *const FACES[3] = {(const double[]){0, 0.5, 1.25, 3},
                                       (const double[]){0.25, 1, 2.5},
                                       (const double[]){0.5, 0.75, 2}};

/* The size of the box from a to b: a volume, or the area of its low face across a direction. */
static double exact_size(theta_geometry geometry, const double a[3], const double b[3], int across)
{
    const double dr = b[0] - a[0], dy = b[1] - a[1], dz = b[2] - a[2];
    const double ring = (b[0] * b[0] - a[0] * a[0]) / 2, band = cos(a[1]) - cos(b[1]);
    const double shell = (pow(b[0], 3) - pow(a[0], 3)) / 3;
    const double sizes[4][4] = {
        [THETA_CARTESIAN] = {dr * dy * dz, dy * dz, dr * dz, dr * dy},
        [THETA_CYLINDRICAL] = {ring * dy * dz, a[0] * dy * dz, ring * dz, dr * dy},
        [THETA_POLAR] = {ring * dy * dz, a[0] * dy * dz, dr * dz, ring * dy},
        [THETA_SPHERICAL] = {shell * band * dz, a[0] * a[0] * band * dz, ring * sin(a[1]) * dz,
                             ring * dy}};
    return sizes[geometry][across + 1];
}

START_TEST(volumes_areas_and_centres_follow_the_formulas_of_each_geometry)
{
    static const double whole[4][3] = {
        {1, 1, 1}, {1, 1, 2 * M_PI}, {1, 2 * M_PI, 1}, {1, M_PI, 2 * M_PI}};
    const theta_geometry geometry = _i / 3;
    const int dimensions = 1 + _i % 3;
    theta_mesh *mesh;
    EXPECT_OK(theta_mesh_create(&mesh, geometry, dimensions, CELLS, FACES));
    FOR_BOX (at, ORIGIN, mesh->grid.n) {
        double a[3], b[3], centre[3], volume, field[FIELDS];
        for (int d = 0; d < 3; d++) {
            a[d] = d < dimensions ? FACES[d][at[d]] : 0;
            b[d] = d < dimensions ? FACES[d][at[d] + 1] : whole[geometry][d];
        }
        EXPECT_OK(theta_mesh_cell(mesh, at, centre, &volume));
        ck_assert_double_eq_tol(volume, exact_size(geometry, a, b, -1), 1e-13);
        for (int d = 0; d < dimensions; d++) {
            geometry_of_face(mesh, d, at, field);
            ck_assert_double_eq_tol(field[SIZE], exact_size(geometry, a, b, d), 1e-13);
            ck_assert_double_eq(centre[d], (a[d] + b[d]) / 2);
        }
    }
    theta_mesh_destroy(mesh);
}
END_TEST

enum { SIDE = 4, NODES = (SIDE + 1) * (SIDE + 1) * (SIDE + 1) };
static const int SIDES[3] = {SIDE, SIDE, SIDE}, CORNERS[3] = {SIDE + 1, SIDE + 1, SIDE + 1};
static double nodes[3][NODES];
static const double *const NODE_ARRAYS[3] = {nodes[0], nodes[1], nodes[2]};

/* Unit cells, sheared, whose inner nodes are shaken. */
static void place_nodes(double handedness)
{
    uint64_t seed = 1;
    FOR_BOX (at, ORIGIN, CORNERS) {
        const ptrdiff_t k = box_offset(CORNERS, at);
        for (int d = 0; d < 3; d++)
            nodes[d][k] = at[d] + (at[d] % SIDE ? 0.15 * seeded_real(&seed) : 0);
        nodes[0][k] = handedness * nodes[0][k] + 0.5 * nodes[1][k];
    }
}

START_TEST(curvilinear_cells_of_either_handedness_are_closed_and_fill_the_domain)
{
    const int dimensions = 2 + _i / 2;
    theta_mesh *mesh;
    double total = 0, field[FIELDS];
    place_nodes(_i % 2 ? -1 : 1);
    EXPECT_OK(theta_mesh_create_curvilinear(&mesh, dimensions, SIDES, NODE_ARRAYS));
    FOR_BOX (at, ORIGIN, mesh->grid.n) {
        double volume, closure[3] = {0}, divergence = 0;
        EXPECT_OK(theta_mesh_cell(mesh, at, NULL, &volume));
        total += volume;
        for (int side = 0; side < 2 * dimensions; side++) {
            int right[3] = {at[0], at[1], at[2]};
            right[side / 2] += side % 2;
            geometry_of_face(mesh, side / 2, right, field);
            for (int d = 0; d < dimensions; d++) {
                const double outward = (side % 2 ? 1 : -1) * field[SIZE] * field[NORMAL + d];
                closure[d] += outward;
                divergence += outward * field[POSITION + d];
            }
        }
        ck_assert_double_lt(fabs(closure[0]) + fabs(closure[1]) + fabs(closure[2]), 1e-14);
        ck_assert_double_eq_tol(divergence, dimensions * volume, 1e-13);
    }
    ck_assert_double_eq_tol(total, pow(SIDE, dimensions), 1e-12);
    theta_mesh_destroy(mesh);
}
END_TEST

START_TEST(a_folded_cell_or_a_bad_node_is_refused_by_name)
{
    theta_mesh *mesh;
    place_nodes(1);
    nodes[0][box_offset(CORNERS, (const int[]){2, 0, 0})] = 3.5;
    EXPECT_REFUSAL(theta_mesh_create_curvilinear(&mesh, 2, SIDES, NODE_ARRAYS),
                   "cell (2, 0) is folded");
    EXPECT_REFUSAL(theta_mesh_create_curvilinear(&mesh, 3, SIDES, NODE_ARRAYS),
                   "cell (2, 0, 0) is folded");
    nodes[1][box_offset(CORNERS, (const int[]){1, 3, 0})] = NAN;
    EXPECT_REFUSAL(theta_mesh_create_curvilinear(&mesh, 2, SIDES, NODE_ARRAYS),
                   "coordinate 1 of node (1, 3)");
    memset(nodes, 0, sizeof nodes);
    EXPECT_REFUSAL(theta_mesh_create_curvilinear(&mesh, 2, SIDES, NODE_ARRAYS), "cell (0, 0)");
    EXPECT_REFUSAL(theta_mesh_create_curvilinear(&mesh, 1, SIDES, NODE_ARRAYS), "dimensions is 1");
    ck_assert_ptr_null(mesh);
}
END_TEST

START_TEST(only_curvilinear_ends_that_match_can_be_joined)
{
    theta_mesh *mesh;
    FOR_BOX (at, ORIGIN, CORNERS) {
        nodes[0][box_offset(CORNERS, at)] = (1 + at[0]) * cos(2 * M_PI * at[1] / SIDE);
        nodes[1][box_offset(CORNERS, at)] = (1 + at[0]) * sin(2 * M_PI * at[1] / SIDE);
    }
    EXPECT_OK(theta_mesh_create_curvilinear(&mesh, 2, SIDES, NODE_ARRAYS));
    EXPECT_REFUSAL(theta_mesh_set_periodic(mesh, 0), "node (0, 1)");
    EXPECT_OK(theta_mesh_set_periodic(mesh, 1));
    ck_assert(!mesh->grid.periodic[0] && mesh->grid.periodic[1]);
    theta_mesh_destroy(mesh);
}
END_TEST

START_TEST(bad_shapes_are_refused_by_name)
{
    static const struct {
        int geometry, dimensions, cells[3];
        const char *words;
    } cases[] = {{4, 1, {1}, "geometry 4"},
                 {-1, 1, {1}, "geometry -1"},
                 {0, 0, {1}, "dimensions is 0"},
                 {0, 4, {1}, "dimensions is 4"},
                 {0, 2, {3, 0}, "cells[1] is 0"},
                 {0, 2, {-3, 2}, "cells[0] is -3"},
                 {0, 1, {INT_MAX}, "cells[0] is 2147483647"},
                 {0, 3, {1 << 30, 1 << 30, 1 << 30}, "the limit is 2^40"}};
    for (int k = 0; k < LENGTH(cases); k++) {
        theta_mesh *mesh;
        EXPECT_REFUSAL(
            theta_mesh_create(&mesh, cases[k].geometry, cases[k].dimensions, cases[k].cells, FACES),
            cases[k].words);
        EXPECT_REFUSAL(theta_mesh_create_uniform(&mesh, cases[k].geometry, cases[k].dimensions,
                                                 cases[k].cells, NULL, NULL),
                       cases[k].words);
        ck_assert_ptr_null(mesh);
    }
}
END_TEST

START_TEST(bad_coordinates_are_refused_by_name)
{
    static const struct {
        theta_geometry geometry;
        int direction;
        double faces[3];
        const char *words;
    } cases[] = {{THETA_CARTESIAN, 1, {0, 2, 1}, "direction 1 must rise, but face 2"},
                 {THETA_CARTESIAN, 2, {0, 0, 1}, "direction 2 must rise, but face 1"},
                 {THETA_CARTESIAN, 0, {0, NAN, 1}, "face 1 of direction 0"},
                 {THETA_CARTESIAN, 0, {0, 1, INFINITY}, "face 2 of direction 0"},
                 {THETA_CYLINDRICAL, 0, {-1, 0, 1}, "radius starts at -1"},
                 {THETA_SPHERICAL, 1, {0, 45, 90}, "polar angle"},
                 {THETA_SPHERICAL, 1, {-4e-7, 1e-7, 1}, "polar angle"},
                 {THETA_POLAR, 1, {0, 180, 360}, "azimuth spans 360"}};
    theta_mesh *mesh;
    for (int k = 0; k < LENGTH(cases); k++) {
        const double *faces[3] = {FACES[0], FACES[1], FACES[2]};
        faces[cases[k].direction] = cases[k].faces;
        EXPECT_REFUSAL(
            theta_mesh_create(&mesh, cases[k].geometry, 3, (const int[]){2, 2, 2}, faces),
            cases[k].words);
    }
    EXPECT_REFUSAL(
        theta_mesh_create_uniform(&mesh, THETA_CARTESIAN, 1, CELLS, (const double[]){2}, NULL),
        "lower = 2 to upper = 1");
    EXPECT_REFUSAL(
        theta_mesh_create_uniform(&mesh, THETA_CARTESIAN, 1, CELLS, NULL, (const double[]){NAN}),
        "finite and rise");
}
END_TEST

START_TEST(a_mesh_answers_only_for_its_own_cells_and_directions)
{
    theta_mesh *mesh;
    theta_state *state;
    int first[3] = {7, 7, 7}, cells[3] = {7, 7, 7};
    EXPECT_OK(theta_mesh_create(&mesh, THETA_SPHERICAL, 2, CELLS, FACES));
    EXPECT_OK(theta_mesh_box(mesh, first, cells));
    ck_assert(first[1] == 0 && first[2] == 7 && cells[0] == 3 && cells[1] == 2 && cells[2] == 7);
    EXPECT_REFUSAL(theta_mesh_cell(mesh, (const int[]){0, 2}, NULL, NULL), "index[1] is 2");
    EXPECT_REFUSAL(theta_mesh_cell(mesh, (const int[]){-1, 0}, NULL, NULL), "index[0] is -1");
    EXPECT_REFUSAL(theta_mesh_set_periodic(mesh, 0), "the radius");
    EXPECT_REFUSAL(theta_mesh_set_periodic(mesh, 1), "the polar angle");
    EXPECT_REFUSAL(theta_mesh_set_periodic(mesh, 2), "direction is 2");
    theta_mesh_destroy(mesh);

    EXPECT_OK(theta_mesh_create(&mesh, THETA_CARTESIAN, 2, CELLS, FACES));
    EXPECT_OK(theta_state_create(&state, mesh, 1));
    EXPECT_REFUSAL(theta_mesh_set_periodic(mesh, 0), "already used");
    theta_mesh_destroy(mesh);
    theta_state_destroy(state);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("mesh");
    TCase *tests = tcase_create("mesh");
    tcase_add_loop_test(tests, volumes_areas_and_centres_follow_the_formulas_of_each_geometry, 0,
                        12);
    tcase_add_loop_test(
        tests, curvilinear_cells_of_either_handedness_are_closed_and_fill_the_domain, 0, 4);
    tcase_add_test(tests, a_folded_cell_or_a_bad_node_is_refused_by_name);
    tcase_add_test(tests, only_curvilinear_ends_that_match_can_be_joined);
    tcase_add_test(tests, bad_shapes_are_refused_by_name);
    tcase_add_test(tests, bad_coordinates_are_refused_by_name);
    tcase_add_test(tests, a_mesh_answers_only_for_its_own_cells_and_directions);
    suite_add_tcase(suite, tests);
    return suite;
}
