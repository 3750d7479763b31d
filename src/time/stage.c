/* One attempt at a time step: its implicit stages, and the estimate of its error. */
#include "time/stage.h"

#include "base/message.h"
#include "state/locate.h"

#include <float.h>
#include <math.h>

/* An iterate keeps at least this share of the last one in positive components. */
static const double POSITIVE_FLOOR = 0.01;

/* While the preconditioner alone cuts the defect by this much, GMRES is not worth its products. */
static const double PLAIN_CONTRACTION = 0.4;

/* The relative error of one explicit step that only an instability explains. */
static const double UNSTABLE_ERROR = 0.01;

/* The attempt in hand. */
typedef struct {
    theta_solver *solver;
    Work *work;
    const Space *space;
    const Tableau *tableau;
    double time, dt, end; /* `end` is time + dt as the clock will show it */
    double step;          /* gamma dt */
    double tolerance;
    bool adaptive;
    int most_iterations;
    bool plain;                  /* Newton-Krylov's preconditioner alone has kept up so far */
    int halvings;                /* of a change that the callbacks refuse */
    Moments *moments;            /* of work->trial_r */
    bool closed[MAX_COMPONENTS]; /* every residual so far has summed to zero */
} Attempt;

static theta_status evaluate(Attempt *attempt, const double *q, double time)
{
    return solver_evaluate(attempt->solver, q, time, attempt->work->trial_r, attempt->moments);
}

static void note_sums(Attempt *attempt, const Moments *moments)
{
    for (int c = 0; c < attempt->space->m; c++)
        attempt->closed[c] &= sums_to_zero(moments, c);
}

/* The polynomial through the nearest earlier stages. Values are safe to extrapolate where slopes
 * are not: a stiff component's slope says nothing of where it will be. */
static void predict(const Attempt *attempt, int stage, double *y)
{
    const Work *work = attempt->work;
    const double *c = attempt->tableau->c;
    const int count = stage < 3 ? stage : 3;
    int from[3] = {0, stage - 1, stage == 4 ? 2 : stage - 2};
    double factors[3];
    const double *terms[3];
    for (int a = 0; a < count; a++) {
        factors[a] = 1;
        for (int b = 0; b < count; b++)
            factors[a] *= a == b ? 1 : (c[stage] - c[from[b]]) / (c[from[a]] - c[from[b]]);
        terms[a] = from[a] ? work->value[from[a]] : work->q;
    }
    if (count == 1) {
        space_copy(attempt->space, y, work->q);
        return;
    }
    factors[1] -= 1;
    space_combine(attempt->space, work->change, count, factors, terms);
    apply_change(attempt->solver, terms[1], 1, work->change, 0.5, y);
}

/* The prediction, or the stage before where the callbacks refuse that. */
static theta_status guess(Attempt *attempt, int stage, double *y, double time)
{
    predict(attempt, stage, y);
    const theta_status status = evaluate(attempt, y, time);
    if (stage == 1 || !retryable(status))
        return status;
    space_copy(attempt->space, y, attempt->work->value[stage - 1]);
    return evaluate(attempt, y, time);
}

/* work->defect = R - (y - known) / step; returns its norm. */
static double form_defect(const Attempt *attempt, const double *y)
{
    const Work *work = attempt->work;
    const double per_step = 1 / attempt->step;
    return space_combine_norm(attempt->space, work->defect, 3,
                              (const double[]){per_step, -per_step, 1},
                              (const double *const[]){work->known, y, work->trial_r});
}

typedef struct {
    double defect, change; /* norms: of step times the defect, and of the last change */
    double ratio;          /* of the last two defects */
    double contraction;    /* the share of the error that the last change is thought to have left */
    bool trusted;          /* the last change came from a linear solve that met its tolerance */
} Iterate;

/* Step times the defect bounds the error of a dissipative problem, but a stiff one drowns it in
 * round-off. Then the size of the changes decides. */
static bool has_converged(const Attempt *attempt, const Iterate *now)
{
    if (now->defect <= attempt->tolerance)
        return true;
    if (!now->trusted)
        return now->change <= 1e-4 * attempt->tolerance && now->ratio < 2;
    const double left = now->contraction < 0.5 ? now->contraction / (1 - now->contraction) : 1;
    return now->change * left <= attempt->tolerance;
}

