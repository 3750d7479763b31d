/* Runs the integrator of a time step, and has its error estimated. */
#include "time/attempt.h"

#include "solver/step_size.h"
#include "system/equation.h"
#include "system/totals.h"
#include "time/integrators/masses.h"
#include "time/integrators/switches.h"
#include "time/memory.h"

/* The relative error of one explicit step that only an instability explains. Less refuses coarse
 * but stable steps; more lets the state blow up first. */
static const double UNSTABLE_ERROR = 0.01;

/* The error left in a stage: this share of the tolerance of adaptive steps, and this much in
 * prescribed ones. More pollutes the error estimate, or the order; less costs iterations. */
static const double ADAPTIVE_ITERATION = 0.1, PRESCRIBED_ITERATION = 1e-9;

/* A declared total that gains this share of its scale in a step is not conserved. Less warns of
 * rounding; more removes a weak source in silence. */
static const double VISIBLE_SOURCE = 1e-6;

/* Factors are in single precision while its rounding, times the Courant number, is below this many
 * tolerances; the increments that it spoils are far smaller than the state. More lets it into the
 * solution; less doubles the memory traffic of the sweeps. */
static const double SINGLE_NOISE = 4;

/* And while no magnitude is below this share of its component's size. Less may underflow. */
static const double SINGLE_RANGE = 1e-12;

const Integrator *integrator_of(const Tableau *tableau)
{
    static const Integrator *const families[] = {[FAMILY_EXPLICIT] = &integrator_explicit,
                                                 [FAMILY_DIRK] = &integrator_dirk,
                                                 [FAMILY_LINEARISED] = &integrator_linearised,
                                                 [FAMILY_ROSENBROCK] = &integrator_rosenbrock};
    return families[tableau->family];
}

/* Whether the residual with these `moments` would visibly change a declared total within `dt`. */
static bool leaks(const System *system, const Moments *moments, int c, double dt)
{
    return is_conserved(system, c) &&
           fabs(moments->mean[c]) * dt > VISIBLE_SOURCE * system->scales.of[c].scale;
}

static void check_declared_totals(theta_solver *solver, const Step *step)
{
    for (int c = 0; c < step->space->m; c++)
        if (!step->closed[c] && leaks(step->system, &step->to->moments, c, step->dt))
            warn_not_conserved(solver, c);
}

theta_status require_declared_totals(theta_solver *solver, double dt)
{
    const Moments *moments = &solver->work->now->moments;
    for (int c = 0; c < solver->op->m; c++) {
        if (sums_to_zero(moments, c) || !leaks(&solver->system, moments, c, dt))
            continue;
        warn_not_conserved(solver, c);
        solver->loop.cut = solver->loop.rejected = 0;
        return FAIL(THETA_BAD_ARGUMENT, "the prescribed step cannot be solved: %s",
                    solver->warning);
    }
    return THETA_OK;
}

/* Adaptive steps tolerate an inexact matrix, and its sweeps are bound by memory. */
void choose_precision(theta_solver *solver, const Tableau *tableau, bool adaptive)
{
    System *system = &solver->system;
    TimeMemory *memory = time_memory(solver);
    const theta_scheme scheme = system_scheme(system);
    if (tableau->gamma == 0)
        return;
    const bool sweeps = adaptive && tableau->family != FAMILY_LINEARISED &&
                        scheme != THETA_EXPLICIT && scheme != THETA_SEMI_EXPLICIT &&
                        !system_choice(system).basis;
    const double courant = tableau->gamma * memory->next_dt * system->fastest;
    memory->needs_double |=
        sweeps && (FLT_EPSILON * (1 + courant) > SINGLE_NOISE * solver->options.time_tolerance ||
                   accuracy_depth(&solver->work->stages->accuracy) < SINGLE_RANGE);
    system_use_single(system, sweeps && !memory->needs_double);
}

static double stage_tolerance(const Options *options, bool adaptive)
{
    if (options->iteration_tolerance != OPTION_AUTO)
        return options->iteration_tolerance;
    return adaptive ? ADAPTIVE_ITERATION * options->time_tolerance : PRESCRIBED_ITERATION;
}

/* No iteration fails when a prescribed step of such a method is too long, so its error must tell.
 */
static bool may_be_unstable(const Step *step)
{
    const Tableau *tableau = step->tableau;
    return tableau->family == FAMILY_EXPLICIT && tableau->stages > 2;
}

static theta_status estimate_error(Step *step, double *error)
{
    *error = 0;
    if (!step->adaptive && switches_leap_far(step))
        return FAIL(STATUS_UNSOLVED, "a time step moves a value far beyond where its mass holds");
    if (!step->adaptive && !may_be_unstable(step))
        return THETA_OK;
    double relative = 0;
    accuracy_reach(&step->stages->accuracy, step->to,
                   (Progression){step->dt, step->steps_past, step->steps_left,
                                 step->tableau->needs_jacobian && !step->timed});
    TRY(integrator_of(step->tableau)->estimate(step, &relative));
    if (step->adaptive)
        *error = relative / step->system->options->time_tolerance;
    else if (!(relative <= UNSTABLE_ERROR))
        return FAIL(STATUS_UNSOLVED, "an explicit time step is unstable");
    return THETA_OK;
}

theta_status attempt_time_step(theta_solver *solver, Step *step, double strictness, double *error)
{
    const Options *options = &solver->options;
    const Work *work = solver->work;
    const int64_t iterations = solver->stats.linear_iterations;
    step->system = &solver->system;
    step->space = space_of(solver);
    step->from = work->now;
    step->to = work->trial;
    step->change = work->change;
    step->stages = work->stages;
    step->time = options->time;
    step->start_time = work->time;
    step->end_time = just_before(step->end);
    step->gamma_dt = step->tableau->gamma * step->dt;
    step->tolerance = stage_tolerance(options, step->adaptive) * strictness;
    step->plain = step->adaptive && options->scheme == THETA_AUTO;
    for (int c = 0; c < solver->op->m; c++)
        step->closed[c] = sums_to_zero(&work->now->moments, c);
    TRY(masses_begin(step));
    /* Factors without a mass that a value has now would throw it onto a false solution. */
    step->plain &= !solver->op->varying_mass || !solver->system.constrained;
    if (step->gamma_dt > 0)
        equation_set_step(step->system, step->gamma_dt);
    TRY(integrator_of(step->tableau)->attempt(step));
    check_declared_totals(solver, step);
    TRY(estimate_error(step, error));
    if (step->gamma_dt > 0)
        jacobian_review(step->system, (double)(solver->stats.linear_iterations - iterations),
                        step->mismatch, step->risk);
    return THETA_OK;
}
