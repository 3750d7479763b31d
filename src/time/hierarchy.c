/* The step that another level would take cannot be foreseen, so it is tried: at the length at which
 * it would cost clearly less than the present one. A step that passes is kept like any other. */
#include "time/hierarchy.h"

#include "time/accuracy/accuracy.h"
#include "time/integrators/tableau.h"

/* A trial aims to be this many times cheaper. Nearer to 1 the levels alternate for no gain;
 * farther, a cheaper one is missed. */
static const double GAIN = 1.25;

/* Failed trials may waste this share of the work that the call is expected to end with. More slows
 * runs that had the right level; less keeps short runs on the wrong one. */
static const double TRIAL_BUDGET = 0.12;

/* Trials of a level for which nothing speaks take at most this share of the work. More slows every
 * run; less is slow to find a higher order that pays at a tight tolerance. */
static const double IDLE_BUDGET = 0.03;

/* And must promise this gain. Less leaves a good level for one that is only as good. */
static const double IDLE_GAIN = 2;

/* GMRES is promising where the matrix leaves this share of a defect. Less tries it on problems that
 * factors solve well; more leaves low Mach numbers to factors that limit the step. */
static const double POOR_MATRIX = 0.15;

/* A level runs this many steps before it is judged, and before it tries another. Fewer judge it by
 * its start; more stay long on a level that does not pay. */
enum { PROBATION = 3 };

/* The weight of the last step in running means. More follows chance rejections; less lags. */
static const double RECENT = 0.3;

/* No level is tried while the step grows by more than this. A larger ratio compares with a cost
 * that is about to fall; a smaller one is held up by the controller's ripples. */
static const double SETTLED_GROWTH = 1.5;

/* An explicit step is limited by stability if dt times the rate of its error exceeds this; rk3 is
 * stable up to 1.7 for waves and 2.5 for decay. Less tries implicit steps at every shock. */
static const double STIFF_STEP = 1.2;

/* That is measured, for one evaluation, after this much work. Less costs explicit runs more than a
 * few per cent; more lets a stiff one crawl for longer. */
static const double STIFFNESS_INTERVAL = 30;

/* Explicit transport is not tried beyond this Courant number: it would fail. Less misses steps that
 * are stable. */
static const double EXPLICIT_COURANT = 1.5;

/* The time of one solve with two components, in light residuals: with the block diagonal, with the
 * lines of one direction, and with a multigrid cycle and its share of GMRES. Prices that are too
 * low favour a level, and too high ones avoid it. */
static const double DIAGONAL_SOLVE = 0.35, LINE_SOLVE = 0.6, KRYLOV_SOLVE = 4;

/* A lone line fills one SIMD lane, and costs this many times more. */
static const double LONE_LINE = 2;

/* The work of any attempt beside its residuals and solves: scales, magnitudes and the error. */
static const double STEP_OVERHEAD = 2.5;

/* Each component beyond two adds this share to those prices. */
static const double PER_COMPONENT = 0.25;

typedef struct {
    theta_scheme scheme;
    int integrator;
    double evaluations, solves; /* that a step is expected to take before one was counted */
} Stepper;

/* Where cells are not coupled the block diagonal is the whole Jacobian, which allows a higher
 * order; but it lacks the derivative of a mass. */
static Stepper stepper_of(const System *system, Level level)
{
    static const Stepper steppers[LEVELS] = {{THETA_EXPLICIT, INTEGRATOR_RK3, 3, 0},
                                             {THETA_SEMI_EXPLICIT, INTEGRATOR_ROSENBROCK, 4, 6},
                                             {THETA_AFM, INTEGRATOR_ROSENBROCK, 4, 6},
                                             {THETA_AUTO, INTEGRATOR_ESDIRK4, 18, 12}};
    static const Stepper exact = {THETA_SEMI_EXPLICIT, INTEGRATOR_RODAS, 8, 9};
    return level == LEVEL_DIAGONAL && !cells_are_coupled(system) && !system->op->varying_mass
               ? exact
               : steppers[level];
}

bool hierarchy_applies(const Options *options)
{
    return options->scheme == THETA_AUTO && options->integrator == INTEGRATOR_AUTO &&
           options->preconditioner == THETA_AUTO && options->theta == OPTION_AUTO &&
           !options->linearised;
}

int hierarchy_engage(const Hierarchy *self, System *system)
{
    /* An explicit trial leaves the matrix alone, in case it fails. */
    system_use_scheme(
        system,
        stepper_of(system, self->level == LEVEL_EXPLICIT ? self->home : self->level).scheme);
    return stepper_of(system, self->level).integrator;
}

