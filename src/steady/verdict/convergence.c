/* A steady solve has converged when its residual has fallen by the tolerance, or as far as rounding
 * lets it, and its estimated error is small in every cell. */
#include "steady/verdict/convergence.h"

#include "state/locate.h"
#include "steady/openness.h"
#include "steady/verdict/causes.h"
#include "steady/verdict/error.h"
#include "system/units/local.h"

#include <string.h>

/* A residual within this many times the rounding noise cannot fall further. A narrower margin
 * is never reached; a wider one stops early. */
static const double NOISE_MARGIN = 4;

/* Times the stiffness, a scaled residual above which there is no need to measure that noise. A
 * higher bound costs evaluations; a lower one misses round-off. */
static const double NOISE_BOUND = 1e3 * DBL_EPSILON;

/* Round-off counts as convergence if it comes before a fall of REACHABLE, unless the tolerance is
 * below TIGHTEST_TOLERANCE. Looser, an unmet tolerance passes; tighter, warm starts stall. */
static const double REACHABLE = 1e-8, TIGHTEST_TOLERANCE = 1e-14;

/* While the last step, times the fall of the residual in it, is this far above the bound, so is the
 * error. Less takes a step too many; more estimates in vain. */
static const double STILL_MOVING = 10;

/* A relaxation scheme estimates again when its residual has fallen by what the error lacked and by
 * this margin, but by LONGEST_WAIT at most; at round-off, every so many steps. Sooner, estimates
 * cost more than the steps; later, steps are wasted. */
static const double WAIT_MARGIN = 0.25, LONGEST_WAIT = 0.01;
enum { STEPS_AT_ROUND_OFF = 40 };

/* Steps below this Courant number have collapsed, as at a jump in the residual, and that they
 * change nothing proves nothing. Less lets such a stall pass; more keeps a cautious scheme from
 * ending. */
static const double COLLAPSED_COURANT = 1e-3;

/* An error this many times the last step's change lies in modes that such steps do not reach. */
static const double OUT_OF_REACH = 10;

/* A step that leaves more than this share of the residual has not lowered it. Less ends solves that
 * still converge; nearer to 1, noise passes for progress. */
static const double STAGNANT_FALL = 0.7;

/* An error that has not halved in this many estimates is as small as it can be shown to be. Up to
 * TOLERABLE the solve then ends with a warning. Fewer give up on slow modes; more only waste steps.
 * A larger error may be that of a runaway. */
enum { FUTILE_ESTIMATES = 3 };
static const double TOLERABLE = 1e-3;

/* Thin cells are given up after this many, since a scheme that undershoots has no positive solution
 * there. A tail takes about six steps to fall to the next depth. */
enum { FUTILE_IN_DEPTHS = 8 };

static double start_norm(const theta_solver *solver)
{
    double squares[MAX_COMPONENTS];
    for (int c = 0; c < solver->op->m; c++)
        squares[c] = steady_components(solver)[c].start_square / square_unit(solver, c);
    return space_norm_of(space_of(solver), squares);
}

double relative_residual(const theta_solver *solver)
{
    const double norm = residual_norm(solver);
    return norm == 0 ? 0 : norm / start_norm(solver);
}

theta_status steady_report(theta_solver *solver, theta_status status, const char *verdict,
                           const char *advice)
{
    const Work *work = solver->work;
    if (status != THETA_OK)
        warn_of_totals(solver);
    const Place place =
        place_of_largest(space_of(solver), solver->system.model->components, work->now->r);
    char error[64] = "";
    if (solver->stats.error > 0 && isfinite(solver->stats.error))
        text_format(error, sizeof error, "; the estimated error is %.1e", solver->stats.error);
    return FAIL(
        status,
        "%s after %lld steps: the residual is %.2e of its start, and largest at %s%s%s%s%s%s",
        verdict, (long long)solver->stats.steps, solver->stats.residual, place.text, error,
        *advice ? ". " : "", advice, *solver->warning ? ". Warning: " : "", solver->warning);
}

