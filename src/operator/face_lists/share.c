/* Brings values across links. */
#include "operator/face_lists/share.h"

void turn_components(const Turn *turn, int dimensions, const Component *components, int m,
                     double *values, ptrdiff_t stride)
{
    for (int c = 0; turn->rotates && c + dimensions <= m; c++)
        if (components[c].flags & THETA_VECTOR)
            turn_vector(turn, dimensions, values + c * stride, stride);
}

/* Writes to `message` the values at `place`, for link k to send. */
static inline void pack(const Extended *array, ptrdiff_t k, ptrdiff_t place, double *message)
{
    for (int c = 0; c < array->m; c++)
        message[c] = array->values[c * array->pitch + place];
    for (int c = 0; array->anchors && c < array->m; c++)
        message[c] -= array->anchors[3 * k + c];
}

/* The reverse, for what link k has received. */
static inline void unpack(const Crossings *crossings, const Extended *array, ptrdiff_t k,
                          double *message, ptrdiff_t place)
{
    const Grid *grid = crossings->grid;
    if (crossings->link[k].turn)
        turn_components(&grid->boxes->turn[crossings->link[k].turn], grid->dimensions,
                        array->components, array->m, message, 1);
    for (int c = 0; array->anchors && c < array->m; c++)
        message[c] += array->anchors[3 * k + c];
    for (int c = 0; c < array->m; c++)
        array->values[c * array->pitch + place] = message[c];
}

/* Swaps messages of `width`, whose last value is the flag `unfit`. Returns whether any has it. */
static bool swap_flagged(const Crossings *crossings, ptrdiff_t width, bool unfit)
{
    for (ptrdiff_t k = 1; k <= crossings->count; k++)
        crossings->send[k * width - 1] = unfit;
    crossings_swap(crossings, width);
    bool told = false;
    for (ptrdiff_t k = 1; k <= crossings->count; k++)
        told |= crossings->receive[k * width - 1] != 0;
    return told;
}

bool share_cells(const FaceLists *lists, const Extended *array, bool unfit)
{
    const Crossings *crossings = &lists->crossings;
    const Star *beyond = lists->star + lists->cells;
    const ptrdiff_t width = array->m + 1;
    for (ptrdiff_t k = 0; k < crossings->count; k++)
        pack(array, k, beyond[k].place[crossings->link[k].here.side ^ 1],
             crossings->send + k * width);
    const bool told = swap_flagged(crossings, width, unfit);
    for (ptrdiff_t k = 0; k < crossings->count; k++)
        unpack(crossings, array, k, crossings->receive + k * width, beyond[k].place[CENTRE]);
    return told;
}

static void fill_corners(const FaceLists *lists, const Extended *array)
{
    for (int c = 0; c < array->m; c++) {
        double *values = array->values + c * array->pitch;
        for (const Corner *it = lists->corner; it < lists->corner + lists->corners; it++)
            values[it->to] = values[it->ghost] + values[it->beside] - values[it->cell];
    }
}

/* A message has the places of a star on all sides but the link's own, in order. */
bool share_stars(const FaceLists *lists, const Extended *array, bool unfit)
{
    const Crossings *crossings = &lists->crossings;
    const int sides = 2 * crossings->grid->dimensions;
    const ptrdiff_t m = array->m, width = (sides - 1) * m + 1;
    for (ptrdiff_t k = 0; k < crossings->count; k++) {
        const Star *star = &lists->star[lists_link_cell(lists, k)];
        const int own = crossings->link[k].here.side;
        for (int entry = 0; entry < sides - 1; entry++)
            pack(array, k, star->place[entry + (entry >= own)],
                 crossings->send + k * width + entry * m);
    }
    const bool told = swap_flagged(crossings, width, unfit);
    for (ptrdiff_t k = 0; k < crossings->count; k++) {
        const Link *link = &crossings->link[k];
        for (int side = 0; side < sides; side++) {
            const int there = link_side(link, side), entry = there - (there > link->there.side);
            if (side != (link->here.side ^ 1))
                unpack(crossings, array, k, crossings->receive + k * width + entry * m,
                       lists->star[lists->cells + k].place[side]);
        }
    }
    fill_corners(lists, array);
    return told;
}
