/* What a steady solve does about a growing mode: the option `stability`. */
#include "steady/stability.h"

#include "solver/driver.h"
#include "steady/memory.h"
#include "steady/modes/follow.h"
#include "system/linear/lines.h"
#include "system/linear/matrix_free.h"

#include <stdint.h>
#include <string.h>

/* The modes that one solve follows. Fewer stop on a saddle between others; more wander. */
enum { MOST_FOLLOWS = 5 };

/* The steps that a solve may take after it has followed a mode: for each cell across, and for each
 * step that it took before. Fewer give up on a travelling front; more waste time on a cycle. */
static const double LEAST_STEPS = 200, STEPS_PER_CELL = 2, STEPS_PER_STEP = 4;

/* A state whose eigenvalue is this near to that of the one which was left is the same state, or its
 * mirror image. Nearer, their errors tell them apart; farther, neighbours pass for the same. */
static const double SAME_VALUE = 2e-3;

static StabilityMemory *memory_of(const theta_solver *solver)
{
    return &steady_memory(solver)->stability;
}

static const double *origin_of(const theta_solver *solver)
{
    return memory_of(solver)->knows_origin ? steady_origin(solver) : NULL;
}

static theta_status keep_as_origin(theta_solver *solver)
{
    TRY(agree(space_of(solver)->grid, steady_reserve_origin(solver)));
    space_copy(space_of(solver), steady_origin(solver), solver->work->now->q);
    memory_of(solver)->knows_origin = true;
    return THETA_OK;
}

theta_status stability_begin(theta_solver *solver)
{
    solver->stats.growth_rate = 0;
    *memory_of(solver) = (StabilityMemory){.iterations = solver->stats.linear_iterations};
    return solver->options.stability == STABILITY_OFF ? THETA_OK : keep_as_origin(solver);
}

/* Sets `print` to a number that changes with the state, the option or the Jacobian. A parameter can
 * destabilise an exact equilibrium without showing in its residual. */
static theta_status print_of_problem(theta_solver *solver, double *print)
{
    System *system = &solver->system;
    const Work *work = solver->work;
    tangent_noise(system, 0, work->change);
    const theta_status status = matrix_free_multiply(
        system, work->now->q, work->now->r, solver->options.time, work->change, work->trial->r);
    const double answer = space_norm(space_of(solver), work->trial->r) / system->scales.stiffness;
    *print = fingerprint(solver) * (1 + solver->options.stability +
                                    (status == THETA_OK && answer < 1 / DBL_EPSILON ? answer : 0));
    return retryable(status) ? THETA_OK : status;
}

static theta_status return_to_origin(theta_solver *solver)
{
    space_copy(space_of(solver), solver->work->trial->q, origin_of(solver));
    TRY(solver_evaluate(solver, solver->work->trial));
    adopt_trial(solver);
    jacobian_invalidate(&solver->system);
    scales_forget_peaks(&solver->system);
    return scales_update(&solver->system, solver->work->now, INFINITY);
}

static int64_t last_step_allowed(const theta_solver *solver)
{
    const int *n = cells_across(space_of(solver)->grid);
    const double steps = LEAST_STEPS + STEPS_PER_CELL * ((double)n[0] + n[1] + n[2]) +
                         STEPS_PER_STEP * (double)solver->stats.steps;
    return traits_for(&solver->options).newton ? solver->stats.steps + (int64_t)steps
                                               : solver->stats.steps + INT32_MAX;
}

/* Leaves along the `mode`; with `either_way`, in the opposite direction if that fails. Clears
 * `done` if it got away. */
static theta_status leave(Tangent *tangent, const Growth *mode, bool either_way, bool *done,
                          double *first_dt)
{
    theta_solver *solver = tangent->solver;
    StabilityMemory *kept = memory_of(solver);
    TRY(keep_as_origin(solver));
    kept->follows++;
    for (int way = 0; way <= either_way; way++) {
        const theta_status status = follow_mode(tangent, mode, way ? -1 : 1, first_dt);
        if (status == THETA_OK) {
            *done = false;
            kept->last_step = last_step_allowed(solver);
            kept->iterations = solver->stats.linear_iterations;
            jacobian_invalidate(&solver->system);
            return scales_update(&solver->system, solver->work->now, INFINITY);
        }
        if (!retryable(status))
            return status;
        TRY(return_to_origin(solver));
    }
    kept->in_vain = true;
    return THETA_OK;
}

