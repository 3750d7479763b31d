/* Meshes of every kind for the tests, and measures of a state. */
#include "problem.h"

#include <stdarg.h>
#include <stdlib.h>

void expect_status(theta_status status, theta_status expected, const char *call, const char *file,
                   int line)
{
    ck_assert_msg(status == expected, "%s:%d: %s gave status %d, not %d: %s", file, line, call,
                  status, expected, theta_message());
}

double worst_of(double a, double b)
{
    return isnan(a) || isnan(b) ? INFINITY : fmax(a, b);
}

/* The coordinate at a share of the way along a direction. */
static double coordinate(const Shape *shape, int d, double share)
{
    if (shape->stretch != 0)
        share = expm1(shape->stretch * share) / expm1(shape->stretch);
    return shape->lower[d] + share * (shape->length[d] > 0 ? shape->length[d] : 1);
}

static theta_mesh *stretched_mesh(const Shape *shape)
{
    double *faces[3] = {NULL};
    theta_mesh *mesh = NULL;
    for (int d = 0; d < shape->dimensions; d++) {
        faces[d] = calloc((size_t)shape->cells[d] + 1, sizeof(double));
        for (int i = 0; i <= shape->cells[d]; i++)
            faces[d][i] = coordinate(shape, d, (double)i / shape->cells[d]);
    }
    SUCCEEDS(theta_mesh_create(&mesh, shape->geometry, shape->dimensions, shape->cells,
                               (const double *const *)faces));
    for (int d = 0; d < 3; d++)
        free(faces[d]);
    return mesh;
}

/* The waves are periodic, and bend the boundaries too. */
static void place_node(const Shape *shape, int node, double x[3])
{
    const int dimensions = shape->dimensions;
    double share[3] = {0};
    for (int d = 0; d < dimensions; node /= shape->cells[d++] + 1)
        share[d] = (double)(node % (shape->cells[d] + 1)) / shape->cells[d];
    for (int d = 0; d < dimensions; d++) {
        double wave = shape->waviness / TURN;
        for (int e = 0; e < dimensions; e++)
            wave *= e == d ? 1 : sin(TURN * share[e] + d);
        x[d] = coordinate(shape, d, share[d] + wave);
    }
    if (shape->bend)
        shape->bend(x);
}

static theta_mesh *curvilinear_mesh(const Shape *shape)
{
    int count = 1;
    for (int d = 0; d < shape->dimensions; d++)
        count *= shape->cells[d] + 1;
    double *block = calloc(3 * (size_t)count, sizeof *block);
    double *const nodes[3] = {block, block + count, block + 2 * (size_t)count};
    for (int node = 0; node < count; node++) {
        double x[3] = {0};
        place_node(shape, node, x);
        for (int d = 0; d < 3; d++)
            nodes[d][node] = x[d];
    }
    theta_mesh *mesh = NULL;
    SUCCEEDS(theta_mesh_create_curvilinear(&mesh, shape->dimensions, shape->cells,
                                           (const double *const *)nodes));
    free(block);
    return mesh;
}

Problem problem_create(Shape shape, int components, void *context)
{
    for (int d = shape.dimensions; d < 3; d++)
        shape.cells[d] = 1;
    Problem problem = {.shape = shape,
                       .components = components,
                       .cells = shape.cells[0] * shape.cells[1] * shape.cells[2]};
    problem.mesh =
        shape.waviness != 0 || shape.bend ? curvilinear_mesh(&shape) : stretched_mesh(&shape);
    for (int d = 0; d < shape.dimensions; d++)
        if (shape.periodic >> d & 1)
            SUCCEEDS(theta_mesh_set_periodic(problem.mesh, d));
    SUCCEEDS(theta_state_create(&problem.state, problem.mesh, components));
    SUCCEEDS(theta_operator_create(&problem.op, problem.mesh, components, context));
    return problem;
}

Problem problem_of_one_cell(int components, const double *start, theta_cell_fn source,
                            void *context)
{
    Problem problem = problem_create((Shape){.dimensions = 1, .cells = {1}}, components, context);
    SUCCEEDS(theta_operator_set_source(problem.op, source));
    for (int c = 0; c < components; c++)
        *problem_at(&problem, c, 0) = start[c];
    return problem;
}

void problem_use(Problem *problem, int scheme, const char *options, ...)
{
    char text[512];
    va_list arguments;
    va_start(arguments, options);
    vsnprintf(text, sizeof text, options, arguments);
    va_end(arguments);
    theta_solver_destroy(problem->solver);
    SUCCEEDS(theta_solver_create(&problem->solver, problem->op, (theta_scheme)scheme));
    SUCCEEDS(theta_solver_set_options(problem->solver, text));
    problem->stats = theta_solver_stats(problem->solver);
}

void problem_destroy(Problem *problem)
{
    theta_solver_destroy(problem->solver);
    theta_operator_destroy(problem->op);
    theta_state_destroy(problem->state);
    theta_mesh_destroy(problem->mesh);
}

double *problem_at(const Problem *problem, int component, int cell)
{
    const int *n = problem->shape.cells;
    return theta_state_at(problem->state, component, cell % n[0], cell / n[0] % n[1],
                          cell / n[0] / n[1]);
}

double problem_cell(const Problem *problem, int cell, double position[3])
{
    const int *n = problem->shape.cells;
    const int index[3] = {cell % n[0], cell / n[0] % n[1], cell / n[0] / n[1]};
    double volume = 0;
    if (position)
        position[0] = position[1] = position[2] = 0;
    return theta_mesh_cell(problem->mesh, index, position, &volume) == THETA_OK ? volume : NAN;
}

double problem_total(const Problem *problem, int component)
{
    long double total = 0;
    for (int cell = 0; cell < problem->cells; cell++)
        total += problem_cell(problem, cell, NULL) * *problem_at(problem, component, cell);
    return (double)total;
}

double problem_distance(const Problem *a, const Problem *b)
{
    double distance = 0;
    for (int c = 0; c < a->components; c++)
        for (int cell = 0; cell < a->cells; cell++)
            distance = worst_of(distance, fabs(*problem_at(a, c, cell) - *problem_at(b, c, cell)));
    return distance;
}

void problem_copy_state(Problem *to, const Problem *from)
{
    for (int c = 0; c < to->components; c++)
        for (int cell = 0; cell < to->cells; cell++)
            *problem_at(to, c, cell) = *problem_at(from, c, cell);
}

Problem problem_residual(const Problem *problem)
{
    Problem residual = {
        .shape = problem->shape, .components = problem->components, .cells = problem->cells};
    SUCCEEDS(theta_state_create(&residual.state, problem->mesh, problem->components));
    SUCCEEDS(theta_solver_residual(problem->solver, problem->state, residual.state));
    return residual;
}

double problem_largest_residual(const Problem *problem)
{
    Problem residual = problem_residual(problem);
    double largest = 0;
    for (int c = 0; c < problem->components; c++)
        for (int cell = 0; cell < problem->cells; cell++)
            largest = worst_of(largest, fabs(*problem_at(&residual, c, cell)));
    problem_destroy(&residual);
    return largest;
}

void problem_report(const Problem *problem, const char *name, double error)
{
    const theta_stats *stats = problem->stats;
    REPORT("%s: %d steps, %d rejected, %d iterations, Courant number %.3g; error %.2e\n", name,
           (int)stats->steps, (int)stats->rejected_steps, (int)stats->linear_iterations,
           stats->courant_max, error);
}
