/* Follows a growing mode with linearised steps that are short enough to let it grow. */
#include "steady/modes/follow.h"

#include "solver/driver.h"
#include "system/equation.h"
#include "system/linear/inverse.h"
#include "system/mass.h"
#include "system/positivity.h"
#include "system/totals.h"

#include <string.h>

/* A start holds a mode if its share is this many times the errors of the mode and of the state.
 * Fewer take a symmetric start for a disturbed one; more overlook a faint disturbance. */
static const double CLEAR = 30;

/* The filter's shift over the growth rate, and its tolerance. A nearer shift defeats the factors; a
 * farther one lets the stable modes through. */
static const double FILTER_SHIFT = 1.3, FILTER_TOLERANCE = 3e-3;

/* The filter's result is one mode if its last step turned it by a cosine above this. Lower, a
 * transient passes for a mode; higher, the start's own phase is lost. */
static const double ALIGNED = 0.9;

/* The largest entry of a kick, over its unit. It shrinks by KICK_RETREAT until the residual answers
 * within KICK_LINEAR of the mode's own answer. Larger kicks jump to another basin; smaller ones
 * cost steps. */
static const double KICK = 0.03, KICK_RETREAT = 0.25, KICK_LINEAR = 0.3;
enum { MOST_KICKS = 12 };

/* The longest step times the eigenvalue's modulus. At 1 a backward Euler step is singular; shorter
 * ones cost more steps. */
static const double LONGEST_STEP = 0.5;

/* The share of its residual that GMRES may leave, and the share of a step's change that its error
 * may be. Looser steps lose the mode; tighter ones cost evaluations. */
static const double FORCING = 0.05, ROUGH = 0.4, SMOOTH = 0.1;

/* A positive component keeps this share of its value. Less empties cells; more slows their decay.
 */
static const double FLOOR = 0.1;

/* Growth has saturated after CALM_STEPS at less than this share of the mode's rate; an oscillation
 * once it has sunk to this share of its peak. More hands over a state that falls back; less costs
 * steps that need not be so short. */
static const double CALM = 0.1;
enum { CALM_STEPS = 3 };

/* Steps, with rejected ones. Fewer give up on a slow escape; more waste time on a cycle. */
enum { MOST_STEPS = 120 };

/* Where the aim is kept. */
static double *aim_of(const Tangent *tangent)
{
    return tangent->vector[2];
}

static double dot(const Space *space, const double *a, const double *b)
{
    double product = 0;
    space_dots(space, a, 1, &b, &product);
    return product;
}

/* Clears the components of the `departure` that overlap the mode by no more than errors and `noise`
 * explain, unless that is all of them; returns whether one is left. A symmetric start overlaps in
 * none, and a large adjustment of one component does not hide the disturbance of another. */
static bool keep_overlap(const Tangent *tangent, const Growth *mode, double *departure,
                         double noise)
{
    const Space *space = tangent->space;
    const size_t bytes = (size_t)space->cells * sizeof *departure;
    double *one = tangent->vector[1], dots[3];
    bool overlaps[MAX_COMPONENTS], any = false;
    for (int c = 0; c < space->m; c++) {
        memset(one, 0, (size_t)(space->m * space->pitch) * sizeof *one);
        memcpy(one + c * space->pitch, departure + c * space->pitch, bytes);
        space_dots(space, one, 3, (const double *const[]){mode->part[0], mode->part[1], one}, dots);
        overlaps[c] = hypot(dots[0], dots[1]) > CLEAR * (mode->error * sqrt(dots[2]) + noise);
        any |= overlaps[c];
    }
    for (int c = 0; any && c < space->m; c++)
        if (!overlaps[c])
            memset(departure + c * space->pitch, 0, bytes);
    return any;
}

/* Modes are not orthogonal, and several may share an eigenvalue. So two implicit steps, which leave
 * the real `mode` as it is and damp the stable ones, overrule the projection of the `departure`
 * where they can tell. Overwrites the departure. */
