/* Rosenbrock-W methods: the paper's linearised step, at higher order. With h = gamma dt, stage i
 * solves one linear system and iterates on nothing:
 *
 *     (I/h + A) U_i = R(Y_i, t + c[i] dt) + sum of carry[i][j] U_j / dt,   Y_i = q + sum of a[i][j]
 * U_j
 *
 * The new state is the last Y plus the last U, and `error` and `dense` weigh the U. The order holds
 * for any matrix A, so it may be old, of first order, factored, or the block diagonal alone.
 * Adaptive steps also add drift[i] dt dR/dt to the right-hand side. Without it the stages of a
 * stiff value lag behind its forcing, and leave errors in slow modes that add up. */
#include "base/message.h"
#include "system/linear/inverse.h"
#include "system/positivity.h"
#include "time/integrators/error.h"

/* The share of its residual that GMRES leaves in adaptive and in prescribed steps. More spoils the
 * order, as the matrix then differs from stage to stage; less is below what differences resolve. */
static const double ADAPTIVE_SOLVE = 1e-3, PRESCRIBED_SOLVE = 1e-6;

/* A matrix that leaves more than this share of a defect says nothing of the error behind it. A
 * larger share trusts a matrix that is far too stiff; a smaller one rejects good stiff steps. */
static const double MOST_MISMATCH = 0.7;

/* A defect below this share of the tolerance does not limit the step. Less spends solves on it in
 * vain; more lets it shorten the steps. */
static const double FELT_DEFECT = 0.5;

/* The difference step in time: this share of the step, or this many roundings of the clock. Less
 * drowns in rounding; more adds the curvature of the forcing. */
static const double DRIFT_STEP = 1e-5, DRIFT_ROUNDINGS = 1e3;

static double *increment(const Step *step, int stage)
{
    return step->stages->slope[stage + 1];
}

/* out = `first`, unless it is NULL, plus `factor` times the sum of weights[j] U_j below `count`. */
static void sum_increments(const Step *step, const double *first, double factor,
                           const double *weights, int count, double *out)
{
    double factors[MAX_STAGES + 1] = {1};
    const double *terms[MAX_STAGES + 1] = {first};
    for (int j = 0; j < count; j++) {
        factors[j + 1] = factor * weights[j];
        terms[j + 1] = increment(step, j);
    }
    space_combine(step->space, out, count + (first != NULL), factors + !first, terms + !first);
}

/* step->to->q = the old state plus such a sum. The error estimate sees what clipping does. */
static void form_state(Step *step, const double *weights, int count)
{
    if (!step_has_positive(step)) {
        sum_increments(step, step->from->q, 1, weights, count, step->to->q);
        return;
    }
    sum_increments(step, NULL, 1, weights, count, step->change);
    apply_change(step->system, step->from->q, 1, step->change, 0, step->to->q);
}

static theta_status solve_linear(Step *step, const double *b, double *x)
{
    const System *system = step->system;
    const bool sized =
        system->linear.choice.basis || preconditioner_is_single(&system->linear.matrix);
    const LinearProblem problem = {.q = step->from->q,
                                   .r = step->from->r,
                                   .time = step->start_time,
                                   .step = step->gamma_dt,
                                   .b = b,
                                   .size = sized ? space_norm(step->space, b) : 1,
                                   .tolerance = step->adaptive ? ADAPTIVE_SOLVE : PRESCRIBED_SOLVE};
    LinearReport report = {0};
    TRY(system_solve(step->system, problem, x, &report));
    return report.fell_short
               ? FAIL(STATUS_UNSOLVED, "the linear solve of a time step left %.1e of its residual",
                      report.left)
               : THETA_OK;
}

/* stages->defect = dt dR/dt, by a difference; step->timed says whether that is not zero. */
static theta_status form_drift(Step *step)
{
    const double later =
        fmin(step->start_time + fmax(DRIFT_STEP * step->dt,
                                     DRIFT_ROUNDINGS * DBL_EPSILON * fabs(step->start_time)),
             step->end_time);
    if (!(later > step->start_time)) {
        step->timed = false;
        return THETA_OK;
    }
    const double factor = step->dt / (later - step->start_time);
    TRY(step_evaluate(step, step->from->q, later));
    space_blend(step->space, step->stages->defect, 1, step->to->r, -1, step->from->r);
    step->timed = space_combine_norm(step->space, step->stages->defect, 1, &factor,
                                     (const double *const[]){step->stages->defect}) > 0;
    return THETA_OK;
}

