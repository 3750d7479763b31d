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
    if (!(nonlinear < 1))
        return false;
    double factor = clamp(pow(TUNE(TARGET, 0.15) / nonlinear, TUNE(GAIN, 1)), 0.5, TUNE(GROW, 4));
    if (outcome->starved)
        factor = fmin(factor, 0.5);
    control->courant = outcome->courant * fmin(factor, outcome->share < 1 ? fmax(outcome->share, 0.25) : factor);
    return true;
}

static bool judge_stationary(Control *control, const Outcome *outcome)
{
    if (!(outcome->defect < TUNE(SREJ, 3)))
        return false;
    double factor = clamp(pow(TUNE(STARGET, 0.5) / outcome->defect, TUNE(SGAIN, 0.5)), 0.5, 1.5);
    control->least = fmin(control->least, outcome->residual);
    control->ceiling *= TUNE(SRISE, 1.002);
    if (outcome->residual > TUNE(SGROWTH, 2) * control->least) {
        control->ceiling = outcome->courant * TUNE(SCUT, 0.7);
        control->least = outcome->residual;
    }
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
}