static theta_status filter(Tangent *tangent, const Growth *mode, double *departure, bool *held)
{
    const Space *space = tangent->space;
    const double rate = creal(mode->value), size = space_norm(space, departure);
    double *once = tangent->vector[1], *twice = departure, left[2];
    TRY(tangent_factor(tangent, FILTER_SHIFT * rate));
    TRY(tangent_invert(tangent, departure, FILTER_TOLERANCE, once, &left[0]));
    TRY(tangent_invert(tangent, once, FILTER_TOLERANCE, twice, &left[1]));
    const double s = tangent->shift, gain = (s - rate) * (s - rate);
    const double leak = size * (gain / (s * s) + left[0] + left[1]);
    const double first = space_norm(space, once), second = space_norm(space, twice);
    const double share = dot(space, twice, mode->part[0]);
    if (gain * second > leak && dot(space, once, twice) > ALIGNED * first * second &&
        s - first / second > (1 - ALIGNED) * rate)
        space_blend(space, aim_of(tangent), 1 / second, twice, 0, twice);
    else if (gain * fabs(share) > leak)
        space_blend(space, aim_of(tangent), copysign(1, share), mode->part[0], 0, twice);
    else
        return THETA_OK;
    *held = true;
    return THETA_OK;
}

theta_status follow_aim(Tangent *tangent, const Growth *mode, const double *start, bool *held)
{
    const Space *space = tangent->space;
    const Iterate *now = tangent->solver->work->now;
    double *departure = tangent->vector[0], noise = DBL_EPSILON, share[2];
    double *rate = tangent->vector[1];
    space_copy(space, rate, now->r);
    tangent_per_mass(tangent, rate);
    const double residual = space_norm(space, rate);
    *held = false;
    space_copy(space, aim_of(tangent), mode->part[0]);
    if (residual > 0) {
        TRY(tangent_factor(tangent, 2 * cabs(mode->value)));
        tangent_precondition(tangent, rate, residual, departure);
        noise += space_norm(space, departure);
    }
    space_blend(space, departure, 1, start ? start : now->q, -1, now->q);
    if (!(space_norm(space, departure) > CLEAR * noise))
        return THETA_OK;
    *held = keep_overlap(tangent, mode, departure, noise);
    space_dots(space, departure, 2, (const double *const *)mode->part, share);
    const double size = hypot(share[0], share[1]);
    if (*held && size > 0)
        space_blend(space, aim_of(tangent), share[0] / size, mode->part[0], share[1] / size,
                    mode->part[1]);
    tangent_conserve(tangent, departure);
    const theta_status status =
        cimag(mode->value) == 0 ? filter(tangent, mode, departure, held) : THETA_OK;
    return retryable(status) ? THETA_OK : status;
}

/* Evaluates work->trial at work->now + factor `change`. */
static theta_status propose(Tangent *tangent, double factor, const double *change)
{
    theta_solver *solver = tangent->solver;
    const Work *work = solver->work;
    apply_change(tangent->system, work->now->q, factor, change, FLOOR, work->trial->q);
    restore_totals(&solver->system, work->trial->q);
    return solver_evaluate(solver, work->trial);
}

/* The largest kick along `direction` to which the residual answers as the mode does. */
static theta_status kick(Tangent *tangent, const Growth *mode, const double *direction)
{
    const Space *space = tangent->space;
    const Work *work = tangent->solver->work;
    double *answer = tangent->vector[1], each[MAX_COMPONENTS], largest = 0;
    space_largest(space, direction, NULL, each);
    for (int c = 0; c < space->m; c++)
        largest = fmax(largest, each[c] / space->scale[c]);
    TRY((theta_status)tangent_multiply(tangent, direction, answer));
    const double square = dot(space, direction, direction), linear = dot(space, direction, answer);
    for (int k = 0; k < MOST_KICKS; k++) {
        const double size = KICK / largest * pow(KICK_RETREAT, k);
        const theta_status status = propose(tangent, size, direction);
        if (retryable(status))
            continue;
        TRY(status);
        space_blend(space, answer, 1 / size, work->trial->r, -1 / size, work->now->r);
        tangent_per_mass(tangent, answer);
        const double gap = fabs(dot(space, direction, answer) - linear);
        if (gap < KICK_LINEAR * cabs(mode->value) * square &&
            space_norm(space, work->trial->r) > 0) {
            adopt_trial(tangent->solver);
            return THETA_OK;
        }
    }
    return FAIL(STATUS_UNSOLVED, "no kick along the mode is possible");
}

