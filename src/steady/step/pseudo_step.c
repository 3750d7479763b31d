/* One step in pseudo-time: its size, the linearised solve, and what it came to. */
#include "steady/step/pseudo_step.h"

#include "solver/step_size.h"
#include "steady/openness.h"
#include "steady/step/advance.h"
#include "steady/step/front.h"
#include "steady/verdict/error.h"
#include "system/equation.h"
#include "system/linear/inverse.h"
#include "system/linear/viscosity.h"
#include "system/mass.h"
#include "system/totals.h"

/* The two ends of a step, with the residuals of the equation that it solves: the true ones, or
 * those with an artificial viscosity. */
typedef struct {
    Iterate from, to;
} Stride;

/* A step that is better by less than this share is not worth new factors. A wider band holds the
 * step away from its best. */
static const double DEAD_BAND = 0.04;

/* A cell where nothing moves takes no more than this many times the smallest step. More makes its
 * block singular; less couples it to the fastest cell. */
static const double WIDEST_STEP_RATIO = 1e10;

/* A constraint keeps this share of its unit of mass, so that a short enough step changes little
 * even from an inconsistent start. More makes the pressure lag, and the path ring with sound; less
 * needs more rejections to get there. */
static const double ARTIFICIAL_MASS = 1e-4;

/* A local step lets its residual raise a positive value by this many times itself, plus this share
 * of its scale. More outruns a growing source; less slows every front. */
static const double GREATEST_RISE = 1.5, RISE_TRACE = 1e-6;

/* A Newton step is halved this often before it is thrown away. Each try costs one evaluation, where
 * a new step costs several, but a far shorter share gains nothing. */
enum { HALVINGS = 2 };

/* The share of its residual that GMRES may leave: early, and once the relative residual is below
 * LATE. Tighter solves are wasted on an inexact step; looser ones cost steps. */
static const double EARLY_FORCING = 0.1, LATE_FORCING = 0.05, LATE = 1e-4;

/* Early solves may leave this much where a total is declared conserved: such a domain is closed, so
 * its steps stay short and their defect as large. An open one soon takes local steps and leaps,
 * which a loose start sends astray. More costs steps; less costs iterations. */
static const double CLOSED_FORCING = 0.2;

/* Under a constraint, whose steps may leave a larger defect, GMRES may leave this many times more,
 * and the first step is this many times longer, as the rates include that of the constraint. More
 * of either is rejected or costs steps; less costs iterations. */
static const double CONSTRAINED_FORCING = 2.5, CONSTRAINED_START = 30;

/* A hurried solve leaves as much as nonlinearity left of the last step (Eisenstat and Walker), up
 * to this. More lets the steps wander. */
static const double HURRIED_FORCING = 0.3;

/* The last solve aims at this share of the tolerance, and leaves no more than LOOSEST_FORCING.
 * Looser, it just misses and costs another step; tighter, it costs iterations. */
static const double FINAL_MARGIN = 0.3, LOOSEST_FORCING = 0.5;

/* The sums of the squared residual, and of that times the logarithm of the cell's rate. */
static void busy_chunk(const Space *space, const Chunk *chunk, double *sum, void *context)
{
    const theta_solver *solver = context;
    const double *r = solver->work->now->r + chunk->offset,
                 *rate = solver->system.rate + chunk->cell;
    sum[0] = sum[1] = 0;
    for (ptrdiff_t k = 0; k < chunk->count; k++) {
        const double scaled = r[k] / space->scale[chunk->component];
        const double square =
            rate[k] > 0 ? space_metric(space, chunk)[k] * scaled * scaled / rate[k] : 0;
        sum[0] += square;
        sum[1] += square > 0 ? square * log(rate[k] / solver->system.fastest) : 0;
    }
}

/* The typical rate of the cells that hold the residual, over the fastest. */
static double busy_rate(theta_solver *solver)
{
    const Space *space = space_of(solver);
    double sums[2 * MAX_COMPONENTS], weight = 0, moment = 0;
    space_visit(space, busy_chunk, solver, REDUCE_SUM, 2, sums);
    for (int c = 0; c < space->m; c++) {
        weight += sums[2 * c];
        moment += sums[2 * c + 1];
    }
    return weight > 0 ? exp(moment / weight) : 1;
}

theta_status pseudo_step_choose_kind(theta_solver *solver)
{
    const Options *options = &solver->options;
    Control *control = control_of(solver);
    control->constrained = has_constraint(&solver->system);
    if (control_asks_domain(control)) {
        bool open = false;
        TRY(domain_is_open(solver, &open));
        control->domain = open ? DOMAIN_OPEN : DOMAIN_CLOSED;
    }
    if (!control->local && options->local_steps == OPTION_AUTO && options->scheme == THETA_AUTO &&
        control->domain == DOMAIN_OPEN && control_hurries(control)) {
        /* The cells that have held the step back keep theirs. */
        control->local = true;
        control->courant *= busy_rate(solver);
        inverse_invalidate(&solver->system);
    }
    return front_watch(solver);
}

