/* The outcome of a run as text or as JSON. */
#include "report.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

void report_text(const Command *command, const Outcome *outcome)
{
    const theta_stats *stats = &outcome->stats;
    const Diagnostics *flow = &outcome->flow;
    if (command->time_accurate)
        printf("\n%s t = %.15g", outcome->converged ? "Reached" : "Stopped at", stats->time);
    else
        printf("\n%s: residual %.2e", outcome->converged ? "Converged" : "Not converged",
               stats->residual);
    printf(" after %" PRId64 " steps and %.3g s\n", stats->steps, outcome->seconds);
    printf("  scheme                      %s (preconditioner %s, back end %s)\n", stats->scheme,
           stats->preconditioner, stats->backend);
    printf("  linear iterations           %" PRId64 "\n", stats->linear_iterations);
    printf("  residual evaluations        %" PRId64 "\n", stats->residual_evaluations);
    printf("  largest Courant number      %.3g\n", stats->courant_max);
    printf("  torque, inner sphere        %.7g\n", flow->torque_inner);
    printf("  torque, outer sphere        %.7g\n", flow->torque_outer);
    printf("  u_r at mid-gap, equator     %+.6g\n", flow->ur_equator);
    printf("  meridional kinetic energy   %.6g\n", flow->kinetic_energy_meridional);
    printf("  circulation cells           %d in each hemisphere\n", flow->circulation_cells);
    printf("  mass drift                  %.1e\n", flow->mass_drift);
}

static void json_count(const char *key, int64_t count)
{
    printf(", \"%s\": %" PRId64, key, count);
}

static void json_number(const char *key, double number)
{
    if (isfinite(number))
        printf(", \"%s\": %.17g", key, number);
    else
        printf(", \"%s\": null", key);
}

static void json_text(const char *key, const char *text)
{
    printf(", \"%s\": \"", key);
    for (; *text; text++) {
        if (*text == '"' || *text == '\\')
            printf("\\%c", *text);
        else if ((unsigned char)*text < ' ')
            printf("\\u%04x", (unsigned)*text);
        else
            putchar(*text);
    }
    putchar('"');
}

void report_json(const Outcome *outcome)
{
    const theta_stats *stats = &outcome->stats;
    const Diagnostics *flow = &outcome->flow;
    printf("{\"converged\": %s", outcome->converged ? "true" : "false");
    json_count("steps", stats->steps);
    json_count("rejected_steps", stats->rejected_steps);
    json_count("residual_evaluations", stats->residual_evaluations);
    json_count("linearisations", stats->linearisations);
    json_count("factorisations", stats->factorisations);
    json_count("linear_iterations", stats->linear_iterations);
    json_number("residual", stats->residual);
    json_number("courant_max", stats->courant_max);
    json_number("time", stats->time);
    json_number("pseudo_time", stats->pseudo_time);
    json_number("seconds", outcome->seconds);
    json_number("torque_inner", flow->torque_inner);
    json_number("torque_outer", flow->torque_outer);
    json_number("mass_drift", flow->mass_drift);
    json_number("ur_equator", flow->ur_equator);
    json_number("kinetic_energy_meridional", flow->kinetic_energy_meridional);
    json_count("circulation_cells", flow->circulation_cells);
    json_text("scheme", stats->scheme);
    json_text("preconditioner", stats->preconditioner);
    json_text("precision", stats->precision);
    json_text("backend", stats->backend);
    json_count("memory", stats->memory);
    json_count("messages", stats->messages);
    json_count("message_bytes", stats->message_bytes);
    json_count("reductions", stats->reductions);
    json_text("message", outcome->message);
    json_text("warning", stats->warning);
    puts("}");
}
