/* theta_linear on a mesh of blocks, against a known solution. */
#include "base/grid.h"
#include "cut_mesh.h"
#include "expect.h"

#include <math.h>
#include <stdlib.h>

enum { M = 2, ENTRIES = M * M, SIDES = 7 };

typedef struct {
    CutMesh cut;
    theta_state *b, *x;
    theta_linear *linear;
    double *blocks[SIDES]; /* from THETA_NO_SIDE on; each block with `gap` numbers after it */
} Problem;

static double known(const int at[3], int c)
{
    return cos(at[0] + 2 * at[1] + 3 * at[2] + 4 * c);
}

/* The diagonal dominates. */
static double entry(const int at[3], const int other[3], bool own, int e)
{
    const double noise = sin(3 * at[0] + 5 * other[1] + 7 * at[2] + 11 * other[0] + 13 * e);
    return 0.1 * noise + (e % (M + 1) ? 0 : own ? 7 : -1);
}

/* Fills one side's blocks, with NaN in those that point out of the mesh, and adds to b. */
static void fill_side(const Problem *self, int side, int gap)
{
    const theta_box *boxes;
    double *block = self->blocks[side + 1];
    for (int k = 0, count = theta_mesh_boxes(self->cut.mesh, &boxes); k < count; k++) {
        FOR_BOX (own, ORIGIN, boxes[k].cells) {
            int beside[3] = {own[0], own[1], own[2]}, at[3], other[3];
            bool inside = true;
            if (side >= 0)
                beside[side / 2] += 2 * (side % 2) - 1;
            cut_mesh_index(&self->cut, boxes[k].block, own, at);
            cut_mesh_index(&self->cut, boxes[k].block, beside, other);
            for (int d = 0; d < self->cut.dimensions; d++)
                inside &= other[d] >= 0 && other[d] < self->cut.cells[d];
            for (int e = 0; e < ENTRIES; e++) {
                block[e] = inside ? entry(at, other, side < 0, e) : NAN;
                *theta_state_at_box(self->b, k, e / M, own[0], own[1], own[2]) +=
                    inside ? block[e] * known(other, e % M) : 0;
            }
            block += ENTRIES + gap;
        }
    }
}

static Problem problem_create(int dimensions, int blocks, const char *options, int gap)
{
    static const int cells[3] = {13, 9, 6};
    Problem self = {.cut = cut_mesh_create(THETA_CARTESIAN, dimensions, cells, place_in_wavy_cube,
                                           blocks, 1, 4)};
    EXPECT_OK(theta_state_create(&self.b, self.cut.mesh, M));
    EXPECT_OK(theta_state_create(&self.x, self.cut.mesh, M));
    EXPECT_OK(theta_linear_create(&self.linear, self.cut.mesh, M, options));
    for (int side = THETA_NO_SIDE; side < 2 * dimensions; side++) {
        ptrdiff_t strides[5] = {ENTRIES + gap};
        strides[dimensions] = M;
        strides[dimensions + 1] = 1;
        double *values = self.blocks[side + 1] =
            calloc((size_t)(box_size(cells) * strides[0]), sizeof *values);
        fill_side(&self, side, gap);
        EXPECT_OK(gap ? theta_linear_wrap_blocks(self.linear, side, values, strides)
                      : theta_linear_set_blocks(self.linear, side, values));
    }
    return self;
}

static void problem_destroy(Problem *self)
{
    theta_linear_destroy(self->linear);
    theta_state_destroy(self->b);
    theta_state_destroy(self->x);
    cut_mesh_destroy(&self->cut);
    for (int k = 0; k < SIDES; k++)
        free(self->blocks[k]);
}

static const char *const OPTIONS[] = {"",
                                      "preconditioner=ilu",
                                      "preconditioner=lgs line_direction=1",
                                      "preconditioner=adi",
                                      "preconditioner=lines",
                                      "preconditioner=banded krylov_max=0"};

START_TEST(each_preconditioner_leads_to_the_known_solution)
{
    for (int k = 0; k < 8; k++) {
        Problem problem = problem_create(2 + k % 2, k & 2 ? 7 : 1, OPTIONS[_i], k / 4);
        const theta_box *boxes;
        EXPECT_OK(theta_linear_solve(problem.linear, problem.b, problem.x, NULL));
        for (int box = 0, count = theta_mesh_boxes(problem.cut.mesh, &boxes); box < count; box++) {
            FOR_BOX (own, ORIGIN, boxes[box].cells) {
                int at[3];
                cut_mesh_index(&problem.cut, boxes[box].block, own, at);
                ck_assert_double_eq_tol(
                    *theta_state_at_box(problem.x, box, 1, own[0], own[1], own[2]), known(at, 1),
                    1e-6);
            }
        }
        problem_destroy(&problem);
    }
}
END_TEST

START_TEST(bad_blocks_are_refused_with_their_cause)
{
    Problem problem = problem_create(2, 3, "", 1);
    double *own = problem.blocks[0];
    EXPECT(theta_linear_wrap_blocks(problem.linear, THETA_NO_SIDE, own, (ptrdiff_t[]){5, 65, M, 1}),
           THETA_BAD_ARGUMENT, "strides[1] must be 0");
    own[(13 * 9 - 1) * (ENTRIES + 1) + 2] = INFINITY;
    EXPECT(theta_linear_solve(problem.linear, problem.b, problem.x, NULL), THETA_NOT_FINITE,
           "block 2 is not finite in row 1, column 0");
    problem_destroy(&problem);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("linear on blocks");
    TCase *tests = tcase_create("linear on blocks");
    tcase_add_loop_test(tests, each_preconditioner_leads_to_the_known_solution, 0, LENGTH(OPTIONS));
    tcase_add_test(tests, bad_blocks_are_refused_with_their_cause);
    suite_add_tcase(suite, tests);
    return suite;
}