/* A theta step of `dt` into work->trial. `change` = theta dq, and `error` is its share that is
 * wrong. */
static theta_status attempt(Tangent *tangent, double theta, double dt, double *change,
                            double *error)
{
    System *system = tangent->system;
    const Space *space = tangent->space;
    const Work *work = tangent->solver->work;
    const Iterate *now = work->now;
    const double time = tangent->solver->options.time,
                 size = space_norm(system_space(system), now->r);
    const LinearProblem problem = {.q = now->q,
                                   .r = now->r,
                                   .time = time,
                                   .step = theta * dt,
                                   .b = now->r,
                                   .size = size,
                                   .tolerance = FORCING};
    LinearReport report;
    TRY(jacobian_begin_step(system, now->q, time));
    equation_set_step(system, problem.step);
    TRY(system_solve(system, problem, change, &report));
    TRY(propose(tangent, 1 / theta, change));
    double *known = system->scratch[1];
    mass_divide(system, now->r, known);
    space_blend(space, known, 1, now->q, (1 - theta) * dt, known);
    const double defect = equation_defect(system, problem.step, known, work->trial->q,
                                          work->trial->r, system->scratch[0]);
    *error = 0;
    if (defect > 0) {
        tangent_per_mass(tangent, system->scratch[0]);
        tangent_precondition(tangent, system->scratch[0], defect, system->scratch[1]);
        *error = theta * space_norm(space, system->scratch[1]) / space_norm(space, change);
    }
    return THETA_OK;
}

/* Backward Euler damps an oscillation, so that takes the trapezoidal rule. `last` holds the
 * direction of the kick. */
static theta_status march(Tangent *tangent, const Growth *mode, double *last, double *dt)
{
    theta_solver *solver = tangent->solver;
    const Space *space = tangent->space;
    const bool real = cimag(mode->value) == 0;
    const double longest = LONGEST_STEP / cabs(mode->value);
    double *change = tangent->vector[1], peak = 0;
    int calm = 0, taken = 0;
    *dt = longest;
    for (int k = 0; k < MOST_STEPS && calm < CALM_STEPS; k++) {
        double error = INFINITY;
        const theta_status status = attempt(tangent, real ? 1 : 0.5, *dt, change, &error);
        if (status != THETA_OK && !retryable(status))
            return status;
        /* A step that is too long for the growth turns round. */
        if (!(error < ROUGH) || (real && calm == 0 && dot(space, change, last) < 0)) {
            jacobian_blame(tangent->system, NAN);
            *dt /= 2;
            continue;
        }
        const double before = space_norm(space, last);
        space_blend(space, last, 1 / *dt, change, 0, change);
        const double speed = space_norm(space, last);
        peak = fmax(peak, speed);
        const bool slow = real ? taken > 0 && log(speed / before) < CALM * creal(mode->value) * *dt
                               : speed < CALM * peak;
        calm = slow ? calm + 1 : 0;
        taken++;
        adopt_trial(solver);
        jacobian_count_step(tangent->system);
        TRY(scales_update(tangent->system, solver->work->now, INFINITY));
        tangent_weigh(tangent);
        if (space_norm(space, solver->work->now->r) == 0)
            return THETA_OK;
        *dt = fmin(longest, error < SMOOTH ? 2 * *dt : *dt);
    }
    return calm < CALM_STEPS && real ? FAIL(STATUS_UNSOLVED, "the growth does not end") : THETA_OK;
}

theta_status follow_mode(Tangent *tangent, const Growth *mode, double sign, double *dt)
{
    double *direction = tangent->vector[0];
    const double *aim = aim_of(tangent);
    space_blend(tangent->space, direction, sign, aim, 0, aim);
    TRY(kick(tangent, mode, direction));
    return march(tangent, mode, direction, dt);
}
