/* Second order in space on each kind of mesh, for a solution that is known by construction.
 *
 * The equation is div(v q - D grad q) + q^2 = f. Both v and q are given in Cartesian space, so f
 * owes nothing to the library's metrics. Meshes without an azimuth get a field without one. */
#include "problem.h"

static const double DIFFUSIVITY = 0.3;

typedef struct {
    const char *name;
    Shape shape;
} Case;

/* A place in Cartesian space, and the mesh's unit vectors there. */
typedef struct {
    double x[3], basis[3][3];
} Frame;

static Frame frame_at(const Shape *shape, const double p[3])
{
    const double azimuth = shape->geometry == THETA_POLAR ? p[1] : p[2];
    const double c = cos(azimuth), s = sin(azimuth), up = cos(p[1]), out = sin(p[1]);
    switch (shape->geometry) {
    case THETA_CYLINDRICAL:
        return (Frame){{p[0] * c, p[0] * s, p[1]}, {{c, s, 0}, {0, 0, 1}, {-s, c, 0}}};
    case THETA_POLAR:
        return (Frame){{p[0] * c, p[0] * s, p[2]}, {{c, s, 0}, {-s, c, 0}, {0, 0, 1}}};
    case THETA_SPHERICAL:
        return (Frame){{p[0] * out * c, p[0] * out * s, p[0] * up},
                       {{out * c, out * s, up}, {up * c, up * s, -out}, {-s, c, 0}}};
    default:
        return (Frame){{p[0], p[1], p[2]}, {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
    }
}

static Frame frame_in_batch(const Shape *shape, const double *const position[3], int k)
{
    return frame_at(shape, (double[]){position[0][k], position[1][k], position[2][k]});
}

typedef struct {
    double value, source, velocity[3];
} Exact;

/* q = 2 + exp(-(x^2 + y^2) / 2) sin(k . x + 1), in a uniform stream. */
static Exact exact_at(const Shape *shape, const double x[3])
{
    const bool axial = shape->geometry == THETA_CYLINDRICAL || shape->geometry == THETA_SPHERICAL;
    const double across = shape->dimensions == 3 || !axial, along = shape->dimensions == 3 || axial;
    const double k[3] = {1.5 * across, -across, 2 * along}, slope[3] = {-x[0], -x[1], 0};
    const double square = x[0] * x[0] + x[1] * x[1], bell = exp(-square / 2);
    const double phase = k[0] * x[0] + k[1] * x[1] + k[2] * x[2] + 1;
    const double sine = bell * sin(phase), cosine = bell * cos(phase);
    Exact exact = {.value = 2 + sine, .velocity = {across, 0.5 * across, -0.7 * along}};
    exact.source = exact.value * exact.value - DIFFUSIVITY * (square - 2) * sine;
    for (int d = 0; d < 3; d++)
        exact.source += exact.velocity[d] * (slope[d] * sine + k[d] * cosine) -
                        DIFFUSIVITY * (2 * slope[d] * k[d] * cosine - k[d] * k[d] * sine);
    return exact;
}

static int flux(const theta_faces *faces, double *const *out, void *context)
{
    for (int k = 0; k < faces->count; k++) {
        const Frame frame = frame_in_batch(context, faces->position, k);
        const Exact exact = exact_at(context, frame.x);
        double speed = 0;
        for (int d = 0; d < 3; d++)
            for (int e = 0; e < 3; e++)
                speed += faces->normal[d][k] * frame.basis[d][e] * exact.velocity[e];
        out[0][k] = speed * (speed > 0 ? faces->left : faces->right)[0][k] -
                    DIFFUSIVITY * faces->normal_gradient[0][k];
    }
    return THETA_CONTINUE;
}

static int source(const theta_cells *cells, double *const *out, void *context)
{
    for (int k = 0; k < cells->count; k++) {
        const Frame frame = frame_in_batch(context, cells->position, k);
        out[0][k] = exact_at(context, frame.x).source - cells->state[0][k] * cells->state[0][k];
    }
    return THETA_CONTINUE;
}

static int boundary_values(const theta_faces *faces, double *const *out, void *context)
{
    for (int k = 0; k < faces->count; k++) {
        const Frame frame = frame_in_batch(context, faces->position, k);
        out[0][k] = exact_at(context, frame.x).value;
    }
    return THETA_CONTINUE;
}

typedef struct {
    double mean, largest; /* the first is the root mean square over the volume */
} Error;

static Error error_on(Shape shape, int n)
{
    for (int d = 0; d < 3; d++)
        shape.cells[d] = n;
    Problem problem = problem_create(shape, 1, &shape);
    SUCCEEDS(theta_operator_set_flux(problem.op, flux));
    SUCCEEDS(theta_operator_set_source(problem.op, source));
    SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_ALL, 0, THETA_VALUE, 0));
    SUCCEEDS(theta_operator_set_boundary_values(problem.op, boundary_values));
    problem_use(&problem, THETA_AUTO, "tolerance=1e-11"); /* well below the error to be measured */
    SUCCEEDS(theta_solver_steady(problem.solver, problem.state));
    double square = 0, space = 0, largest = 0;
    for (int cell = 0; cell < problem.cells; cell++) {
        double position[3];
        const double volume = problem_cell(&problem, cell, position);
        const Frame frame = frame_at(&shape, position);
        const double error = *problem_at(&problem, 0, cell) - exact_at(&shape, frame.x).value;
        square += volume * error * error;
        space += volume;
        largest = worst_of(largest, fabs(error));
    }
    problem_destroy(&problem);
    return (Error){sqrt(square / space), largest};
}

