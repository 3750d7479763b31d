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
#include "time/integrators/masses.h"

/* The share of its residual that GMRES leaves in adaptive and in prescribed steps. More spoils the
 * order, as the matrix then differs from stage to stage; less is below what differences resolve. */
static const double ADAPTIVE_SOLVE = 1e-3, PRESCRIBED_SOLVE = 1e-6;

/* A matrix that leaves more than this share of a defect says nothing of the error behind it. A
 * larger share trusts a matrix that is far too stiff; a smaller one rejects good stiff steps. */
static const double MOST_MISMATCH = 0.7;

/* An error below this share of the tolerance does not limit the step. Less spends solves on it in
 * vain; more lets it shorten the steps. */
static const double FELT_ERROR = 0.1;

/* The stiff part of an estimate may be this many times the tolerance. More spoils the interpolant
 * of stiff values; less lets them limit the step, although its end does not keep their errors. */
static const double STIFF_LEEWAY = 10;

/* What an old or factored matrix leaves of an estimate counts this many times. Less lets the errors
 * of modes that are barely stiff add up; more gives away the filter's gain. */
static const double INEXACT_FILTER = 2;

/* A defect is stiff if it is this many times its Newton step. Less also takes the error of
 * factoring sound for one, and then allows steps that are too long; more leaves stiff values
 * unrelaxed. */
static const double STIFF_DEFECT = 10;

/* The solve for a Newton step has paid if it leaves this share of the error. More pays for solves
 * that do not lengthen the step; less lets the defect shorten it. */
static const double WORTH_A_SOLVE = 0.7;

/* Stiff values get a further Newton step if their error is this many times that of the others, and
 * an old matrix leaves less than this share of a defect. A lower ratio buys too little for its
 * evaluation; a larger share iterates with a matrix that hardly converges. */
static const double WORTH_RELAXING = 2, RELAXING_MISMATCH = 0.3;

/* A defect within this many roundings of the stiffest term is noise. Fewer take noise for a poor
 * matrix; more miss a value whose stiffness has ended within the step. */
static const double NOISY_ROUNDINGS = 100;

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

static theta_status solve_linear(Step *step, const double *rate, double *x)
{
    const double *b = masses_weigh(step, rate);
    const System *system = step->system;
    const bool sized =
        system->linear.choice.basis || preconditioner_is_single(&system->linear.matrix);
    const LinearProblem problem = {.q = step->from->q,
                                   .r = step->from->r,
                                   .time = step->start_time,
                                   .step = step->gamma_dt,
                                   .b = b,
                                   .size = sized ? space_norm(step->space, b) : 1,
                                   .tolerance = step->adaptive ? ADAPTIVE_SOLVE : PRESCRIBED_SOLVE,
                                   .slope = step->first};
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
    space_blend(step->space, step->stages->defect, 1, step_rate(step), -1, step->first);
    step->timed = space_combine_norm(step->space, step->stages->defect, 1, &factor,
                                     (const double *const[]){step->stages->defect}) > 0;
    return THETA_OK;
}

/* Solves for the increment of `stage`, whose rate is `r`. */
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

static theta_status form_new_state(Step *step)
{
    const int last = step->tableau->stages - 1;
    double weights[MAX_STAGES];
    for (int j = 0; j <= last; j++)
        weights[j] = j == last ? 1 : step->tableau->a[last][j];
    form_state(step, weights, last + 1);
    return step_finish(step, false);
}

/* Leaves the last stage's right-hand side in stages->known. */
static theta_status take_rosenbrock(Step *step)
{
    const Tableau *tableau = step->tableau;
    const int last = tableau->stages - 1;
    TRY(masses_of_matrix(step, step->system->linear.choice.basis));
    if (step->timed)
        TRY(form_drift(step));
    TRY(solve_stage(step, 0, step->first));
    for (int i = 1; i <= last; i++) {
        form_state(step, tableau->a[i], i);
        TRY(step_evaluate(step, step->to->q, stage_time(step, i)));
        step_note_sums(step);
        TRY(solve_stage(step, i, step_rate(step)));
    }
    return form_new_state(step);
}

/* x = (I/h + A)^-1 `factor` times `rate`, by the factors alone. */
static void apply_factors(const Step *step, double factor, const double *rate, double *x)
{
    const double *b = masses_weigh(step, rate);
    const bool sized = preconditioner_is_single(&step->system->linear.matrix);
    inverse_apply(step->system, factor, b, sized ? space_norm(step->space, b) : 1, x);
}

