/* Where an operator is probed, and at what state. */
#include "operator/host_routine/probe.h"

#include <math.h>

/* How far a value moves, over its size. Less stays at the kinks; more leaves the range of the
 * physics. A positive value moves by this share of itself, or of this share of the size. */
static const double DISPLACEMENT = 0.01;

/* The probed cells on the diagonal from each corner. Fewer miss what a wall's closure reads; more
 * leave none for the interior. */
enum { CORNER_CELLS = 4 };

void probed_cell(const Grid *grid, int number, int at[3])
{
    static const double spread[3] = {0.8191725134, 0.6710436067, 0.5497004779};
    for (int d = 0; d < 3; d++) {
        const int last = grid->global[d] - 1, depth = (number - 1) / 2 % grid->global[d];
        if (number > 0 && number <= 2 * CORNER_CELLS)
            at[d] = number % 2 ? depth : last - depth;
        else
            at[d] = (int)lround(fmod(0.5 + number * spread[d], 1) * last);
    }
}

ptrdiff_t own_cell(const Grid *grid, const int at[3])
{
    int own[3];
    for (int d = 0; d < 3; d++) {
        own[d] = at[d] - grid->first[d];
        if (own[d] < 0 || own[d] >= grid->n[d])
            return -1;
    }
    return box_offset(grid->n, own);
}

double probe_noise(const int at[3], int component)
{
    uint32_t bits = 0x85ebca6bU * (uint32_t)(component + 1);
    for (int d = 0; d < 3; d++) {
        bits = (bits + (uint32_t)at[d]) * 0x9e3779b1U;
        bits ^= bits >> 15;
    }
    return (int32_t)(bits >> 1) * 0x1p-31;
}

void probe_displace(const Model *model, const double *q, const double *size, double *moved)
{
    const Grid *grid = &model->grid;
    const int *low = grid->first;
    const int high[3] = {low[0] + grid->n[0], low[1] + grid->n[1], low[2] + grid->n[2]};
    for (int c = 0; c < model->space.m; c++) {
        const bool positive = model->components[c].flags & THETA_POSITIVE;
        ptrdiff_t k = c * model->space.pitch;
        FOR_BOX (at, low, high) {
            const double noise = probe_noise(at, c), unit = local_size(&model->space, size[c], k);
            moved[k] = q[k] + DISPLACEMENT * (positive ? noise * fmax(q[k], DISPLACEMENT * unit)
                                                       : (2 * noise - 1) * unit);
            k++;
        }
    }
}