#define PI 3.14159265358979323846

/* Curved meshes include their axis. */
static const Case CASES[] = {
    {"Cartesian", {.dimensions = 2, .stretch = 1}},
    {"cylindrical", {.dimensions = 2, .geometry = THETA_CYLINDRICAL, .stretch = 1}},
    {"polar", {.dimensions = 2, .geometry = THETA_POLAR, .length = {1, 2 * PI}, .periodic = 2}},
    {"spherical",
     {.dimensions = 2,
      .geometry = THETA_SPHERICAL,
      .lower = {0.5},
      .length = {1, PI},
      .stretch = 1}},
    {"curvilinear", {.dimensions = 2, .waviness = 0.4}},
    {"Cartesian", {.dimensions = 3, .stretch = 1}},
    {"cylindrical",
     {.dimensions = 3, .geometry = THETA_CYLINDRICAL, .length = {1, 1, 2 * PI}, .periodic = 4}},
    {"polar", {.dimensions = 3, .geometry = THETA_POLAR, .lower = {0.5}, .stretch = 1}},
    {"spherical",
     {.dimensions = 3,
      .geometry = THETA_SPHERICAL,
      .lower = {0.5},
      .length = {0.5, PI, 2 * PI},
      .periodic = 4}},
    {"curvilinear", {.dimensions = 3, .waviness = 0.4}}};

START_TEST(the_error_falls_at_second_order)
{
    const Shape shape = CASES[_i].shape;
    const int n = shape.dimensions == 2 ? 64 : 28;
    const Error coarse = error_on(shape, n), fine = error_on(shape, 2 * n);
    const double order = log2(coarse.mean / fine.mean);
    REPORT("%dD %-11s %d to %d cells a side: rms error %.2e to %.2e, order %.2f (largest: %.2f)\n",
           shape.dimensions, CASES[_i].name, n, 2 * n, coarse.mean, fine.mean, order,
           log2(coarse.largest / fine.largest));
    ck_assert_double_gt(order, 1.9);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("manufactured");
    TCase *tests = tcase_create("manufactured");
    tcase_add_loop_test(tests, the_error_falls_at_second_order, 0, LENGTH(CASES));
    suite_add_tcase(suite, tests);
    return suite;
}