Level level_of_scheme(const System *system)
{
    const theta_scheme scheme = system_scheme(system);
    return system->linear.choice.basis     ? LEVEL_KRYLOV
           : scheme == THETA_EXPLICIT      ? LEVEL_EXPLICIT
           : scheme == THETA_SEMI_EXPLICIT ? LEVEL_DIAGONAL
                                           : LEVEL_FACTORED;
}

static double solve_price(const System *system, Level level)
{
    const int dimensions = system->op->mesh->grid.dimensions;
    const double price = level == LEVEL_DIAGONAL      ? DIAGONAL_SOLVE
                         : !cells_are_coupled(system) ? 2 * DIAGONAL_SOLVE
                         : level == LEVEL_KRYLOV
                             ? KRYLOV_SOLVE
                             : LINE_SOLVE * (dimensions == 1 ? LONE_LINE : dimensions);
    return level == LEVEL_EXPLICIT ? 0 : price * (1 + PER_COMPONENT * (system->op->m - 2));
}

/* Factors take a multiple of a solve that grows with the blocks. */
static double factor_price(const System *system, Level level)
{
    return solve_price(system, level) * (1 + system->op->m / 4.0);
}

Meter hierarchy_meter(const System *system)
{
    const theta_stats *stats = system->stats;
    /* A Jacobian that a restart builds again must not count, so each new one has a price. */
    return (Meter){stats->residual_evaluations + system->model->evaluations -
                       stats->jacobian_evaluations,
                   stats->linearisations, stats->linear_iterations, stats->factorisations};
}

double hierarchy_work(const Hierarchy *self, const System *system, Meter before)
{
    const Meter now = hierarchy_meter(system);
    return STEP_OVERHEAD + (double)(now.evaluations - before.evaluations) +
           (double)(now.jacobians - before.jacobians) * jacobian_price(system) +
           (double)(now.solves - before.solves) * solve_price(system, self->level) +
           (double)(now.factorisations - before.factorisations) * factor_price(system, self->level);
}

static double least_work(const System *system, Level level)
{
    return STEP_OVERHEAD + stepper_of(system, level).evaluations +
           stepper_of(system, level).solves * solve_price(system, level);
}

static double step_work(const Hierarchy *self, const System *system, Level level)
{
    const double least = least_work(system, level);
    return level == LEVEL_EXPLICIT ? least : fmax(least, self->of[level].work);
}

/* What a failed trial wastes: its step, its Jacobian, and that of the level which it interrupts. */
static double trial_price(const Hierarchy *self, const System *system, Level level)
{
    const int jacobians = level == LEVEL_EXPLICIT ? 0 : self->home == LEVEL_EXPLICIT ? 1 : 2;
    return step_work(self, system, level) + jacobians * jacobian_price(system);
}

static double cost_at(const Hierarchy *self, double dt, Outlook outlook)
{
    return self->of[self->level].work / fmin(dt, outlook.longest);
}

/* Whether there is a sign that `level` would do better than the present one. */
static bool is_promising(const Hierarchy *self, const System *system, Level level)
{
    if (!cells_are_coupled(system))
        return level == LEVEL_DIAGONAL;
    if (level == LEVEL_KRYLOV && self->level != LEVEL_EXPLICIT)
        return self->mismatch > POOR_MATRIX;
    if (level == LEVEL_KRYLOV) /* after a cheaper implicit level has failed twice */
        return self->of[LEVEL_FACTORED].failures > 1;
    return level != LEVEL_DIAGONAL || system->op->wave_speed;
}

/* The step at which `level` would win. */
static double winning_step(const Hierarchy *self, const System *system, Level level, double cost)
{
    return (is_promising(self, system, level) ? GAIN : IDLE_GAIN) * step_work(self, system, level) /
           cost;
}

/* Without a wave speed the rates hold the sources too, which the diagonal level takes implicitly.
 */
static bool may_serve(const Hierarchy *self, const System *system, Level level, double dt)
{
    const theta_operator *op = system->op;
    const bool beyond_transport = dt * system->fastest > EXPLICIT_COURANT;
    if (system->constrained)
        return level == LEVEL_KRYLOV;
    if (level == LEVEL_EXPLICIT)
        return !beyond_transport;
    /* The factors would be the diagonal. Newton's method still helps where the errors of a Jacobian
     * by differences spoil a Rosenbrock step. */
    if (!cells_are_coupled(system))
        return level == LEVEL_DIAGONAL || (level == LEVEL_KRYLOV && self->mismatch > POOR_MATRIX);
    if (level != LEVEL_DIAGONAL)
        return true;
    /* It cannot take longer steps than the factors do, so each must be that much cheaper. */
    const bool cheaper = self->level == LEVEL_FACTORED && IDLE_GAIN * least_work(system, level) <=
                                                              least_work(system, LEVEL_FACTORED);
    return (op->source || op->residual) && (op->wave_speed ? !beyond_transport : cheaper);
}

