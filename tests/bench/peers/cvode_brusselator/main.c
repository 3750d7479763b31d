/* The Brusselator to t = 6 by CVODE: BDF, with preconditioned GMRES and an exact Jacobian product.
 *
 * It prints one JSON object. `seconds` covers set-up and integration.
 */
#include "model.h"
#include "preconditioner.h"
#include "vector.h"

#include <cvode/cvode.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sunlinsol/sunlinsol_spgmr.h>
#include <time.h>

static const char USAGE[] =
    "usage: cvode_brusselator N TOLERANCE FILE [lines|cells]\n"
    "  N x N cells, from 2 to 4096; TOLERANCE is both relative and absolute;\n"
    "  FILE receives the final u, then v, as raw doubles; the last word picks the preconditioner\n";

static const double END_TIME = 6;

enum { MOST_CELLS = 4096, KRYLOV_VECTORS = 5 };

typedef struct {
    ptrdiff_t n;
    double tolerance;
    bool lines;
    double *work;
} problem;

typedef struct {
    SUNContext context;
    N_Vector state;
    SUNLinearSolver krylov;
    void *cvode;
} integrator;

static int rate(double t, N_Vector state, N_Vector out, void *data)
{
    (void)t;
    model_rate(((problem *)data)->n, NV_DATA_S(state), NV_DATA_S(out));
    return 0;
}

static int multiply(N_Vector x, N_Vector product, double t, N_Vector state, N_Vector state_rate,
                    void *data, N_Vector work)
{
    (void)t, (void)state_rate, (void)work;
    model_multiply(((problem *)data)->n, NV_DATA_S(state), NV_DATA_S(x), NV_DATA_S(product));
    return 0;
}

static int precondition(double t, N_Vector state, N_Vector state_rate, N_Vector b, N_Vector x,
                        double gamma, double tolerance, int side, void *data)
{
    (void)t, (void)state_rate, (void)tolerance, (void)side;
    problem *p = data;
    if (p->lines)
        precondition_lines(p->n, gamma, NV_DATA_S(state), NV_DATA_S(b), NV_DATA_S(x), p->work);
    else
        precondition_cells(p->n, gamma, NV_DATA_S(state), NV_DATA_S(b), NV_DATA_S(x));
    return 0;
}

static int error_weights(N_Vector state, N_Vector weights, void *data)
{
    const problem *p = data;
    const double *value = NV_DATA_S(state), tolerance = p->tolerance;
    double *weight = NV_DATA_S(weights);
    for (ptrdiff_t k = 0; k < 2 * p->n * p->n; k++)
        weight[k] = 1 / (tolerance * (fabs(value[k]) + 1));
    return 0;
}

static bool create(integrator *s, problem *p)
{
    if (SUNContext_Create(NULL, &s->context) != 0)
        return false;
    s->state = vector_create((sunindextype)(2 * p->n * p->n), s->context);
    p->work = malloc(p->n * (p->n + 2) * sizeof *p->work);
    if (!s->state || !p->work)
        return false;
    model_start(p->n, NV_DATA_S(s->state));
    s->krylov = SUNLinSol_SPGMR(s->state, SUN_PREC_LEFT, KRYLOV_VECTORS, s->context);
    s->cvode = CVodeCreate(CV_BDF, s->context);
    return s->krylov && s->cvode && CVodeInit(s->cvode, rate, 0, s->state) == 0 &&
           CVodeSetUserData(s->cvode, p) == 0 && CVodeWFtolerances(s->cvode, error_weights) == 0 &&
           CVodeSetLinearSolver(s->cvode, s->krylov, NULL) == 0 &&
           CVodeSetJacTimes(s->cvode, NULL, multiply) == 0 &&
           CVodeSetPreconditioner(s->cvode, NULL, precondition) == 0 &&
           CVodeSetMaxNumSteps(s->cvode, 1000000) == 0;
}

static void destroy(integrator *s)
{
    CVodeFree(&s->cvode);
    SUNLinSolFree(s->krylov);
    N_VDestroy(s->state);
    SUNContext_Free(&s->context);
}

static double now(void)
{
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return (double)t.tv_sec + 1e-9 * (double)t.tv_nsec;
}

static bool dump(N_Vector state, const char *path)
{
    const size_t length = NV_LENGTH_S(state);
    FILE *file = fopen(path, "wb");
    bool written = file && fwrite(NV_DATA_S(state), sizeof(double), length, file) == length;
    if (file && fclose(file) != 0)
        written = false;
    if (!written)
        perror(path);
    return written;
}

static bool report(void *cvode, double seconds)
{
    const struct {
        const char *name;
        int (*get)(void *, long *);
    } counters[] = {{"steps", CVodeGetNumSteps},
                    {"rejected_steps", CVodeGetNumErrTestFails},
                    {"residual_evaluations", CVodeGetNumRhsEvals},
                    {"newton_iterations", CVodeGetNumNonlinSolvIters},
                    {"krylov", CVodeGetNumLinIters},
                    {"preconditioner_solves", CVodeGetNumPrecSolves}};
    printf("{\"seconds\": %.5f", seconds);
    for (size_t k = 0; k < sizeof counters / sizeof *counters; k++) {
        long count = 0;
        if (counters[k].get(cvode, &count) != 0)
            return false;
        printf(", \"%s\": %ld", counters[k].name, count);
    }
    return puts("}") >= 0;
}

static bool read_arguments(int argc, char **argv, problem *p)
{
    if (argc < 4 || argc > 5)
        return false;
    p->n = strtol(argv[1], NULL, 10);
    p->tolerance = strtod(argv[2], NULL);
    p->lines = argc == 4 || strcmp(argv[4], "lines") == 0;
    return p->n >= 2 && p->n <= MOST_CELLS && p->tolerance > 0 &&
           (p->lines || strcmp(argv[4], "cells") == 0);
}

int main(int argc, char **argv)
{
    problem p = {0};
    if (!read_arguments(argc, argv, &p)) {
        fputs(USAGE, stderr);
        return 2;
    }
    integrator s = {0};
    double reached = 0;
    const double start = now();
    const bool solved =
        create(&s, &p) && CVode(s.cvode, END_TIME, s.state, &reached, CV_NORMAL) == 0;
    const double seconds = now() - start;
    const bool done = solved && dump(s.state, argv[3]) && report(s.cvode, seconds);
    destroy(&s);
    free(p.work);
    return done ? 0 : 1;
}
