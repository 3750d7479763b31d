/* Evaluates the routine at a nearby state, then twice at the present one. What it carries from one
 * call to the next shows as a difference between the last two results. */
#include "solver/check_history.h"

#include "operator/host_routine/probe.h"
#include "state/locate.h"
#include "system/kept.h"

#include <math.h>

/* The two results may differ by this share of what the nearby state changed. A smaller share
 * accuses threaded sums, and inner iterations that start from their last answer; a larger one
 * misses a weak lagged term, which spoils difference quotients all the same. */
static const double CARRIED_SHARE = 1e-6;

enum { NEARBY_STATE, NEARBY, FIRST, SECOND, VECTORS };

static theta_status compare_results(const Model *model, double *const *vectors)
{
    const Space *space = &model->space;
    double moved[MAX_COMPONENTS], carried[MAX_COMPONENTS];
    space_largest(space, vectors[NEARBY], vectors[SECOND], moved);
    space_largest(space, vectors[FIRST], vectors[SECOND], carried);
    for (int c = 0; c < space->m; c++) {
        if (!(carried[c] > CARRIED_SHARE * moved[c]))
            continue;
        const double *first = vectors[FIRST] + c * space->pitch;
        const double *second = vectors[SECOND] + c * space->pitch;
        theta_status status = THETA_OK;
        for (ptrdiff_t k = 0; k < space->cells && status == THETA_OK; k++)
            if (fabs(first[k] - second[k]) >= carried[c])
                status = FAIL(THETA_CHECK_FAILED,
                              "the residual routine depends on its previous call: for one state it "
                              "gave %.9g and then %.9g at %s; compute ghost cells and derived "
                              "fields from the state before they are used",
                              first[k], second[k],
                              place_in_box(&model->grid, model->components, k, c).text);
        return agree(&model->grid, status);
    }
    return THETA_OK;
}

theta_status checked_residual(Model *model, const double *q, double time, bool linearising,
                              double *r)
{
    kept_reveal(model, q);
    const theta_status status =
        (linearising ? model_linearising_residual : model_residual)(model, q, time, r);
    kept_hide(model, q);
    return status;
}

static theta_status evaluate_thrice(theta_solver *solver, bool linearising, double *const *vectors)
{
    Model *model = solver->system.model;
    const double *q = solver->work->now->q;
    double size[MAX_COMPONENTS];
    for (int c = 0; c < model->space.m; c++)
        size[c] = solver->system.scales.of[c].size;
    probe_displace(model, q, size, vectors[NEARBY_STATE]);
    for (int k = NEARBY; k <= SECOND; k++) {
        const theta_status status = checked_residual(model, k == NEARBY ? vectors[NEARBY_STATE] : q,
                                                     solver->options.time, linearising, vectors[k]);
        if (status != THETA_OK) /* a refused state shows nothing */
            return retryable(status) ? THETA_OK : status;
    }
    return compare_results(model, vectors);
}

theta_status check_history(theta_solver *solver, bool linearising)
{
    const Work *work = solver->work;
    double *const vectors[VECTORS] = {work->trial->q, work->trial->r, work->change,
                                      solver->system.scratch[0]};
    return evaluate_thrice(solver, linearising, vectors);
}

theta_status blame_history(theta_solver *solver, theta_status status)
{
    const bool numerical = status == THETA_NOT_FINITE || status == THETA_SINGULAR ||
                           status == THETA_STALLED || status == THETA_DIVERGED ||
                           status == THETA_OUT_OF_STEPS || status == THETA_STEP_TOO_SMALL ||
                           status == STATUS_UNSOLVED;
    if (!numerical || !solver->op->residual)
        return status;
    char symptom[MESSAGE_SIZE], cause[MESSAGE_SIZE];
    text_format(symptom, sizeof symptom, "%s", theta_message());
    if (check_history(solver, false) != THETA_CHECK_FAILED)
        return FAIL(status, "%s", symptom);
    text_format(cause, sizeof cause, "%s", theta_message());
    return FAIL(status, "%s. The solve ended so: %s", cause, symptom);
}
