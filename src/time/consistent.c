/* A backward Euler step needs no algebraic values to start from, so short ones find them. Most are
 * frozen: the other equations lose the rate that they had before the step, and move only by what
 * the constraints do to them.
 *
 * Where a constraint can be met by its own unknown (index 1), the values with a mass are put back.
 * Where it cannot (index 2), they are projected, as onto a velocity without divergence. The
 * unknown, a multiplier such as the pressure, then holds an impulse; it is found from a step that
 * is not frozen. */
#include "time/consistent.h"

#include "solver/driver.h"
#include "solver/step_size.h"
#include "state/locate.h"
#include "system/constraint/levels.h"
#include "system/equation.h"
#include "system/linear/inverse.h"
#include "system/mass.h"
#include "system/positivity.h"
#include "time/feedback.h"
#include "time/integrators/masses.h"
#include "time/integrators/switches.h"

/* The Courant number of those steps, and the most that they take of the call. A multiplier is off
 * in proportion; a smaller one magnifies rounding in it. */
static const double SHORT_STEP = 1e-4;

/* With a stabilised pressure they take this share of its feedback time, and the projection is
 * repeated this often. Less leaves a fast transient on which the preconditioner is poor; more moves
 * what the projection takes out by many cells. */
static const double STABILISED_STEP = 0.25;
enum { PROJECTIONS = 3 };

/* Unknowns of index 1 are found this often at most. Each time leaves the share step / feedback time
 * of their error, and they count as multipliers if that is above the second. */
enum { MOST_PASSES = 12 };
static const double MOST_FEEDBACK = 0.1;

/* They span this many roundings of the clock. Fewer lose the rate of a moving constraint; more skip
 * a fast transient late in a run. */
static const double LEAST_ROUNDINGS = 1e6;

/* Their iteration ends with a change of this share of the magnitudes; or of the second in all
 * values that have a mass, where it has ceased to shrink. Less iterates on rounding; more shows in
 * the first step. */
static const double SETTLED = 1e-6, ROUNDING = 1e-12;

/* With a stabilised pressure, all but the last step end at this change. Less is far below the error
 * of the projection; more adds to it. */
static const double ROUGHLY_SETTLED = 1e-2;

/* A defect that has fallen to this share may be rounding, on which GMRES stalls. Less fails starts
 * that are right; more passes a pressure that is not. */
static const double EXHAUSTED = 1e-9;

/* Scales are renewed after the projection of a start whose constraints are this far off. Less does
 * so in vain; more iterates in units that no longer fit. */
static const double FAR = 0.01;

/* GMRES leaves this share of a defect. More costs Newton steps; less is lost to nonlinearity. */
static const double FORCING = 1e-3;

/* A change measures the error if GMRES left less than this share. Above it the two part ways. */
static const double TRUSTED_SOLVE = 0.5;

/* Newton's method gets this many steps, and halves each this often at most. Fewer give up on a
 * start that is far off; more are slow to report one that has no solution. */
enum { MOST_ITERATIONS = 100, MOST_HALVINGS = 30 };

/* A positive value keeps this share of itself in an iteration. Less lands in a vacuum; more slows a
 * large correction. */
static const double POSITIVE_FLOOR = 0.01;

/* A step below this share of what its error allows is brief. A larger share treats the halves at
 * the end of each call so; a smaller one lets the pressure's error grow as much. */
static const double BRIEF = 0.4;

/* The unknown of a constraint is under error control until a step reaches this share of its
 * feedback time. Beyond that the values that it drives show its errors. More lets a stabilised
 * pressure limit the step; less leaves out one that acts too weakly to be seen. */
static const double WEAK_FEEDBACK = 0.01;

void plan_constraints(const theta_solver *solver, Step *step, double wanted)
{
    const double share = step->dt / wanted;
    step->brevity = step->adaptive && share < BRIEF ? share : 1;
    for (int c = 0; c < solver->op->m; c++) {
        double *feedback = &feedback_times(solver)[c];
        *feedback = step->dt < WEAK_FEEDBACK * *feedback ? *feedback : 0;
        step->followed[c] = *feedback > 0;
    }
}

