/* The adaptive Courant number of steady solves.
 *
 * The defect of a step is what it leaves of (q' - q) / dt = R(q'), over |R(q)|. While it is small
 * the steps follow the true evolution, and so end on a stable state, not on just any root of R.
 *
 * Under Newton's method the defect measures nonlinearity, and vanishes near the solution. Under a
 * relaxation scheme it mostly measures what the scheme drops from the matrix: it nears 1 where
 * a smaller step would damp the remaining error faster, and 2 where that error oscillates. */
#include "steady/control.h"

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

/* Most solves end within this many Newton steps. In the others, the defect often lies in modes
 * that the next step damps, as in a shock or a fast reaction, and overstates the step's error.
 * Asking for that error sooner costs a sweep on every step; later, shocks crawl. */
static const double USUAL_STEPS = 40;

/* A shock that swings about its place, or a limiter that chatters, comes to rest only under steps
 * too long to follow it. Each raise allows this many times the defect: less does
 * not bring it to rest, and more, or more raises, end on unstable states. */
static const double ALLOWANCE_FACTOR = 4, MOST_RAISES = 2;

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

/* The part of a Newton step's defect that the linear solve does not explain. */
static double nonlinear_defect(const Outcome *outcome)
{
    return sqrt(fmax(outcome->defect * outcome->defect - outcome->linear * outcome->linear, 0));
}

bool control_judge(Control *control, const SchemeTraits *traits, const Outcome *outcome)
{
    const Rule *rule = traits->newton ? &NEWTON : &RELAXATION;
    const double defect = traits->newton ? fmin(nonlinear_defect(outcome), outcome->error) /
                                               pow(ALLOWANCE_FACTOR, control->allowance)
                                         : outcome->defect;
    if (!(outcome->defect < INFINITY && defect < rule->rejection))
        return false;
    const double target = outcome->residual > SETTLED ? rule->early_target : rule->target;
    double factor = fmin(pow(target / fmax(defect, DBL_EPSILON), rule->gain), rule->most_growth);
    if (outcome->fell_short || outcome->share < 1)
        factor = fmin(factor, outcome->fell_short ? LEAST_FACTOR : outcome->share);
    if (traits->newton) {
        control->ceiling *= defect < LINEAR ? FAST_RECOVERY : SLOW_RECOVERY;
    } else {
        watch_trend(control, outcome);
        if (outcome->growth > 1)
            factor = fmin(factor, 1 / outcome->growth);
    }
    control->ceiling = fmin(control->ceiling, traits->most_courant);
    control->courant = fmin(outcome->courant * fmax(factor, LEAST_FACTOR), control->ceiling);
    return true;
}

bool control_wants_error(const Control *control, const SchemeTraits *traits)
{
    return traits->newton && control->busy + control->idle > USUAL_STEPS;
}

bool control_raise_allowance(Control *control, const SchemeTraits *traits)
{
    if (!traits->newton || control->allowance >= MOST_RAISES)
        return false;
    control->allowance++;
    return true;
}

/* A Newton step often fails because it outruns a growing mode. The defects of the smaller steps
 * that follow do not show that mode, so the ceiling keeps them from trying again at once. */
void control_retreat(Control *control, const SchemeTraits *traits, double courant)
{
    control->courant = courant * (traits->newton ? NEWTON : RELAXATION).retreat;
    if (traits->newton)
        control->ceiling = control->courant;
}