static theta_status fail_to_converge(const Attempt *attempt, const char *how)
{
    const Place place =
        place_of_largest(attempt->space, attempt->work->model.components, attempt->work->defect);
    return FAIL(STATUS_UNSOLVED, "the iteration of a time step %s, worst at %s", how, place.text);
}

/* Adds work->change to y, or as much of it as the callbacks admit. */
static theta_status move_iterate(Attempt *attempt, double *y, double time, Iterate *now)
{
    const Work *work = attempt->work;
    theta_status status = THETA_OK;
    if (attempt->halvings > 0)
        space_copy(attempt->space, work->scratch, y);
    for (int k = 0; k <= attempt->halvings; k++) {
        apply_change(attempt->solver, k ? work->scratch : y, ldexp(1, -k), work->change,
                     POSITIVE_FLOOR, y);
        status = evaluate(attempt, y, time);
        if (!retryable(status))
            break;
        now->trusted = false;
    }
    return status;
}

static bool is_round_off(const Attempt *attempt, double defect)
{
    return defect < 100 * DBL_EPSILON * (1 + attempt->step * attempt->solver->history.stiffness);
}

static theta_status improve(Attempt *attempt, double *y, double time, Iterate *now)
{
    theta_solver *solver = attempt->solver;
    Work *work = attempt->work;
    LinearReport linear;
    const double wanted = fmin(fmax(0.5 * attempt->tolerance / now->defect, 1e-3), 0.1);
    TRY(implicit_solve(solver,
                       (System){y, work->trial_r, time, attempt->step, work->defect,
                                now->defect / attempt->step, wanted,
                                is_round_off(attempt, now->defect), attempt->plain},
                       work->change, &linear));
    if (linear.starved && attempt->adaptive && !is_round_off(attempt, now->defect))
        return fail_to_converge(attempt, "stalls in GMRES");
    const double last_change = now->change;
    now->change = space_norm(attempt->space, work->change);
    now->trusted = linear.left < 0.5;
    TRY(move_iterate(attempt, y, time, now));
    const double defect = attempt->step * form_defect(attempt, y);
    now->ratio = defect / now->defect;
    /* A defect far above its change belongs to fast modes; its fall says nothing of slow ones. */
    now->contraction = now->defect < 30 * now->change ? now->ratio
                       : last_change > 0              ? fmax(now->ratio, now->change / last_change)
                                                      : 1;
    now->defect = defect;
    attempt->plain &= now->ratio < PLAIN_CONTRACTION;
    return THETA_OK;
}

/* Solves y = known + step R(y, time) from the guess in y, with R(y) in work->trial_r throughout. */
static theta_status solve_stage(Attempt *attempt, double *y, double time)
{
    theta_solver *solver = attempt->solver;
    const bool newton = habits_for(&attempt->solver->options).newton;
    Iterate now = {.defect = attempt->step * form_defect(attempt, y)};
    double least = now.defect, least_change = INFINITY;
    /* Rounding alone may lie in the totals that GMRES cannot change, and so break it down. */
    const double rounding = 8 * DBL_EPSILON * space_norm(attempt->space, y);
    for (int iteration = 0, since_least = 0; now.defect > rounding; iteration++) {
        if (iteration == attempt->most_iterations)
            return fail_to_converge(attempt, "converges too slowly");
        TRY(improve(attempt, y, time, &now));
        if (has_converged(attempt, &now))
            break;
        /* A good change can raise a stiff defect by orders, so either may show progress. */
        since_least = now.defect < least || now.change < least_change ? 0 : since_least + 1;
        least = fmin(least, now.defect);
        least_change = fmin(least_change, now.change);
        if (since_least > (newton ? 5 : 30) ||
            (now.defect > 1e4 * least && now.change > 2 * least_change))
            return fail_to_converge(attempt, "diverges");
        /* Blocks from the start of a long step may be far from those at its end. */
        if (now.ratio > 0.5 && (iteration & (iteration + 1)) == 0) {
            solver->history.blocks_suspect = solver->history.blocks_age > 0 && now.ratio > 1;
            TRY(implicit_update(solver, y, time));
        }
    }
    note_sums(attempt, attempt->moments);
    return THETA_OK;
}

static double stage_time(const Attempt *attempt, int stage)
{
    const Tableau *tableau = attempt->tableau;
    return stage == tableau->stages - 1 ? attempt->end
                                        : attempt->time + tableau->c[stage] * attempt->dt;
}