static double measure(const Step *step, const double *vector)
{
    return accuracy_norm(&step->stages->accuracy, vector, LEFT_OUT_DEFECT);
}

/* The last stage is a Newton step. stages->defect = what it has left of its equation, which the new
 * residual shows. Returns h times its size. */
static double form_defect(Step *step)
{
    const int last = step->tableau->stages - 1;
    double weights[MAX_STAGES];
    for (int j = 0; j <= last; j++)
        weights[j] = j == last ? -1 / step->tableau->gamma : step->tableau->carry[last][j];
    sum_increments(step, step_rate(step), 1 / step->dt, weights, last + 1, step->stages->defect);
    return step->gamma_dt * measure(step, step->stages->defect);
}

/* The size of the estimate in step->change, without the stiff part that the next step damps. */
static double slow_error(Step *step, double embedded)
{
    apply_factors(step, 1 / step->gamma_dt, step->change, step->stages->known);
    const double slow =
        accuracy_norm(&step->stages->accuracy, step->stages->known, step_leeway(step));
    return fmin(embedded, fmax(INEXACT_FILTER * slow, embedded / STIFF_LEEWAY));
}

/* The size of the next Newton step, which step->change receives. */
static double next_newton_step(Step *step)
{
    apply_factors(step, 1, step->stages->defect, step->change);
    return measure(step, step->change);
}

/* The error behind a defect of size `left`, whose Newton step has the size `next`. */
static double remainder_of(const Step *step, double left, double next)
{
    return step->mismatch > MOST_MISMATCH ? left : fmin(left, next / (1 - step->mismatch));
}

/* Takes the stiff part of that Newton step. The rest would lower the order. */
static theta_status relax_stiff_values(Step *step)
{
    double *last = increment(step, step->tableau->stages - 1), *slow = step->stages->known;
    apply_factors(step, 1 / step->gamma_dt, step->change, slow);
    space_combine(step->space, last, 3, (const double[]){1, 1, -1},
                  (const double *const[]){last, step->change, slow});
    return form_new_state(step);
}

/* Replaces `left`, the size of a defect, by the error behind it. Where that would limit a step
 * whose other errors are `slow`, one more evaluation removes it. */
static theta_status judge_defect(Step *step, double slow, double *left)
{
    const double tolerance = step->system->options->time_tolerance, before = *left;
    space_blend(step->space, step->change, 1, step->to->q, -1, step->from->q);
    step->risk = measure(step, step->change);
    const double next = next_newton_step(step);
    *left = remainder_of(step, before, next);
    step->solved_in_vain = *left > WORTH_A_SOLVE * before;
    if (*left <= fmax(WORTH_RELAXING * slow, FELT_ERROR * tolerance) || slow > tolerance ||
        (!step->tableau->needs_jacobian &&
         (step->mismatch > RELAXING_MISMATCH || before < STIFF_DEFECT * next)))
        return THETA_OK;
    TRY(relax_stiff_values(step));
    const double after = form_defect(step);
    if (step->mismatch > MOST_MISMATCH) /* the last increment may have been small by chance */
        step->mismatch = fmin(1, after / before);
    *left = remainder_of(step, after, next_newton_step(step));
    return THETA_OK;
}

/* The embedded estimate is blind to a matrix that is too stiff, which freezes both solutions alike.
 * The defect of the last stage is not. */
static theta_status estimate(Step *step, double *error)
{
    const Tableau *tableau = step->tableau;
    const double felt = FELT_ERROR * step->system->options->time_tolerance, h = step->gamma_dt;
    const double noise =
        tableau->needs_jacobian ? NOISY_ROUNDINGS * DBL_EPSILON * h * step->system->fastest : 0;
    sum_increments(step, NULL, 1, tableau->error, tableau->stages, step->change);
    double embedded = accuracy_norm(&step->stages->accuracy, step->change, step_leeway(step));
    double left = form_defect(step);
    if (left > fmax(embedded, noise))
        step->mismatch = fmin(1, left / (h * measure(step, step->stages->known)));
    /* With an old matrix, the estimate of stiff values is of a lower order than their error. */
    const bool stiff = left > embedded && step->mismatch <= MOST_MISMATCH &&
                       (!step->thrifty || left > step->system->options->time_tolerance);
    if (stiff && embedded > felt && !tableau->needs_jacobian)
        embedded = slow_error(step, embedded);
    if ((stiff || tableau->needs_jacobian) && left > fmax(embedded, felt))
        TRY(judge_defect(step, embedded, &left));
    *error = fmax(embedded, left);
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