double pseudo_step_size(theta_solver *solver, const SchemeTraits *traits)
{
    const Options *options = &solver->options;
    const double fastest = solver->system.fastest;
    Control *control = control_of(solver);
    if (control->courant == 0)
        control->courant =
            options->dt != OPTION_AUTO ? options->dt * fastest
            : options->courant != OPTION_AUTO
                ? options->courant
                : traits->first_courant * (control->constrained ? CONSTRAINED_START : 1);
    const bool adaptive = control_kind(options) == CONTROL_ADAPTIVE;
    double dt = adaptive ? control->courant / fastest
                         : solver->loop.cut * prescribed_step(&solver->system, solver->work->now);
    if (adaptive && !traits->newton && fabs(dt - solver->stats.dt) < DEAD_BAND * dt)
        dt = solver->stats.dt;
    return limit_step(&solver->system,
                      fmin(dt, solver->loop.rejected > 0 ? solver->loop.rejected / 2 : INFINITY));
}

static void set_shift(theta_solver *solver, const Iterate *from, double dt, double weight)
{
    System *system = &solver->system;
    const Options *options = &solver->options;
    Control *control = control_of(solver);
    const bool chosen = control->local;
    if (chosen || options->local_steps > 0)
        equation_set_local_steps(system, weight, dt, fmin(dt * WIDEST_STEP_RATIO, options->dt_max));
    else
        equation_set_step(system, weight * dt);
    system->artificial_mass = ARTIFICIAL_MASS;
    /* A front keeps its true speed only if the cells about it share one step. */
    for (ptrdiff_t k = 0; system->viscosity && k < space_of(solver)->cells; k++)
        system->shift[k] =
            fmax(system->shift[k], system->viscosity->rate[k] / (weight * dt * system->fastest));
    if (dt * system->fastest > ENDLESS_COURANT)
        equation_bound_steps(system);
    if (chosen && control->before_leap == 0 &&
        equation_limit_growth(system, from, GREATEST_RISE, RISE_TRACE))
        inverse_invalidate(system);
}

/* Leaves the defect in the system's first scratch vector. */
static void measure(const theta_solver *solver, const Stride *stride, const SchemeTraits *traits,
                    double theta, Outcome *outcome)
{
    const System *system = &solver->system;
    const Work *work = solver->work;
    const TakenStep step = {
        &stride->from, comparable_residual(system, &stride->from, &stride->to, system->scratch[1]),
        work->change, theta, outcome->share};
    const Space space = traits->newton ? equation_balanced(system) : *space_of(solver);
    const StepNorms norms = equation_step_defect(system, &space, &step, system->scratch[0]);
    outcome->defect = norms.defect / norms.before;
    outcome->inertia = theta == 1 ? norms.inertia / norms.before : 1;
    outcome->swing = norms.swing / norms.before;
    outcome->growth = norms.after / norms.before;
    outcome->residual = space_norm_of(&space, work->trial->moments.square) / residual_norm(solver) *
                        solver->stats.residual;
}

/* The change that would remove that defect, over the change that was made. In a shock or a fast
 * reaction the defect lies in modes that the next step damps, and overstates this. */
static double error_of_change(const theta_solver *solver, const Stride *stride,
                              const Outcome *outcome)
{
    const System *system = &solver->system;
    const double defect = outcome->defect * space_norm(space_of(solver), stride->from.r);
    if (!(defect > 0 && isfinite(defect)))
        return NAN;
    inverse_apply(system, 1, system->scratch[0], defect, system->scratch[1]);
    return space_norm(space_of(solver), system->scratch[1]) /
           space_norm(space_of(solver), solver->work->change);
}

static double usual_forcing(const theta_solver *solver)
{
    const Control *control = control_of(solver);
    const bool late = solver->stats.residual < LATE;
    const double forcing = late ? LATE_FORCING : EARLY_FORCING;
    bool closed = false;
    if (control->constrained)
        return CONSTRAINED_FORCING * forcing;
    for (int c = 0; c < solver->op->m; c++)
        closed |= is_conserved(&solver->system, c);
    return closed && !late && !control->cautious && !control_hurries(control) ? CLOSED_FORCING
                                                                              : forcing;
}

/* Loose while the step is far from the solution anyway, and no tighter than the last step needs. */
static double linear_tolerance(const theta_solver *solver)
{
    const double needed = solver->options.tolerance / solver->stats.residual;
    const Control *control = control_of(solver);
    const double apt = control_hurries(control) ? fmin(control->nonlinear, HURRIED_FORCING) : 0;
    const double forcing = fmax(apt, usual_forcing(solver));
    return needed < 1 ? fmin(LOOSEST_FORCING, fmax(forcing, FINAL_MARGIN * needed)) : forcing;
}

/* r = the residual of `iterate` with the system's viscosity. */
static void add_viscosity(const System *system, const Iterate *iterate, double *r)
{
    space_copy(system_space(system), r, iterate->r);
    viscosity_apply(system->viscosity, system_space(system), 1, iterate->q, r);
}

