/* One linearised system, by any scheme, and what to try where GMRES falls short. */
#include "system/linear/solve.h"

#include "base/message.h"
#include "system/linear/inverse.h"
#include "system/linear/matrix_free.h"

#include <string.h>

/* THETA_AUTO escalates after this many solves have fallen short; each good one makes up for a
 * share. Sooner, one overlong step buys a dear preconditioner for good; later, steps crawl. */
static const double FAILED_SOLVES = 1.5, FORGIVENESS = 0.1;

/* Single precision is given up when its rounding is this share of a product. Less doubles the
 * memory traffic in vain; more lets GMRES stall on noise. */
static const double ROUNDING_SHARE = 0.3;

/* Reversed sweeps stay if they converge this many times as fast. At 1, chance would decide; far
 * above, the stable order would be missed. */
static const double REVERSAL_GAIN = 2;

Memory escalation_memory(System *system)
{
    static const Member whole[] = {
        REMEMBER("stand_in", Escalation, scheme, THETA_AUTO, THETA_ADI),
        REMEMBER("rung", Escalation, level, 0, 15),
        REMEMBER("wide", Escalation, needs_double, ANY_FLAG),
        REMEMBER("strikes", Escalation, failed_solves, ANY_SIZE),
        REMEMBER("order", Escalation, order, ORDER_UNTRIED, ORDER_REVERSED),
        {0}};
    static const MemoryLayout layout = {.whole = whole, .whole_size = sizeof(Escalation)};
    return (Memory){&layout, &system->escalation, NULL};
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

/* Incomplete factors are stable only if each velocity comes before the pressure that it feeds. So
 * on a staggered mesh that keeps velocities on the low faces, they must start at the high corner.
 */
static theta_status try_other_order(System *system, const LinearProblem *problem, double *x,
                                    LinearReport *report)
{
    const double forward = log(report->left) / report->iterations;
    system->escalation.order = ORDER_REVERSED;
    rebuild(system);
    const theta_status status = solve_afresh(system, problem, x, report);
    if (status != THETA_OK || !(log(report->left) / report->iterations < REVERSAL_GAIN * forward)) {
        system->escalation.order = ORDER_FORWARD;
        rebuild(system);
        if (status == THETA_OK || retryable(status))
            return solve_afresh(system, problem, x, report);
    }
    return status;
}

static bool order_matters(const System *system)
{
    const int kind = system->linear.choice.preconditioner;
    return kind == PRECONDITIONER_MULTIGRID || kind == PRECONDITIONER_ILU;
}

theta_status system_solve(System *system, LinearProblem problem, double *x, LinearReport *report)
{
    Escalation *escalation = &system->escalation;
    if (system->options->linear_tolerance != OPTION_AUTO)
        problem.tolerance = system->options->linear_tolerance;
    if (!system->linear.ready)
        TRY(jacobian_update(system, problem.q, problem.time));
    TRY(solve_once(system, &problem, x, report));
    /* Rounding the preconditioner's result to single precision now costs iterations. */
    if (!escalation->needs_double && report->condition * FLT_EPSILON > ROUNDING_SHARE &&
        !problem.at_round_off) {
        escalation->needs_double = true;
        if (preconditioner_is_single(&system->linear.matrix))
            rebuild(system);
    }
    if (report->left <= problem.tolerance)
        escalation->failed_solves = fmax(0, escalation->failed_solves - FORGIVENESS);
    if (!(report->left > problem.tolerance) || problem.at_round_off ||
        system->options->krylov_max != OPTION_AUTO)
        return THETA_OK;
    if (report->fell_short && system->options->lag == OPTION_AUTO && system->jacobian.age > 0) {
        jacobian_blame(system, NAN);
        TRY(solve_afresh(system, &problem, x, report));
    }
    if (report->left > problem.tolerance && escalation->order == ORDER_UNTRIED &&
        order_matters(system))
        TRY(try_other_order(system, &problem, x, report));
    /* A step that is too long for the physics defeats any preconditioner, so one failure is not
     * reason enough to pay for a stronger one from here on. */
    if (report->fell_short && ++escalation->failed_solves >= FAILED_SOLVES &&
        scheme_has_level(system->options, escalation->level + 1)) {
        escalation->level++;
        escalation->failed_solves = 0;
        memset(system->jacobian.strength, 0, sizeof system->jacobian.strength);
        rebuild(system);
        TRY(solve_afresh(system, &problem, x, report));
    }
    return THETA_OK;
}