/* The bound on a state whose residual has not fallen. A tighter tolerance tightens it too. */
static double bound_by_error_alone(const Options *options)
{
    return options->error_tolerance * fmin(1, options->tolerance / REACHABLE);
}

/* Whether Newton's steps neither move the state nor lower its residual. A host's own rounding, as
 * in a logarithm, may set a floor far above that of the state. */
static bool is_stagnant(const theta_solver *solver)
{
    const Control *control = control_of(solver);
    return traits_for(&solver->options).newton && control->fall > STAGNANT_FALL &&
           control->change <= bound_by_error_alone(&solver->options);
}

static theta_status assess_by_error_alone(theta_solver *solver, bool *converged)
{
    const double bound = bound_by_error_alone(&solver->options);
    bool plain = false;
    TRY(error_is_plain(solver, bound, &plain));
    return plain ? THETA_OK : error_estimate(solver, bound, false, converged);
}

static bool estimate_is_due(const theta_solver *solver, bool at_round_off)
{
    const SteadyMemory *memory = steady_memory(solver);
    const Control *control = &memory->control;
    if (traits_for(&solver->options).newton)
        return at_round_off || memory->depths == DEPTHS_SOUNDED ||
               control->change * fmin(control->fall, 1) <=
                   STILL_MOVING * solver->options.error_tolerance;
    return memory->awaited == 0 || solver->stats.residual <= memory->awaited ||
           (at_round_off && solver->stats.steps % STEPS_AT_ROUND_OFF == 0);
}

static theta_status assess_error(theta_solver *solver, bool at_round_off, bool *converged)
{
    SteadyMemory *memory = steady_memory(solver);
    const double bound = solver->options.error_tolerance;
    if (!estimate_is_due(solver, at_round_off))
        return THETA_OK;
    /* Another Newton step costs no more than a thorough estimate, and does more good. */
    const bool thorough =
        !traits_for(&solver->options).newton || at_round_off || memory->control.change <= bound;
    TRY(error_estimate(solver, bound, thorough, converged));
    memory->awaited = solver->stats.residual *
                      fmin(fmax(WAIT_MARGIN * bound / memory->error, LONGEST_WAIT), WAIT_MARGIN);
    const SchemeTraits traits = traits_for(&solver->options);
    if (memory->error > bound && memory->error > OUT_OF_REACH * memory->control.change)
        control_lengthen(&memory->control, &traits);
    if (memory->least_error == 0 || memory->error < memory->least_error / 2) {
        memory->least_error = memory->error;
        memory->futile = 0;
        memory->control.busy += memory->control.idle; /* that is progress */
        memory->control.idle = 0;
    } else {
        memory->futile += thorough || memory->depths == DEPTHS_SOUNDED || memory->futile > 0 ||
                          memory->error <= bound;
    }
    *converged |= memory->depths != DEPTHS_SOUNDED && memory->futile >= FUTILE_ESTIMATES &&
                  memory->error <= TOLERABLE && !has_run_away(solver, memory->error_component);
    return THETA_OK;
}

/* A positive component that the host gave no magnitude must converge in its thinnest cells too. */
static theta_status assess_depths(theta_solver *solver, bool *converged)
{
    SteadyMemory *memory = steady_memory(solver);
    if (memory->depths == DEPTHS_SOUNDED && !*converged && memory->futile >= FUTILE_IN_DEPTHS) {
        memory->depths = DEPTHS_GIVEN_UP;
        memory->least_error = memory->awaited = 0;
        TRY(local_surface(&solver->system, solver->work->now));
        TRY(scales_update(&solver->system, solver->work->now, INFINITY));
        TRY(assess_error(solver, true, converged));
    }
    for (bool deepened = true; *converged && deepened && memory->depths != DEPTHS_GIVEN_UP &&
                               memory->error <= solver->options.error_tolerance;) {
        TRY(local_deepen(&solver->system, solver->work->now, &deepened));
        if (!deepened)
            break;
        memory->depths = DEPTHS_SOUNDED;
        memory->futile = memory->control.idle = 0;
        memory->least_error = memory->awaited = 0;
        TRY(scales_update(&solver->system, solver->work->now, INFINITY));
        TRY(error_estimate(solver, solver->options.error_tolerance, false, converged));
    }
    return THETA_OK;
}

