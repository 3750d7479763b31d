/* The iteration on one implicit stage. */
#include "time/integrators/stage.h"

#include "base/message.h"
#include "state/locate.h"
#include "system/equation.h"
#include "system/positivity.h"
#include "time/integrators/masses.h"

/* An iterate keeps at least this share of the last one in positive components. Less lands in a
 * vacuum; more slows a fast decay. */
static const double POSITIVE_FLOOR = 0.01;

/* While the preconditioner alone cuts the defect by this much, GMRES is not worth its products. A
 * larger ratio iterates for long; a smaller one calls GMRES in vain. */
static const double PLAIN_CONTRACTION = 0.4;

/* How long an iteration may take, and go without progress, under Newton-Krylov and under a
 * relaxation scheme. A step that adapts is better off shorter than iterated for long; a prescribed
 * one is not. Lower limits reject steps that would converge; higher ones waste the lost ones. */
typedef struct {
    int adaptive, prescribed, idle;
} Effort;
static const Effort NEWTON = {15, 50, 5}, RELAXATION = {30, 5000, 30};

/* A prescribed step halves a change that the callbacks refuse this often. More seldom helps. */
enum { HALVINGS = 3 };

/* GMRES aims at this share of the tolerance, but leaves between the other two of its residual.
 * Tighter solves are wasted on the nonlinearity; looser ones cost iterations of the stage. */
static const double LINEAR_MARGIN = 0.5, TIGHTEST_FORCING = 1e-3, LOOSEST_FORCING = 0.1;

/* A change measures the error if GMRES left less than this share. Above it the two part ways. */
static const double TRUSTED_SOLVE = 0.5;

/* Any other change must be this far below the tolerance, while the defect grows by less than
 * STEADY_DEFECT. Nearer, a creeping iteration passes; farther, round-off prevents it. */
static const double UNTRUSTED_MARGIN = 1e-4, STEADY_DEFECT = 2;

/* Above this contraction an iteration is slow: its last change is taken for its error, and the
 * Jacobian is looked at again. Higher trusts creeping iterations; lower rebuilds in vain. */
static const double SLOW = 0.5;

/* A defect this far above its change belongs to fast modes; its fall says nothing of slow ones. A
 * higher ratio ends stiff stages too soon; a lower one costs every stage a second iteration. */
static const double STIFF_DEFECT = 30;

/* An iteration diverges when the defect and the change are this far above their least. Less gives
 * up on good changes that raise a stiff defect; more overflows. */
static const double DIVERGED_DEFECT = 1e4, DIVERGED_CHANGE = 2;

/* A defect within this many roundings excuses GMRES, and within the second needs no solve. Fewer
 * iterate on noise; more end before a tight tolerance is met. */
static const double NOISY_ROUNDINGS = 100, SOLVED_ROUNDINGS = 8;

static double measure(const Step *step, const double *vector)
{
    return accuracy_norm(&step->stages->accuracy, vector, LEFT_OUT_DEFECT);
}

typedef struct {
    double defect, change; /* measures: of step times the defect, and of the last change */
    double aim;            /* the measure that GMRES should bring down to the tolerance */
    double size;           /* the defect's norm in the space that GMRES works in */
    double ratio;          /* of the last two defects */
    double contraction;    /* the share of the error that the last change is thought to have left */
    bool trusted;          /* the last change came from a linear solve that met its tolerance */
} Progress;

/* What a constraint lacks after a long step is no reason for an impulse in a brief one, whose
 * pressure would be off in proportion. It is made up at the pace of long steps. */
static void form_defect(const Step *step, const double *y, double time, Progress *now)
{
    double *defect = step->stages->defect;
    now->size =
        equation_defect(step->system, step->gamma_dt, step->stages->known, y, step->to->r, defect);
    if (step->system->constrained && step->brevity < 1) {
        masses_excuse(step, 1 - step->brevity * (time - step->time) / step->dt, defect);
        now->size = space_norm(step->space, defect);
    }
    now->aim = now->defect = step->gamma_dt * measure(step, defect);
    if (!step->system->mass)
        return;
    masses_weigh_defect(step, defect);
    now->aim *= step->system->constrained ? constraint_weight(step) : 1;
    now->defect = step->gamma_dt * measure(step, step->stages->weighed);
}

/* The unknown of a constraint of index 2 changes by the errors of the others over the step. */
static double measure_change(const Step *step)
{
    if (!step->system->constrained)
        return measure(step, step->change);
    masses_select(step, DIFFERENTIAL_VALUES | FOLLOWED_VALUES, step->change, step->stages->weighed);
    return measure(step, step->stages->weighed);
}

static bool is_round_off(const Step *step, const Progress *now)
{
    return step->gamma_dt * now->size <
           NOISY_ROUNDINGS * DBL_EPSILON * (1 + step->gamma_dt * step->system->scales.stiffness);
}

/* A defect bounds nothing without a mass, and a small change does not show that a constraint holds.
 * So both must be small, unless rounding keeps the defect from falling. */
static bool constraints_hold(const Step *step, const Progress *now)
{
    if (now->defect <= step->tolerance)
        return now->change * fmin(1, now->ratio / (1 - fmin(now->ratio, SLOW))) <= step->tolerance;
    return (now->trusted || is_round_off(step, now)) && now->ratio > SLOW &&
           now->ratio < STEADY_DEFECT &&
           now->change <= UNTRUSTED_MARGIN * step->tolerance + SOLVED_ROUNDINGS * DBL_EPSILON;
}

