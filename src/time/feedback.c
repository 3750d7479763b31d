/* Measures feedback times by differences. */
#include "time/feedback.h"

#include "base/message.h"
#include "system/kept.h"
#include "system/linear/inverse.h"
#include "system/mass.h"
#include "system/positivity.h"
#include "time/integrators/masses.h"

/* Noise is smooth after this many solves. With fewer its roughest part still decides. */
enum { SMOOTHINGS = 2 };

/* step->change = component c of `vector` alone, or noise there if that is NULL. */
static void isolate(const Step *step, int c, const double *vector)
{
    const Space *space = step->space;
    for (int b = 0; b < space->m; b++)
        for (ptrdiff_t k = 0, at = b * space->pitch; k < space->cells; k++, at++)
            step->change[at] = b != c   ? 0
                               : vector ? vector[at]
                                        : space->scale[c] * noise_at(step->system->model, k, c);
    kept_hide(step->system->model, step->change);
}

/* Sets `size` to that of the answer of constraint c to step->change, and step->change to the rate
 * at which it moves the other values. Unless `along` is NULL, only the answer's part along that
 * vector counts. The size is 0 if the callbacks refuse the probe. */
static theta_status answer(Step *step, const Iterate *at, int c, const double *along, double *size)
{
    const double share = nudged(0, 1) / space_norm(step->space, step->change);
    double *q = step->stages->known, *r = step->stages->defect, squares[MAX_COMPONENTS];
    Moments moments;
    *size = 0;
    if (!isnormal(share))
        return THETA_OK;
    apply_change(step->system, at->q, share, step->change, 0, q);
    const theta_status status =
        evaluate_residual(step->system->model, q, step->start_time, r, &moments);
    if (status != THETA_OK)
        return retryable(status) ? THETA_OK : status;
    space_blend(step->space, r, 1, r, -1, at->r);
    space_blend(step->space, r, 1 / share, r, 0, r);
    space_means(step->space, r, along ? along : r, squares);
    *size = along ? fabs(squares[c]) : sqrt(squares[c]);
    mass_divide(step->system, r, step->change);
    return THETA_OK;
}

theta_status feedback_time(Step *step, const Iterate *at, int c, bool smooth, double *time)
{
    double direct = 0, indirect = 0;
    isolate(step, c, NULL);
    for (int k = 0; smooth && k < SMOOTHINGS; k++) {
        inverse_apply(step->system, step->system->fastest, step->change,
                      space_norm(step->space, step->change), step->stages->defect);
        isolate(step, c, step->stages->defect);
    }
    /* What roughness the factors leave would drown the answer to the rest. */
    double *along = smooth ? step->stages->slope[1] : NULL;
    if (along)
        space_copy(step->space, along, step->change);
    TRY(answer(step, at, c, along, &direct));
    if (direct > 0)
        TRY(answer(step, at, c, along, &indirect));
    *time = direct == 0 ? 0 : indirect > 0 ? direct / indirect : INFINITY;
    return THETA_OK;
}
