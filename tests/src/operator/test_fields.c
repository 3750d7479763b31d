/* The host's own fields in batches. */
#include "problem.h"

typedef struct {
    Shape shape;
    double factor; /* of the second field */
    int batches;
} Watch;

/* The label of the cell `shift` cells along direction d from point k of a batch. */
static double label(const Shape *shape, const int *const index[3], int k, int d, int shift)
{
    int at[3] = {index[0][k], index[1][k], index[2][k]};
    const int n = shape->cells[d];
    at[d] = shape->periodic >> d & 1 ? (at[d] + shift + n) % n
                                     : (int)fmin(fmax(at[d] + shift, 0), n - 1);
    return at[0] + shape->cells[0] * (at[1] + shape->cells[1] * at[2]);
}

static int watch_faces(const theta_faces *faces, double *const *out, void *context)
{
    Watch *watch = context;
    bool right = true;
    for (int k = 0; k < faces->count; k++) {
        for (int f = 0; f < 2; f++) {
            const double factor = f ? watch->factor : 1;
            right &= faces->left_fields[f][k] ==
                     factor * label(&watch->shape, faces->index, k, faces->direction, -1);
            right &= faces->right_fields[f][k] ==
                     factor * label(&watch->shape, faces->index, k, faces->direction, 0);
        }
        out[0][k] = -faces->normal_gradient[0][k];
    }
    watch->batches++;
    return right ? THETA_CONTINUE : THETA_STOP;
}

static int watch_cells(const theta_cells *cells, double *const *out, void *context)
{
    const Watch *watch = context;
    bool right = true;
    for (int k = 0; k < cells->count; k++) {
        right &= cells->fields[1][k] == watch->factor * label(&watch->shape, cells->index, k, 0, 0);
        out[0][k] = cells->state[0][k];
    }
    return right ? THETA_CONTINUE : THETA_STOP;
}

START_TEST(every_batch_carries_the_fields_of_its_cells)
{
    const int dimensions = 1 + _i % 3;
    Watch watch = {{.dimensions = dimensions, .cells = {13, 9, 3}, .periodic = _i / 3 * 5U}, 1, 0};
    Problem problem = problem_create(watch.shape, 1, &watch), fields = problem;
    SUCCEEDS(theta_state_create(&fields.state, problem.mesh, 2));
    SUCCEEDS(theta_operator_set_fields(problem.op, fields.state));
    SUCCEEDS(theta_operator_set_flux(problem.op, watch_faces));
    SUCCEEDS(theta_operator_set_boundary_values(problem.op, watch_faces));
    SUCCEEDS(theta_operator_set_primitive(problem.op, watch_cells));
    SUCCEEDS(theta_operator_set_source(problem.op, watch_cells));
    problem_use(&problem, THETA_LGS, "");
    for (int call = 0; call < 2; call++) {
        watch.factor = -2 - call;
        for (int cell = 0; cell < problem.cells; cell++) {
            *problem_at(&fields, 0, cell) = cell;
            *problem_at(&fields, 1, cell) = watch.factor * cell;
            *problem_at(&problem, 0, cell) = sin(cell);
        }
        SUCCEEDS(theta_solver_check(problem.solver, problem.state));
        SUCCEEDS(theta_solver_step(problem.solver, problem.state, 1e-3));
    }
    ck_assert_int_gt(watch.batches, 0);
    theta_state_destroy(fields.state);
    problem_destroy(&problem);
}
END_TEST

/* The field is x, and so is its volume mean in a coarser cell. `context` keeps the widest cell. */
static int relax_to_field(const theta_cells *cells, double *const *out, void *context)
{
    for (int k = 0; k < cells->count; k++) {
        if (fabs(cells->fields[0][k] - cells->position[0][k]) > 1e-14)
            return THETA_STOP;
        *(double *)context = fmax(*(double *)context, cells->width[1][k]);
        out[0][k] = cells->fields[0][k] - cells->state[0][k];
    }
    return THETA_CONTINUE;
}

static int abscissa(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    memcpy(out[0], cells->position[0], (size_t)cells->count * sizeof(double));
    return THETA_CONTINUE;
}

START_TEST(mesh_sequencing_takes_volume_means_of_the_fields)
{
    double widest = 0, x[3];
    Problem problem =
        problem_create((Shape){.dimensions = 2, .cells = {51, 48}, .stretch = 1}, 1, &widest);
    theta_state *fields = NULL;
    SUCCEEDS(theta_state_create(&fields, problem.mesh, 1));
    SUCCEEDS(theta_state_fill(fields, abscissa, NULL));
    SUCCEEDS(theta_operator_set_fields(problem.op, fields));
    theta_state_destroy(fields);
    SUCCEEDS(theta_operator_set_source(problem.op, relax_to_field));
    problem_use(&problem, THETA_AUTO, "sequence=on");
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    ck_assert_double_gt(widest, 4.0 / 48);
    problem_cell(&problem, 77, x);
    ck_assert_double_eq_tol(*problem_at(&problem, 0, 77), x[0], 1e-7);
    problem_destroy(&problem);
}
END_TEST

START_TEST(fields_on_another_mesh_are_refused)
{
    const Shape shape = {.dimensions = 1, .cells = {4}};
    Problem problem = problem_create(shape, 1, NULL), other = problem_create(shape, 1, NULL);
    ENDS_AS(theta_operator_set_fields(problem.op, other.state), THETA_BAD_ARGUMENT);
    CONTAINS(theta_message(), "fields");
    ENDS_AS(theta_operator_set_fields(NULL, other.state), THETA_BAD_ARGUMENT);
    SUCCEEDS(theta_operator_set_fields(problem.op, NULL));
    problem_destroy(&problem);
    problem_destroy(&other);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("fields");
    TCase *tests = tcase_create("fields");
    tcase_add_loop_test(tests, every_batch_carries_the_fields_of_its_cells, 0, 6);
    tcase_add_test(tests, mesh_sequencing_takes_volume_means_of_the_fields);
    tcase_add_test(tests, fields_on_another_mesh_are_refused);
    suite_add_tcase(suite, tests);
    return suite;
}