theta_status require_constraint_solver(const theta_solver *solver, const char *caller)
{
    const Options *options = &solver->options;
    if (!solver->system.constrained)
        return THETA_OK;
    TRY(mass_require_scheme(&solver->system, caller));
    const Tableau tableau = tableau_for(options, options->integrator, false);
    if (tableau.family == FAMILY_LINEARISED)
        return FAIL(THETA_BAD_ARGUMENT,
                    "%s: linearised=on cannot solve a constraint (a mass of 0); set it to off",
                    caller);
    if (tableau.stages == 2 && tableau.gamma < 0.5)
        return FAIL(THETA_BAD_ARGUMENT,
                    "%s: theta=%g is unstable with a constraint (a mass of 0); use 0.5 or more",
                    caller, tableau.gamma);
    if (tableau.family != FAMILY_DIRK)
        return FAIL(THETA_BAD_ARGUMENT,
                    "%s: integrator=%s cannot solve a constraint (a mass of 0); use auto, esdirk4 "
                    "or tr-bdf2",
                    caller, tableau.name);
    return THETA_OK;
}

static double measure(const Step *step, unsigned kinds, const double *vector)
{
    masses_select(step, kinds, vector, step->stages->weighed);
    return accuracy_norm(&step->stages->accuracy, step->stages->weighed, 1);
}

enum { ALGEBRAIC = FOLLOWED_VALUES | OTHER_VALUES, ALL = ALGEBRAIC | DIFFERENTIAL_VALUES };

/* The error of the state that the constraints in the residual `r` stand for. */
static double violation(const Step *step, const double *r)
{
    return constraint_time(step) * measure(step, ALGEBRAIC, r);
}

/* The norms of a step's defect, and of its part in the constraints. */
typedef struct {
    double whole, constraints;
} Defect;

static theta_status find_defect(Step *step, double time, Defect *defect)
{
    Stages *stages = step->stages;
    TRY(iterate_evaluate(step->system->model, step->to, time));
    defect->whole = equation_defect(step->system, step->gamma_dt, stages->known, step->to->q,
                                    step->to->r, stages->defect);
    masses_select(step, ALGEBRAIC, stages->defect, stages->weighed);
    defect->constraints = space_norm(step->space, stages->weighed);
    return THETA_OK;
}

static theta_status fail(const Step *step)
{
    masses_select(step, ALGEBRAIC, step->stages->defect, step->stages->weighed);
    const Place place =
        place_of_largest(step->space, step->system->model->components, step->stages->weighed);
    return FAIL(THETA_DIVERGED,
                "no state near the start satisfies the constraints; they are worst at %s. Each "
                "must fix a value without mass, by itself or by its first derivative in time",
                place.text);
}

/* Adds the largest share of step->change that lowers the defect, or any if it is `small`. A
 * projection may raise the other equations' defect on its way. */
static theta_status move(Step *step, double time, bool small, Defect *defect)
{
    double *old = step->stages->slope[1];
    const Defect before = *defect;
    space_copy(step->space, old, step->to->q);
    for (int k = 0; k <= MOST_HALVINGS; k++) {
        apply_change(step->system, old, ldexp(1, -k), step->change, POSITIVE_FLOOR, step->to->q);
        const theta_status status = find_defect(step, time, defect);
        if (status != THETA_OK && !retryable(status))
            return status;
        if (status == THETA_OK &&
            (small || defect->whole < before.whole || defect->constraints < before.constraints / 2))
            return THETA_OK;
    }
    return fail(step);
}

/* Solves the equation of a step that ends at `time` for step->to, by Newton's method. The mass
 * stays as it is. */
