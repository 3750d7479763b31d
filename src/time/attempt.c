/* Picks the integrator for a time step, runs it, and keeps the totals. */
#include "time/attempt.h"

#include "system/equation.h"
#include "system/totals.h"
#include "time/error.h"

/* The relative error of one explicit step that only an instability explains. Less refuses coarse
 * but stable steps; more lets the state blow up first. */
static const double UNSTABLE_ERROR = 0.01;

/* The error left in a stage: this share of the tolerance of adaptive steps, and this much in
 * prescribed ones. More pollutes the error estimate, or the order; less costs iterations. */
static const double ADAPTIVE_ITERATION = 0.1, PRESCRIBED_ITERATION = 1e-9;

/* A declared total that gains this share of its scale in a step is not conserved. Less warns of
 * rounding; more removes a weak source in silence. */
static const double VISIBLE_SOURCE = 1e-6;

/* A smaller drift of a mean, over its scale, is not worth an evaluation; a larger one adds up. */
static const double ROUNDING_DRIFT = 1e-16;

/* The exact step would keep a total whose residuals all sum to zero, declared or not. */
static theta_status keep_totals(theta_solver *solver, Step *step)
{
    const ComponentScale *own = step->system->scales.of;
    double before[MAX_COMPONENTS], after[MAX_COMPONENTS];
    bool drifted = false;
    space_means(step->space, step->from->q, NULL, before);
    space_means(step->space, step->to->q, NULL, after);
    for (int c = 0; c < step->space->m; c++) {
        if (step->system->model->components[c].flags & THETA_CONSERVED) {
            before[c] = step->system->total[c];
            if (!step->closed[c] &&
                fabs(step->to->moments.mean[c]) * step->dt > VISIBLE_SOURCE * own[c].scale)
                warn_not_conserved(solver, c);
        } else if (!step->closed[c]) {
            before[c] = NAN;
        }
        drifted |= fabs(after[c] - before[c]) > ROUNDING_DRIFT * own[c].scale;
    }
    if (!drifted)
        return THETA_OK;
    restore_means(step->space, before, step->to->q);
    return step_evaluate(step, step->to->q, step->end);
}

/* No iteration fails when a prescribed explicit step is too long, so its error must tell. */
static theta_status require_stable(const Step *step)
{
    double error = 0;
    TRY(step_error(&integrator_explicit, step, &error));
    return error * step->system->options->time_tolerance <= UNSTABLE_ERROR
               ? THETA_OK
               : FAIL(STATUS_UNSOLVED, "an explicit time step is unstable");
}

static double stage_tolerance(const Options *options, bool adaptive)
{
    if (options->iteration_tolerance != OPTION_AUTO)
        return options->iteration_tolerance;
    return adaptive ? ADAPTIVE_ITERATION * options->time_tolerance : PRESCRIBED_ITERATION;
}

theta_status attempt_time_step(theta_solver *solver, const Tableau *tableau, double dt, double end,
                               double *error)
{
    const Options *options = &solver->options;
    const Work *work = solver->work;
    const Integrator *integrator = tableau->gamma == 0   ? &integrator_explicit
                                   : options->linearised ? &integrator_linearised
                                                         : &integrator_dirk;
    Step step = {.system = &solver->system,
                 .space = space_of(solver),
                 .tableau = tableau,
                 .from = work->now,
                 .to = work->trial,
                 .change = work->change,
                 .stages = work->stages,
                 .time = options->time,
                 .dt = dt,
                 .end = end,
                 .gamma_dt = tableau->gamma * dt,
                 .tolerance = stage_tolerance(options, error != NULL),
                 .adaptive = error != NULL,
                 .plain = error && options->scheme == THETA_AUTO};
    for (int c = 0; c < solver->op->m; c++)
        step.closed[c] = sums_to_zero(&work->now->moments, c);
    if (step.gamma_dt > 0)
        equation_set_step(step.system, step.gamma_dt);
    TRY(integrator->attempt(&step));
    TRY(keep_totals(solver, &step));
    if (error)
        return step_error(integrator, &step, error);
    return tableau->gamma == 0 && tableau->stages > 2 ? require_stable(&step) : THETA_OK;
}
