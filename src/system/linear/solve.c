/* One linearised system, by any scheme, and what to try where GMRES falls short. */
#include "system/linear/solve.h"

#include "base/message.h"
#include "system/constraint/levels.h"
#include "system/linear/inverse.h"
#include "system/linear/matrix_free.h"
#include "system/mass.h"

#include <string.h>

/* Remedies start after this many failed solves, and each good one makes up for a share. Sooner,
 * they are wasted on a step that a shorter one cures; later, steps crawl. */
static const double FAILED_SOLVES = 2, FORGIVENESS = 0.25;

/* Single precision is given up when its rounding is this share of a product. Less doubles the
 * memory traffic in vain; more lets GMRES stall on noise. */
static const double ROUNDING_SHARE = 0.3;

/* A remedy stays if it makes this many times the progress for the work. At 1, chance would decide;
 * far above, a useful one would be missed. */
static const double CLEAR_GAIN = 1.5;

/* The level below gets another chance after this many good solves, and twice as many the next
 * time. Fewer waste solves on it; more keep a dear level that a hard start has left behind. */
enum { PROBATION = 6 };

/* The remedies, cheapest first; those from TO_LEVEL on move to level 1, 2 and so on. */
enum { DISSIPATE, REVERSE, DROP_MULTIGRID, TO_LEVEL, REMEDIES = TO_LEVEL + ESCALATION_LEVELS - 1 };

Memory escalation_memory(System *system)
{
    static const Member whole[] = {
        REMEMBER("stand_in", Escalation, scheme, THETA_AUTO, THETA_ADI),
        REMEMBER("rung", Escalation, level, 0, SMOOTHER_ALONE),
        REMEMBER("wide", Escalation, needs_double, ANY_FLAG),
        REMEMBER("single_sweeps", Escalation, single_sweeps, ANY_FLAG),
        REMEMBER("long_basis", Escalation, long_basis, ANY_FLAG),
        REMEMBER("strikes", Escalation, failed_solves, ANY_SIZE),
        REMEMBER("order", Escalation, order, ORDER_UNTRIED, ORDER_REVERSED),
        REMEMBER("dissipative", Escalation, dissipative, ANY_FLAG),
        REMEMBER("setbacks", Escalation, setbacks, ANY_COUNT),
        REMEMBER("good_solves", Escalation, good_solves, ANY_COUNT),
        REMEMBER("descents", Escalation, descents, ANY_COUNT),
        {0}};
    static const MemoryLayout layout = {.whole = whole, .whole_size = sizeof(Escalation)};
    return (Memory){&layout, &system->escalation, NULL};
}

void escalation_hasten(System *system, bool haste)
{
    system->escalation.failed_solves = haste ? INFINITY : 0;
}

static theta_status solve_once(System *system, const LinearProblem *problem, double *x,
                               LinearReport *report)
{
    const LinearChoice choice = system->linear.choice;
    *report = (LinearReport){.left = NAN};
    if (choice.method)
        TRY(inverse_update(system, problem->step));
    if (choice.basis && !problem->plain)
        return matrix_free_solve(system, problem, x, report);
    inverse_apply(system, 1, problem->b, problem->size, x);
    report->iterations = 1;
    system->stats->linear_iterations++;
    system->jacobian.iterations++;
    return THETA_OK;
}

static theta_status solve_afresh(System *system, const LinearProblem *problem, double *x,
                                 LinearReport *report)
{
    TRY(jacobian_update(system, problem->q, problem->time));
    return solve_once(system, problem, x, report);
}

static void rebuild(System *system)
{
    inverse_invalidate(system);
    system->jacobian.suspect = true;
    system->linear.ready = false;
}

static double work_of(const System *system, int iterations)
{
    const LinearChoice choice = system_choice(system);
    return linear_work(&choice, system_space(system)->grid, system->op->m, iterations);
}

/* The e-foldings of the residual for each unit of work. */
static double progress_of(const System *system, const LinearReport *report)
{
    return -log(fmax(report->left, DBL_EPSILON)) / work_of(system, report->iterations);
}