static theta_status judge(theta_solver *solver, double noise, bool at_round_off)
{
    SteadyMemory *memory = steady_memory(solver);
    const double tolerance = solver->options.tolerance, residual = solver->stats.residual;
    const bool fallen = residual <= tolerance || (at_round_off && tolerance >= TIGHTEST_TOLERANCE &&
                                                  NOISE_MARGIN * noise * residual >= REACHABLE);
    memory->converged = false;
    if (fallen)
        TRY(assess_error(solver, at_round_off, &memory->converged));
    else if (memory->at_start || is_stagnant(solver))
        TRY(assess_by_error_alone(solver, &memory->converged));
    TRY(assess_depths(solver, &memory->converged));
    memory->tolerance = tolerance;
    memory->error_tolerance = solver->options.error_tolerance;
    return THETA_OK;
}

theta_status convergence_assess(theta_solver *solver, Verdict *verdict)
{
    System *system = &solver->system;
    const SteadyMemory *memory = steady_memory(solver);
    const Options *options = &solver->options;
    Iterate *now = solver->work->now;
    theta_stats *stats = &solver->stats;
    TRY(scales_update(system, now, INFINITY));
    watch_totals(solver);
    stats->residual = relative_residual(solver);
    double noise = 0; /* over the residual */
    if (residual_norm(solver) < NOISE_BOUND * system->scales.stiffness) {
        TRY(scales_noise(system, now, &noise));
        noise = stats->residual > 0 ? noise / space_norm(space_of(solver), now->r) : 1;
    }
    /* A short step of a relaxation scheme no longer changes a state whose residual is this small.
     */
    if (!traits_for(options).newton && memory->control.busy > 0 && stats->residual > 0 &&
        stats->dt * system->fastest >= COLLAPSED_COURANT)
        noise = fmax(noise, DBL_EPSILON / NOISE_MARGIN / (stats->dt * residual_norm(solver)));
    const bool at_round_off = NOISE_MARGIN * noise >= 1;
    /* A state that had converged stays so under tolerances that it has met. */
    const bool judged = memory->converged
                            ? memory->tolerance > 0 && memory->tolerance <= options->tolerance &&
                                  memory->error_tolerance <= options->error_tolerance
                            : memory->tolerance == options->tolerance &&
                                  memory->error_tolerance == options->error_tolerance;
    if (!judged)
        TRY(judge(solver, noise, at_round_off));
    stats->error = memory->error;
    stats->error_component = memory->error_component % solver->op->m;
    memcpy(stats->error_cell, memory->error_spot.at, sizeof stats->error_cell);
    stats->error_block = memory->error_spot.block;
    *verdict = (Verdict){memory->converged, at_round_off,
                         memory->converged && (memory->error > options->error_tolerance ||
                                               memory->depths == DEPTHS_GIVEN_UP)};
    return THETA_OK;
}

void convergence_forget(theta_solver *solver)
{
    SteadyMemory *memory = steady_memory(solver);
    memory->tolerance = memory->error_tolerance = 0;
    memory->at_start = false;
}

void warn_of_error(theta_solver *solver)
{
    const theta_stats *stats = &solver->stats;
    const Model *model = solver->system.model;
    if (stats->error <= solver->options.error_tolerance) {
        WARN(solver, "the smallest values of a THETA_POSITIVE component did not converge, so its "
                     "error is bounded only against its largest");
        return;
    }
    WARN(solver,
         "the estimated error stays at %.1e in %s, above error_tolerance; rounding, a kink in "
         "the residual or a free constant may keep it there",
         stats->error,
         place_of_spot(&model->grid, model->components, steady_memory(solver)->error_spot,
                       stats->error_component)
             .text);
}
