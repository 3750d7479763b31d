/* True time on a mesh of turned and mirrored blocks gives what the uncut mesh does. */
#include "cut_mesh.h"
#include "problem.h"

typedef struct {
    int components;
    theta_face_fn flux;
    theta_cell_fn source, start;
    const double *mass;
    double end;
} Physics;

typedef struct {
    theta_state *state;
    theta_operator *op;
    theta_solver *solver;
} Run;

static Run run_on(theta_mesh *mesh, const Physics *physics, const char *options)
{
    Run run = {0};
    SUCCEEDS(theta_state_create(&run.state, mesh, physics->components));
    SUCCEEDS(theta_state_fill(run.state, physics->start, NULL));
    SUCCEEDS(theta_operator_create(&run.op, mesh, physics->components, NULL));
    SUCCEEDS(theta_operator_set_flux(run.op, physics->flux));
    SUCCEEDS(theta_operator_set_source(run.op, physics->source));
    SUCCEEDS(theta_operator_set_mass(run.op, physics->mass, NULL));
    for (int c = 1; physics->mass && c < physics->components; c++)
        SUCCEEDS(theta_operator_set_boundary(run.op, THETA_ALL, c, THETA_VALUE, 0));
    SUCCEEDS(theta_solver_create(&run.solver, run.op, THETA_AUTO));
    SUCCEEDS(theta_solver_set_options(run.solver, options));
    SUCCEEDS(theta_solver_advance(run.solver, run.state, physics->end));
    ck_assert_str_eq(theta_solver_stats(run.solver)->warning, "");
    return run;
}

/* Returns the gap, and the ratio of the numbers of steps. */
static double compare(const Physics *physics, const char *options, uint64_t seed, double *steps)
{
    CutMesh cut =
        cut_mesh_create(THETA_CARTESIAN, 2, (int[]){28, 24}, place_in_wavy_cube, 7, 1, seed);
    const Run runs[] = {run_on(cut.whole, physics, options), run_on(cut.mesh, physics, options)};
    const double gap = cut_mesh_gap(&cut, runs[0].state, runs[1].state, physics->components);
    const theta_stats *whole = theta_solver_stats(runs[0].solver),
                      *blocks = theta_solver_stats(runs[1].solver);
    REPORT(
        "Blocks, \"%s\": gap %.1e; %lld steps and %lld evaluations, against %lld and %lld uncut\n",
        options, gap, (long long)blocks->steps, (long long)blocks->residual_evaluations,
        (long long)whole->steps, (long long)whole->residual_evaluations);
    *steps = (double)blocks->steps / (double)whole->steps;
    for (int k = 0; k < 2; k++) {
        theta_solver_destroy(runs[k].solver);
        theta_operator_destroy(runs[k].op);
        theta_state_destroy(runs[k].state);
    }
    cut_mesh_destroy(&cut);
    return gap;
}

/* The first component spreads slowly, and the second so fast that it is stiff. */
static int diffusion(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int c = 0; c < 2; c++)
        for (int k = 0; k < faces->count; k++)
            out[c][k] = -(c ? 1 : 3e-3) * faces->normal_gradient[c][k];
    return THETA_CONTINUE;
}

static int growth(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++) {
        out[0][k] = 10 * cells->state[0][k] * (1 - cells->state[0][k]);
        out[1][k] = cells->state[0][k] - cells->state[1][k];
    }
    return THETA_CONTINUE;
}

static int colony(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++) {
        out[0][k] =
            hypot(cells->position[0][k] - 0.3, cells->position[1][k] - 0.4) < 0.15 ? 1 : 1e-3;
        out[1][k] = 1;
    }
    return THETA_CONTINUE;
}

START_TEST(a_front_crosses_the_joins_at_every_level)
{
    static const char *const options[] = {"scheme=explicit", "", "scheme=newton-krylov",
                                          "scheme=afm"};
    const Physics physics = {2, diffusion, growth, colony, NULL, _i ? 0.5 : 0.05};
    double steps;
    ck_assert_double_lt(compare(&physics, options[_i], (uint64_t)_i, &steps), _i ? 2e-3 : 1e-4);
    if (_i < 3) /* the lines of AFM end at joins */
        ck_assert_double_lt(steps, _i ? 2 : 1.05);
}
END_TEST

/* The pressure comes first. */
static int incompressible(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++) {
        const double speed =
            faces->mean[1][k] * faces->normal[0][k] + faces->mean[2][k] * faces->normal[1][k];
        const double jump =
            faces->side == THETA_NO_SIDE ? faces->right[0][k] - faces->left[0][k] : 0;
        out[0][k] = speed - jump / 2;
        for (int c = 1; c < 3; c++)
            out[c][k] = speed * faces->mean[c][k] + faces->mean[0][k] * faces->normal[c - 1][k] -
                        0.01 * faces->normal_gradient[c][k];
    }
    return THETA_CONTINUE;
}

/* It goes through the walls, and has a divergence. */
static int shear(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        out[1][k] = 1 + sin(3 * cells->position[0][k] + 5 * cells->position[1][k]);
    return THETA_CONTINUE;
}

static int rest(const theta_cells *cells, double *const *out, void *context)
{
    (void)cells, (void)out, (void)context;
    return THETA_CONTINUE;
}

/* The shear is a force on a fluid at rest, or the start. Its projection is exact only to the error
 * in space, and follows probes whose noise differs between the two meshes. */
START_TEST(an_incompressible_flow_crosses_the_joins)
{
    const Physics physics = {
        3, incompressible, _i ? NULL : shear, _i ? shear : rest, (double[]){0, 1, 1}, 0.5};
    double steps;
    ck_assert_double_lt(compare(&physics, "", 5, &steps), _i ? 1.0 / 24 : 1e-3);
    ck_assert_double_lt(steps, 1.5);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("blocks in time");
    TCase *tests = tcase_create("blocks in time");
    tcase_add_loop_test(tests, a_front_crosses_the_joins_at_every_level, 0, 4);
    tcase_add_loop_test(tests, an_incompressible_flow_crosses_the_joins, 0, 2);
    suite_add_tcase(suite, tests);
    return suite;
}