/* out = q, or else zero, plus what the earlier stages add to this one. */
static void sum_slopes(const Attempt *attempt, int stage, bool with_q, double *out)
{
    const Work *work = attempt->work;
    double factors[MAX_STAGES + 1] = {1};
    const double *terms[MAX_STAGES + 1] = {work->q};
    for (int j = 0; j < stage; j++) {
        factors[j + 1] = attempt->dt * attempt->tableau->a[stage][j];
        terms[j + 1] = j ? work->slope[j] : work->r;
    }
    space_combine(attempt->space, out, stage + with_q, factors + !with_q, terms + !with_q);
}

static theta_status iterate_stages(Attempt *attempt)
{
    const Work *work = attempt->work;
    for (int i = 1; i < attempt->tableau->stages; i++) {
        double *y = i == attempt->tableau->stages - 1 ? work->trial : work->value[i];
        sum_slopes(attempt, i, true, work->known);
        TRY(guess(attempt, i, y, stage_time(attempt, i)));
        TRY(solve_stage(attempt, y, stage_time(attempt, i)));
        /* R(y) would serve too, but multiplies what error is left by the stiffness. */
        space_blend(attempt->space, work->slope[i], 1 / attempt->step, y, -1 / attempt->step,
                    work->known);
    }
    return THETA_OK;
}

/* A stage that needs no iteration: q + share work->change. */
static theta_status take_change(Attempt *attempt, int stage, double share)
{
    const Work *work = attempt->work;
    if (apply_change(attempt->solver, work->q, share, work->change, 0, work->trial) >
        attempt->tolerance)
        return FAIL(STATUS_UNSOLVED, "a time step makes a positive component negative");
    TRY(evaluate(attempt, work->trial, stage_time(attempt, stage)));
    note_sums(attempt, attempt->moments);
    space_copy(attempt->space, work->slope[stage], work->trial_r);
    return THETA_OK;
}

static theta_status take_explicit(Attempt *attempt)
{
    for (int i = 1; i < attempt->tableau->stages; i++) {
        sum_slopes(attempt, i, false, attempt->work->change);
        TRY(take_change(attempt, i, 1));
    }
    return THETA_OK;
}

/* The paper's step, (I/dt + theta A) dq = R, with R taken at t + theta dt. */
static theta_status take_linearised(Attempt *attempt)
{
    const Work *work = attempt->work;
    const double time = attempt->time + attempt->step;
    LinearReport linear = {0};
    TRY(evaluate(attempt, work->q, time));
    note_sums(attempt, attempt->moments);
    const double size = space_norm_of(attempt->space, attempt->moments->square);
    TRY(implicit_solve(attempt->solver,
                       (System){work->q, work->trial_r, time, attempt->step, work->trial_r, size,
                                1e-6, false, false},
                       work->change, &linear));
    if (linear.starved)
        return FAIL(STATUS_UNSOLVED, "the linear solve of a time step left %.1e of its residual",
                    linear.left);
    return take_change(attempt, 1, 1 / attempt->tableau->gamma);
}

/* The exact step would keep a total whose residuals all sum to zero, declared or not. */
static theta_status keep_totals(Attempt *attempt)
{
    const Work *work = attempt->work;
    const ComponentHistory *own = attempt->solver->components;
    double before[MAX_COMPONENTS], after[MAX_COMPONENTS];
    bool drifted = false;
    space_means(attempt->space, work->q, NULL, before);
    space_means(attempt->space, work->trial, NULL, after);
    for (int c = 0; c < attempt->space->m; c++) {
        if (work->model.components[c].flags & THETA_CONSERVED) {
            before[c] = own[c].total;
            if (!attempt->closed[c] &&
                fabs(attempt->moments->mean[c]) * attempt->dt > 1e-6 * own[c].scale)
                warn_not_conserved(attempt->solver, c);
        } else if (!attempt->closed[c]) {
            before[c] = NAN;
        }
        drifted |= fabs(after[c] - before[c]) > 1e-16 * own[c].scale;
    }
    if (!drifted)
        return THETA_OK;
    restore_means(attempt->space, before, work->trial);
    return evaluate(attempt, work->trial, attempt->end);
}

