/* The solver's options. One table serves the setters, the parser, the help text and restarts. */
#ifndef THETA_OPTIONS_H
#define THETA_OPTIONS_H

#include <stdbool.h>
#include <thetacfd.h>

/* A number whose default is "auto" holds this until it is set. */
#define OPTION_AUTO (-1.0)

enum { CONTROL_AUTO, CONTROL_ADAPTIVE, CONTROL_FIXED, CONTROL_COURANT, CONTROL_RESIDUAL };
enum { PRECISION_AUTO, PRECISION_SINGLE, PRECISION_DOUBLE };
enum { BACKEND_SIMD, BACKEND_LAPACKE, BACKEND_AVX512, BACKEND_AVX2, BACKEND_PORTABLE };

/* Values 0 to 7 are those of theta_scheme. */
enum {
    PRECONDITIONER_LINES = 8,
    PRECONDITIONER_ILU,
    PRECONDITIONER_MULTIGRID,
    PRECONDITIONER_BANDED
};

/* Numbers, whole ones too, are doubles; choices and switches are ints. */
typedef struct Options {
    int scheme;            /* theta_scheme; auto */
    double theta;          /* [0, 1]; auto: 1 in steady solves, TR-BDF2 in time */
    int step_control;      /* auto: fixed if dt is set, else adaptive */
    double dt;             /* > 0; auto. The fixed step, or the first adaptive one */
    double courant;        /* > 0; auto. The fixed Courant number, or the first adaptive one */
    double alpha;          /* > 0; 1. step_control=residual: dt = alpha min(dx) / max|R| */
    int local_steps;       /* off. Per-cell steps in steady solves */
    double dt_min;         /* >= 0; 0 */
    double dt_max;         /* > 0; inf */
    double courant_max;    /* > 0; inf */
    double tolerance;      /* > 0; 1e-8. Residual reduction of steady and linear solves */
    double time_tolerance; /* > 0; 1e-4. Relative error of one adaptive time step */
    double
        iteration_tolerance; /* > 0; auto. Relative error left in a time step's implicit equation */
    int linearised;          /* off. One linearised solve a time step, without iteration */
    double time;             /* finite; 0. Setting it sets the solver's clock */
    double max_steps;        /* whole, >= 0; auto. Accepted steps in one call */
    int preconditioner;      /* auto */
    double linear_tolerance; /* (0, 1); auto: adaptive */
    double krylov_max;       /* whole, [0, 1e6]; auto. Iterations in one linear solve */
    double lag;              /* whole, [1, 1e9]; auto: adaptive. Steps between linearisations */
    double sweeps;         /* whole, [1, 1000]; auto. Of defect correction and line Gauss-Seidel */
    double line_direction; /* whole, [0, 2]; auto: the one with the finest cells */
    int precision;         /* auto: single in Krylov preconditioners, double otherwise */
    int sequence;          /* off. Steady solves start on coarser meshes */
    double memory_budget;  /* MB, > 0; 1024. What scheme=auto may add when it escalates */
    int backend;           /* simd. Belongs to the machine: not stored in restarts */
    double threads;        /* whole, [1, 1024]; 1. Belongs to the machine */
} Options;

Options options_default(void);

/* Both leave `options` as it was on failure. */
theta_status options_parse(Options *options, const char *text);
theta_status options_set_number(Options *options, const char *key, double value);

/* Writes, as snprintf() would, text from which options_parse() restores every bit of all options
 * but those that belong to the machine. */
size_t options_format(const Options *options, char *buffer, size_t capacity);

/* The name of a choice, such as options_choice_name("scheme", THETA_AFM). */
const char *options_choice_name(const char *key, int value);

#endif
