/* The adaptive Courant number of steady solves.
 *
 * The defect of a step is what it leaves of (q' - q) / dt = R(q'), over |R(q)|. While it is small
 * the steps follow the true evolution, and so end on a stable state, not on just any root of R.
 *
 * Under Newton's method the defect measures nonlinearity, and vanishes near the solution. Under a
 * stationary scheme it mostly measures what the scheme drops from the matrix: it nears 1 where
 * a smaller step would damp the remaining error faster, and 2 where that error oscillates. */
#include "steady/control.h"

#include <math.h>

/* How one kind of scheme answers its defect: the Courant number changes by
 * (target / defect)^gain, but falls by no more than half. */
typedef struct {
    double early_target; /* while the path may still decide between several steady states */
    double target, gain, most_growth;
    double rejection; /* the defect from which a step is taken back */
    double retreat;   /* the share of the Courant number that is tried then */
} Rule;

static const Rule NEWTON = {0.15, 0.15, 0.8, 6, 0.6, 0.25};
static const Rule STATIONARY = {0.35, 0.75, 0.5, 1.5, 3, 0.5};

/* Most solves end within this many Newton steps. In the others, the defect often lies in modes
 * that the next step damps, as in a shock or a fast reaction, and overstates the step's error. */
static const double USUAL_STEPS = 40;

/* A shock that swings about its place, or a limiter that chatters, comes to rest only under steps
 * too long to follow it. Each degree of boldness allows this many times the defect. */
static const double BOLDER = 4, MOST_BOLDNESS = 2;

/* The relative residual from which the path counts as decided. */
static const double SETTLED = 1e-4;

/* A window is this many steps, plus this share of all steps so far. */
static const double LEAST_WINDOW = 20, WINDOW_SHARE = 0.05;

/* A residual this far above the last window's level ends the window at once. */
static const double SOARING = 4;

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
    if (growth > -0.3 * window->square_swing && growth < window->square_swing)
        control->ceiling = 0.8 * exp(window->log_courant / window->steps);
    else
        control->ceiling *= 1.15;
    control->level = level;
    *window = (Window){0};
}

/* The part of a Newton step's defect that the linear solve does not explain. */
static double nonlinear_defect(const Outcome *outcome)
{
    return sqrt(fmax(outcome->defect * outcome->defect - outcome->linear * outcome->linear, 0));
}

bool control_judge(Control *control, const Habits *habits, const Outcome *outcome)
{
    const Rule *rule = habits->newton ? &NEWTON : &STATIONARY;
    const double defect = habits->newton ? fmin(nonlinear_defect(outcome), outcome->error) /
                                               pow(BOLDER, control->boldness)
                                         : outcome->defect;
    if (!(outcome->defect < INFINITY && defect < rule->rejection))
        return false;
    const double target = outcome->residual > SETTLED ? rule->early_target : rule->target;
    double factor = fmin(pow(target / fmax(defect, 1e-10), rule->gain), rule->most_growth);
    if (outcome->starved || outcome->share < 1)
        factor = fmin(factor, outcome->starved ? 0.5 : outcome->share);
    if (habits->newton) {
        control->ceiling *= defect < 0.01 ? 3 : 1.3;
    } else {
        watch_trend(control, outcome);
        if (outcome->growth > 1)
            factor = fmin(factor, 1 / outcome->growth);
    }
    control->ceiling = fmin(control->ceiling, habits->most_courant);
    control->courant = fmin(outcome->courant * fmax(factor, 0.5), control->ceiling);
    return true;
}

bool control_wants_error(const Control *control, const Habits *habits)
{
    return habits->newton && control->busy + control->idle > USUAL_STEPS;
}

bool control_embolden(Control *control, const Habits *habits)
{
    if (!habits->newton || control->boldness >= MOST_BOLDNESS)
        return false;
    control->boldness++;
    return true;
}

/* A Newton step often fails because it outruns a growing mode. The defects of the smaller steps
 * that follow do not show that mode, so the ceiling keeps them from trying again at once. */
void control_retreat(Control *control, const Habits *habits, double courant)
{
    control->courant = courant * (habits->newton ? NEWTON : STATIONARY).retreat;
    control->cut /= 4;
    if (habits->newton)
        control->ceiling = control->courant;
}