/* Changes the escalation by one remedy; false if that does not apply.
 *
 * Incomplete factors of a central scheme are unstable without dissipation. They are also stable
 * only if each velocity comes before the pressure that it feeds, so on a staggered mesh that keeps
 * velocities on the low faces they must start at the high corner. */
static bool apply_remedy(System *system, int remedy)
{
    Escalation *escalation = &system->escalation;
    const int level = remedy == DROP_MULTIGRID ? SMOOTHER_ALONE : remedy - TO_LEVEL + 1;
    const bool further = level > escalation->level % SMOOTHER_ALONE && level != escalation->level;
    if (remedy < DROP_MULTIGRID ? !inverse_can_dissipate(system)
                                : !further || !scheme_has_level(system->options, level))
        return false;
    if (remedy == DISSIPATE)
        escalation->dissipative = !escalation->dissipative;
    else if (remedy == REVERSE)
        escalation->order = escalation->order == ORDER_REVERSED ? ORDER_FORWARD : ORDER_REVERSED;
    else
        escalation->level = level;
    return true;
}

/* Solves with the preconditioner that the escalation has just come to describe. */
static theta_status solve_changed(System *system, const LinearProblem *problem, double *x,
                                  LinearReport *report)
{
    memset(system->jacobian.strength, 0, sizeof system->jacobian.strength);
    rebuild(system);
    return solve_afresh(system, problem, x, report);
}

/* Solves again under a remedy, into `spare`, and takes the better solution. The remedy stays if it
 * meets the tolerance with more progress than `to_beat`; or, where the escalation `before` it fell
 * short, if it does far better and does not. */
static theta_status try_remedy(System *system, const LinearProblem *problem, Escalation before,
                               double to_beat, double *spare, double *x, LinearReport *report)
{
    LinearReport trial;
    const theta_status status = solve_changed(system, problem, spare, &trial);
    if (status != THETA_OK && !retryable(status) && status != THETA_NO_MEMORY)
        return status;
    const double enough =
        report->fell_short
            ? fmax(problem->tolerance, report->left * report->left * sqrt(problem->tolerance))
            : problem->tolerance;
    const bool pays = status == THETA_OK && trial.left <= enough &&
                      (report->fell_short || progress_of(system, &trial) > CLEAR_GAIN * to_beat);
    if (status == THETA_OK && trial.left < report->left) {
        space_copy(system_space(system), x, spare);
        *report = trial;
    }
    if (pays) {
        system->escalation.failed_solves = 0;
        system->escalation.setbacks = 0;
        return THETA_OK;
    }
    system->escalation = before;
    system->escalation.setbacks++;
    memset(system->jacobian.strength, 0, sizeof system->jacobian.strength);
    inverse_invalidate(system);
    system->linear.ready = false;
    TRY(jacobian_update(system, problem->q, problem->time));
    return inverse_update(system, problem->step);
}

/* A step that is too long for the physics defeats any preconditioner. So the next remedy waits
 * until failed solves have cost as much as its factors, and each round of them waits twice as long.
 */
static theta_status escalate(System *system, const LinearProblem *problem, double *spare, double *x,
                             LinearReport *report)
{
    Escalation *escalation = &system->escalation;
    const double to_beat = progress_of(system, report), lost = work_of(system, report->iterations);
    for (int k = 0; k < REMEDIES; k++) {
        const Escalation before = *escalation;
        const double patience =
            FAILED_SOLVES * exp2(floor((double)escalation->setbacks / REMEDIES));
        const int remedy = (int)(escalation->setbacks % REMEDIES);
        if (!apply_remedy(system, remedy)) {
            escalation->setbacks++;
            continue;
        }
        const bool dear = remedy > TO_LEVEL;
        if (escalation->failed_solves < patience * (dear ? 1 + work_of(system, 0) / lost : 1)) {
            *escalation = before;
            break;
        }
        TRY(try_remedy(system, problem, before, to_beat, spare, x, report));
        if (!escalation->setbacks || !report->fell_short)
            break;
    }
    return THETA_OK;
}

