/* The adaptive Courant number of steady solves.
 *
 * The defect of a step is what it leaves of (q' - q) / dt = R(q'), over |R(q)|. While it is small
 * the steps follow the true evolution, and so end on a stable state, not on just any root of R.
 *
 * Under Newton's method the defect measures nonlinearity, and vanishes near the solution. Under a
 * stationary scheme it mostly measures what the scheme drops from the matrix: it nears 1 where
 * a smaller step would damp the remaining error faster, and 2 where that error oscillates. */
#include "control.h"

#include "tune.h"

#include <math.h>

static double clamp(double x, double low, double high)
{
    return fmin(fmax(x, low), high);
}

static bool judge_newton(Control *control, const Outcome *outcome)
{
    const double linear = outcome->linear;
    const double nonlinear = sqrt(fmax(outcome->defect * outcome->defect - linear * linear, 1e-12));
    if (!(nonlinear < TUNE(REJ, 0.6)))
        return false;
    double factor = clamp(pow(TUNE(TARGET, 0.15) / nonlinear, TUNE(GAIN, 0.8)), 0.5, TUNE(GROW, 6));
    control->ceiling *= nonlinear < 0.01 ? 3 : 1.3;
    if (outcome->starved)
        factor = fmin(factor, 0.5);
    control->courant = outcome->courant * fmin(factor, outcome->share < 1 ? fmax(outcome->share, 0.25) : factor);
    return true;
}

/* An instability may be too gentle for the defect to show. It shows as a residual that fails to
 * fall, by no more than the step's own error explains: true growth is of first order in dt, that
 * error of second. */
static void watch_trend(Control *control, const Outcome *outcome)
{
    Window *window = &control->window;
    window->steps++;
    window->log_residual += log(outcome->residual);
    window->log_courant += log(outcome->courant);
    window->square_swing += outcome->swing * outcome->swing;
    const bool soaring = control->level > 0 && outcome->residual > TUNE(SOAR, 4) * control->level;
    if (!soaring && window->steps < TUNE(WIN0, 20) + (control->busy + control->idle) / TUNE(WIN1, 20))
        return;
    const double level = soaring ? outcome->residual : exp(window->log_residual / window->steps);
    const double growth = control->level > 0 ? log(level / control->level) : -INFINITY;
    const double courant = exp(window->log_courant / window->steps);
    if (growth > -TUNE(GR0, 0.3) * window->square_swing && growth < window->square_swing)
        control->ceiling = TUNE(SCUT, 0.8) * courant;
    else
        control->ceiling *= TUNE(SRISE, 1.15);
    control->level = level;
    *window = (Window){0};
}

static bool judge_stationary(Control *control, const Outcome *outcome)
{
    if (!(outcome->defect < TUNE(SREJ, 3)))
        return false;
    double factor = clamp(pow(TUNE(STARGET, 0.75) / outcome->defect, TUNE(SGAIN, 0.5)), 0.5, 1.5);
    watch_trend(control, outcome);
    control->courant = outcome->courant * fmin(factor, outcome->share < 1 ? fmax(outcome->share, 0.5) : factor);
    return true;
}

bool control_judge(Control *control, const Habits *habits, const Outcome *outcome)
{
    if (!(habits->newton ? judge_newton(control, outcome) : judge_stationary(control, outcome)))
        return false;
    control->ceiling = fmin(control->ceiling, habits->most_courant);
    control->courant = fmin(control->courant, control->ceiling);
    return true;
}

void control_retreat(Control *control, const Habits *habits, double courant)
{
    control->courant = courant / (habits->newton ? 4 : 2);
    control->cut /= 4;
    if (habits->newton)
        control->ceiling = courant / TUNE(NCEIL, 4);
}
