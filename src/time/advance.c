/* The accept-reject loop of one time step. */
#include "time/advance.h"

#include "solver/driver.h"
#include "solver/step_size.h"
#include "time/attempt.h"
#include "time/consistent.h"
#include "time/observe.h"
#include "time/stiffness.h"

/* No step gets this far below the one first tried, unless the solution is singular. */
enum { MOST_REJECTIONS = 100 };

/* Scales take account of what can happen within this many steps. More loosen the tolerance for what
 * never comes; fewer make a component at rest hold the step back. */
enum { STEPS_AHEAD = 100 };

/* A step within this many roundings of the clock measures errors against whole scales. Fewer end a
 * run at a jump in the forcing of a tiny value; more loosen the tolerance of fast transients. */
static const double COARSE_ROUNDINGS = 1e3;

/* An adaptive step spans this many at least. With fewer its stages share one time, and the estimate
 * cannot see a singular forcing; more end runs that could go on. */
static const double LEAST_ROUNDINGS = 8;

/* The iteration of a shortened step tightens by this factor at most. Less iterates on rounding. */
static const double MOST_STRICTNESS = 1e-5;

/* It tightens in proportion as the step changes the state by less than this. Less lets the errors
 * of many calls add up; more costs iterations in every step that the run's length limits. */
static const double USUAL_CHANGE = 0.2;

/* Where dR/dt was zero it is not measured for this many steps. More leave a
 * forcing that sets in to the error control for longer; fewer cost an evaluation each. */
enum { AUTONOMOUS_STEPS = 8 };

/* Where the solves of an error estimate gained nothing they are spared for this many steps. More
 * are slow to see stiffness return; fewer cost a solve each. */
enum { THRIFTY_STEPS = 8 };

/* The first step of a trial is given up after this many linear iterations. Fewer never reach GMRES
 * on a hard problem; more waste much on one that it does not suit. */
enum { TRIAL_ITERATIONS = 60 };

/* Once a run has done this much work, it can afford a trial without that limit. Less doubles the
 * time of short runs; more keeps long ones from the preconditioner that they need. */
static const double THRIFTY_WORK = 1e4;

/* A prescribed step that is cut to this share blames a total that is wrongly declared. Sooner, it
 * ends runs that would recover; later, they crawl for long. */
static const double HOPELESS_CUT = 1e-3;

/* The attempts at one step. */
typedef struct {
    const Transient *run;
    bool adaptive, automatic; /* the latter if the hierarchy chooses */
    Tableau tableau;
    Step step;
    double wanted, courant, error; /* of the last attempt */
    double work;                   /* of all attempts at this level */
    double first_dt;
    bool no_jacobian; /* none can be built here, so no shorter step helps */
    bool coarse;      /* the magnitudes are whole scales */
} Attempts;

static theta_status update_scales(theta_solver *solver, const Attempts *all, double horizon)
{
    return update_time_scales(solver, horizon, all->adaptive && !all->coarse);
}

static theta_status choose_method(theta_solver *solver, Attempts *all)
{
    int integrator = solver->options.integrator;
    /* An iteration with factors crawls at the long steps that esdirk4 needs to pay. But lines that
     * end at the joins of blocks leave errors there which nothing else removes. */
    if (integrator == INTEGRATOR_AUTO && all->adaptive && solver->options.scheme == THETA_AFM &&
        !solver->op->mesh->grid.boxes)
        integrator = INTEGRATOR_ROSENBROCK;
    if (all->automatic)
        integrator = hierarchy_engage(&time_memory(solver)->hierarchy, &solver->system);
    else
        system_use_scheme(&solver->system, THETA_AUTO);
    all->tableau = tableau_for(&solver->options, integrator, all->adaptive);
    return stages_reserve(&solver->work->stages, &solver->system, &all->tableau);
}

