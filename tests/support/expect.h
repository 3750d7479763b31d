/* Assertions on statuses and messages. */
#ifndef TESTS_EXPECT_H
#define TESTS_EXPECT_H

#include "suite.h"

#include <math.h>
#include <string.h>
#include <thetacfd.h>

#define LENGTH(array) ((int)(sizeof(array) / sizeof *(array)))

/* The call must end with this status, and leave a message that holds the words. */
#define EXPECT(call, status, words) expect_at(__FILE__, __LINE__, call, status, words)
#define EXPECT_OK(call) EXPECT(call, THETA_OK, "")
#define EXPECT_REFUSAL(call, words) EXPECT(call, THETA_BAD_ARGUMENT, words)

static inline void expect_at(const char *file, int line, theta_status status, theta_status expected,
                             const char *words)
{
    if (status != expected || !strstr(theta_message(), words))
        ck_abort_msg("%s:%d: status %d with \"%s\"; expected %d with \"%s\"", file, line, status,
                     theta_message(), expected, words);
}

/* The largest |a - b| over the largest |b|; infinite if there is a NaN. */
static inline double relative_gap(const double *a, const double *b, ptrdiff_t count)
{
    double gap = 0, size = 0;
    for (ptrdiff_t k = 0; k < count; k++) {
        gap = isnan(a[k] - b[k]) ? INFINITY : fmax(gap, fabs(a[k] - b[k]));
        size = fmax(size, fabs(b[k]));
    }
    return gap == 0 ? 0 : gap / size;
}

#endif
