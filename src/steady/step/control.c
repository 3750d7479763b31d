/* The adaptive Courant number of steady solves.
 *
 * The defect of a step is what it leaves of (q' - q) / dt = R(q'), over |R(q)|. While it is small
 * the steps follow the true evolution, which decides between several steady states.
 *
 * Under Newton's method the defect measures nonlinearity, and vanishes near the solution. A smooth
 * flow holds the steps back for a while only. If that goes on, a shock, a front or a stiff source
 * is the cause, whose path does not matter, and the solve hurries: it allows larger defects, and in
 * an open domain takes local steps and tries a leap. A front that still crawls is widened
 * (front.h).
 *
 * Under a relaxation scheme the defect mostly measures what the scheme drops from the matrix: it
 * nears 1 where a smaller step would damp the remaining error faster, and 2 where that oscillates.
 */
#include "steady/step/control.h"

#include <float.h>
#include <math.h>

/* How one kind of scheme answers its defect: the Courant number changes by
 * (target / defect)^gain, but falls by no more than half. */
typedef struct {
    double early_target; /* while the path may still decide between several steady states */
    double target, gain, most_growth;
    double rejection; /* the defect from which a step is taken back */
    double retreat;   /* the share of the Courant number that is tried then */
} Rule;

/* Higher targets take longer steps, which may leave the true evolution; lower ones take more. */
static const Rule NEWTON = {0.15, 0.15, 0.8, 6, 0.6, 0.25};
static const Rule RELAXATION = {0.35, 0.75, 0.5, 1.5, 3, 0.5};

/* A Newton step is slow if the Courant number grows by less than this after it. */
static const double SLOW_GROWTH = 1.5;

/* The slow steps after which a solve hurries: in an open domain, in a closed one, where convection
 * cells choose among steady states, and after it has left an unstable state. Fewer let smooth flows
 * end on other states than their evolution would; more make hard ones crawl. */
static const double OPEN_PATIENCE = 4, CLOSED_PATIENCE = 24, CAUTIOUS_PATIENCE = 40;

/* From then on each slow step allows this much more defect, up to HASTY times as much. Faster or
 * further, shocks leave oscillations that cost more than was gained; less gains little. */
static const double HASTE = 1.3, HASTY = 4;

/* Under a constraint the allowance starts at this. The defect of a compressible flow must stay
 * small for the sake of its sound waves, which steepen; here there are none. More lets convection
 * cells end on other states than their evolution would; less takes more steps. */
static const double CONSTRAINED_ALLOWANCE = 2.5;

/* A shock that swings about its place comes to rest only under longer steps still. So in an open
 * domain the allowance goes on growing, by 1 in this many slow steps, up to STUBBORN times more.
 * Sooner or further, a flame wanders; later or less, the shock swings on. */
static const double STUBBORN_STEPS = 100, STUBBORN = 4;

/* No Newton step may raise the residual more than this. More accepts steps that wreck a thin
 * region; less stops a shock from forming. */
static const double MOST_RISE = 3;

/* Unless the step's error and its change are below these: the rise then lies in a stiff species,
 * which the next step settles. Larger ones wreck shocks; smaller ones make flames crawl. */
static const double HARMLESS_ERROR = 0.3, HARMLESS_CHANGE = 1;

/* A residual that is noise may rise this much by chance. The noise comes from the stiffest cells,
 * so others may still be far from converged, and the steps grow by NOISY_GROWTH each time. */
static const double NOISY_RISE = 1e3, NOISY_GROWTH = 1e3;

/* Once the path is decided a step may grow this much. More is rejected where slow cells have not
 * moved yet; less takes long to reach them. */
static const double SETTLED_GROWTH = 30;

/* A step grows no further than to leave this share of the residual to its time derivative. A longer
 * one gains nothing, and makes the linear system nearly singular; a shorter one costs steps. */
static const double LEAST_INERTIA = 0.003;

/* While a solve hurries, this many linear solves may fall short before the preconditioner is
 * blamed. */
enum { EXCUSED_SOLVES = 6 };

/* A hurried step that cuts the residual to this share is no reason to shorten the next. */
static const double GOOD_FALL = 0.7;

/* A leap multiplies the Courant number by this, which damps waves that shorter steps would steepen.
 * The first comes at twice the patience, and the next after LEAP_SPACING times as many slow steps:
 * more often, those that fail cost much. It goes on while the residual falls, and has arrived once
 * a step cuts that to LEAP_ARRIVED. */
static const double LEAP = 1e3, LEAP_SPACING = 4, LEAP_ARRIVED = 0.3;

/* The relative residual from which the path counts as decided. Above it a long step may still pick
 * another state; far below, steps stay short in vain. */
