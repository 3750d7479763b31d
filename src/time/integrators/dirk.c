/* Diagonally implicit Runge-Kutta methods, whose stages are iterated until they hold. */
#include "base/message.h"
#include "system/equation.h"
#include "system/positivity.h"
#include "time/integrators/error.h"
#include "time/integrators/masses.h"
#include "time/integrators/stage.h"

/* A prediction keeps this share of the stage before in positive components. Less lets it land in a
 * vacuum; more spoils it in a fast decay. */
static const double PREDICTION_FLOOR = 0.5;

/* The polynomial through the nearest earlier stages. Values are safe to extrapolate where slopes
 * are not: a stiff component's slope says nothing of where it will be. */
static void predict(const Step *step, int stage, double *y)
{
    const double *c = step->tableau->c;
    const int count = stage < 3 ? stage : 3;
    int from[3] = {0, stage - 1, stage == 4 ? 2 : stage - 2};
    double factors[3];
    const double *terms[3];
    for (int a = 0; a < count; a++) {
        factors[a] = 1;
        for (int b = 0; b < count; b++)
            factors[a] *= a == b ? 1 : (c[stage] - c[from[b]]) / (c[from[a]] - c[from[b]]);
        terms[a] = from[a] ? step->stages->value[from[a]] : step->from->q;
    }
    if (count == 1) {
        space_copy(step->space, y, step->from->q);
        return;
    }
    factors[1] -= 1;
    space_combine(step->space, step->change, count, factors, terms);
    apply_change(step->system, terms[1], 1, step->change, PREDICTION_FLOOR, y);
}

/* The prediction, or the stage before where the callbacks refuse that. */
static theta_status guess(Step *step, int stage, double *y, double time)
{
    predict(step, stage, y);
    const theta_status status = step_evaluate(step, y, time);
    if (stage == 1 || !retryable(status))
        return status;
    space_copy(step->space, y, step->stages->value[stage - 1]);
    return step_evaluate(step, y, time);
}

static theta_status iterate_stages(Step *step)
{
    for (int i = 1; i < step->tableau->stages; i++) {
        double *y = i == step->tableau->stages - 1 ? step->to->q : step->stages->value[i];
        sum_slopes(step, i, true, step->stages->known);
        TRY(guess(step, i, y, stage_time(step, i)));
        TRY(solve_stage(step, y, stage_time(step, i)));
        /* R(y) would serve too, but multiplies what error is left by the stiffness. */
        equation_slope(step->system, step->gamma_dt, step->stages->known, y,
                       step->stages->slope[i]);
    }
    if (step->system->mass && step->tableau->stages == 2)
        masses_use_secants(step);
    return step_finish(step, true);
}

static void interpolate(const Step *step, double share, double *change)
{
    const int last = step->tableau->stages - 1;
    double factors[MAX_STAGES] = {0};
    const double *terms[MAX_STAGES] = {step->from->q};
    if (last == 1) {
        step_parabola(step, share, change);
        return;
    }
    for (int i = 1; i <= last; i++) {
        factors[i] = dense_weight(step->tableau, i, share);
        factors[0] -= factors[i];
        terms[i] = i == last ? step->to->q : step->stages->value[i];
    }
    space_combine(step->space, change, last + 1, factors, terms);
}

const Integrator integrator_dirk = {iterate_stages, tableau_error, interpolate};