/* Many short steps must not add up more of the iteration's error than a few long ones. */
static double strictness(const theta_solver *solver, const Attempts *all)
{
    const TimeMemory *memory = time_memory(solver);
    if (all->step.brevity < 1 && solver->system.constrained) /* or a pressure would suffer */
        return fmax(all->step.brevity, MOST_STRICTNESS);
    if (!all->adaptive || all->step.dt >= memory->next_dt || all->tableau.family != FAMILY_DIRK)
        return 1;
    const double share = all->step.dt / (LONGEST_SHARE * (all->run->end - memory->start));
    if (memory->call_start == memory->start && isinf(solver->options.dt_max))
        return 1;
    const double change =
        all->step.dt * accuracy_norm(&solver->work->stages->accuracy, solver->work->now->r, 1);
    return fmax(fmin(1, share) * fmin(1, change / USUAL_CHANGE), MOST_STRICTNESS);
}

/* Why no attempt can follow, or NULL. */
static const char *obstacle(const theta_solver *solver, const Step *step, double end)
{
    const double rejected = solver->loop.rejected;
    if (!(step->end > solver->options.time) || step->dt < DBL_MIN)
        return "t + dt equals t for a smaller one";
    if (step->adaptive && step->end < end &&
        step->dt < LEAST_ROUNDINGS * DBL_EPSILON * fabs(step->end))
        return "t + dt equals t, to within rounding, for a smaller step";
    if (rejected > 0 && step->dt >= rejected)
        return rejected <= solver->options.dt_min ? "dt_min allows no smaller step"
                                                  : "t + dt equals t for a smaller step";
    return NULL;
}

static bool uses_drift(const Attempts *all)
{
    return all->tableau.family == FAMILY_ROSENBROCK && all->adaptive;
}

/* Steps are kept to `longest` lest they pass over a pulse of forcing. But one residual at each such
 * interval finds that as well, so `longest` grows, up to `wanted`, for as long as R does not change
 * with time. */
static theta_status look_ahead(theta_solver *solver, double wanted, double *longest)
{
    const Work *work = solver->work;
    const double interval = *longest;
    for (int k = 1; k * interval < wanted; k++) {
        double *r = work->trial->r;
        const theta_status status =
            evaluate_residual(solver->system.model, work->now->q,
                              solver->options.time + k * interval, r, &work->trial->moments);
        if (status != THETA_OK)
            return retryable(status) ? THETA_OK : status;
        space_blend(space_of(solver), r, 1, r, -1, work->now->r);
        if (space_norm(space_of(solver), r) != 0)
            break;
        *longest = (k + 1) * interval;
    }
    return THETA_OK;
}

static theta_status plan(theta_solver *solver, Attempts *all)
{
    const Work *work = solver->work;
    const Transient *run = all->run;
    if (all->tableau.needs_jacobian ||
        (all->tableau.gamma > 0 && system_choice(&solver->system).basis &&
         cells_are_coupled(&solver->system)))
        accuracy_deepen_units(&work->stages->accuracy, &solver->system);
    choose_precision(solver, &all->tableau, all->adaptive);
    if (all->tableau.needs_jacobian)
        jacobian_blame(&solver->system, work->time);
    TRY(all->tableau.gamma > 0
            ? jacobian_begin_step(&solver->system, work->now->q, work->time)
            : jacobian_begin_explicit_step(&solver->system, work->now->q, work->time));
    all->wanted = limit_step(&solver->system, wanted_step(solver, run));
    double longest = outlook_of(solver, run).longest;
    /* Elsewhere a step costs little more than a look. */
    if (all->tableau.gamma > 0 && cells_are_coupled(&solver->system))
        TRY(look_ahead(solver, fmin(all->wanted, run->end - solver->options.time), &longest));
    all->wanted = fmin(all->wanted, longest);
    all->step = (Step){.tableau = &all->tableau, .adaptive = all->adaptive};
    all->step.timed = uses_drift(all) && time_memory(solver)->autonomous == 0;
    if (all->automatic && hierarchy_is_untried(&time_memory(solver)->hierarchy) &&
        time_memory(solver)->hierarchy.spent < THRIFTY_WORK)
        all->step.last_iteration = solver->stats.linear_iterations + TRIAL_ITERATIONS;
    all->step.thrifty = time_memory(solver)->thrifty > 0;
    all->step.last_roughness = time_memory(solver)->last_roughness;
    all->step.dt = fit_step(solver, run, all->wanted, &all->step.end);
    all->step.steps_past = (solver->options.time - time_memory(solver)->start) / all->step.dt;
    all->step.steps_left = (run->end - solver->options.time) / all->step.dt;
    plan_constraints(solver, &all->step, all->wanted);
    all->first_dt = fmax(all->first_dt, all->step.dt);
    /* An attempt may renew the Jacobian, and with it the rate that its step was chosen by. */
    all->courant = all->step.dt * solver->system.fastest;
    return THETA_OK;
}

