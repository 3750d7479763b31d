/* Values whose mass vanishes, returns or leaps, as that of soil does where it saturates. The
 * equation of a stage takes the mass at its end for the whole way, so it knows nothing of this, and
 * has false solutions where the mass is gone. All of this is collective, does nothing unless the
 * mass varies, and overwrites step->change and stages->known. */
#ifndef THETA_SWITCHES_H
#define THETA_SWITCHES_H

#include "time/integrators/step.h"

/* step->to->q has jumped from `before`, where the system's mass belongs. A value that gains a mass
 * on the way cannot jump further, and is taken back to just beyond there. */
theta_status switches_stop_jump(Step *step, const double *before);

/* Sets `error` to a bound, in the norm of errors, for the values that have gained or lost their
 * mass in an iterated step. */
theta_status switches_error(Step *step, double *error);

/* Whether values whose mass has leapt in such a step have moved too far to be trusted. */
bool switches_leap_far(const Step *step);

#endif