static theta_status iterate(Step *step, double time)
{
    System *system = step->system;
    Defect defect;
    double last = INFINITY;
    TRY(find_defect(step, time, &defect));
    const Defect first = defect;
    for (int k = 0; k < MOST_ITERATIONS && defect.whole > 0; k++) {
        LinearReport report;
        const double before = defect.whole;
        TRY(system_solve(system,
                         (LinearProblem){.q = step->to->q,
                                         .r = step->to->r,
                                         .time = time,
                                         .step = step->gamma_dt,
                                         .b = step->stages->defect,
                                         .size = defect.whole,
                                         .tolerance = FORCING,
                                         .at_round_off = last < SETTLED / FORCING},
                         step->change, &report));
        /* A component that was at rest has no scale yet. */
        accuracy_reach(&step->stages->accuracy, step->to, (Progression){0});
        const double change = measure(step, ALL, step->change);
        const bool still = measure(step, DIFFERENTIAL_VALUES, step->change) <= ROUNDING;
        const bool holds = constraint_time(step) * defect.constraints <= step->tolerance ||
                           defect.constraints <= EXHAUSTED * first.constraints;
        const bool solved = report.left < TRUSTED_SOLVE || step->gamma_dt * before <= ROUNDING ||
                            before <= EXHAUSTED * first.whole;
        const bool settled =
            holds && solved && (change <= step->tolerance || (still && change > last / 2));
        TRY(move(step, time, settled || (holds && still), &defect));
        if (settled)
            return THETA_OK;
        last = change;
        if (defect.whole > before / 2 && !holds) {
            jacobian_invalidate(system);
            TRY(jacobian_update(system, step->to->q, time));
        }
    }
    return defect.whole > 0 ? fail(step) : THETA_OK;
}

/* step->to->q takes the values of these `kinds` from `source`. */
static void take_values(const Step *step, unsigned kinds, const double *source)
{
    masses_select(step, kinds, source, step->change);
    masses_select(step, ALL & ~kinds, step->to->q, step->to->q);
    space_blend(step->space, step->to->q, 1, step->to->q, 1, step->change);
}

/* Takes a short step from step->to, and then puts back the values that are `unchanged`. Sets `idle`
 * if a frozen step had nothing to do. */
static theta_status pass(Step *step, bool frozen, unsigned unchanged, bool *idle)
{
    double *before = step->stages->value[1], *known = step->stages->known;
    TRY(step_evaluate(step, step->to->q, step->start_time));
    accuracy_begin(&step->stages->accuracy, step->to, false);
    *idle = frozen && violation(step, step->to->r) <= ROUNDING;
    if (*idle)
        return THETA_OK;
    space_copy(step->space, before, step->to->q);
    mass_divide(step->system, step->to->r, known);
    space_blend(step->space, known, 1, before, frozen ? -step->gamma_dt : 0, known);
    TRY(iterate(step, step->start_time + (frozen ? 0 : step->gamma_dt)));
    take_values(step, unchanged, before);
    return switches_stop_jump(step, before);
}

/* Makes the solver's state the start of `step`, with scales and a Jacobian that fit it. */
static theta_status start_from_state(theta_solver *solver, Step *step, double span)
{
    const Work *work = solver->work;
    step->from = work->now;
    step->to = work->trial;
    TRY(update_time_scales(solver, span, false));
    space_copy(step->space, step->to->q, step->from->q);
    return jacobian_begin_step(step->system, work->now->q, work->time);
}

static theta_status adopt(theta_solver *solver, Step *step)
{
    TRY(step_evaluate(step, step->to->q, step->start_time));
    adopt_trial(solver);
    return THETA_OK;
}