static theta_status choose_next_step(theta_solver *solver, Attempts *all)
{
    TimeMemory *memory = time_memory(solver);
    Hierarchy *hierarchy = &memory->hierarchy;
    const Level level = hierarchy->level;
    if (all->automatic && hierarchy->steps == 0) /* the last error is another level's */
        memory->last_dt = 0;
    memory->next_dt =
        step_after_success(solver, &all->tableau, all->step.dt, all->wanted, all->error);
    memory->last_roughness =
        all->tableau.roughness[0] != 0 ? fmax(all->step.roughness, DBL_MIN) : 0;
    if (uses_drift(all) && !all->step.timed)
        memory->autonomous = memory->autonomous > 0 ? memory->autonomous - 1 : AUTONOMOUS_STEPS;
    memory->thrifty =
        all->step.solved_in_vain ? THRIFTY_STEPS : memory->thrifty - (memory->thrifty > 0);
    if (!all->automatic)
        return THETA_OK;
    Outlook outlook = outlook_of(solver, all->run);
    double stiffness = NAN;
    if (all->step.dt > outlook.longest) /* it has looked ahead */
        outlook.longest = fmax(all->step.dt, memory->next_dt);
    /* Short calls limit every level alike. */
    outlook.longest = fmin(outlook.longest, all->run->end - memory->call_start);
    if (hierarchy_wants_stiffness(hierarchy, &solver->system, memory->next_dt, outlook))
        TRY(stiffness_of_error(&all->step, &stiffness));
    hierarchy_accept(hierarchy, &solver->system, all->step.dt, all->work, all->step.mismatch,
                     stiffness, outlook, &memory->next_dt);
    if (hierarchy->level != level && !hierarchy_is_untried(hierarchy))
        memory->last_dt = 0;
    return THETA_OK;
}

static void accept(theta_solver *solver, const Attempts *all)
{
    theta_stats *stats = &solver->stats;
    int64_t *const counts[LEVELS] = {&stats->explicit_steps, &stats->diagonal_steps,
                                     &stats->factored_steps, &stats->krylov_steps};
    ++*counts[all->tableau.gamma > 0 ? level_of_scheme(&solver->system) : LEVEL_EXPLICIT];
    stats->integrator = all->tableau.name;
    if (!all->adaptive && solver->loop.cut < 1)
        WARN(solver, "a prescribed step failed near time %g, and was taken in parts",
             solver->options.time);
    solver->loop.cut = fmin(1, solver->loop.cut * (solver->loop.rejected > 0 ? 1 : 2));
    solver->loop.rejected = 0;
    accept_trial(solver, all->step.dt, all->courant);
    solver->work->time = all->step.end_time;
    solver->options.time = time_memory(solver)->clock = all->step.end;
}

/* Prepares a shorter attempt, or one at the level that a trial had interrupted. */
static theta_status reject(theta_solver *solver, Attempts *all, theta_status status)
{
    TimeMemory *memory = time_memory(solver);
    const double dt = all->step.dt;
    const double share = share_after_rejection(&all->tableau, all->adaptive,
                                               status == THETA_OK ? all->error : INFINITY);
    solver->stats.rejected_steps++;
    if (all->tableau.needs_jacobian) /* its order rests on dR/dt */
        memory->autonomous = 0;
    if (all->automatic &&
        (hierarchy_reject(&memory->hierarchy, all->work, &memory->next_dt) ||
         (all->step.met_constraint && hierarchy_last_resort(&memory->hierarchy)))) {
        all->work = 0;
        return THETA_OK;
    }
    if (!all->adaptive && solver->loop.cut < HOPELESS_CUT)
        TRY(require_declared_totals(solver, dt / solver->loop.cut));
    if (status != THETA_OK && all->tableau.gamma > 0)
        jacobian_blame(&solver->system, solver->work->time);
    memory->next_dt = all->adaptive ? share * dt : 0;
    solver->loop.cut *= all->adaptive ? 1 : share * dt / wanted_step(solver, all->run);
    solver->loop.rejected = dt;
    all->coarse |= share * dt < COARSE_ROUNDINGS * DBL_EPSILON * fabs(solver->options.time);
    return update_scales(solver, all, STEPS_AHEAD * share * dt);
}