static bool is_due(const Hierarchy *self, const System *system, Level level, double cost,
                   Outlook outlook)
{
    const double price = trial_price(self, system, level),
                 dt = winning_step(self, system, level, cost);
    const LevelRecord *record = &self->of[level];
    const double wait = fmax(record->failures ? ldexp(price, record->failures) : 0,
                             is_promising(self, system, level) ? 0 : price / IDLE_BUDGET);
    return level != self->level && dt <= outlook.longest && dt >= outlook.shortest &&
           self->spent - record->tried_at >= wait &&
           self->wasted + price <= TRIAL_BUDGET * (self->spent + cost * outlook.remaining) &&
           may_serve(self, system, level, dt);
}

/* The lowest level that is due for a trial, or LEVELS. */
static Level candidate(const Hierarchy *self, const System *system, double dt, Outlook outlook)
{
    const double cost = cost_at(self, fmax(dt, self->pace), outlook);
    const bool growing = dt > SETTLED_GROWTH * self->pace && dt < outlook.longest;
    if (self->level != self->home || self->steps < PROBATION || growing)
        return LEVELS;
    Level level = LEVEL_EXPLICIT;
    while (level < LEVELS && !is_due(self, system, level, cost, outlook))
        level++;
    return level;
}

/* Coupled cells gain from implicit steps only where stability limits the explicit ones. */
static bool needs_stiffness(const Hierarchy *self, const System *system)
{
    return self->level == LEVEL_EXPLICIT && cells_are_coupled(system);
}

bool hierarchy_wants_stiffness(const Hierarchy *self, const System *system, double dt,
                               Outlook outlook)
{
    return needs_stiffness(self, system) && self->spent - self->checked_at >= STIFFNESS_INTERVAL &&
           candidate(self, system, dt, outlook) != LEVELS;
}

static void move_to(Hierarchy *self, Level level)
{
    self->of[self->level].tried_at = self->spent;
    self->level = level;
    self->steps = 0;
}

static void end_trial(Hierarchy *self, double waste, double *dt)
{
    LevelRecord *record = &self->of[self->level];
    record->failures += record->failures < MOST_FAILURES;
    self->wasted += waste;
    move_to(self, self->home);
    self->steps = PROBATION;
    *dt = self->pace = self->home_dt;
}

static void judge_trial(Hierarchy *self, const System *system, Outlook outlook, double *dt)
{
    if (cost_at(self, *dt, outlook) > self->home_cost * (self->steps < PROBATION ? GAIN : 1)) {
        end_trial(self, trial_price(self, system, self->level), dt);
    } else if (self->steps >= PROBATION) {
        self->of[self->level].failures = 0;
        self->of[self->home].failures = 1;
        self->home = self->level;
    }
}

void hierarchy_accept(Hierarchy *self, const System *system, double taken, double work,
                      double mismatch, double stiffness, Outlook outlook, double *dt)
{
    LevelRecord *record = &self->of[self->level];
    self->spent += work;
    if (self->steps++ == 0) {
        /* The first step pays for a Jacobian that the next ones share. */
        record->work = fmax(work - (self->level == LEVEL_EXPLICIT ? 0 : jacobian_price(system)), 1);
        self->pace = taken;
    } else {
        record->work += RECENT * (work - record->work);
        self->pace += RECENT * (taken - self->pace);
    }
    self->mismatch += RECENT * (mismatch - self->mismatch);
    if (self->level != self->home) {
        judge_trial(self, system, outlook, dt);
        return;
    }
    if (!isnan(stiffness))
        self->checked_at = self->spent;
    if (needs_stiffness(self, system) && !(stiffness * fmax(taken, self->pace) >= STIFF_STEP))
        return;
    const Level level = candidate(self, system, *dt, outlook);
    if (level == LEVELS)
        return;
    self->home_dt = *dt;
    self->home_cost = cost_at(self, fmax(*dt, self->pace), outlook);
    *dt = winning_step(self, system, level, self->home_cost);
    /* A lower level may well manage the present step. */
    if (level < self->level && level != LEVEL_EXPLICIT && self->level != LEVEL_KRYLOV)
        *dt = fmax(*dt, self->home_dt);
    move_to(self, level);
}

bool hierarchy_reject(Hierarchy *self, double work, double *dt)
{
    if (!hierarchy_is_untried(self))
        return false;
    self->spent += work;
    if (self->level == LEVEL_KRYLOV) /* so that its next trial aims at a step that repays this */
        self->of[LEVEL_KRYLOV].work = work;
    end_trial(self, work, dt);
    return true;
}

bool hierarchy_last_resort(Hierarchy *self)
{
    if (self->level == LEVEL_KRYLOV)
        return false;
    self->of[self->level].failures = MOST_FAILURES;
    move_to(self, LEVEL_KRYLOV);
    self->home = LEVEL_KRYLOV;
    return true;
}