static theta_status examine(Tangent *tangent, bool *done, double *first_dt)
{
    theta_solver *solver = tangent->solver;
    StabilityMemory *kept = memory_of(solver);
    const int option = solver->options.stability;
    const Effort effort = {origin_of(solver),
                           (double)(solver->stats.linear_iterations - kept->iterations),
                           option != STABILITY_AUTO};
    const double complex left = kept->last_step ? kept->rate + I * kept->frequency : 0;
    Growth mode;
    kept->rate = kept->frequency = 0;
    kept->last_step = 0;
    const theta_status status = look_for_growth(tangent, effort, &mode);
    if (mode.value == 0 || (status != THETA_OK && !retryable(status)))
        return status;
    kept->rate = creal(mode.value);
    kept->frequency = cimag(mode.value);
    kept->in_vain =
        kept->follows >= MOST_FOLLOWS || cabs(mode.value - left) < SAME_VALUE * cabs(left);
    if (kept->in_vain || option == STABILITY_WARN)
        return THETA_OK;
    bool held = false;
    TRY(follow_aim(tangent, &mode, origin_of(solver), &held));
    if (!held && option == STABILITY_AUTO)
        return THETA_OK;
    return leave(tangent, &mode, option == STABILITY_FOLLOW, done, first_dt);
}

/* A state that has converged is worth more than the look, so only a host's own stop ends it. */
static theta_status look(theta_solver *solver, bool *done, double *first_dt)
{
    Tangent tangent;
    theta_status status = tangent_open(&tangent, solver, false);
    if (status == THETA_OK)
        status = examine(&tangent, done, first_dt);
    tangent_close(&tangent);
    return retryable(status) && *done ? THETA_OK : status;
}

static void warn_of_growth(theta_solver *solver)
{
    const StabilityMemory *kept = memory_of(solver);
    char earlier[WARNING_SIZE], oscillation[64] = "";
    if (strstr(solver->warning, "state is unstable"))
        return;
    text_format(earlier, sizeof earlier, "%s", solver->warning);
    if (kept->frequency > 0)
        text_format(oscillation, sizeof oscillation, " and angular frequency %.4g",
                    kept->frequency);
    WARN(solver, "this steady state is unstable: a mode has the growth rate %.4g%s. %s%s%s",
         kept->rate, oscillation,
         kept->in_vain ? "Following it led to no stable steady state; theta_solver_advance() from "
                         "a disturbed copy shows what the flow does"
                       : "Set stability=follow to go on along it",
         *earlier ? ". Also, " : "", earlier);
}

theta_status stability_review(theta_solver *solver, bool *done, double *first_dt)
{
    StabilityMemory *kept = memory_of(solver);
    solver->stats.growth_rate = 0;
    if (solver->options.stability == STABILITY_OFF)
        return THETA_OK;
    double print = 0;
    TRY(print_of_problem(solver, &print));
    const bool returned = kept->in_vain && kept->last_step > 0;
    if (print != kept->print && !returned)
        TRY(look(solver, done, first_dt));
    kept->print = *done ? print : 0;
    if (!*done)
        return THETA_OK;
    kept->last_step = 0;
    solver->stats.growth_rate = kept->rate;
    if (kept->rate > 0)
        warn_of_growth(solver);
    return THETA_OK;
}

theta_status stability_rescue(theta_solver *solver, theta_status status, bool *returned)
{
    StabilityMemory *kept = memory_of(solver);
    const bool failed = retryable(status) || status == THETA_STALLED || status == THETA_DIVERGED ||
                        status == THETA_STEP_TOO_SMALL;
    *returned = kept->last_step > 0 && !kept->in_vain && origin_of(solver) &&
                (failed || (status == THETA_OK && solver->stats.steps >= kept->last_step));
    if (!*returned)
        return status;
    kept->in_vain = true;
    return return_to_origin(solver);
}
