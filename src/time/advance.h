/* One accepted time step. */
#ifndef THETA_ADVANCE_H
#define THETA_ADVANCE_H

#include "time/control.h"

/* Takes the next step of `run`, after as many rejections as it needs. Sets `stop` if an event or an
 * output has ended the call with it. Collective. */
theta_status advance_one_step(theta_solver *solver, const Transient *run, bool *stop);

#endif
