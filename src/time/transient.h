/* What time-accurate stepping remembers. */
#ifndef THETA_TRANSIENT_H
#define THETA_TRANSIENT_H

#include "base/memory.h"

extern const MemoryLayout TIME_MEMORY;

#endif