static const double SETTLED = 1e-4;

/* A window is this many steps, plus this share of all steps so far. A shorter one takes a
 * wave for a trend; a longer one lets an instability grow. */
static const double LEAST_WINDOW = 20, WINDOW_SHARE = 0.05;

/* A residual this far above the last window's level ends the window at once. Nearer, waves
 * do; farther, the state is lost first. */
static const double SOARING = 4;

/* A window's residual must fall by this share of its squared swings. More blames the step for slow
 * modes; less keeps a step at which waves ring on. */
static const double LEAST_DAMPING = 0.3;

/* The ceiling after such a window, over the window's Courant number, and its growth after a good
 * one. Larger moves swing about the limit of stability; smaller ones find it late. */
static const double CEILING_CUT = 0.8, CEILING_GROWTH = 1.15;

/* Newton's ceiling grows fast after a step whose defect is below LINEAR, and else slowly. Faster
 * growth meets the same rejection again; slower growth holds back the last steps. */
static const double LINEAR = 0.01, FAST_RECOVERY = 3, SLOW_RECOVERY = 1.3;

/* An accepted step keeps this share of its Courant number for the next. Less makes the control
 * swing; more leads to rejections. */
static const double LEAST_FACTOR = 0.5;

/* Two rejected steps in a row whose residuals agree to this share were both Newton's, and the next
 * is FAR_RETREAT as long. Further, it may be needlessly short; less far, it is the same again. */
static const double ALIKE = 0.01, FAR_RETREAT = 0.03;

/* An instability may be too gentle for the defect to show. It shows as a residual that changes
 * much but falls little, or grows by no more than the steps' own error explains: true growth is of
 * first order in dt, that error of second. The same rule finds the step at which a forward Euler
 * scheme damps a ringing wave best. */
static void watch_trend(Control *control, const Outcome *outcome)
{
    Window *window = &control->window;
    window->steps++;
    window->log_residual += log(outcome->residual);
    window->log_courant += log(outcome->courant);
    window->square_swing += outcome->swing * outcome->swing;
    const bool soaring = control->level > 0 && outcome->residual > SOARING * control->level;
    if (!soaring && window->steps < LEAST_WINDOW + WINDOW_SHARE * (control->busy + control->idle))
        return;
    const double level = soaring ? outcome->residual : exp(window->log_residual / window->steps);
    const double growth = control->level > 0 ? log(level / control->level) : -INFINITY;
    if (growth > -LEAST_DAMPING * window->square_swing && growth < window->square_swing)
        control->ceiling = CEILING_CUT * exp(window->log_courant / window->steps);
    else
        control->ceiling *= CEILING_GROWTH;
    control->level = level;
    *window = (Window){0};
}

/* The traits speak of each cell, and the slowest may have this share of the fastest one's rate. */
static double most_courant(const SchemeTraits *traits)
{
    static const double widest_spread = 1e20;
    return traits->most_courant * (traits->newton ? widest_spread : 1);
}

static double patience(const Control *control)
{
    return control->cautious                ? CAUTIOUS_PATIENCE
           : control->domain == DOMAIN_OPEN ? OPEN_PATIENCE
                                            : CLOSED_PATIENCE;
}

bool control_asks_domain(const Control *control)
{
    return control->domain == DOMAIN_UNKNOWN && (double)control->slow >= OPEN_PATIENCE;
}

bool control_hurries(const Control *control)
{
    return (double)control->slow >= patience(control);
}

/* The part of a Newton step's defect that the linear solve does not explain. */
static double nonlinear_defect(const Outcome *outcome)
{
    return sqrt(fmax(outcome->defect * outcome->defect - outcome->linear * outcome->linear, 0));
}

/* What that counts for: itself, or the error that it implies if that is less, over the allowance.
 */
static double newton_defect(const Control *control, const Outcome *outcome)
{
    const double late = fmax((double)control->slow - patience(control), 0);
    const double most = control->domain == DOMAIN_OPEN ? STUBBORN : 1;
    const double allowance =
        fmin(pow(HASTE, late), HASTY) * fmin(1 + floor(late / STUBBORN_STEPS), most);
    const bool bold = control->constrained && !control->cautious;
    return fmin(nonlinear_defect(outcome), outcome->error) /
           fmax(allowance, bold ? CONSTRAINED_ALLOWANCE : 1);
}

