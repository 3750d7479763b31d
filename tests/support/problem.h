/* A mesh, a state, an operator and a solver in one, through the public API alone. */
#ifndef TESTS_PROBLEM_H
#define TESTS_PROBLEM_H

#include "suite.h"

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <thetacfd.h>

#define LENGTH(array) ((int)(sizeof(array) / sizeof *(array)))

#define ENDS_AS(call, status) expect_status(call, status, #call, __FILE__, __LINE__)
#define SUCCEEDS(call) ENDS_AS(call, THETA_OK)
#define CONTAINS(text, words) ck_assert_msg(strstr(text, words), "\"%s\" lacks \"%s\"", text, words)
#define WITHIN_SHARE(value, exact, share)                                                          \
    ck_assert_double_eq_tol(value, exact, (share)*fabs((double)(exact)))

/* Prints a measured figure, so that it shows even if the test then fails. */
#define REPORT(...) (printf(__VA_ARGS__), fflush(stdout))

enum { SCHEMES = THETA_NEWTON_KRYLOV + 1 };

static const double TURN = 6.28318530717958647692;

void expect_status(theta_status status, theta_status expected, const char *call, const char *file,
                   int line);

typedef struct {
    int dimensions, cells[3];
    theta_geometry geometry;
    double lower[3], length[3]; /* a length of 0 stands for 1 */
    double stretch;             /* the logarithm of the widest cell over the narrowest */
    double waviness;            /* unless 0, the mesh is curvilinear; it folds near 1 */
    unsigned periodic;          /* one bit for each direction */
    void (*bend)(double x[3]);  /* unless NULL, moves the nodes of a curvilinear mesh */
} Shape;

typedef struct {
    Shape shape;
    int components, cells;
    theta_mesh *mesh;
    theta_state *state;
    theta_operator *op;
    theta_solver *solver;
    const theta_stats *stats;
} Problem;

/* A state of zeros, an operator without callbacks, and no solver yet. */
Problem problem_create(Shape shape, int components, void *context);

/* One cell with a source, which starts from `start`. */
Problem problem_of_one_cell(int components, const double *start, theta_cell_fn source,
                            void *context);

/* Gives the problem a new solver, with options formatted as by printf(). */
void problem_use(Problem *problem, int scheme, const char *options, ...);

void problem_destroy(Problem *problem);

/* Cells are numbered with the first index fastest. */
double *problem_at(const Problem *problem, int component, int cell);

/* Returns the volume. `position` may be NULL. */
double problem_cell(const Problem *problem, int cell, double position[3]);

/* The volume integral of a component. */
double problem_total(const Problem *problem, int component);

/* The largest difference between the states of two problems of one shape; NaN counts as infinite.
 */
double problem_distance(const Problem *a, const Problem *b);

void problem_copy_state(Problem *to, const Problem *from);

/* R of the state, as the state of a new problem. */
Problem problem_residual(const Problem *problem);

/* The largest |R|. */
double problem_largest_residual(const Problem *problem);

/* Prints the work of the solver so far, and an error. */
void problem_report(const Problem *problem, const char *name, double error);

/* fmax(), except that NaN counts as infinite. */
double worst_of(double a, double b);

#endif
