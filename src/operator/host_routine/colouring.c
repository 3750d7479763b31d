/* Colourings of star and box stencils, also across periodic seams of any length. */
#include "operator/host_routine/colouring.h"

#include <stdlib.h>

static int period(const Colouring *colouring)
{
    return 2 * colouring->reach + 1;
}

/* The cells that are left over from whole periods round a ring get colours of their own. */
static int colour_along(const Colouring *colouring, int d, int i)
{
    const int n = colouring->grid->global[d], p = period(colouring), whole = n - n % p;
    return colouring->grid->periodic[d] && i >= whole && n > p ? p + i - whole : i % p;
}

Colouring colouring_create(const Grid *grid, bool star, int reach)
{
    Colouring colouring = {.grid = grid, .reach = reach, .star = star, .colours = 1};
    const int p = period(&colouring);
    int active = 0, weight[3];
    for (int d = 0; d < 3; d++) {
        const int n = grid->global[d];
        colouring.along[d] = n <= p ? n : grid->periodic[d] ? p + n % p : p;
        colouring.colours *= colouring.along[d];
        weight[d] = n > 1 ? ++active : 0;
    }
    bool fits = star && reach == 1 && 2 * active + 1 < colouring.colours;
    for (int d = 0; d < 3; d++)
        fits &= !(weight[d] && grid->periodic[d] && grid->global[d] % (2 * active + 1));
    for (int d = 0; fits && d < 3; d++) {
        colouring.weight[d] = weight[d];
        colouring.colours = 2 * active + 1;
    }
    return colouring;
}

static bool by_sum(const Colouring *colouring)
{
    return colouring->weight[0] || colouring->weight[1] || colouring->weight[2];
}

int colouring_of(const Colouring *colouring, const int at[3])
{
    if (by_sum(colouring)) {
        int64_t sum = 0;
        for (int d = 0; d < 3; d++)
            sum += (int64_t)colouring->weight[d] * at[d];
        return (int)(sum % colouring->colours);
    }
    const int colour[3] = {colour_along(colouring, 0, at[0]), colour_along(colouring, 1, at[1]),
                           colour_along(colouring, 2, at[2])};
    return (int)box_offset(colouring->along, colour);
}

/* The index `steps` from i, or -1 beyond a boundary. */
static int walk(const Grid *grid, int d, int i, int steps)
{
    const int n = grid->global[d], end = i + steps;
    if (end >= 0 && end < n)
        return end;
    return grid->periodic[d] ? (end % n + n) % n : -1;
}

static bool find_by_sum(const Colouring *colouring, const int at[3], int colour, int offset[3])
{
    const int colours = colouring->colours;
    int gap = (colour - colouring_of(colouring, at) + colours) % colours;
    gap -= 2 * gap > colours ? colours : 0;
    bool exists = true;
    for (int d = 0; d < 3; d++) {
        offset[d] = gap != 0 && abs(gap) == colouring->weight[d] ? gap / abs(gap) : 0;
        exists &= walk(colouring->grid, d, at[d], offset[d]) >= 0;
    }
    return exists;
}

static bool is_within(const Colouring *colouring, const int offset[3])
{
    return !colouring->star || (offset[0] != 0) + (offset[1] != 0) + (offset[2] != 0) <= 1;
}

bool colouring_find(const Colouring *colouring, const int at[3], int colour, int offset[3])
{
    if (by_sum(colouring))
        return find_by_sum(colouring, at, colour, offset);
    int wanted[3];
    box_index(colouring->along, colour, wanted);
    for (int d = 0; d < 3; d++) {
        bool found = false;
        for (int k = 0; k < period(colouring) && !found; k++) { /* 0, 1, -1, 2, -2, ... */
            offset[d] = k % 2 ? (k + 1) / 2 : -k / 2;
            const int i = walk(colouring->grid, d, at[d], offset[d]);
            found = i >= 0 && colour_along(colouring, d, i) == wanted[d];
        }
        if (!found)
            return false;
    }
    return is_within(colouring, offset);
}

bool colouring_reaches(const Colouring *colouring, const int at[3], const int other[3])
{
    int distance[3];
    for (int d = 0; d < 3; d++) {
        const int n = colouring->grid->global[d], direct = abs(at[d] - other[d]);
        distance[d] = colouring->grid->periodic[d] && n - direct < direct ? n - direct : direct;
        if (distance[d] > colouring->reach)
            return false;
    }
    return is_within(colouring, distance);
}