/* Moves work->trial by the outcome's share of the change, and measures the step. */
static theta_status try_share(theta_solver *solver, const Stride *stride,
                              const SchemeTraits *traits, double weight, double step,
                              Outcome *outcome)
{
    const System *system = &solver->system;
    const Work *work = solver->work;
    advance_state(system, work->now->q, outcome->share / weight, work->change, work->trial->q);
    restore_totals(system, work->trial->q);
    TRY(solver_evaluate(solver, work->trial));
    if (system->viscosity)
        add_viscosity(system, work->trial, stride->to.r);
    measure(solver, stride, traits, weight, outcome);
    if (traits->newton)
        outcome->change = outcome->share / weight * relative_largest(solver, work->change);
    const bool filters =
        step > 0 && control_hurries(control_of(solver)) && inverse_filters(system, step);
    outcome->error = filters ? error_of_change(solver, stride, outcome) : NAN;
    return THETA_OK;
}

/* The line search. */
static theta_status search(theta_solver *solver, const Stride *stride, double weight, double step,
                           Outcome *outcome)
{
    const SchemeTraits traits = traits_for(&solver->options);
    const Control *control = control_of(solver);
    const bool adaptive = control_kind(&solver->options) == CONTROL_ADAPTIVE;
    outcome->share =
        fmin(1, weight * safe_share(&solver->system, solver->work->now->q, solver->work->change));
    for (int left = traits.newton && adaptive && control->before_leap == 0 ? HALVINGS : 0;;
         left--) {
        const theta_status status = try_share(solver, stride, &traits, weight, step, outcome);
        outcome->accepted =
            status == THETA_OK && (!adaptive || control_accepts(control, &traits, outcome));
        /* A share of a step counts as a shorter one, so dt_min bounds it too. */
        const bool last = left == 0 || outcome->share / 2 * step / weight < solver->options.dt_min;
        if (outcome->accepted || last || (status != THETA_OK && !retryable(status)))
            return status;
        outcome->share /= 2;
    }
}

static theta_status take(theta_solver *solver, const Stride *stride, double dt, Outcome *outcome)
{
    System *system = &solver->system;
    const Work *work = solver->work;
    const Iterate *now = work->now;
    const double theta = solver->options.theta == OPTION_AUTO ? 1 : solver->options.theta;
    const double weight = theta > 0 ? theta : 1;
    /* A step that is too long is no more the preconditioner's fault than noise is. */
    const LinearProblem problem = {.q = now->q,
                                   .r = now->r,
                                   .time = solver->options.time,
                                   .step = theta * dt,
                                   .b = stride->from.r,
                                   .size = space_norm(space_of(solver), stride->from.r),
                                   .tolerance = linear_tolerance(solver),
                                   .at_round_off = outcome->at_round_off ||
                                                   control_suspects_step(control_of(solver))};
    LinearReport linear = {0};
    set_shift(solver, &stride->from, dt, weight);
    if (theta > 0)
        TRY(system_solve(system, problem, work->change, &linear));
    else
        equation_divide(system, 1, now->r, work->change);
    outcome->courant = dt * system->fastest; /* a new Jacobian brings new rates */
    outcome->linear = linear.left;
    outcome->fell_short = linear.fell_short;
    TRY(search(solver, stride, weight, problem.step, outcome));
    return THETA_OK;
}

/* The Jacobian is new, and serves this attempt alone: it takes on the viscosity. */
static theta_status take_viscous(theta_solver *solver, double dt, Pool *pool, Outcome *outcome)
{
    System *system = &solver->system;
    const Work *work = solver->work;
    const Front *front = &control_of(solver)->front;
    Viscosity viscosity = {
        .direction = front->direction, .strength = front->viscosity, .most_rate = front->rate};
    const Stride stride = {{.q = work->now->q, .r = space_vector(space_of(solver), pool)},
                           {.q = work->trial->q, .r = space_vector(space_of(solver), pool)}};
    TRY(viscosity_init(&viscosity, system, pool));
    TRY(viscosity_linearise(&viscosity, system));
    system->viscosity = &viscosity;
    add_viscosity(system, work->now, stride.from.r);
    const theta_status status = take(solver, &stride, dt, outcome);
    system->viscosity = NULL;
    return status;
}

theta_status pseudo_step_attempt(theta_solver *solver, double dt, bool at_round_off,
                                 Outcome *outcome)
{
    const Work *work = solver->work;
    Control *control = control_of(solver);
    *outcome = (Outcome){.courant = dt * solver->system.fastest, .at_round_off = at_round_off};
    if (control->front.viscosity == 0)
        return take(solver, &(Stride){*work->now, *work->trial}, dt, outcome);
    Pool pool = {0};
    const theta_status status = take_viscous(solver, dt, &pool, outcome);
    pool_release(&pool);
    jacobian_invalidate(&solver->system);
    front_sharpen(&control->front, outcome);
    return status;
}