bool control_accepts(const Control *control, const SchemeTraits *traits, const Outcome *outcome)
{
    if (outcome->at_round_off)
        return !traits->newton || outcome->growth < NOISY_RISE || outcome->courant < 1;
    if (!traits->newton)
        return outcome->defect < RELAXATION.rejection;
    if (control->before_leap > 0)
        return outcome->growth < 1 && !outcome->fell_short;
    const bool harmless = fmin(nonlinear_defect(outcome), outcome->error) < HARMLESS_ERROR &&
                          outcome->change < HARMLESS_CHANGE;
    return (outcome->growth < MOST_RISE || harmless) && outcome->defect < INFINITY &&
           newton_defect(control, outcome) < NEWTON.rejection;
}

static double factor_for(const Rule *rule, double defect, const Outcome *outcome)
{
    const bool settled = outcome->residual <= SETTLED;
    const double target = settled ? rule->target : rule->early_target;
    return fmin(pow(target / fmax(defect, DBL_EPSILON), rule->gain),
                settled && rule == &NEWTON ? SETTLED_GROWTH : rule->most_growth);
}

static void set_courant(Control *control, const SchemeTraits *traits, const Outcome *outcome,
                        double factor)
{
    if (outcome->fell_short || outcome->share < 1)
        factor = fmin(factor, outcome->fell_short ? LEAST_FACTOR : outcome->share);
    control->ceiling = fmin(control->ceiling, most_courant(traits));
    control->courant = fmin(outcome->courant * fmax(factor, LEAST_FACTOR), control->ceiling);
}

static void adapt_newton(Control *control, const SchemeTraits *traits, const Outcome *outcome)
{
    if (control->before_leap > 0) {
        control->before_leap = outcome->growth < LEAP_ARRIVED ? 0 : control->before_leap;
        control->ceiling = INFINITY;
        return;
    }
    const double defect = newton_defect(control, outcome);
    control->nonlinear = nonlinear_defect(outcome);
    double factor = factor_for(&NEWTON, defect, outcome);
    if (control_hurries(control) && outcome->growth < GOOD_FALL)
        factor = fmax(factor, fmin(1 / outcome->growth, NEWTON.most_growth));
    if (outcome->growth >= MOST_RISE)
        factor = fmin(factor, 1);
    const bool slow = factor < SLOW_GROWTH || outcome->share < 1 || outcome->fell_short;
    control->slow += slow;
    if (outcome->share == 1)
        factor = fmin(factor, fmax(1, outcome->inertia / LEAST_INERTIA));
    control->ceiling *= defect < LINEAR ? FAST_RECOVERY : SLOW_RECOVERY;
    set_courant(control, traits, outcome, factor);
    if (control->domain == DOMAIN_OPEN && control->front.viscosity == 0 &&
        outcome->growth >= GOOD_FALL &&
        (double)control->slow >=
            2 * patience(control) * pow(LEAP_SPACING, (double)control->leaps)) {
        control->leaps++;
        control->before_leap = control->courant;
        control->courant = fmin(LEAP * control->courant, most_courant(traits));
    }
}

bool control_suspects_step(const Control *control)
{
    return control->before_leap > 0 || (control_hurries(control) && control->fall > GOOD_FALL &&
                                        control->unsolved < EXCUSED_SOLVES);
}

void control_lengthen(Control *control, const SchemeTraits *traits)
{
    if (traits->newton)
        control->courant =
            fmin(fmin(NOISY_GROWTH * control->courant, control->ceiling), most_courant(traits));
}

void control_adapt(Control *control, const SchemeTraits *traits, const Outcome *outcome)
{
    control->rejected_growth = 0;
    if (outcome->at_round_off) {
        control->before_leap = 0;
        control->ceiling *= traits->newton ? NOISY_GROWTH : 1;
        control_lengthen(control, traits);
        return;
    }
    if (traits->newton) {
        adapt_newton(control, traits, outcome);
        return;
    }
    watch_trend(control, outcome);
    const double factor = factor_for(&RELAXATION, outcome->defect, outcome);
    set_courant(control, traits, outcome,
                outcome->growth > 1 ? fmin(factor, 1 / outcome->growth) : factor);
}

/* A Newton step often fails because it outruns a growing mode. The defects of the smaller steps
 * that follow do not show that mode, so the ceiling keeps them from trying again at once. */
void control_retreat(Control *control, const SchemeTraits *traits, const Outcome *outcome)
{
    if (control->before_leap > 0) {
        control->courant = control->before_leap;
        control->before_leap = 0;
        return;
    }
    const bool alike =
        fabs(outcome->growth - control->rejected_growth) < ALIKE * control->rejected_growth;
    control->rejected_growth = isfinite(outcome->growth) ? outcome->growth : 0;
    control->courant = outcome->courant * (!traits->newton ? RELAXATION.retreat
                                           : alike         ? FAR_RETREAT
                                                           : NEWTON.retreat);
    if (traits->newton) {
        control->ceiling = control->courant;
        control->slow++;
    }
}