/* Step.followed marks the components of index 1. */
static theta_status settle(theta_solver *solver, Step *step, bool stabilised, double span)
{
    bool plain = step->system->op->varying_mass, multipliers = false, idle = false;
    for (int c = 0; c < step->space->m; c++) {
        plain |= step->followed[c] && is_constraint(step->system, c);
        multipliers |= !step->followed[c];
    }
    const bool far = violation(step, step->from->r) > FAR;
    equation_set_step(step->system, step->gamma_dt);
    for (int k = 0; plain && !idle && k < (multipliers ? 1 : MOST_PASSES); k++)
        TRY(pass(step, true, DIFFERENTIAL_VALUES | OTHER_VALUES, &idle));
    step->tolerance = stabilised ? ROUGHLY_SETTLED : SETTLED;
    for (int k = 0; multipliers && !idle && k < PROJECTIONS; k++) {
        TRY(pass(step, true, OTHER_VALUES, &idle));
        if (k == 0 && far) { /* it may have set components in motion that had no scale */
            TRY(adopt(solver, step));
            TRY(start_from_state(solver, step, span));
        }
    }
    if (multipliers) {
        TRY(pass(step, false, DIFFERENTIAL_VALUES | FOLLOWED_VALUES, &idle));
        step->tolerance = SETTLED;
        TRY(pass(step, true, stabilised ? 0 : OTHER_VALUES, &idle));
    }
    return adopt(solver, step);
}

/* Finds the multipliers. A pressure that a fourth difference stabilises is one, though of index 1
 * in name: a velocity with a divergence would need a huge one, for an instant. */
static theta_status classify(Step *step, bool *stabilised)
{
    System *system = step->system;
    const double shortest = step->gamma_dt;
    for (int c = 0; c < step->space->m; c++) {
        double rough = INFINITY;
        bool pressure = false;
        if (is_constraint(system, c))
            TRY(feedback_time(step, step->from, c, &rough));
        step->followed[c] = shortest < MOST_FEEDBACK * rough;
        if (!step->followed[c] || isinf(rough) || !cells_are_coupled(system))
            continue;
        equation_set_step(system, shortest);
        TRY(inverse_update(system, shortest));
        TRY(find_stabilised_pressure(step, c, &pressure));
        step->followed[c] = !pressure;
        *stabilised |= pressure;
        step->gamma_dt = fmax(step->gamma_dt, pressure ? STABILISED_STEP * rough : 0);
    }
    return THETA_OK;
}

theta_status make_consistent(theta_solver *solver, const Transient *run)
{
    System *system = &solver->system;
    Work *work = solver->work;
    const double span =
        run->end > solver->options.time ? run->end - solver->options.time : INFINITY;
    const Tableau tableau =
        tableau_for(&(Options){.theta = OPTION_AUTO}, INTEGRATOR_TR_BDF2, false);
    bool stabilised = false;
    if (!system->constrained)
        return THETA_OK;
    TRY(require_constraint_solver(solver, run->name));
    system_use_scheme(system, THETA_AUTO);
    TRY(stages_reserve(&work->stages, system, &tableau));
    Step step = {.system = system,
                 .space = space_of(solver),
                 .tableau = &tableau,
                 .change = work->change,
                 .stages = work->stages,
                 .start_time = work->time,
                 .tolerance = SETTLED};
    TRY(start_from_state(solver, &step, span));
    /* A value at rest has a scale as small as the tolerance, but may now have to jump. */
    for (int c = 0; c < system->op->m; c++)
        space_of(solver)->scale[c] = fmax(space_of(solver)->scale[c], system->scales.of[c].size);
    TRY(constraints_require_solvable(system, work->now));
    step.gamma_dt = fmax(SHORT_STEP * fmin(1 / system->fastest, span),
                         LEAST_ROUNDINGS * DBL_EPSILON * fabs(work->time));
    TRY(classify(&step, &stabilised));
    /* A stabilised constraint that holds leaves nothing open, and its projection is not exact. */
    if (!stabilised || violation(&step, work->now->r) > solver->options.time_tolerance)
        TRY(settle(solver, &step, stabilised, span));
    for (int c = 0; c < system->op->m; c++) {
        feedback_times(solver)[c] = 0;
        if (is_constraint(system, c) && step.followed[c])
            TRY(feedback_time(&step, work->now, c, &feedback_times(solver)[c]));
    }
    return THETA_OK;
}
