/* What time-accurate stepping offers to restart data. */
#ifndef THETA_TRANSIENT_H
#define THETA_TRANSIENT_H

#include "time/memory.h"

#endif
