/* The solver's options. One table serves the setters, the parser, the help text and restarts. */
#ifndef THETA_OPTIONS_H
#define THETA_OPTIONS_H

#include <stdbool.h>
#include <thetacfd.h>

/* A number or a switch whose default is "auto" holds this until it is set. */
#define OPTION_AUTO (-1.0)

enum { CONTROL_AUTO, CONTROL_ADAPTIVE, CONTROL_FIXED, CONTROL_COURANT, CONTROL_RESIDUAL };
enum {
    INTEGRATOR_AUTO,
    INTEGRATOR_TR_BDF2,
    INTEGRATOR_ESDIRK4,
    INTEGRATOR_RK3,
    INTEGRATOR_ROSENBROCK
};
enum { STABILITY_AUTO, STABILITY_OFF, STABILITY_WARN, STABILITY_FOLLOW };
enum { PRECISION_AUTO, PRECISION_SINGLE, PRECISION_DOUBLE };
enum { BACKEND_SIMD, BACKEND_LAPACKE, BACKEND_AVX512, BACKEND_AVX2, BACKEND_PORTABLE };

/* Values 0 to 7 are those of theta_scheme. */
enum {
    PRECONDITIONER_LINES = 8,
    PRECONDITIONER_ILU,
    PRECONDITIONER_MULTIGRID,
    PRECONDITIONER_BANDED
};

/* Numbers, whole ones too, are doubles; choices and switches are ints. The table in options_table.c
 * gives each one's meaning, range and default. */
typedef struct Options {
    int scheme, integrator, step_control, preconditioner, precision, backend, stability;
    int local_steps, linearised, sequence;
    double theta, dt, courant, alpha, dt_min, dt_max, courant_max, time;
    double tolerance, error_tolerance, time_tolerance, iteration_tolerance, linear_tolerance;
    double max_steps, krylov_max, lag, sweeps, line_direction, memory_budget, threads, batch;
    uint64_t given; /* a bit for each row of the table that has been set */
} Options;

/* Every option at its default. */
Options options_default(void);

/* Applies the key=value entries of `text`. Leaves `options` as it was on failure. */
theta_status options_parse(Options *options, const char *text);

/* Sets the number or switch `key` to `value`. Leaves `options` as it was on failure. */
theta_status options_set_number(Options *options, const char *key, double value);

/* Writes, as snprintf() would, text from which options_parse() restores every bit of all options
 * but those that belong to one run: backend, threads, batch and max_steps. */
size_t options_format(const Options *options, char *buffer, size_t capacity);

/* The name of a choice, such as options_choice_name("scheme", THETA_AFM). */
const char *options_choice_name(const char *key, int value);

/* The option step_control, with "auto" resolved. */
int control_kind(const Options *options);

#endif