/* No smaller step is possible; the message holds the reason for the last rejection. */
static theta_status dead_end(theta_solver *solver, theta_status cause, const char *limit)
{
    const double rejected = solver->loop.rejected;
    solver->loop.cut = solver->loop.rejected = 0;
    time_memory(solver)->next_dt = 0;
    if (rejected == 0)
        return FAIL(THETA_STEP_TOO_SMALL, "the step is too small at time %.17g: %s",
                    solver->options.time, limit);
    return FAIL(cause == STATUS_UNSOLVED ? THETA_STEP_TOO_SMALL : cause,
                "%s. That was at time %.17g with dt = %g, and %s", theta_message(),
                solver->options.time, rejected, limit);
}

/* Makes one attempt, unless `limit` receives the reason why there can be none. */
static theta_status attempt(theta_solver *solver, Attempts *all, const char **limit)
{
    Hierarchy *hierarchy = &time_memory(solver)->hierarchy;
    const Meter before = hierarchy_meter(&solver->system);
    const theta_status planned = plan(solver, all);
    if (planned != THETA_OK) {
        all->no_jacobian = !all->automatic || !hierarchy_is_untried(hierarchy);
        return planned;
    }
    *limit = obstacle(solver, &all->step, all->run->end);
    if (*limit)
        return THETA_OK;
    const bool looks = all->step.timed && !all->tableau.needs_jacobian;
    const theta_status status =
        attempt_time_step(solver, &all->step, strictness(solver, all), &all->error);
    /* A look that finds no dR/dt is rare, but would weigh on the few steps that judge a trial. */
    all->work += hierarchy_work(hierarchy, &solver->system, before) - (looks && !all->step.timed);
    return status;
}

theta_status advance_one_step(theta_solver *solver, const Transient *run, bool *stop)
{
    TimeMemory *memory = time_memory(solver);
    Attempts all = {.run = run, .adaptive = is_adaptive(solver, run)};
    const double usual = run->dt > 0           ? run->dt
                         : memory->next_dt > 0 ? memory->next_dt
                                               : solver->options.dt;
    all.automatic = all.adaptive && hierarchy_applies(&solver->options);
    TRY(choose_method(solver, &all));
    TRY(update_scales(solver, &all,
                      usual > 0 ? STEPS_AHEAD * usual : run->end - solver->options.time));
    TRY(require_constraint_solver(solver, run->name));
    if (all.automatic && solver->system.constrained && hierarchy_last_resort(&memory->hierarchy))
        TRY(choose_method(solver, &all));
    solver->loop.cut = solver->loop.cut > 0 ? solver->loop.cut : 1;
    solver->loop.rejected = 0;
    theta_status cause = THETA_OK;
    for (int rejections = 0;; rejections++) {
        const char *limit =
            rejections == MOST_REJECTIONS ? "a hundred ever smaller steps have failed" : NULL;
        theta_status status = limit ? THETA_OK : attempt(solver, &all, &limit);
        if (limit) {
            if (!all.automatic || cause == THETA_OK || !hierarchy_last_resort(&memory->hierarchy))
                return dead_end(solver, cause, limit);
            memory->next_dt = all.first_dt;
            solver->loop.rejected = all.work = rejections = 0;
        } else {
            if (status == THETA_OK && all.error <= 1)
                status = observe_step(solver, &all.step, stop);
            if (status == THETA_OK && all.error <= 1)
                break;
            if (status != THETA_OK && (!retryable(status) || all.no_jacobian))
                return status;
            cause = status != THETA_OK
                        ? status
                        : FAIL(STATUS_UNSOLVED, "a time step's error is %.3g times the tolerance",
                               all.error);
            TRY(reject(solver, &all, status));
        }
        TRY(choose_method(solver, &all));
    }
    const theta_status status = all.adaptive && !*stop ? choose_next_step(solver, &all) : THETA_OK;
    accept(solver, &all);
    solver->loop.mid_call = !*stop && all.step.end < run->end;
    return status;
}