/* Step times the defect bounds the error of a dissipative problem, but a stiff one drowns it in
 * round-off. Then the size of the changes decides. */
static bool has_converged(const Step *step, const Progress *now)
{
    if (step->system->constrained)
        return constraints_hold(step, now);
    if (now->defect <= step->tolerance)
        return true;
    if (!now->trusted)
        return now->change <= UNTRUSTED_MARGIN * step->tolerance && now->ratio < STEADY_DEFECT;
    const double left = now->contraction < SLOW ? now->contraction / (1 - now->contraction) : 1;
    return now->change * left <= step->tolerance;
}

static theta_status fail_to_converge(const Step *step, const char *how)
{
    const Place place =
        place_of_largest(step->space, step->system->model->components, step->stages->defect);
    return FAIL(STATUS_UNSOLVED, "the iteration of a time step %s, worst at %s", how, place.text);
}

/* Adds step->change to y, or as much of it as the callbacks admit. */
static theta_status move_iterate(Step *step, double *y, double time, Progress *now)
{
    theta_status status = THETA_OK;
    const int halvings = step->adaptive ? 0 : HALVINGS;
    if (halvings > 0)
        space_copy(step->space, step->system->scratch[0], y);
    for (int k = 0; k <= halvings; k++) {
        apply_change(step->system, k ? step->system->scratch[0] : y, ldexp(1, -k), step->change,
                     POSITIVE_FLOOR, y);
        status = step_evaluate(step, y, time);
        if (!retryable(status))
            break;
        now->trusted = false;
    }
    return status;
}

/* A shorter step is easier to solve, but not with constraints. */
static bool gives_up_early(const Step *step)
{
    return step->adaptive && !step->system->constrained;
}

static theta_status improve(Step *step, double *y, double time, Progress *now)
{
    LinearReport linear;
    const double wanted =
        fmin(fmax(LINEAR_MARGIN * step->tolerance / now->aim, TIGHTEST_FORCING), LOOSEST_FORCING);
    double *slope = step->system->op->varying_mass ? step->stages->rate : NULL;
    if (slope)
        equation_slope(step->system, step->gamma_dt, step->stages->known, y, slope);
    /* A step that is only tried buys no stronger preconditioner. */
    const LinearProblem problem = {.q = y,
                                   .r = step->to->r,
                                   .time = time,
                                   .step = step->gamma_dt,
                                   .b = step->stages->defect,
                                   .size = now->size,
                                   .tolerance = wanted,
                                   .at_round_off = is_round_off(step, now) || step->last_iteration,
                                   .plain = step->plain,
                                   .slope = slope};
    TRY(system_solve(step->system, problem, step->change, &linear));
    if (linear.fell_short && gives_up_early(step) && !is_round_off(step, now))
        return fail_to_converge(step, "stalls in GMRES");
    const double last_change = now->change, last_defect = now->defect;
    now->change = measure_change(step);
    now->trusted = linear.left < TRUSTED_SOLVE;
    TRY(move_iterate(step, y, time, now));
    form_defect(step, y, time, now);
    now->ratio = now->defect / last_defect;
    now->contraction = last_defect < STIFF_DEFECT * now->change ? now->ratio
                       : last_change > 0 ? fmax(now->ratio, now->change / last_change)
                                         : 1;
    step->plain &= now->ratio < PLAIN_CONTRACTION;
    return THETA_OK;
}

theta_status solve_stage(Step *step, double *y, double time)
{
    const Effort effort = traits_for(step->system->options).newton ? NEWTON : RELAXATION;
    Progress now = {0};
    form_defect(step, y, time, &now);
    double least = now.defect, least_change = INFINITY;
    /* Rounding alone may lie in the totals that GMRES cannot change, and so break it down. */
    const double rounding = SOLVED_ROUNDINGS * DBL_EPSILON * measure(step, y);
    for (int iteration = 0, since_least = 0; now.defect > rounding; iteration++) {
        if (iteration == (gives_up_early(step) ? effort.adaptive : effort.prescribed) ||
            (step->last_iteration && step->system->stats->linear_iterations > step->last_iteration))
            return fail_to_converge(step, "converges too slowly");
        TRY(improve(step, y, time, &now));
        if (has_converged(step, &now))
            break;
        /* A good change can raise a stiff defect by orders, so either may show progress. */
        since_least = now.defect < least || now.change < least_change ? 0 : since_least + 1;
        least = fmin(least, now.defect);
        least_change = fmin(least_change, now.change);
        if (since_least > effort.idle ||
            (now.defect > DIVERGED_DEFECT * least && now.change > DIVERGED_CHANGE * least_change))
            return fail_to_converge(step, "diverges");
        /* A Jacobian from the start of a long step may be far from that at its end. */
        if (now.ratio > SLOW && (iteration & (iteration + 1)) == 0) {
            if (now.ratio > 1)
                jacobian_blame(step->system, NAN);
            else
                jacobian_trust(step->system);
            TRY(jacobian_update(step->system, y, time));
        }
    }
    step_note_sums(step);
    return THETA_OK;
}