/* Solves for the increment of `stage`, whose residual is `r`. */
static theta_status solve_stage(Step *step, int stage, const double *r)
{
    const Tableau *tableau = step->tableau;
    double *b = step->stages->known;
    const bool drifts = step->timed && tableau->drift[stage] != 0;
    if (stage == 0 && !drifts)
        return solve_linear(step, r, increment(step, 0));
    sum_increments(step, r, 1 / step->dt, tableau->carry[stage], stage, b);
    if (drifts)
        space_blend(step->space, b, 1, b, tableau->drift[stage], step->stages->defect);
    return solve_linear(step, b, increment(step, stage));
}

/* Leaves the last stage's right-hand side in stages->known. */
static theta_status take_rosenbrock(Step *step)
{
    const Tableau *tableau = step->tableau;
    const int last = tableau->stages - 1;
    double weights[MAX_STAGES];
    if (step->timed)
        TRY(form_drift(step));
    TRY(solve_stage(step, 0, step->from->r));
    for (int i = 1; i <= last; i++) {
        form_state(step, tableau->a[i], i);
        TRY(step_evaluate(step, step->to->q, stage_time(step, i)));
        step_note_sums(step);
        TRY(solve_stage(step, i, step->to->r));
    }
    for (int j = 0; j <= last; j++)
        weights[j] = j == last ? 1 : tableau->a[last][j];
    form_state(step, weights, last + 1);
    return step_finish(step, false);
}

/* The embedded estimate is blind to a matrix that is too stiff, which freezes both solutions alike.
 * But the last stage is a Newton step, and the new residual shows what defect it has left. Where
 * stiffness magnifies that beyond the tolerance, the next Newton step measures it. */
static double defect_error(Step *step, double embedded)
{
    const Accuracy *accuracy = &step->stages->accuracy;
    const int last = step->tableau->stages - 1;
    const double leeway = LEFT_OUT_DEFECT, h = step->gamma_dt;
    double weights[MAX_STAGES], *defect = step->stages->defect;
    for (int j = 0; j <= last; j++)
        weights[j] = j == last ? -1 / step->tableau->gamma : step->tableau->carry[last][j];
    sum_increments(step, step->to->r, 1 / step->dt, weights, last + 1, defect);
    const double left = h * accuracy_norm(accuracy, defect, leeway);
    if (left <= embedded)
        return left;
    step->mismatch = fmin(1, left / (h * accuracy_norm(accuracy, step->stages->known, leeway)));
    if (left <= FELT_DEFECT * step->system->options->time_tolerance ||
        step->mismatch > MOST_MISMATCH)
        return left;
    space_blend(step->space, step->change, 1, step->to->q, -1, step->from->q);
    step->risk = accuracy_norm(accuracy, step->change, leeway);
    inverse_apply(step->system, 1, defect, space_norm(step->space, defect), step->change);
    return fmin(left, accuracy_norm(accuracy, step->change, leeway) / (1 - step->mismatch));
}

static theta_status estimate(Step *step, double *error)
{
    const Tableau *tableau = step->tableau;
    sum_increments(step, NULL, 1, tableau->error, tableau->stages, step->change);
    const double embedded = accuracy_norm(&step->stages->accuracy, step->change, step_leeway(step));
    *error = fmax(embedded, defect_error(step, embedded));
    return THETA_OK;
}

static void interpolate(const Step *step, double share, double *change)
{
    double weights[MAX_STAGES];
    for (int j = 0; j < step->tableau->stages; j++)
        weights[j] = dense_weight(step->tableau, j, share);
    sum_increments(step, NULL, 1, weights, step->tableau->stages, change);
}

const Integrator integrator_rosenbrock = {take_rosenbrock, estimate, interpolate};