static theta_status recover(System *system, const LinearProblem *problem, double *x,
                            LinearReport *report)
{
    const Space *space = system_space(system);
    const bool saddle = is_untried_saddle(system);
    /* Restarts stall where the stored Jacobian is far from the true one, as with dissipation. A
     * time step is shortened instead. */
    if (!system->time_accurate && !system->escalation.long_basis && system->escalation.level == 0 &&
        (saddle || report->iterations > system->linear.choice.basis)) {
        system->escalation.long_basis = true;
        system->linear.ready = false;
    }
    if (saddle)
        system->escalation.failed_solves = fmax(system->escalation.failed_solves, FAILED_SOLVES);
    if (!saddle && system->options->lag == OPTION_AUTO && system->jacobian.age > 0) {
        jacobian_blame(system, NAN);
        if (!report->fell_short) /* good enough for now */
            return THETA_OK;
        TRY(solve_afresh(system, problem, x, report));
        if (report->left <= problem->tolerance)
            return THETA_OK;
    }
    levels_doubt(system);
    system->escalation.failed_solves++;
    system->escalation.good_solves = 0;
    Pool pool = {0};
    double *spare = space_vector(space, &pool);
    const theta_status status =
        grid_any(space->grid, pool.failed) ? THETA_OK : escalate(system, problem, spare, x, report);
    pool_release(&pool);
    return status;
}

/* The level below stays if it meets the tolerance, and the way back up is the next remedy. */
static theta_status step_down(System *system, const LinearProblem *problem, double *x,
                              LinearReport *report)
{
    Escalation *escalation = &system->escalation;
    const int level = escalation->level;
    escalation->level = level == SMOOTHER_ALONE ? 0 : level - 1;
    escalation->good_solves = 0;
    escalation->descents++;
    escalation->setbacks = level == SMOOTHER_ALONE ? DROP_MULTIGRID : TO_LEVEL + level - 1;
    escalation->failed_solves = FAILED_SOLVES;
    const theta_status status = solve_changed(system, problem, x, report);
    if (status == THETA_OK ? report->left <= problem->tolerance : !retryable(status))
        return status;
    escalation->level = level;
    escalation->setbacks = 0;
    escalation->failed_solves = 0;
    return solve_changed(system, problem, x, report);
}

/* Moves to double precision where rounding the preconditioner's result costs iterations, and solves
 * again where the shift that guards against rounding has hidden a part of the solution. */
static theta_status mind_precision(System *system, const LinearProblem *problem, double *x,
                                   LinearReport *report)
{
    if (system->escalation.needs_double || problem->at_round_off || !system->linear.choice.basis)
        return THETA_OK;
    const bool hides = inverse_hides_modes(system, problem->step, x);
    system->escalation.needs_double = hides || report->condition * FLT_EPSILON > ROUNDING_SHARE;
    if (system_choice(system).backend.single == system->linear.choice.backend.single)
        return THETA_OK;
    rebuild(system);
    return hides ? solve_afresh(system, problem, x, report) : THETA_OK;
}

theta_status system_solve(System *system, LinearProblem problem, double *x, LinearReport *report)
{
    Escalation *escalation = &system->escalation;
    if (system->options->linear_tolerance != OPTION_AUTO)
        problem.tolerance = system->options->linear_tolerance;
    if (!system->linear.ready)
        TRY(jacobian_update(system, problem.q, problem.time));
    if (escalation->level > 0 && !problem.plain && !problem.at_round_off &&
        (double)escalation->good_solves >= PROBATION * exp2((double)escalation->descents))
        TRY(step_down(system, &problem, x, report));
    else
        TRY(solve_once(system, &problem, x, report));
    TRY(mind_precision(system, &problem, x, report));
    if (report->left <= problem.tolerance) {
        escalation->failed_solves = fmax(0, escalation->failed_solves - FORGIVENESS);
        escalation->good_solves++;
    }
    if (!(report->left > problem.tolerance) || problem.at_round_off ||
        system->options->krylov_max != OPTION_AUTO)
        return THETA_OK;
    return recover(system, &problem, x, report);
}
