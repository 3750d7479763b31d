/* The grid lines of a box. */
#ifndef THETA_SYSTEM_LINES_H
#define THETA_SYSTEM_LINES_H

#include <stddef.h>

/* The distance between neighbours along `direction` in a box of n cells. */
static inline ptrdiff_t line_stride(const int n[3], int direction)
{
    return direction == 0 ? 1 : direction == 1 ? n[0] : (ptrdiff_t)n[0] * n[1];
}

/* The cell at the low (0) or high (1) `end` of a `line` along that direction. */
static inline ptrdiff_t line_end(const int n[3], int direction, ptrdiff_t line, int end)
{
    const ptrdiff_t stride = line_stride(n, direction);
    return line % stride + stride * (line / stride * n[direction] + end * (n[direction] - 1));
}

#endif
