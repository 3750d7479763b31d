/* Trial states may overflow, and the library reports that by status. So a host's floating-point
 * traps are masked during a call, and its exception flags come back as they were. */
#ifndef THETA_GUEST_H
#define THETA_GUEST_H

#include <fenv.h>

#define RETURN_UNTRAPPED(call)                                                                     \
    do {                                                                                           \
        fenv_t host_;                                                                              \
        feholdexcept(&host_);                                                                      \
        const theta_status result_ = (call);                                                       \
        fesetenv(&host_);                                                                          \
        return result_;                                                                            \
    } while (0)

#endif