/* work->defect = the step's distance from Simpson's rule on the cubic through its ends, over dt. */
static theta_status simpson_error(const Attempt *attempt)
{
    const Work *work = attempt->work;
    const double dt = attempt->dt;
    Moments moments;
    space_combine(attempt->space, work->change, 4, (const double[]){0.5, -0.5, dt / 8, -dt / 8},
                  (const double *const[]){work->trial, work->q, work->r, work->slope[1]});
    apply_change(attempt->solver, work->q, 1, work->change, 0, work->known);
    TRY(solver_evaluate(attempt->solver, work->known, attempt->time + dt / 2, work->change,
                        &moments));
    space_combine(
        attempt->space, work->defect, 5,
        (const double[]){1 / dt, -1 / dt, -1.0 / 6, -1.0 / 6, -4.0 / 6},
        (const double *const[]){work->trial, work->q, work->r, work->slope[1], work->change});
    return THETA_OK;
}

static theta_status estimate_error(const Attempt *attempt, double *error)
{
    const Work *work = attempt->work;
    const Space *space = attempt->space;
    const Tableau *tableau = attempt->tableau;
    const double *terms[MAX_STAGES] = {work->r};
    for (int i = 1; i < tableau->stages; i++)
        terms[i] = work->slope[i];
    if (tableau->error_by_simpson)
        TRY(simpson_error(attempt));
    else
        space_combine(space, work->defect, tableau->stages, tableau->error, terms);
    /* (I + gamma dt A)^-1 takes out the stiff part of the estimate, which the step damps. A
     * stationary scheme's inverse may take out more than that, so it is not used. */
    const double *estimate = work->defect;
    double factor = attempt->dt, squares[MAX_COMPONENTS], largest[MAX_COMPONENTS], sum = 0;
    const double size = space_norm(space, work->defect);
    if (attempt->step > 0 && size > 0 && implicit_filters(attempt->solver, attempt->step)) {
        implicit_apply(attempt->solver, 1, work->defect, size, work->change);
        estimate = work->change;
        factor = attempt->dt / attempt->solver->history.factored_step;
    }
    space_means(space, estimate, estimate, squares);
    space_largest(space, work->trial, NULL, largest);
    for (int c = 0; c < space->m; c++) {
        const double scale = scales_for_error(attempt->solver, c, largest[c]);
        sum += squares[c] / scale / scale;
    }
    *error = factor * sqrt(sum) / attempt->solver->options.time_tolerance;
    return THETA_OK;
}

/* No iteration fails when a prescribed explicit step is too long, so its error must tell. */
static theta_status require_stable(const Attempt *attempt)
{
    double error = 0;
    TRY(estimate_error(attempt, &error));
    return error * attempt->solver->options.time_tolerance <= UNSTABLE_ERROR
               ? THETA_OK
               : FAIL(STATUS_UNSOLVED, "an explicit time step is unstable");
}

/* A step that adapts is better off shorter than iterated for long. */
static void set_effort(Attempt *attempt, bool adaptive)
{
    const Options *options = &attempt->solver->options;
    const bool newton = habits_for(&attempt->solver->options).newton;
    attempt->adaptive = adaptive;
    attempt->plain = adaptive && options->scheme == THETA_AUTO;
    attempt->most_iterations = adaptive ? (newton ? 15 : 30) : (newton ? 50 : 5000);
    attempt->halvings = adaptive ? 0 : 3;
    attempt->tolerance = options->iteration_tolerance != OPTION_AUTO ? options->iteration_tolerance
                         : adaptive                                  ? 0.1 * options->time_tolerance
                                                                     : 1e-9;
}

theta_status attempt_time_step(theta_solver *solver, const Tableau *tableau, double dt, double end,
                               Moments *moments, double *error)
{
    Work *work = solver->work;
    Attempt attempt = {.solver = solver,
                       .work = work,
                       .space = space_of(solver),
                       .tableau = tableau,
                       .time = solver->options.time,
                       .dt = dt,
                       .end = end,
                       .step = tableau->gamma * dt,
                       .moments = moments};
    set_effort(&attempt, error != NULL);
    for (int c = 0; c < solver->op->m; c++)
        attempt.closed[c] = sums_to_zero(&work->moments, c);
    for (ptrdiff_t k = 0; attempt.step > 0 && k < attempt.space->cells; k++)
        work->shift[k] = 1 / attempt.step;
    TRY(tableau->gamma == 0          ? take_explicit(&attempt)
        : solver->options.linearised ? take_linearised(&attempt)
                                     : iterate_stages(&attempt));
    TRY(keep_totals(&attempt));
    if (error)
        return estimate_error(&attempt, error);
    return tableau->gamma == 0 && tableau->stages > 2 ? require_stable(&attempt) : THETA_OK;
}
